#include "tools/tune/tune.h"

#include <string.h>

#include "base/constants.h"

/* The default number of trials simulates this many ticks, within bounds for each dimension. */
static const double tick_budget = 4e7, fewest_trials = 50, most_trials = 500;

static const double negligible = 1e-12; /* keeps a ratio of two zeros at 1 */
static const double penalty_step = 0.05, penalty_slope = 10, failed_run = 1e6;

/* The share of the cost that a step of a factor ten must gain. Without it, keys that hardly matter
 * in these runs wander to values that fail in others. */
static const double pull = 0.003;

typedef struct {
    double squares, terms; /* of the cost's ratios */
    double violation;
} tally;

double pm_pooled(const pm_group *group, const pm_trial *trials, size_t term) {
    double sum = 0;
    for (size_t i = 0; i < group->conditions.count; i++) {
        sum += trials[i].error.status == PM_DONE ? pow(trials[i].values[term], 2) : NAN;
    }
    return sqrt(sum / (double)group->conditions.count);
}

double pm_term_limit(const pm_tuning *tuning, const pm_group *group, size_t term) {
    return (1 + tuning->slack) * pm_pooled(group, group->before, term) +
           group->terms.items[term].margin + negligible;
}

static void add_group(tally *sum, const pm_tuning *tuning, const pm_group *group,
                      const pm_trial *trials) {
    for (size_t i = 0; i < group->conditions.count; i++) {
        sum->violation += trials[i].violation;
    }
    for (size_t t = 0; t < group->terms.count; t++) {
        const double value = pm_pooled(group, trials, t);
        sum->violation += fmax(value / pm_term_limit(tuning, group, t) - 1, 0);
        if (group->terms.items[t].is_cost) {
            const double before = pm_pooled(group, group->before, t);
            sum->squares += pow((value + negligible) / (before + negligible), 2);
            sum->terms++;
        }
    }
}

/* In logarithms, so that the penalty weighs the same however far the cost has fallen. */
static pm_score score_of(const tally *sum) {
    const double penalty =
        sum->violation > 0 ? penalty_step + penalty_slope * log1p(sum->violation) : 0;
    const double value = log(sum->squares / sum->terms) / 2 + penalty;
    return isfinite(value) ? (pm_score){value, sum->violation == 0} : (pm_score){failed_run, false};
}

static double distance_from_guesses(const pm_tuning *tuning, const pm_point *point) {
    double least = INFINITY;
    for (size_t g = 0; g < tuning->guess_count; g++) {
        double distance = 0;
        for (size_t i = 0; i < tuning->space.dimensions; i++) {
            distance += fabs(point->at[i] - tuning->guesses[g].at[i]);
        }
        least = fmin(least, distance);
    }
    return least;
}

static pm_score score_point(const void *context, const pm_point *point) {
    const pm_tuning *const tuning = context;
    pm_arena scratch = {0};
    const pm_texts settings = pm_search_space_settings(&tuning->space, &scratch, point);
    tally sum = {0};
    bool ok = true;
    for (size_t g = 0; ok && g < tuning->groups.count; g++) {
        const pm_group *const group = &tuning->groups.items[g];
        pm_trial *const trials = PM_NEW(&scratch, pm_trial, group->conditions.count);
        for (size_t i = 0; ok && group->is_tuned_on && i < group->conditions.count; i++) {
            ok = pm_run_trial(&scratch, &group->conditions.items[i], group->terms, settings,
                              &trials[i]);
        }
        if (ok && group->is_tuned_on) {
            add_group(&sum, tuning, group, trials);
        }
    }
    pm_arena_free(&scratch);
    pm_score score = ok ? score_of(&sum) : (pm_score){failed_run, false};
    score.value += pull * distance_from_guesses(tuning, point);
    return score;
}

static tally tally_measured(const pm_tuning *tuning, bool is_after) {
    tally sum = {0};
    for (size_t g = 0; g < tuning->groups.count; g++) {
        const pm_group *const group = &tuning->groups.items[g];
        if (group->is_tuned_on) {
            add_group(&sum, tuning, group, is_after ? group->after : group->before);
        }
    }
    return sum;
}

typedef struct {
    const pm_condition *condition;
    pm_cost_terms terms;
    pm_texts settings;
    pm_trial *trial;
    pm_arena arena;
} measurement;

static bool measure(void *context, size_t index, pm_worker *worker, pm_error *error) {
    measurement *const job = (measurement *)context + index;
    (void)worker;
    (void)error;
    (void)pm_run_trial(&job->arena, job->condition, job->terms, job->settings, job->trial);
    return true;
}

/* Runs every group with the tuning's settings, into `after`, or without them into `before`.
 * These few runs show no progress. */
