/* The shaft's equation, averaged under overlapping Hann windows. The window takes the place of the
 * angle's second derivative (a modulating function), so the encoder's noise does not bias it. */
#include <gsl/gsl_statistics_double.h>
#include <string.h>

#include "base/constants.h"
#include "tools/fit/stages.h"

enum { SHORTEST_WINDOW = 16, WANTED_WINDOWS = 50, FEWEST_WINDOWS = 12, SPEED_REACH = 4, TERMS = 4 };
enum { PERTURBATIONS = 4 };

static const double longest_window = 0.05; /* s */

/* Friction is not known at rest. A window is left out if over this share of it is that slow. */
static const double creeping = 0.01, most_creeping = 0.1; /* of the top speed, and of a window */

/* Of the torque. With more than this left over, something else drives or brakes the shaft. */
static const double most_unexplained = 0.5;

/* Of the torque: about what the sums over rows leave. */
static const double torque_accuracy = 5e-4;

static const double vague_inertia = 0.3; /* its relative uncertainty, as for the motor's keys */

/* Means under one window. The terms are what the unknowns multiply, from PM_FIT_INERTIA on. */
typedef struct {
    double torque, load, terms[TERMS];
} balance;

typedef struct {
    PM_LIST_OF(balance) balances;
    double load_share; /* 1 if load.torque acted during the log, else 0 */
    const pm_scenario *scenario;
    size_t length;      /* rows of a window */
    double **unsampled; /* Nm, for each log and row; may be NULL */
    pm_fit_records records;
} shaft_data;

static bool evaluate(const void *context, const pm_unknowns *unknowns, double *residuals) {
    const shaft_data *const data = context;
    for (size_t i = 0; i < data->balances.count; i++) {
        const balance *const one = &data->balances.items[i];
        residuals[i] = data->load_share * one->load - one->torque;
        for (size_t t = 0; t < TERMS; t++) {
            residuals[i] += unknowns->items[t].value[0] * one->terms[t];
        }
    }
    return true;
}

/* Rad/s at an angle that has SPEED_REACH others on either side. */
static double speed_at(const double *angle, double period) {
    return (angle[SPEED_REACH] - angle[-SPEED_REACH]) / (2 * SPEED_REACH * period);
}

static void add_balances(shaft_data *data, const pm_fit_window *window, const double *angles,
                         const double *torque) {
    const size_t length = data->length;
    const pm_load_spec *const load = &data->scenario->load;
    const double period = window->record->log->period, gear = load->gear_ratio;
    double top_speed = 0;
    for (size_t i = SPEED_REACH; i + SPEED_REACH < window->count; i++) {
        top_speed = fmax(top_speed, fabs(speed_at(angles + i, period)));
    }
    pm_profile_cursor start = pm_profile_start(&load->torque);
    for (size_t from = SPEED_REACH; from + length + SPEED_REACH <= window->count;
         from += length / 2) {
        const pm_log_row *const rows = window->record->rows + window->first;
        (void)pm_profile_at(&start, rows[from].time);
        pm_profile_cursor cursor = start;
        balance sum = {0};
        double slow = 0;
        for (size_t i = from; i < from + length; i++) {
            const double weight =
                (1 - cos(PM_TURN * (double)(i - from) / (double)length)) / (double)length;
            const double speed = (angles[i + 1] - angles[i - 1]) / (2 * period),
                         mean = speed_at(angles + i, period);
            const double acceleration =
                (angles[i + 1] - 2 * angles[i] + angles[i - 1]) / (period * period);
            const double terms[] = {acceleration, speed, copysign(1, mean),
                                    mean * fabs(mean) / pow(gear, 3)};
            for (size_t t = 0; t < TERMS; t++) {
                sum.terms[t] += weight * terms[t];
            }
            sum.torque += weight * (torque[i] - load->inertia / (gear * gear) * acceleration);
            sum.load += weight * pm_profile_at(&cursor, rows[i].time);
            slow += fabs(mean) <= creeping * top_speed ? weight : 0;
        }
        if (slow <= most_creeping) {
            data->balances.items[data->balances.count++] = sum;
        }
    }
}

