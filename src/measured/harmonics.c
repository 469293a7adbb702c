#include "measured/harmonics.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "measured/angle.h"
#include "measured/fundamental.h"
#include "measured/period.h"
#include "measured/steadying.h"

enum { USUAL_ORDERS = 60, MOST_UNASKED_ORDERS = 500 };

/* The share of the strongest order that one above the usual ones needs to be listed unasked. */
static const double least_listed = 0.05;

typedef struct {
    pm_order *orders;
    int highest, strongest;
    double power; /* the squared amplitude of all but the mean */
} fitted;

static bool fit(pm_arena *arena, const pm_order_samples *samples, const pm_turns *turns,
                int highest, fitted *result, pm_error *error) {
    pm_order *const orders = PM_NEW(arena, pm_order, (size_t)highest + 1);
    double power = NAN;
    if (!pm_fit_orders_and_power(samples, turns, highest, orders, &power, error)) {
        return false;
    }
    int strongest = 1;
    for (int order = 2; order <= highest; order++) {
        strongest = orders[order].amplitude > orders[strongest].amplitude ? order : strongest;
    }
    *result = (fitted){orders, highest, strongest, 2 * power};
    return true;
}

static double power_up_to(const fitted *result, int highest) {
    double power = 0;
    for (int order = 1; order <= highest; order++) {
        power += result->orders[order].amplitude * result->orders[order].amplitude;
    }
    return power;
}

/* The last order that is strong and stands well out of its neighbours. */
static int last_notable(pm_arena *arena, const fitted *wide) {
    double *const sizes = PM_NEW(arena, double, (size_t)wide->highest);
    for (int order = 1; order <= wide->highest; order++) {
        sizes[order - 1] = wide->orders[order].amplitude;
    }
    const double least = fmax(least_listed * wide->orders[wide->strongest].amplitude,
                              8 * gsl_stats_median(sizes, 1, (size_t)wide->highest));
    int order = wide->highest;
    while (order > 0 && wide->orders[order].amplitude <= least) {
        order--;
    }
    return order;
}

/* At least the usual orders where they can be had, so that the THD does not depend on the length
 * of the table, and more if the signal lies above them, as cogging does. */
static bool fit_enough(pm_arena *arena, const pm_order_samples *samples, const pm_turns *turns,
                       int asked, fitted *result, pm_error *error) {
    const int possible = (int)fmin(turns->highest, turns->most_bridged), least = asked ? asked : 1;
    int highest = (int)fmax(least, fmin(USUAL_ORDERS, possible));
    while (!fit(arena, samples, turns, highest, result, error)) {
        if (highest == least) {
            return false;
        }
        highest = (int)fmax(least, floor(0.7 * highest));
    }
    const double reach = turns->is_crowded ? PM_PI / 2 / turns->long_step : INFINITY;
    const int widest = (int)fmin(MOST_UNASKED_ORDERS, fmin(0.9 * possible, reach));
    const double rest = result->power - power_up_to(result, highest);
    const double strongest = result->orders[result->strongest].amplitude;
    fitted wide;
    pm_error ignored;
    if (widest > highest && sqrt(rest) > least_listed * strongest &&
        fit(arena, samples, turns, widest, &wide, &ignored) &&
        last_notable(arena, &wide) > highest) {
        wide.highest = (int)fmin(widest, 10 * ceil(last_notable(arena, &wide) / 10.0));
        *result = wide;
    }
    return true;
}

static void keep_orders(pm_arena *arena, const fitted *result, int listed,
                        pm_harmonic_fit *harmonics) {
    pm_spectrum_result *const spectrum = &harmonics->spectrum;
    spectrum->highest = listed;
    spectrum->orders = PM_NEW(arena, pm_order_result, (size_t)listed + 1);
    for (int order = 0; order <= listed; order++) {
        const pm_order *const line = &result->orders[order];
        spectrum->orders[order] = (pm_order_result){line->amplitude, line->phase, NULL};
    }
    if (listed > 0 && result->power > 0) {
        const bool has_first = result->orders[1].amplitude >=
                               PM_LEAST_FUNDAMENTAL * result->orders[result->strongest].amplitude;
        harmonics->thd_order = has_first ? 1 : result->strongest;
        harmonics->base = result->orders[harmonics->thd_order].amplitude;
        const double base = harmonics->base * harmonics->base;
        harmonics->explained = power_up_to(result, result->highest) / result->power;
        harmonics->thd = sqrt(fmax(power_up_to(result, result->highest) / base - 1, 0));
        harmonics->thd_and_noise = fmax(harmonics->thd, sqrt(result->power / base - 1));
    }
}

