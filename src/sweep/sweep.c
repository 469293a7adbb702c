#include "sweep/sweep.h"

#include <string.h>

#include "study/recorder.h"
#include "sweep/key_lookup.h"

enum { MOST_CASES_TRIED = 1000 };

static bool add_variation(pm_sweep *sweep, const char *text, pm_error *error) {
    pm_variation *const added = &sweep->variations.items[sweep->variations.count];
    if (!pm_variation_parse(&sweep->arena, text, added, error)) {
        return false;
    }
    for (size_t i = 0; i < sweep->variations.count; i++) {
        if (strcmp(sweep->variations.items[i].key, added->key) == 0) {
            return PM_REFUSE(error, "--vary %.200s is given twice; list its values in one",
                             added->key);
        }
    }
    sweep->variations.count++;
    sweep->is_random |= added->kind != PM_LISTED;
    return true;
}

static bool read_variations(pm_sweep *sweep, pm_error *error) {
    const pm_sweep_request *const request = &sweep->request;
    if (request->variations.count > PM_MAX_VARIATIONS) {
        return PM_REFUSE(error, "more than the limit of %d varied keys", PM_MAX_VARIATIONS);
    }
    sweep->variations.items = PM_NEW(&sweep->arena, pm_variation, request->variations.count);
    double points = 1;
    for (size_t i = 0; i < request->variations.count; i++) {
        if (!add_variation(sweep, request->variations.items[i], error)) {
            return false;
        }
        points *= (double)sweep->variations.items[i].count;
    }
    if (request->samples && !sweep->is_random) {
        return PM_REFUSE(error, "--samples needs a distribution, such as --vary "
                                "'motor.resistance=uniform(5%%)'");
    }
    const int samples = request->samples ? request->samples : PM_DEFAULT_SAMPLES;
    sweep->samples = sweep->is_random ? (size_t)samples : 1;
    const double cases = points * (double)sweep->samples;
    if (cases > PM_MAX_CASES) {
        return PM_REFUSE(error, "%.10g cases are more than the limit of %d", cases, PM_MAX_CASES);
    }
    sweep->cases = (size_t)cases;
    return true;
}

static bool lies_in_varied_section(pm_sweep *sweep, const char *setting) {
    const char *const key = pm_setting_key(&sweep->arena, setting);
    for (size_t i = 0; i < sweep->variations.count; i++) {
        const char *const section = sweep->variations.items[i].key;
        if (pm_starts_with(key, section) && key[strlen(section)] == '.') {
            return true;
        }
    }
    return false;
}

static bool apply_settings(pm_sweep *sweep, pm_error *error) {
    for (size_t i = 0; i < sweep->request.settings.count; i++) {
        const char *const setting = sweep->request.settings.items[i];
        const bool is_late = lies_in_varied_section(sweep, setting);
        pm_texts_add(&sweep->arena, is_late ? &sweep->late_settings : &sweep->early_settings,
                     setting);
        if (!is_late && !pm_document_set(&sweep->document, setting, error)) {
            return false;
        }
    }
    return true;
}

/* A recorder checks the names of the signals, which loading does not. */
static bool can_be_analysed(const pm_setup *setup, pm_error *error) {
    const double period = setup->scenario.control.sample_time;
    const pm_source source = {
        .period = period, .end = (double)setup->scenario.ticks * period, .is_simulated = true};
    pm_recorder *const recorder = pm_recorder_new(setup, &source, &(pm_study_options){0}, error);
    const bool ok = recorder != NULL;
    pm_recorder_free(recorder);
    return ok;
}

/* Takes the title and the keys' units from a case, if it can start. */
static bool learn_from(pm_sweep *sweep, size_t index, pm_error *error) {
    pm_sweep_case item;
    const bool ok =
        pm_sweep_case_load(&item, sweep, index, error) && can_be_analysed(&item.setup, error);
    if (ok) {
        sweep->title = pm_format(&sweep->arena, "%s", item.setup.scenario.title);
        sweep->units = PM_NEW(&sweep->arena, const char *, sweep->variations.count);
        for (size_t i = 0; i < sweep->variations.count; i++) {
            sweep->units[i] =
                pm_look_up_number(&item.setup.scenario, sweep->variations.items[i].key).unit;
        }
    }
    pm_sweep_case_free(&item);
    return ok;
}

/* A misspelt key refuses every case, and should cost one message, not a table of them. The error is
 * the first case's. */
static bool find_sound_case(pm_sweep *sweep, pm_error *error) {
    const size_t prime_above_limit = 15485863; /* so its multiples visit each case once */
    bool ok = learn_from(sweep, 0, error);
    for (size_t i = 1; !ok && i < sweep->cases && i < MOST_CASES_TRIED; i++) {
        pm_error ignored;
        ok = learn_from(sweep, i * prime_above_limit % sweep->cases, &ignored);
    }
    return ok;
}

bool pm_sweep_open(pm_sweep *sweep, const pm_sweep_request *request, pm_error *error) {
    *sweep = (pm_sweep){.request = *request};
    return read_variations(sweep, error) &&
           pm_document_load(&sweep->document, request->path, error) &&
           apply_settings(sweep, error) && find_sound_case(sweep, error);
}

void pm_sweep_free(pm_sweep *sweep) {
    pm_document_free(&sweep->document);
    pm_arena_free(&sweep->arena);
}