static shaft_data prepare(pm_identification *fit, pm_fit_records records) {
    shaft_data data = {.scenario = &fit->scenario, .records = records};
    size_t rows = 0;
    for (size_t r = 0; r < records.count; r++) {
        rows += records.items[r].count;
    }
    const double period = records.items->log->period;
    data.length =
        (size_t)fmax(fmin((double)rows / WANTED_WINDOWS, longest_window / period), SHORTEST_WINDOW);
    data.balances.items = PM_NEW(&fit->arena, balance, rows / (data.length / 2) + 1);
    return data;
}

static void find_unsampled_torque(pm_identification *fit, shaft_data *data) {
    data->unsampled = PM_NEW(&fit->arena, double *, data->records.count);
    for (size_t r = 0; r < data->records.count; r++) {
        const pm_fit_record *const record = &data->records.items[r];
        data->unsampled[r] = PM_NEW(&fit->arena, double, record->count);
        for (size_t s = 0; s < record->stretches.count; s++) {
            const pm_fit_window window = pm_whole_stretch(record, s);
            if (window.count > data->length) {
                (void)pm_unsampled_torque(&fit->model, &window,
                                          fit->fitted.items[r].angles + window.first,
                                          data->unsampled[r] + window.first);
            }
        }
    }
}

/* The angle is not smoothed, since the windows smooth it and the torque alike. */
static bool measure(pm_fit_model model, const pm_fit_window *window, double *angles,
                    double *torque) {
    model.smoothing = 0;
    if (window->count <= SHORTEST_WINDOW) {
        return false;
    }
    pm_rotor_angles(&model, &model.unknowns, window, angles);
    return pm_torque_of_readings(&model, window, angles, NULL, torque);
}

static void gather(pm_fit_model model, shaft_data *data) {
    data->balances.count = 0;
    for (size_t r = 0; r < data->records.count; r++) {
        const pm_fit_record *const record = &data->records.items[r];
        pm_arena scratch = {0};
        double *const torque = PM_NEW(&scratch, double, record->count);
        double *const angles = PM_NEW(&scratch, double, record->count);
        for (size_t s = 0; s < record->stretches.count; s++) {
            const pm_fit_window window = pm_whole_stretch(record, s);
            if (measure(model, &window, angles, torque)) {
                for (size_t i = 0; data->unsampled && i < window.count; i++) {
                    torque[i] += data->unsampled[r][window.first + i];
                }
                add_balances(data, &window, angles, torque);
            }
        }
        pm_arena_free(&scratch);
    }
}

/* No term can be much larger than the torque. Returns the torque's rms. */
static double set_spreads(const shaft_data *data, pm_unknowns *unknowns) {
    double torque = 0, terms[TERMS] = {0};
    for (size_t i = 0; i < data->balances.count; i++) {
        torque += pow(data->balances.items[i].torque, 2);
        for (size_t t = 0; t < TERMS; t++) {
            terms[t] += pow(data->balances.items[i].terms[t], 2);
        }
    }
    for (size_t t = 0; t < TERMS; t++) {
        pm_unknown *const unknown = &unknowns->items[t];
        unknown->spread = fmax(terms[t] > 0 ? sqrt(torque / terms[t]) : 1, unknown->given[0]);
    }
    return sqrt(torque / (double)data->balances.count);
}

/* A scenario's load may belong to its own run, and not to the log. */
static bool choose_load(shaft_data *data, const pm_residuals *residuals,
                        const pm_unknowns *unknowns, pm_identification *fit, pm_error *error) {
    double errors[2];
    for (int share = 0; share < 2; share++) {
        pm_unknowns trial = *unknowns;
        data->load_share = share;
        if (!pm_least_squares(residuals, 1e-3, &trial, error)) {
            return false;
        }
        errors[share] = pm_rms_residual(residuals, &trial);
    }
    if (errors[0] < 0.7 * errors[1]) {
        data->load_share = 0;
        pm_texts_add(
            &fit->arena, &fit->warnings,
            "load.torque does not show in the log, so inertia and friction are fitted without it");
    }
    return true;
}

