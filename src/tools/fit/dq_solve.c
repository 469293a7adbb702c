/* Each pass averages the rows that fit, weighs the means, takes their neighbours as instruments,
 * and solves. The last one also gives the statuses. */
#include "tools/fit/dq_solve.h"

#include <gsl/gsl_statistics_double.h>

#include "plant/noise.h"
#include "tools/fit/instruments.h"

enum { PASSES = 4, FEWEST_MEANS = 100, MOST_MEANS = 10000, MEANS_IN_A_RUN = 20 };

/* An error of the model counts as so many independent ones, however long the log is. */
enum { LASTING_ERRORS = 16 };

/* S. Noise that has passed through a current loop is independent from one such mean to the next. */
static const double shortest_mean = 5e-3;

static const double least_noise = 1e-4; /* of the peak voltage */

/* Rows. VESC logs the means since the row before, but the speed of the moment. */
static const double largest_lead = 0.5;

/* A mean whose voltage differs from its neighbours' by so many usual errors is an operating point
 * of its own, and so its own instrument. */
static const double distinct = 10;

/* Smaller changes may be ripple, which a slow log aliases. These are shares of the peak current, of
 * the current that a plausible error voltage drives, and of the peak speed. */
static const double current_ripple = 0.02, dead_time_ripple = 0.2, speed_ripple = 0.01;

typedef struct {
    const pm_dq_model *model;
    pm_dq_point *points;
    double *weights;
    bool *follows; /* the mean before it in the same log */
    size_t count;
} means;

typedef struct {
    double current, voltage, speed;
} peaks;

static peaks peaks_of(const pm_dq_problem *problem) {
    peaks all = {0};
    for (const pm_dq_rows *log = problem->logs; log < problem->logs + problem->log_count; log++) {
        all = (peaks){fmax(all.current, log->peak_current), fmax(all.voltage, log->peak_voltage),
                      fmax(all.speed, log->peak_speed)};
    }
    return all;
}

static void add_nuisances(pm_unknowns *unknowns) {
    pm_unknown *const dead_time = &unknowns->items[PM_FIT_DEAD_TIME];
    dead_time->is_forced = true;
    dead_time->least = -INFINITY;
    for (size_t u = PM_DQ_FRAME_ANGLE; u < PM_DQ_UNKNOWN_COUNT; u++) {
        const bool is_absent =
            u >= PM_DQ_RIPPLE_ALONG && dead_time->status == PM_HELD && dead_time->given[0] == 0;
        unknowns->items[u] = (pm_unknown){.size = 1,
                                          .least = -INFINITY,
                                          .is_forced = true,
                                          .status = is_absent ? PM_HELD : PM_FITTED};
    }
    unknowns->count = PM_DQ_UNKNOWN_COUNT;
}

/* By what the last pass has found, if there was one. */
static double plausible_size(const pm_unknown *unknown, double most) {
    const double deviation = sqrt(unknown->covariance[0][0]);
    return deviation > 0 ? fmin(fabs(unknown->value[0]) + 2 * deviation, most) : most;
}

/* Generous sizes for each unknown, against which "the log does not determine it" is judged. */
static void set_spreads(pm_dq_problem *problem, peaks peak) {
    const pm_scenario *const scenario = problem->model.scenario;
    pm_unknown *const items = problem->unknowns.items;
    const double period = scenario->control.sample_time;
    const double frequency = scenario->inverter.switching_frequency;
    const double dc_voltage = problem->logs->points->dc_voltage;
    const double inductance = pm_dq_inductance(&problem->unknowns);
    const double dead_time = (problem->knows_dc_voltage ? 0.02 : 0.06) / frequency;
    const double changed = plausible_size(&items[PM_FIT_DEAD_TIME], dead_time);
    const double spreads[PM_DQ_UNKNOWN_COUNT] = {
        [PM_FIT_RESISTANCE] = items[PM_FIT_RESISTANCE].given[0] > 0 ? 0 : 100 * inductance,
        [PM_FIT_FLUX] = 0.1 * inductance * peak.current + 1e-9,
        [PM_FIT_DEAD_TIME] = dead_time,
        [PM_DQ_FRAME_ANGLE] = 0.1,
        [PM_DQ_FRAME_DELAY] = period,
        [PM_DQ_VOLTAGE_DELAY] = period,
        [PM_DQ_HOLD] = period * period / 8,
        [PM_DQ_SPEED_LEAD] = largest_lead,
        [PM_DQ_RIPPLE_ALONG] = changed,
        [PM_DQ_RIPPLE_SHAPE] = 2 * changed,
        [PM_DQ_RIPPLE_ACROSS] = changed / 2,
        [PM_DQ_RIPPLE_IDLE] = changed / 2};
    for (size_t u = 0; u < PM_DQ_UNKNOWN_COUNT; u++) {
        /* A given value may be far too small. */
        const bool is_known = items[u].is_essential && items[u].covariance[0][0] > 0 &&
                              items[u].covariance[0][0] < pow(items[u].value[0] / 3, 2);
        items[u].spread = fmax(spreads[u], fmax(items[u].given[0], is_known * items[u].value[0]));
    }
    /* A current is small against the PWM ripple, the log's peak or the short-circuit current. */
    const double ripple = dc_voltage / (24 * frequency * inductance);
    const double short_circuit = items[PM_FIT_FLUX].value[0] / inductance;
    problem->model.ripple = fmax(ripple, fmax(0.05 * peak.current, 0.01 * short_circuit));
}

