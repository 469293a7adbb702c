#include "tune/trial.h"

#include "report/text.h"

static const double binding_distance = 0.02;

bool pm_condition_setup(const pm_condition *condition, pm_texts tuning, pm_setup *setup,
                        pm_error *error) {
    pm_arena scratch = {0};
    pm_texts settings = {0};
    for (size_t i = 0; i < condition->settings.count; i++) {
        pm_texts_add(&scratch, &settings, condition->settings.items[i]);
    }
    for (size_t i = 0; i < tuning.count; i++) {
        pm_texts_add(&scratch, &settings, tuning.items[i]);
    }
    const bool ok = condition->log ? pm_replay_setup(setup, condition->document, settings,
                                                     condition->catalogue, condition->log, error)
                                   : pm_setup_from_document(setup, condition->document, settings,
                                                            condition->catalogue, error);
    pm_arena_free(&scratch);
    return ok;
}

bool pm_condition_resolve(const pm_condition *condition, pm_texts tuning, pm_document *resolved,
                          pm_error *error) {
    pm_setup setup;
    *resolved = (pm_document){0};
    const bool ok = pm_condition_setup(condition, tuning, &setup, error) &&
                    pm_scenario_resolve(&setup.scenario, resolved, error);
    pm_setup_free(&setup);
    return ok;
}

/* The terms follow the expect entries, as more of them that always pass. All else that a run would
 * measure is dropped, but for the spectra if they give an order its angle. */
static void ask_for_terms(pm_scenario *scenario, const pm_condition *condition, pm_terms terms,
                          size_t kept) {
    pm_expect_spec *const entries = PM_NEW(&scenario->arena, pm_expect_spec, kept + terms.count);
    bool has_orders = false;
    for (size_t i = 0; i < kept + terms.count; i++) {
        entries[i] = i < kept ? scenario->expect.items[i] : terms.items[i - kept].measure;
        if (i >= kept && condition->to > 0) {
            entries[i].from = condition->from;
            entries[i].to = condition->to;
        }
        has_orders = has_orders || pm_needs_orders(&entries[i]);
    }
    /* Bounds with units are read from the document, by index, and must not be taken for a term's.
     */
    const cJSON *const written = pm_document_get(&scenario->document, "expect");
    for (cJSON *entry = cJSON_GetArrayItem(written, (int)kept); entry; entry = entry->next) {
        cJSON_DeleteItemFromObjectCaseSensitive(entry, "min");
        cJSON_DeleteItemFromObjectCaseSensitive(entry, "max");
    }
    scenario->expect.items = entries;
    scenario->expect.count = kept + terms.count;
    scenario->analysis.spectra.count = has_orders ? scenario->analysis.spectra.count : 0;
    scenario->record.signals.count = scenario->record.waveform.signals.count = 0;
}

/* From the nearer bound, as a share of the band between the two, or else of that bound. */
static double distance_of(const pm_verdict *verdict) {
    const bool is_min =
        !pm_given(verdict->max) || verdict->value < (verdict->min + verdict->max) / 2;
    const double bound = is_min ? verdict->min : verdict->max;
    const double band = verdict->max - verdict->min;
    const double scale = band > 0 ? band : bound != 0 ? fabs(bound) : 1;
    return fabs(verdict->value - bound) / scale;
}

static void read_results(pm_arena *arena, const pm_results *results, pm_trial *trial) {
    for (size_t i = 0; i < results->verdicts.count; i++) {
        const pm_verdict *const verdict = &results->verdicts.items[i];
        if (i >= trial->expected) {
            trial->values[i - trial->expected] = fabs(verdict->value);
        } else if (!verdict->passed) {
            trial->violation += distance_of(verdict);
            pm_texts_add(arena, &trial->failures, pm_verdict_text(arena, verdict));
        } else if (distance_of(verdict) < binding_distance) {
            pm_texts_add(arena, &trial->binding, pm_format(arena, "%s", verdict->subject));
        }
    }
}

static bool goes_on(void *context, double share) {
    const pm_condition *const condition = context;
    (void)share;
    return !condition->is_interrupted || !condition->is_interrupted();
}

bool pm_run_trial(pm_arena *arena, const pm_condition *condition, pm_terms terms, pm_texts tuning,
                  pm_trial *trial) {
    *trial = (pm_trial){.values = PM_NEW(arena, double, terms.count)};
    pm_condition context = *condition;
    const pm_study_options study = {.on_progress = goes_on, .context = &context};
    pm_setup setup;
    pm_results results = {0};
    pm_error *const error = &trial->error;
    bool ok = pm_condition_setup(condition, tuning, &setup, error);
    if (ok) {
        trial->expected = condition->ignores_expect ? 0 : setup.scenario.expect.count;
        ask_for_terms(&setup.scenario, condition, terms, trial->expected);
        ok = condition->log
                 ? pm_replay_run(&setup, condition->log, condition->replay, &study, &results, error)
                 : pm_study_run(&setup, &study, &results, error);
    }
    if (ok) {
        error->status = PM_DONE;
        read_results(arena, &results, trial);
    }
    pm_results_free(&results);
    pm_setup_free(&setup);
    return ok;
}
