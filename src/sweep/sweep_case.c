/* From a case's number to its settings and its setup. */
#include <string.h>

#include "io/number_format.h"
#include "sweep/draw.h"
#include "sweep/sweep.h"

static int depth_of(const char *setting) {
    int depth = 0;
    for (; *setting && *setting != '='; setting++) {
        depth += *setting == '.' || *setting == '[';
    }
    return depth;
}

/* A section goes before the keys within it, or it would replace them. */
static void add_setting(pm_sweep_case *item, const char *setting) {
    pm_texts_add(&item->arena, &item->settings, setting);
    const char **const settings = item->settings.items;
    for (size_t i = item->settings.count - 1; i && depth_of(settings[i - 1]) > depth_of(setting);
         i--) {
        settings[i] = settings[i - 1];
        settings[i - 1] = setting;
    }
}

static void add_value(pm_sweep_case *item, const char *key, const char *value) {
    add_setting(item, pm_format(&item->arena, "%s=%s", key, value));
}

static void add_listed_values(pm_sweep_case *item, const pm_sweep *sweep, size_t index) {
    size_t stride = sweep->cases;
    for (size_t i = 0; i < sweep->variations.count; i++) {
        const pm_variation *const variation = &sweep->variations.items[i];
        stride /= variation->count;
        item->values[i] = "";
        if (variation->kind == PM_LISTED) {
            item->values[i] =
                pm_variation_value(&item->arena, variation, index / stride % variation->count);
            add_value(item, variation->key, item->values[i]);
        }
    }
}

/* A misspelt key has no value to vary about, and its spelling is the better thing to report. */
static void blame_unknown_key(const pm_sweep *sweep, const pm_scenario *nominal, const char *key,
                              pm_error *error) {
    pm_arena scratch = {0};
    const char *setting = pm_format(&scratch, "%s=null", key);
    pm_scenario trial = {0};
    pm_error cause;
    if (!pm_document_get(&nominal->document, key) &&
        !pm_scenario_from_document(&trial, &nominal->document, (pm_texts){&setting, 1},
                                   sweep->request.catalogue, &cause)) {
        *error = cause;
    }
    pm_scenario_free(&trial);
    pm_arena_free(&scratch);
}

/* `nominal` is NULL if the scenario is incomplete without the draws; `error` then says why. */
static bool add_draws(pm_sweep_case *item, const pm_sweep *sweep, size_t index,
                      const pm_scenario *nominal, pm_error *error) {
    for (size_t i = 0; i < sweep->variations.count; i++) {
        const pm_variation *const variation = &sweep->variations.items[i];
        if (variation->kind == PM_LISTED) {
            continue;
        }
        if (!nominal && !pm_given(variation->centre.number)) {
            return false;
        }
        const pm_number_key key =
            nominal ? pm_look_up_number(nominal, variation->key) : (pm_number_key){.value = NAN};
        const char *const value = pm_draw(&item->arena, variation, key, sweep->request.seed,
                                          index % sweep->samples, error);
        if (!value && nominal) {
            blame_unknown_key(sweep, nominal, variation->key, error);
        }
        if (!value) {
            return false;
        }
        item->values[i] = value;
        add_value(item, variation->key, value);
    }
    return true;
}

static bool load(pm_setup *setup, const pm_sweep *sweep, pm_texts settings, pm_error *error) {
    return pm_setup_from_document(setup, &sweep->document, settings, sweep->request.catalogue,
                                  error);
}

/* Firmware does not know how its own motor strays from the data sheet, so whatever a draw has moved
 * in control.model by default is set back. True if there was any. */
static bool keep_nominal_model(pm_sweep_case *item, const pm_scenario *nominal) {
    const pm_scenario *const drawn = &item->setup.scenario;
    const size_t before = item->settings.count;
    for (const pm_key *key = pm_key_find(pm_control_keys, "model")->keys; key->name; key++) {
        const char *const path = pm_format(&item->arena, "control.model.%s", key->name);
        const double wanted = pm_look_up_number(nominal, path).value;
        if (pm_given(wanted) && !pm_document_get(&drawn->document, path) &&
            pm_look_up_number(drawn, path).value != wanted) {
            char text[PM_NUMBER_BYTES];
            pm_format_exact(text, wanted);
            add_value(item, path, text);
        }
    }
    return item->settings.count > before;
}

static bool load_sample(pm_sweep_case *item, const pm_sweep *sweep, size_t index, pm_error *error) {
    pm_setup nominal;
    const bool has_nominal = load(&nominal, sweep, item->settings, error);
    bool ok = add_draws(item, sweep, index, has_nominal ? &nominal.scenario : NULL, error) &&
              load(&item->setup, sweep, item->settings, error);
    if (ok && has_nominal && keep_nominal_model(item, &nominal.scenario)) {
        pm_setup_free(&item->setup);
        ok = load(&item->setup, sweep, item->settings, error);
    }
    pm_setup_free(&nominal);
    return ok;
}

bool pm_sweep_case_load(pm_sweep_case *item, const pm_sweep *sweep, size_t index, pm_error *error) {
    *item = (pm_sweep_case){0};
    item->values = PM_NEW(&item->arena, const char *, sweep->variations.count);
    for (size_t i = 0; i < sweep->late_settings.count; i++) {
        add_setting(item, sweep->late_settings.items[i]);
    }
    add_listed_values(item, sweep, index);
    return sweep->is_random ? load_sample(item, sweep, index, error)
                            : load(&item->setup, sweep, item->settings, error);
}

void pm_sweep_case_free(pm_sweep_case *item) {
    pm_setup_free(&item->setup);
    pm_arena_free(&item->arena);
}