static size_t rows_in_a_mean(const pm_dq_rows *log) {
    const double most = floor((double)log->count / FEWEST_MEANS);
    return (size_t)fmax(fmin(round(shortest_mean / log->log->period), most), 1);
}

/* Long logs are thinned to runs of means, as longer means would blur the products in the model. */
static means means_of(pm_arena *arena, const pm_dq_problem *problem) {
    const pm_dq_rows *const end = problem->logs + problem->log_count;
    size_t total = 0;
    for (const pm_dq_rows *log = problem->logs; log < end; log++) {
        total += log->count / rows_in_a_mean(log);
    }
    const size_t stride = total / MOST_MEANS + 1;
    const size_t room = total / stride + problem->log_count * MEANS_IN_A_RUN;
    means all = {.model = &problem->model,
                 .points = PM_NEW(arena, pm_dq_point, room),
                 .weights = PM_NEW(arena, double, room),
                 .follows = PM_NEW(arena, bool, room)};
    for (const pm_dq_rows *log = problem->logs; log < end; log++) {
        const size_t size = rows_in_a_mean(log), length = MEANS_IN_A_RUN * size;
        for (size_t first = 0; first < log->count; first += stride * length) {
            const size_t count =
                pm_average_dq_rows(log, first, length, size, all.points + all.count);
            for (size_t i = 0; i < count; i++) {
                all.follows[all.count + i] = i > 0 || (stride == 1 && first > 0 && all.count > 0);
            }
            all.count += count;
        }
    }
    return all;
}

static bool evaluate(const void *context, const pm_unknowns *unknowns, double *residuals) {
    const means *const all = context;
    for (size_t i = 0; i < all->count; i++) {
        const pm_pair error = pm_dq_voltage_error(all->model, unknowns, &all->points[i]);
        residuals[2 * i] = all->weights[i] * error[0];
        residuals[2 * i + 1] = all->weights[i] * error[1];
    }
    return true;
}

/* A mean counts for less where the rows do not resolve how the current or the speed changed.
 * Returns the usual error, in V. */
static double weigh(pm_arena *arena, means *all, const pm_unknowns *unknowns, peaks peak) {
    double *const errors = PM_NEW(arena, double, all->count);
    for (size_t i = 0; i < all->count; i++) {
        errors[i] = pm_length(pm_dq_voltage_error(all->model, unknowns, &all->points[i]));
    }
    const double usual = fmax(gsl_stats_median(errors, 1, all->count), least_noise * peak.voltage);
    const double lead = plausible_size(&unknowns->items[PM_DQ_SPEED_LEAD], largest_lead);
    for (size_t i = 0; i < all->count; i++) {
        const pm_dq_point *const point = &all->points[i];
        const double uncertainty =
            hypot(pm_dq_inductance(unknowns) * point->slope_uncertainty,
                  unknowns->items[PM_FIT_FLUX].value[0] * point->speed_uncertainty * lead);
        all->weights[i] = usual / hypot(usual, uncertainty);
    }
    return usual;
}

/* Replaces each mean's rows of the Jacobian by those of its neighbours. */
static gsl_matrix_view instruments_of(pm_arena *arena, const means *all, const gsl_matrix *jacobian,
                                      double usual_error) {
    const size_t width = 2 * jacobian->size2;
    double *const values = PM_NEW(arena, double, all->count *width);
    for (size_t i = 0; i < all->count; i++) {
        const bool has_next = i + 1 < all->count && all->follows[i + 1];
        size_t before = all->follows[i] ? i - 1 : i + has_next;
        size_t after = has_next ? i + 1 : before;
        const pm_pair between = (all->points[before].voltage + all->points[after].voltage) / 2;
        if (pm_length(all->points[i].voltage - between) > distinct * usual_error) {
            before = after = i;
        }
        for (size_t k = 0; k < width; k++) {
            values[i * width + k] = all->weights[i] / 2 *
                                    (jacobian->data[before * width + k] / all->weights[before] +
                                     jacobian->data[after * width + k] / all->weights[after]);
        }
    }
    return gsl_matrix_view_array(values, jacobian->size1, jacobian->size2);
}

