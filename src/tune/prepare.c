/* From what the user asks for to the knobs and the groups of conditions. */
#include <string.h>

#include "io/constants.h"
#include "tune/tune.h"

enum { GROUPS_A_SUBJECT = 3 };
static const double switching_effort = 4; /* of a tick, against the averaged inverter's */

static const char *estimator_named_in(pm_arena *arena, const pm_scenario *scenario,
                                      const pm_tune_request *request) {
    const pm_texts keys = request->keys, costs = request->terms.costs;
    for (size_t e = 0; e < scenario->control.estimators.count; e++) {
        const pm_block *const block = &scenario->control.estimators.items[e];
        const char *const lead = pm_format(arena, "%s.", keys.count ? block->path : block->name);
        const pm_texts texts = keys.count ? keys : costs;
        for (size_t i = 0; i < texts.count; i++) {
            if (pm_starts_with(texts.items[i], lead)) {
                return block->name;
            }
        }
    }
    return NULL;
}

/* The one that is named, or that the keys or the cost name; else the one that the drive uses. With
 * keys that name none, or without estimators, it is NULL. */
static bool choose_estimator(pm_arena *arena, const pm_scenario *scenario,
                             const pm_tune_request *request, const char **name, pm_error *error) {
    const pm_control_spec *const control = &scenario->control;
    const char *const named = *name ? *name : estimator_named_in(arena, scenario, request);
    if (!named && (request->keys.count || !control->estimators.count)) {
        return true;
    }
    int index = pm_find_estimator(scenario, named ? named : control->feedback);
    if (!named && index == PM_UNSET) {
        index =
            control->estimators.count == 1 ? 0 : pm_find_estimator(scenario, control->feedforward);
    }
    const char *names = "";
    for (size_t i = 0; i < control->estimators.count; i++) {
        names = pm_append(arena, names, ", ", control->estimators.items[i].name);
    }
    if (index == PM_UNSET) {
        return *names ? PM_REFUSE(error, "%s: choose one of its estimators with --estimator: %s",
                                  scenario->document.path, names)
                      : PM_REFUSE(error, "%s has no estimator named %.100s",
                                  scenario->document.path, named);
    }
    *name = pm_format(arena, "%s", control->estimators.items[index].name);
    return true;
}

/* Q and R, or for an observer without them, what places its poles. Without an estimator, the gains
 * of the speed loop. */
static pm_texts default_keys(pm_arena *arena, const pm_document *resolved, const char *estimator) {
    enum { CHOICES = 3 };
    static const char *const of_estimator[CHOICES][2] = {
        {"process_noise", "measurement_noise"}, {"pole_real", "pole_imaginary"}, {"bandwidth"}};
    static const char *const of_controller[CHOICES][2] = {
        {"speed_kp", "speed_ki"}, {"gains"}, {"speed_bandwidth"}};
    const char *const block =
        estimator ? pm_format(arena, "control.estimators.%s", estimator) : "control.controller";
    pm_texts keys = {0};
    for (size_t i = 0; i < CHOICES && !keys.count; i++) {
        const char *const *const choice = estimator ? of_estimator[i] : of_controller[i];
        for (size_t k = 0; k < 2 && choice[k]; k++) {
            const char *const key = pm_append(arena, block, ".", choice[k]);
            const cJSON *const value = pm_document_get(resolved, key);
            if (value && cJSON_GetNumberValue(value) != 0) {
                pm_texts_add(arena, &keys, key);
            }
        }
    }
    return keys;
}

/* The second guess is the keys' computed defaults, if they have any. */
static void make_guesses(pm_tuning *tuning, const pm_condition *nominal,
                         const pm_document *resolved) {
    const pm_knobs *const knobs = &tuning->knobs;
    pm_texts removals = {0};
    for (size_t i = 0; i < knobs->count; i++) {
        pm_texts_add(&tuning->arena, &removals,
                     pm_format(&tuning->arena, "%s=null", knobs->items[i].key));
    }
    pm_document defaults;
    pm_error ignored;
    tuning->guesses[tuning->guess_count++] = pm_knobs_locate(knobs, resolved);
    if (pm_condition_resolve(nominal, removals, &defaults, &ignored)) {
        tuning->guesses[1] = pm_knobs_locate(knobs, &defaults);
        for (size_t i = 0; i < knobs->dimensions; i++) {
            tuning->guess_count +=
                tuning->guess_count == 1 && tuning->guesses[1].at[i] != tuning->guesses[0].at[i];
        }
    }
    pm_document_free(&defaults);
}

static bool choose_knobs(pm_tuning *tuning, pm_texts keys, const char *estimator,
                         const pm_document *resolved, pm_error *error) {
    keys = keys.count ? keys : default_keys(&tuning->arena, resolved, estimator);
    for (size_t i = 0; i < keys.count; i++) {
        if (!pm_knobs_add(&tuning->knobs, &tuning->arena, resolved, keys.items[i], error)) {
            pm_error_prefix(error, "--key %.200s", keys.items[i]);
            return false;
        }
    }
    return keys.count ||
           PM_REFUSE(error, "%s; name the keys to search with --key",
                     estimator ? pm_format(&tuning->arena, "%s has no covariances", estimator)
                               : "there is neither an estimator nor a speed loop");
}

/* Refuses a key that takes no value to either side of the start, as a whole number does not, and
 * one that another scenario lacks. */