/* Noise in the acceleration makes the inertia too small, by at most this much. */
static double inertia_bias(const shaft_data *data, double rms_residual, double inertia) {
    double sum = 0, squares = 0;
    for (size_t i = 0; i < data->balances.count; i++) {
        sum += data->balances.items[i].terms[0];
        squares += pow(data->balances.items[i].terms[0], 2);
    }
    const double count = (double)data->balances.count;
    const double variance = squares / count - pow(sum / count, 2);
    return fmin(rms_residual * rms_residual / (inertia * variance), inertia);
}

/* Moves each inductance and each sensor's error by its uncertainty, with the signs of a row of a
 * Hadamard matrix. */
static pm_fit_model perturbed(pm_fit_model model, unsigned pattern) {
    unsigned column = 0;
    for (size_t u = PM_FIT_INDUCTANCE_D; u < model.unknowns.count; u++) {
        pm_unknown *const unknown = &model.unknowns.items[u];
        const bool is_known = unknown->status == PM_FITTED || unknown->status == PM_CONFIRMED;
        for (size_t part = 0; is_known && u != PM_FIT_FLUX && part < unknown->size; part++) {
            const double sign = __builtin_parity(pattern & column++) ? -1 : 1;
            unknown->value[part] =
                fmax(unknown->value[part] + sign * sqrt(unknown->covariance[part][part]),
                     unknown->least);
        }
    }
    return model;
}

/* The torque and the angle are only as certain as the electrical unknowns. */
static bool add_electrical_variance(const pm_identification *fit, shaft_data *data,
                                    pm_residuals residuals, pm_unknowns *unknowns,
                                    pm_error *error) {
    const pm_unknown *const flux = &fit->model.unknowns.items[PM_FIT_FLUX];
    const double share = (flux->is_essential ? flux->covariance[0][0] / pow(flux->value[0], 2) : 0);
    for (unsigned pattern = 0; pattern < PERTURBATIONS; pattern++) {
        pm_unknowns moved = *unknowns;
        gather(perturbed(fit->model, pattern), data);
        residuals.count = data->balances.count;
        if (residuals.count >= FEWEST_WINDOWS &&
            !pm_least_squares(&residuals, 1e-3, &moved, error)) {
            return false;
        }
        for (size_t t = 0; t < TERMS; t++) {
            pm_unknown *const unknown = &unknowns->items[t];
            unknown->covariance[0][0] += (pow(moved.items[t].value[0] - unknown->value[0], 2) +
                                          share * pow(unknown->value[0], 2)) /
                                         PERTURBATIONS;
        }
    }
    return true;
}

static bool identify_shaft(pm_identification *fit, pm_fit_records records,
                           const pm_parallel_options *parallel, pm_unknowns *unknowns,
                           bool *is_explained, pm_error *error) {
    shaft_data data = prepare(fit, records);
    find_unsampled_torque(fit, &data);
    gather(fit->model, &data);
    const double torque = data.balances.count < FEWEST_WINDOWS ? 0 : set_spreads(&data, unknowns);
    if (!(torque > 0)) {
        return true;
    }
    const pm_residuals residuals = {evaluate, &data, data.balances.count, torque_accuracy * torque,
                                    parallel, 1};
    if (!choose_load(&data, &residuals, unknowns, fit, error) ||
        !pm_identify(&residuals, unknowns, error)) {
        return false;
    }
    const double left = pm_rms_residual(&residuals, unknowns);
    pm_unknown *const inertia = unknowns->items;
    if (inertia->status == PM_FITTED) {
        inertia->covariance[0][0] += pow(inertia_bias(&data, left, inertia->value[0]), 2);
    }
    if (!add_electrical_variance(fit, &data, residuals, unknowns, error)) {
        return false;
    }
    const bool is_vague = inertia->status == PM_FITTED && !inertia->is_forced &&
                          sqrt(inertia->covariance[0][0]) > vague_inertia * inertia->value[0];
    if (is_vague) {
        inertia->status = PM_UNDETERMINED;
        inertia->value[0] = inertia->given[0];
    }
    *is_explained =
        left < most_unexplained * torque && !(fit->lacks_inertia && inertia->status != PM_FITTED);
    return true;
}