/* With noise as large as ripple may be, so that no smaller change passes for excitation. */
static means dithered(pm_arena *arena, const pm_dq_problem *problem, const means *all, peaks peak,
                      double rms_error) {
    const pm_unknown *const items = problem->unknowns.items;
    const gsl_rng *const source = pm_noise_source(arena, 1, PM_NOISE_CURRENT_A);
    const double dead_share =
        items[PM_FIT_DEAD_TIME].spread * problem->model.scenario->inverter.switching_frequency;
    means copy = *all;
    copy.points = PM_NEW(arena, pm_dq_point, all->count);
    for (size_t i = 0; i < all->count; i++) {
        pm_dq_point point = all->points[i];
        const double impedance = hypot(items[PM_FIT_RESISTANCE].spread,
                                       point.speed * pm_dq_inductance(&problem->unknowns));
        /* Ripple that is there also shows as an error. */
        const double voltage =
            fmin(dead_time_ripple * dead_share * point.dc_voltage, 2 * rms_error);
        const double ripple = hypot(current_ripple * peak.current, voltage / impedance);
        pm_pair noise;
        for (int axis = 0; axis < 2; axis++) {
            noise[axis] = ripple * pm_gaussian(source);
        }
        point.current += noise;
        point.direction += noise / (pm_length(point.current) + ripple);
        point.slope += pm_quarter_turn(noise) / fmax(problem->logs->log->period, shortest_mean);
        point.speed += speed_ripple * peak.speed * pm_gaussian(source);
        copy.points[i] = point;
    }
    return copy;
}

/* The part of the error that lasts from one mean to the next is the model's, or aliased ripple, and
 * does not average out. Returns the white noise that would leave the same uncertainty. */
static double lasting_error(pm_arena *arena, const pm_residuals *plain,
                            const pm_unknowns *unknowns) {
    double *const errors = PM_NEW(arena, double, plain->count), sum = 0, squares = 0;
    evaluate(plain->context, unknowns, errors);
    for (size_t i = 2; i < plain->count; i++) {
        sum += errors[i] * errors[i - 2];
        squares += pow(errors[i] * errors[i - 2], 2);
    }
    return sqrt(fmax(fabs(sum) - 2 * sqrt(squares), 0) / LASTING_ERRORS);
}

/* With all unknowns free to the end. Had the others to make up for one that went back to its given
 * value, they would be further off. */
static bool solve_jointly(const pm_residuals *residuals, pm_unknowns *unknowns, pm_error *error) {
    pm_unknowns joint = *unknowns;
    for (size_t u = 0; u < joint.count; u++) {
        joint.items[u].is_forced = true;
    }
    const bool ok = pm_identify(residuals, &joint, error);
    for (size_t u = 0; u < joint.count; u++) {
        joint.items[u].is_forced = unknowns->items[u].is_forced;
    }
    *unknowns = joint;
    return ok;
}

static bool give_statuses(const pm_residuals *residuals, pm_unknowns *unknowns, pm_error *error) {
    pm_unknowns judged = *unknowns;
    const bool ok = pm_identify(residuals, &judged, error);
    for (size_t u = 0; u < judged.count; u++) {
        unknowns->items[u].status = judged.items[u].status;
    }
    return ok;
}

static bool solve_once(pm_dq_problem *problem, pm_arena *arena, int pass, pm_error *error) {
    const bool is_late = pass >= PASSES / 2, is_final = pass == PASSES - 1;
    pm_unknowns *const unknowns = &problem->unknowns;
    const peaks peak = peaks_of(problem);
    set_spreads(problem, peak);
    means all = means_of(arena, problem);
    if (all.count < PM_DQ_UNKNOWN_COUNT / 2) {
        return PM_REFUSE(error, "%s: too few of its rows can be used", problem->logs->log->name);
    }
    const double usual_error = weigh(arena, &all, unknowns, peak);
    pm_residuals plain = {.evaluate = evaluate,
                          .context = &all,
                          .count = 2 * all.count,
                          .least_noise = usual_error / sqrt(2 * log(2)), /* Rayleigh */
                          .parallel = problem->parallel};
    if (is_late) {
        plain.least_noise = fmax(plain.least_noise, lasting_error(arena, &plain, unknowns));
    }
    const means noisy = dithered(arena, problem, &all, peak, pm_rms_residual(&plain, unknowns));
    pm_residuals noisy_residuals = plain;
    noisy_residuals.context = &noisy;
    const gsl_matrix_view jacobian = pm_jacobian_of(arena, &plain, unknowns);
    const gsl_matrix_view noisy_jacobian = pm_jacobian_of(arena, &noisy_residuals, unknowns);
    /* The error of a first guess is no measure of the noise. */
    const gsl_matrix_view neighbours =
        pass ? instruments_of(arena, &all, &jacobian.matrix, usual_error) : jacobian;
    const pm_instruments instruments =
        pm_instruments_of(arena, &plain, unknowns, &noisy_jacobian.matrix, &neighbours.matrix);
    const pm_residuals residuals = pm_instrumented_residuals(&instruments);
    return solve_jointly(&residuals, unknowns, error) &&
           (!is_final || give_statuses(&residuals, unknowns, error));
}

bool pm_solve_dq_problem(pm_dq_problem *problem, pm_error *error) {
    add_nuisances(&problem->unknowns);
    bool ok = true;
    for (int pass = 0; ok && pass < PASSES; pass++) {
        for (size_t r = 0; pass && r < problem->log_count; r++) {
            pm_judge_dq_rows(&problem->logs[r], &problem->model, &problem->unknowns);
        }
        pm_arena scratch = {0};
        ok = solve_once(problem, &scratch, pass, error);
        pm_arena_free(&scratch);
    }
    return ok;
}
