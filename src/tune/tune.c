#include "tune/tune.h"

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
        for (size_t i = 0; i < tuning->knobs.dimensions; i++) {
            distance += fabs(point->at[i] - tuning->guesses[g].at[i]);
        }
        least = fmin(least, distance);
    }
    return least;
}

static pm_score score_point(const void *context, const pm_point *point) {
    const pm_tuning *const tuning = context;
    pm_arena scratch = {0};
    const pm_texts settings = pm_knobs_settings(&tuning->knobs, &scratch, point);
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
    pm_terms terms;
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

/* These few runs show no progress. */
bool pm_tune_measure(pm_tuning *tuning, bool is_after, const pm_parallel_options *options,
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
    const double dimensions = (double)tuning->knobs.dimensions;
    const double suited = fmin(fmax(tick_budget / tuning->ticks, fewest_trials * dimensions),
                               most_trials * dimensions);
    const double trials = request->trials ? request->trials : suited;

    /* Each start should get some ten trials a dimension, or its simplex hardly moves. */
    const double starts = fmin(fmax(trials / (25 * dimensions), 2), 8);
    pm_search search = {.dimensions = tuning->knobs.dimensions,
                        .guesses = tuning->guesses,
                        .guess_count = tuning->guess_count,
                        .score = score_point,
                        .context = tuning,
                        .trials = (size_t)trials,
                        .starts = (size_t)(request->starts ? request->starts : starts),
                        .seed = (unsigned long)request->seed};
    pm_knobs_box(&tuning->knobs, &search.low, &search.high);
    if (!pm_minimise(&search, options, &tuning->found, error)) {
        return false;
    }
    const tally before = tally_measured(tuning, false);
    if (pm_is_better(tuning->found.score, score_of(&before))) {
        tuning->settings = pm_knobs_settings(&tuning->knobs, &tuning->arena, &tuning->found.point);
    } else {
        tuning->found.score = score_of(&before);
    }
    if (!pm_tune_measure(tuning, true, options, error)) {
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