static bool tune_measure(pm_tuning *tuning, bool is_after, const pm_parallel_options *options,
                         pm_error *error) {
    pm_arena *const arena = &tuning->arena;
    size_t count = 0;
    for (size_t g = 0; g < tuning->groups.count; g++) {
        count += tuning->groups.items[g].conditions.count;
    }
    measurement *const jobs = PM_NEW(arena, measurement, count);
    measurement *next = jobs;
    for (size_t g = 0; g < tuning->groups.count; g++) {
        pm_group *const group = &tuning->groups.items[g];
        pm_trial *const trials = PM_NEW(arena, pm_trial, group->conditions.count);
        *(is_after ? &group->after : &group->before) = trials;
        for (size_t i = 0; i < group->conditions.count; i++) {
            *next++ =
                (measurement){&group->conditions.items[i], group->terms,
                              is_after ? tuning->settings : (pm_texts){0}, .trial = &trials[i]};
        }
    }
    const bool ok = pm_parallel_run(count, measure, jobs,
                                    &(pm_parallel_options){.threads = options->threads}, error);
    for (size_t i = 0; i < count; i++) {
        pm_arena_merge(arena, &jobs[i].arena);
    }
    return ok;
}

bool pm_tune_search(const pm_tune_request *request, const pm_parallel_options *options,
                    pm_tuning *tuning, pm_error *error) {
    const double dimensions = (double)tuning->space.dimensions;
    const double suited = fmin(fmax(tick_budget / tuning->ticks, fewest_trials * dimensions),
                               most_trials * dimensions);
    const double trials = request->trials ? request->trials : suited;

    /* Each start should get some ten trials a dimension, or its simplex hardly moves. */
    const double starts = fmin(fmax(trials / (25 * dimensions), 2), 8);
    pm_search search = {.dimensions = tuning->space.dimensions,
                        .guesses = tuning->guesses,
                        .guess_count = tuning->guess_count,
                        .score = score_point,
                        .context = tuning,
                        .trials = (size_t)trials,
                        .starts = (size_t)(request->starts ? request->starts : starts),
                        .seed = (unsigned long)request->seed};
    pm_search_space_bounds(&tuning->space, &search.low, &search.high);
    if (!pm_minimise(&search, options, &tuning->found, error)) {
        return false;
    }
    const tally before = tally_measured(tuning, false);
    if (pm_is_better(tuning->found.score, score_of(&before))) {
        tuning->settings =
            pm_search_space_settings(&tuning->space, &tuning->arena, &tuning->found.point);
    } else {
        tuning->found.score = score_of(&before);
    }
    if (!tune_measure(tuning, true, options, error)) {
        return false;
    }
    const tally after = tally_measured(tuning, true);
    tuning->cost = sqrt(after.squares / after.terms);
    return true;
}

void pm_tuning_free(pm_tuning *tuning) {
    pm_arena_free(&tuning->arena);
    *tuning = (pm_tuning){0};
}

/* From what the user asks for to the keys and the groups of conditions. */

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
    const pm_search_space *const space = &tuning->space;
    pm_texts removals = {0};
    for (size_t i = 0; i < space->count; i++) {
        pm_texts_add(&tuning->arena, &removals,
                     pm_format(&tuning->arena, "%s=null", space->items[i].key));
    }
    pm_document defaults;
    pm_error ignored;
    tuning->guesses[tuning->guess_count++] = pm_search_space_locate(space, resolved);
    if (pm_condition_resolve(nominal, removals, &defaults, &ignored)) {
        tuning->guesses[1] = pm_search_space_locate(space, &defaults);
        for (size_t i = 0; i < space->dimensions; i++) {
            tuning->guess_count +=
                tuning->guess_count == 1 && tuning->guesses[1].at[i] != tuning->guesses[0].at[i];
        }
    }
    pm_document_free(&defaults);
}

static bool choose_keys(pm_tuning *tuning, pm_texts keys, const char *estimator,
                        const pm_document *resolved, pm_error *error) {
    keys = keys.count ? keys : default_keys(&tuning->arena, resolved, estimator);
    for (size_t i = 0; i < keys.count; i++) {
        if (!pm_search_space_add(&tuning->space, &tuning->arena, resolved, keys.items[i], error)) {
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
static bool check_keys(const pm_tuning *tuning, const pm_condition *condition, pm_error *error) {
    pm_arena scratch = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < tuning->space.dimensions; i++) {
        ok = false;
        for (int side = -1; !ok && side <= 1; side += 2) {
            pm_point point = tuning->guesses[0];
            point.at[i] += side * 1.7e-3;
            pm_setup setup;
            ok = pm_condition_setup(condition,
                                    pm_search_space_settings(&tuning->space, &scratch, &point),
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
              (subject || choose_keys(tuning, request->keys, terms->estimator, &resolved, error));
    if (ok && subject == 0) {
        make_guesses(tuning, &nominal, &resolved);
    }
    ok = ok && check_keys(tuning, &nominal, error) &&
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
    for (size_t i = 0; ok && i < setup.scenario.notes.count; i++) {
        const char *const note = setup.scenario.notes.items[i];
        if (!pm_texts_has(&tuning->warnings, note)) {
            pm_texts_add(arena, &tuning->warnings, pm_format(arena, "%s", note));
        }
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
    ok = ok && tune_measure(tuning, false, options, error);
    for (size_t i = 0; ok && i < tuning->groups.count; i++) {
        ok = check_start(&tuning->groups.items[i], error);
    }
    return ok;
}