static bool measure(pm_arena *arena, const pm_samples *window, const double *angle, int asked,
                    pm_harmonic_fit *harmonics, pm_error *error) {
    pm_order_samples samples = {{angle, window->count, false}, window->value, NULL};
    if (!harmonics->drifts) {
        /* An angle that is made from the time stamps has their rounding. */
        const double *const time = harmonics->spectrum.angle ? window->time : NULL;
        samples.angles.values = pm_steadied_angle(arena, &samples, time);
        harmonics->is_smoothed = samples.angles.values != angle;
    }
    const pm_turns turns = pm_find_turns(&samples.angles);
    if (turns.whole < 1 && !harmonics->spectrum.angle) {
        return PM_REFUSE(error, "orders need one whole period, but %.6g s hold only %.3g of one",
                         pm_samples_span(window), turns.covered);
    }
    fitted result;
    if (!fit_enough(arena, &samples, &turns, asked, &result, error)) {
        return false;
    }
    if (harmonics->spectrum.angle && window->time &&
        window->time[turns.last] > window->time[turns.first]) {
        const double *const fitted_angle = samples.angles.values;
        harmonics->spectrum.frequency = fabs(fitted_angle[turns.last] - fitted_angle[turns.first]) /
                                        (window->time[turns.last] - window->time[turns.first]) /
                                        PM_TURN;
    }
    harmonics->spectrum.turns = turns.whole;
    keep_orders(arena, &result, asked ? asked : result.highest, harmonics);
    return true;
}

static bool cut_window(const pm_record *record, const pm_harmonics_request *request,
                       pm_samples *window, pm_error *error) {
    const pm_samples whole = {record->time.values, record->signal.values, record->signal.count};
    *window = whole;
    if (whole.count < 2) {
        return PM_REFUSE(error, "one row is too few for a spectrum");
    }
    if (isinf(request->from) && isinf(request->to)) {
        return true;
    }
    if (!whole.time) {
        return PM_REFUSE(error, "--from and --to need a time; give --time COLUMN or --rate HZ");
    }
    *window = pm_samples_between(&whole, request->from, request->to);
    return window->count >= 2 ||
           PM_REFUSE(error, "--from and --to leave too few rows; the time runs from %.9g to %.9g s",
                     whole.time[0], whole.time[whole.count - 1]);
}

static bool measure_by_time(pm_arena *arena, const pm_samples *window,
                            const pm_harmonics_request *request, pm_harmonic_fit *harmonics,
                            pm_error *error) {
    if (!(pm_samples_span(window) > 0)) {
        return PM_REFUSE(error, "the time stands still; give --time COLUMN or --rate HZ");
    }
    const double rate = 1 / pm_samples_step(window);
    if (request->fundamental >= rate / 2) {
        return PM_REFUSE(error, "%g Hz is past half the sampling rate of %g Hz (the Nyquist limit)",
                         request->fundamental, rate);
    }
    if (pm_samples_span(window) * rate > 1e10) {
        return PM_REFUSE(error,
                         "the time leaps by over 1e10 steps; choose a part with --from and --to");
    }
    double *const angle = malloc(window->count * sizeof *angle);
    if (!angle) {
        return PM_FAIL(error, "out of memory");
    }
    pm_arena_adopt(arena, angle);
    pm_fundamental fundamental = {request->fundamental, false};
    if (request->fundamental > 0) {
        pm_steady_angle(window, request->fundamental, angle);
    } else {
        fundamental = pm_find_fundamental(window, angle);
        harmonics->is_found = fundamental.frequency > 0;
    }
    if (!(fundamental.frequency > 0)) {
        pm_order mean = {gsl_stats_mean(window->value, 1, window->count), 0};
        keep_orders(arena, &(fitted){.orders = &mean}, 0, harmonics);
        return true;
    }
    harmonics->drifts = fundamental.drifts;
    harmonics->spectrum.frequency = fundamental.frequency;
    return measure(arena, window, angle, request->orders, harmonics, error);
}

static bool measure_by_angle(pm_record *record, const pm_samples *window, int asked,
                             pm_harmonic_fit *harmonics, pm_error *error) {
    const double *const angle = record->angle.values + (window->value - record->signal.values);
    if (!pm_unwrap_angle(record, error) ||
        !measure(&record->arena, window, angle, asked, harmonics, error)) {
        pm_error_prefix(error, "%s", record->angle_name);
        return false;
    }
    return true;
}

bool pm_measure_harmonics(pm_record *record, const pm_harmonics_request *request,
                          pm_harmonic_fit *harmonics, pm_error *error) {
    const pm_vector *const time = &record->time;
    *harmonics = (pm_harmonic_fit){
        .spectrum = {record->signal_name, record->signal_unit, record->angle_name,
                     .frequency = NAN},
        .samples = record->signal.count,
        .duration = time->count ? time->values[time->count - 1] - time->values[0] : NAN,
        .explained = NAN,
        .thd = NAN,
        .thd_and_noise = NAN};
    pm_restore_even_time(time->values, time->count);
    pm_samples window;
    const bool ok =
        cut_window(record, request, &window, error) &&
        (record->angle.count ? measure_by_angle(record, &window, request->orders, harmonics, error)
                             : measure_by_time(&record->arena, &window, request, harmonics, error));
    if (!ok) {
        pm_error_prefix(error, "%s", record->file);
    }
    return ok;
}