static double rough_inertia(pm_identification *fit, pm_fit_records records) {
    pm_unknowns unknowns = {.count = TERMS};
    memcpy(unknowns.items, fit->model.unknowns.items + PM_FIT_INERTIA, TERMS * sizeof(pm_unknown));
    shaft_data data = prepare(fit, records);
    data.load_share = 1;
    gather(fit->model, &data);
    const double torque = data.balances.count < FEWEST_WINDOWS ? 0 : set_spreads(&data, &unknowns);
    const pm_residuals residuals = {evaluate,
                                    &data,
                                    data.balances.count,
                                    torque_accuracy * torque,
                                    &(pm_parallel_options){.threads = 1},
                                    0};
    pm_error ignored;
    return torque > 0 && pm_least_squares(&residuals, 1e-3, &unknowns, &ignored)
               ? unknowns.items->value[0]
               : NAN;
}

void pm_integrate_torque(pm_identification *fit, pm_fit_records records, size_t fit_count) {
    const pm_load_spec *const load = &fit->scenario.load;
    const double inertia =
        rough_inertia(fit, (pm_fit_records){records.items, fit_count}) +
        (pm_given(load->belt.stiffness) ? 0 : load->inertia / pow(load->gear_ratio, 2));
    for (size_t r = 0; inertia > 0 && r < records.count; r++) {
        pm_fit_record *const record = &records.items[r];
        const double period = record->log->period;
        record->torque_angle = PM_NEW(&fit->arena, double, record->count);
        pm_arena scratch = {0};
        double *const torque = PM_NEW(&scratch, double, record->count);
        double *const angles = PM_NEW(&scratch, double, record->count);
        for (size_t s = 0; s < record->stretches.count; s++) {
            const pm_fit_window window = pm_whole_stretch(record, s);
            double *const angle = record->torque_angle + window.first, speed = 0;
            const bool has_torque = measure(fit->model, &window, angles, torque);
            const double mean = has_torque ? gsl_stats_mean(torque, 1, window.count) : 0;
            for (size_t i = 1; has_torque && i < window.count; i++) {
                speed += (torque[i - 1] - mean) / inertia * period;
                angle[i] = angle[i - 1] + speed * period;
            }
        }
        pm_arena_free(&scratch);
    }
}

bool pm_fit_mechanics(pm_identification *fit, pm_fit_records records,
                      const pm_parallel_options *parallel, pm_error *error) {
    pm_unknown *const results = fit->model.unknowns.items + PM_FIT_INERTIA;
    pm_unknowns unknowns = {.count = TERMS};
    memcpy(unknowns.items, results, TERMS * sizeof *results);
    bool is_wanted = false, is_explained = false;
    for (size_t t = 0; t < TERMS; t++) {
        is_wanted = is_wanted || results[t].status == PM_FITTED;
    }
    if (is_wanted && !identify_shaft(fit, records, parallel, &unknowns, &is_explained, error)) {
        return false;
    }
    for (size_t t = 0; t < TERMS; t++) {
        if (is_explained && results[t].status == PM_FITTED) {
            results[t] = unknowns.items[t];
        } else if (results[t].status == PM_FITTED) {
            results[t].status = PM_UNDETERMINED;
        }
    }
    return true;
}