static bool check_knobs(const pm_tuning *tuning, const pm_condition *condition, pm_error *error) {
    pm_arena scratch = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < tuning->knobs.dimensions; i++) {
        ok = false;
        for (int side = -1; !ok && side <= 1; side += 2) {
            pm_point point = tuning->guesses[0];
            point.at[i] += side * 1.7e-3;
            pm_setup setup;
            ok = pm_condition_setup(condition, pm_knobs_settings(&tuning->knobs, &scratch, &point),
                                    &setup, error);
            pm_setup_free(&setup);
        }
    }
    if (!ok) {
        pm_error_prefix(error, "the keys cannot be searched");
    }
    pm_arena_free(&scratch);
    return ok;
}

static void add_check(pm_tuning *tuning, const pm_group *own, pm_condition condition) {
    if (!condition.label) {
        pm_texts_add(&tuning->arena, &tuning->warnings,
                     pm_format(&tuning->arena,
                               "%s has no speed or torque that can be scaled; give another "
                               "operating point with --verify",
                               own->label));
        return;
    }
    pm_group *const group = &tuning->groups.items[tuning->groups.count++];
    *group = (pm_group){condition.label, own->subject, .terms = own->terms,
                        .conditions = {PM_NEW(&tuning->arena, pm_condition, 1), 1}};
    *group->conditions.items = condition;
}

static void add_checks(pm_tuning *tuning, const pm_tune_request *request, const pm_group *own,
                       pm_condition *nominal, const pm_document *resolved) {
    pm_arena *const arena = &tuning->arena;
    if (!nominal->log) {
        bool needs_turns = false;
        for (size_t i = 0; i < own->terms.count; i++) {
            needs_turns = needs_turns || pm_needs_orders(&own->terms.items[i].measure);
        }
        add_check(tuning, own, pm_with_other_seed(arena, nominal, resolved));
        add_check(tuning, own,
                  pm_at_other_point(arena, nominal, resolved, request->verify, needs_turns));
    } else if (!request->verify_log) {
        add_check(tuning, own, pm_split_off_rest(arena, nominal, resolved));
    } else if (own->subject + 1 == request->subjects.count) {
        pm_condition other = *nominal;
        other.log = request->verify_log;
        other.label = other.log->name;
        other.ignores_expect = true;
        add_check(tuning, own, other);
    }
}

static bool add_subject(pm_tuning *tuning, const pm_tune_request *request, size_t subject,
                        pm_term_request *terms, pm_error *error) {
    pm_arena *const arena = &tuning->arena;
    pm_condition nominal = request->subjects.items[subject];
    pm_group *const own = &tuning->groups.items[tuning->groups.count++];
    *own = (pm_group){nominal.label, subject, .is_tuned_on = true};
    pm_setup setup;
    pm_document resolved = {0};
    bool ok = pm_condition_setup(&nominal, (pm_texts){0}, &setup, error) &&
              pm_scenario_resolve(&setup.scenario, &resolved, error) &&
              choose_estimator(arena, &setup.scenario, request, &terms->estimator, error) &&
              (subject || choose_knobs(tuning, request->keys, terms->estimator, &resolved, error));
    if (ok && subject == 0) {
        make_guesses(tuning, &nominal, &resolved);
    }
    ok = ok && check_knobs(tuning, &nominal, error) &&
         pm_make_terms(arena, &setup,
                       nominal.log ? pm_replay_signals(arena, &setup, nominal.log) : NULL, terms,
                       &own->terms, error);
    if (ok) {
        add_checks(tuning, request, own, &nominal, &resolved);
        own->label = nominal.label;
        ok = pm_vary_condition(arena, &nominal, &resolved, request->tolerances, request->cases,
                               &own->conditions, error);
        const bool switches =
            !nominal.log && setup.scenario.inverter.model == PM_INVERTER_SWITCHING;
        tuning->ticks += (switches ? switching_effort : 1) * (double)setup.scenario.ticks *
                         (double)own->conditions.count;
    }
    pm_document_free(&resolved);
    pm_setup_free(&setup);
    return ok;
}

/* A run that is only a check may fail, but its settings must be sound. */
static bool check_start(const pm_group *group, pm_error *error) {
    for (size_t i = 0; i < group->conditions.count; i++) {
        const pm_condition *const condition = &group->conditions.items[i];
        pm_setup setup;
        bool ok = pm_condition_setup(condition, (pm_texts){0}, &setup, error);
        pm_setup_free(&setup);
        if (ok && group->is_tuned_on && group->before[i].error.status != PM_DONE) {
            *error = group->before[i].error;
            ok = false;
        }
        if (!ok) {
            pm_error_prefix(error, "before tuning, with %.200s", condition->label);
            return false;
        }
    }
    return true;
}

bool pm_tune_prepare(const pm_tune_request *request, const pm_parallel_options *options,
                     pm_tuning *tuning, pm_error *error) {
    *tuning = (pm_tuning){.slack = request->slack};
    tuning->groups.items =
        PM_NEW(&tuning->arena, pm_group, GROUPS_A_SUBJECT * request->subjects.count);
    pm_term_request terms = request->terms;
    bool ok = true;
    for (size_t i = 0; ok && i < request->subjects.count; i++) {
        ok = add_subject(tuning, request, i, &terms, error);
    }
    ok = ok && pm_tune_measure(tuning, false, options, error);
    for (size_t i = 0; ok && i < tuning->groups.count; i++) {
        ok = check_start(&tuning->groups.items[i], error);
    }
    return ok;
}
