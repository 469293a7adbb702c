/* The shaft's equation, averaged under overlapping Hann windows. The window takes the place of the
 * angle's second derivative (a modulating function), so the encoder's noise does not bias it. */
#include <string.h>

#include "base/constants.h"
#include "tools/fit/stages.h"

enum { SHORTEST_WINDOW = 16, WANTED_WINDOWS = 50, FEWEST_WINDOWS = 12, SPEED_REACH = 4, TERMS = 4 };

static const double longest_window = 0.05; /* s */

/* Friction is not known at rest. A window is left out if over this share of it is that slow. */
static const double creeping = 0.01, most_creeping = 0.1; /* of the top speed, and of a window */

/* Of the torque. With more than this left over, something else drives or brakes the shaft. */
static const double most_unexplained = 0.5;

/* Of the torque: what the inductances and the encoder's offset add to the flux's uncertainty. */
static const double torque_accuracy = 5e-4;

/* Means under one window. The terms are what the unknowns multiply, from PM_FIT_INERTIA on. */
typedef struct {
    double torque, load, terms[TERMS];
} balance;

typedef struct {
    PM_LIST_OF(balance) balances;
    double load_share; /* 1 if load.torque acted during the log, else 0 */
    const pm_scenario *scenario;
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
                         const double *torque, size_t length) {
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

static void gather(pm_identification *fit, shaft_data *data) {
    size_t rows = 0;
    for (size_t p = 0; p < fit->fitted.count; p++) {
        rows += fit->fitted.items[p].record->count;
    }
    const double period = fit->fitted.items->record->log->period;
    const size_t length =
        (size_t)fmax(fmin((double)rows / WANTED_WINDOWS, longest_window / period), SHORTEST_WINDOW);
    pm_fit_model unsmoothed = fit->model; /* the windows smooth the angle and the torque alike */
    unsmoothed.smoothing = 0;
    data->balances.items = PM_NEW(&fit->arena, balance, rows / (length / 2) + 1);
    for (size_t p = 0; p < fit->fitted.count; p++) {
        const pm_prediction *const prediction = &fit->fitted.items[p];
        const pm_fit_record *const record = prediction->record;
        double *const torque = PM_NEW(&fit->arena, double, record->count);
        double *const angles = PM_NEW(&fit->arena, double, record->count);
        for (size_t s = 0; s < record->stretches.count; s++) {
            const pm_stretch *const stretch = &record->stretches.items[s];
            const pm_fit_window window = {record, stretch, stretch->first, stretch->count, 0, 1, 0};
            if (stretch->count > length &&
                pm_measured_torque(&fit->model, &window, prediction->angles + stretch->first,
                                   torque)) {
                pm_rotor_angles(&unsmoothed, &unsmoothed.unknowns, &window, angles);
                add_balances(data, &window, angles, torque, length);
            }
        }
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

bool pm_fit_mechanics(pm_identification *fit, const pm_parallel_options *parallel,
                      pm_error *error) {
    pm_unknown *const results = fit->model.unknowns.items + PM_FIT_INERTIA;
    pm_unknowns unknowns = {.count = TERMS};
    memcpy(unknowns.items, results, TERMS * sizeof *results);
    shaft_data data = {.scenario = &fit->scenario};
    gather(fit, &data);
    const double torque = data.balances.count < FEWEST_WINDOWS ? 0 : set_spreads(&data, &unknowns);
    const pm_residuals residuals = {evaluate,      &data,    data.balances.count,
                                    1e-3 * torque, parallel, 0};
    if (torque > 0 && !(choose_load(&data, &residuals, &unknowns, fit, error) &&
                        pm_identify(&residuals, &unknowns, error))) {
        return false;
    }
    const double left = torque > 0 ? pm_rms_residual(&residuals, &unknowns) : INFINITY;
    pm_unknown *const inertia = unknowns.items;
    if (torque > 0 && inertia->status == PM_FITTED) {
        inertia->covariance[0][0] += pow(inertia_bias(&data, left, inertia->value[0]), 2);
    }
    const bool is_explained = left < most_unexplained * torque &&
                              !(fit->lacks_inertia && unknowns.items->status != PM_FITTED);
    /* The torque is only as certain as the flux. */
    const pm_unknown *const flux = &fit->model.unknowns.items[PM_FIT_FLUX];
    const double share = pow(torque_accuracy, 2) +
                         (flux->is_essential ? flux->covariance[0][0] / pow(flux->value[0], 2) : 0);
    for (size_t t = 0; t < TERMS; t++) {
        if (is_explained && results[t].status == PM_FITTED) {
            results[t] = unknowns.items[t];
            results[t].covariance[0][0] += share * pow(results[t].value[0], 2);
        } else if (results[t].status == PM_FITTED) {
            results[t].status = PM_UNDETERMINED;
        }
    }
    return true;
}
