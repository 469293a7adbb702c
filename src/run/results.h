/* What a run found: metrics, spectra, and the verdict on each expect entry. */
#ifndef PM_RUN_RESULTS_H
#define PM_RUN_RESULTS_H

#include "analysis/order_map.h"
#include "analysis/peak_rows.h"
#include "sim/loop.h"

typedef struct {
    const char *name, *unit;
    double metrics[PM_METRIC_COUNT]; /* over the analysis window; NAN where there is none */
} pm_signal_result;

typedef struct {
    double amplitude, phase; /* amplitude*cos(order*angle + phase); order 0 is the signed mean */
    const char *sources;     /* the scenario's non-idealities that can make it, "; " between them */
} pm_order_result;

typedef struct {
    const char *signal, *unit, *angle;
    pm_order_result *orders; /* from 0 to `highest` */
    int highest;
    double frequency; /* Hz of order 1, from the mean speed */
    double turns;     /* whole turns analysed */
} pm_spectrum_result;

typedef struct {
    pm_order_map map;
    pm_spectrum_result overall; /* the names, and each order's rms over the points */
    const char *speed;          /* name of the shaft's speed */
    double cycles_per_turn;     /* of the angle, in one turn of that shaft */
} pm_order_map_result;

typedef PM_LIST_OF(pm_order_map_result) pm_order_map_results;

/* rad/s of the shaft. */
static inline double pm_order_map_speed(const pm_order_map_result *result, size_t point) {
    return result->map.points[point].speed / result->cycles_per_turn;
}

typedef struct {
    const pm_expect_spec *spec;
    const char *subject; /* such as "i_a order 5" or "speed_mech mean from 1 to 2 s" */
    const char *unit;
    double value, min, max; /* a bound that is not given is NAN */
    bool passed;
} pm_verdict;

/* A recorded signal, thinned for drawing so that its peaks stay. */
typedef struct {
    const char *name, *unit;
    const double *time, *value;
    size_t count, samples; /* after thinning, and before it */
} pm_curve;

typedef PM_LIST_OF(pm_curve) pm_curves;

typedef struct pm_bode pm_bode; /* in run/bode/bode.h */

/* Names point into the setup, which must outlive the results. A pointer into the arena needs a line
 * in protection.c too. */
typedef struct {
    PM_LIST_OF(pm_signal_result) signals; /* all that are recorded, analysed or expected */
    PM_LIST_OF(pm_spectrum_result) spectra;
    pm_order_map_results maps;
    PM_LIST_OF(pm_verdict) verdicts;
    pm_curves curves, waveform; /* of the trace, and of record.waveform */
    pm_peak_rows curve_rows;    /* the signals of `curves` at shared instants */
    pm_peak_rows waveform_rows; /* and those of `waveform` */
    pm_curves requested;        /* for each of the options' requested_curves */
    size_t failed;              /* verdicts */
    double from, to;            /* s, the analysis window */
    const pm_bode *bode;        /* only of a frequency response */
    pm_outcome outcome;
    pm_arena arena;
} pm_results;

/* Each is NULL if the results have none of that name. */
const pm_signal_result *pm_results_signal(const pm_results *results, const char *name);
const pm_spectrum_result *pm_results_spectrum(const pm_results *results, const char *signal);

void pm_results_free(pm_results *results);

#endif
