#include "run/recorder.h"

#include <limits.h>

#include "analysis/envelope.h"
#include "run/evaluate.h"
#include "run/fits.h"
#include "run/steps.h"

typedef struct {
    long long first, last;
} row_range;

typedef struct {
    pm_curve_request request;
    pm_probe probe;
    double since, sum, summed; /* of the mean under way */
    pm_envelope envelope;
} requested_curve;

struct pm_recorder {
    pm_plan plan;
    pm_row_block block;
    pm_steps steps;
    PM_LIST_OF(row_range) needed; /* beside the rows of the trace; no two overlap */

    pm_trace *trace; /* may be NULL */
    long long next_traced;

    pm_envelope *envelopes;  /* one for each recorded signal, or NULL */
    pm_peak_rows curve_rows; /* of the same signals */
    pm_probe curve_window;
    PM_LIST_OF(requested_curve) requested;
    pm_arena points; /* of all envelopes and rows; the results take it over */
};

static void need_rows(pm_recorder *recorder, const pm_probe *probe) {
    if (probe->from_steps) {
        return;
    }
    pm_block_want(&recorder->block, probe->signal);
    if (!recorder->plan.source.is_simulated) {
        return;
    }
    const double period = recorder->plan.source.period;
    row_range range = {llround(probe->from / period), llround(probe->to / period)};
    size_t kept = 0;
    for (size_t i = 0; i < recorder->needed.count; i++) {
        const row_range other = recorder->needed.items[i];
        if (other.last < range.first || other.first > range.last) {
            recorder->needed.items[kept++] = other;
        } else {
            range.first = other.first < range.first ? other.first : range.first;
            range.last = other.last > range.last ? other.last : range.last;
        }
    }
    recorder->needed.items[kept] = range;
    recorder->needed.count = kept + 1;
}

/* The points that a run's curves share, and the most for one. The report page zooms into them. */
enum { ALL_CURVE_POINTS = 800000, MOST_CURVE_POINTS = 1 << 17 };

static pm_envelope *start_thinning(pm_recorder *recorder, size_t count, size_t expected,
                                   pm_peak_rows *rows) {
    pm_plan *const plan = &recorder->plan;
    const size_t share = ALL_CURVE_POINTS / (plan->recorded.count + plan->waveform.count);
    const size_t points = (size_t)fmin(fmax((double)share, PM_ENVELOPE_POINTS), MOST_CURVE_POINTS);
    pm_envelope *const envelopes = PM_NEW(&plan->arena, pm_envelope, count);
    for (size_t i = 0; i < count; i++) {
        pm_envelope_start(&envelopes[i], &recorder->points, points, expected);
    }
    pm_peak_rows_start(rows, &recorder->points, count, points);
    return envelopes;
}

static void start_curves(pm_recorder *recorder, const pm_run_options *options) {
    pm_plan *const plan = &recorder->plan;
    const bool is_whole = options->curves_from == 0 && options->curves_to == 0;
    const double start = plan->source.is_simulated ? 0 : -INFINITY;
    const pm_probe window = is_whole
                                ? pm_plan_window(plan, start, INFINITY)
                                : pm_plan_window(plan, options->curves_from, options->curves_to);
    const double rows = (window.to - window.from) / plan->source.period;
    recorder->curve_window = window;
    recorder->envelopes = start_thinning(recorder, plan->recorded.count,
                                         rows > 0 && rows <= PM_MAX_TICKS ? (size_t)rows + 1 : 0,
                                         &recorder->curve_rows);
    need_rows(recorder, &window);
}

static void start_requested(pm_recorder *recorder, const pm_run_options *options) {
    pm_plan *const plan = &recorder->plan;
    recorder->requested.count = options->requested_curves.count;
    recorder->requested.items = PM_NEW(&plan->arena, requested_curve, recorder->requested.count);
    for (size_t i = 0; i < recorder->requested.count; i++) {
        const pm_curve_request *const request = &options->requested_curves.items[i];
        requested_curve *const curve = &recorder->requested.items[i];
        curve->request = *request;
        curve->probe =
            (pm_probe){request->signal, request->from, request->to,
                       !request->derive && plan->setup->scenario.analysis.between_samples == 1 &&
                           plan->setup->signals.items[request->signal].is_continuous};
        pm_envelope_start(&curve->envelope, &recorder->points, PM_ENVELOPE_POINTS, 0);
        need_rows(recorder, &curve->probe);
    }
}

/* A curve takes the start of each step, so it also needs the period that starts at its end. */
static void watch_requested(pm_recorder *recorder) {
    const double period = recorder->plan.source.period;
    for (size_t i = 0; i < recorder->requested.count; i++) {
        const pm_probe *const probe = &recorder->requested.items[i].probe;
        if (probe->from_steps) {
            pm_steps_watch(&recorder->steps, (long long)(probe->from / period),
                           llround(fmin(probe->to + period, recorder->plan.source.end) / period));
        }
    }
}

static void start_rows(pm_recorder *recorder, const pm_run_options *options) {
    pm_plan *const plan = &recorder->plan;
    pm_block_start(&recorder->block, plan);
    if (plan->source.min_speed > 0) {
        pm_block_want(&recorder->block, PM_TRUE_speed_mech);
    }
    recorder->needed.items =
        PM_NEW(&plan->arena, row_range,
               plan->tallies.count + plan->series.count + options->requested_curves.count + 1);
    for (size_t i = 0; i < plan->tallies.count; i++) {
        need_rows(recorder, &plan->tallies.items[i].probe);
    }
    for (size_t i = 0; i < plan->series.count; i++) {
        need_rows(recorder, &plan->series.items[i].probe);
    }
    if (options->keep_curves && plan->recorded.count) {
        start_curves(recorder, options);
    }
    start_requested(recorder, options);
    recorder->next_traced = LLONG_MAX;
    if (options->trace && plan->setup->scenario.record.signals.count) {
        recorder->trace = pm_trace_new(plan, options->trace, plan->recorded, "the trace");
        recorder->next_traced = 0;
    }
    for (size_t i = 0; (recorder->trace || recorder->envelopes) && i < plan->recorded.count; i++) {
        pm_block_want(&recorder->block, plan->recorded.items[i]);
    }
    pm_block_seal(&recorder->block, plan);
}

pm_recorder *pm_recorder_new(const pm_setup *setup, const pm_source *source,
                             const pm_run_options *options, pm_error *error) {
    pm_recorder *const recorder = calloc(1, sizeof *recorder);
    if (!recorder) {
        pm_error_set(error, PM_RUN_FAILED, "out of memory");
        return NULL;
    }
    if (!pm_plan_make(&recorder->plan, setup, source, error) ||
        !pm_plan_order_maps(&recorder->plan, options->make_order_maps, error) ||
        !pm_fits_prepare(&recorder->plan, error)) {
        pm_recorder_free(recorder);
        return NULL;
    }
    start_rows(recorder, options);
    pm_steps_start(&recorder->steps, &recorder->plan, options);
    if (recorder->steps.waveform && options->keep_curves) {
        recorder->steps.envelopes =
            start_thinning(recorder, recorder->plan.waveform.count, 0, &recorder->steps.rows);
    }
    watch_requested(recorder);
    return recorder;
}

void pm_recorder_free(pm_recorder *recorder) {
    if (recorder) {
        pm_plan_free(&recorder->plan);
        pm_arena_free(&recorder->points);
        free(recorder);
    }
}

const bool *pm_recorder_wanted(const pm_recorder *recorder) {
    return recorder->block.wanted;
}

typedef struct {
    const double *time, *values;
    size_t count;
} row_slice;

/* The waiting rows that a probe takes. */
static row_slice slice_of(const pm_recorder *recorder, const pm_probe *probe) {
    const double *const time = recorder->block.columns[PM_TRUE_time];
    const double slack = pm_plan_slack(&recorder->plan);
    size_t first = 0, end = recorder->block.rows;
    if (probe->from_steps || !end || time[end - 1] < probe->from - slack ||
        time[0] > probe->to + slack) {
        return (row_slice){0};
    }
    while (first < end && time[first] < probe->from - slack) {
        first++;
    }
    while (first < end && time[end - 1] > probe->to + slack) {
        end--;
    }
    return (row_slice){time + first, recorder->block.columns[probe->signal] + first, end - first};
}

static bool keep_series(const pm_recorder *recorder, pm_fit_series *series, pm_error *error) {
    const row_slice rows = slice_of(recorder, &series->probe);
    if (!rows.count) {
        return true;
    }
    series->first_time = series->values.count ? series->first_time : rows.time[0];
    series->last_time = rows.time[rows.count - 1];
    return pm_fits_keep(&recorder->plan, &series->values, rows.values, rows.count, error);
}

static void add_to_tally(const pm_recorder *recorder, pm_tally *tally) {
    const row_slice rows = slice_of(recorder, &tally->probe);
    const double least = recorder->plan.source.min_speed;
    if (least == 0 || !rows.count) {
        pm_statistics_add(&tally->statistics, rows.time, rows.values, NULL, rows.count);
        return;
    }
    double *const *const columns = recorder->block.columns;
    const double *const speed = columns[PM_TRUE_speed_mech] + (rows.time - columns[PM_TRUE_time]);
    for (size_t first = 0, end = 0; first < rows.count; first = ++end) {
        while (end < rows.count && fabs(speed[end]) >= least) {
            end++;
        }
        pm_statistics_add(&tally->statistics, rows.time + first, rows.values + first, NULL,
                          end - first);
    }
}

static void add_to_curve(const pm_plan *plan, requested_curve *curve, double time, double value) {
    const pm_curve_request *const request = &curve->request;
    curve->since = curve->summed > 0 ? curve->since : time;
    curve->sum += request->derive ? request->derive(&plan->setup->scenario, value) : value;
    curve->summed++;
    if (time - curve->since >= request->mean_over) {
        const double middle = (curve->since + time) / 2, mean = curve->sum / curve->summed;
        pm_envelope_add(&curve->envelope, &middle, &mean, 1);
        curve->sum = curve->summed = 0;
    }
}

static void add_to_recorded_curves(pm_recorder *recorder) {
    const pm_indices signals = recorder->plan.recorded;
    double *const *const columns = recorder->block.columns;
    pm_probe probe = recorder->curve_window;
    probe.signal = PM_TRUE_time;
    const row_slice rows = slice_of(recorder, &probe);
    const size_t first = rows.count ? (size_t)(rows.time - columns[PM_TRUE_time]) : 0;
    for (size_t i = 0; i < signals.count; i++) {
        pm_envelope_add(&recorder->envelopes[i], rows.time, columns[signals.items[i]] + first,
                        rows.count);
    }
    for (size_t row = 0; row < rows.count; row++) {
        double *const values = pm_peak_rows_append(&recorder->curve_rows, rows.time[row]);
        for (size_t i = 0; i < signals.count; i++) {
            values[i] = columns[signals.items[i]][first + row];
        }
    }
}

bool pm_recorder_flush(pm_recorder *recorder, pm_error *error) {
    const pm_plan *const plan = &recorder->plan;
    bool ok = pm_block_check(&recorder->block, plan, error) &&
              pm_trace_check(recorder->trace, error) && pm_steps_check(&recorder->steps, error);
    for (size_t i = 0; ok && i < plan->tallies.count; i++) {
        add_to_tally(recorder, &plan->tallies.items[i]);
    }
    for (size_t i = 0; ok && i < plan->series.count; i++) {
        ok = keep_series(recorder, &plan->series.items[i], error);
    }
    if (ok && recorder->envelopes) {
        add_to_recorded_curves(recorder);
    }
    for (size_t i = 0; ok && i < recorder->requested.count; i++) {
        requested_curve *const curve = &recorder->requested.items[i];
        const row_slice rows = slice_of(recorder, &curve->probe);
        for (size_t row = 0; row < rows.count; row++) {
            add_to_curve(plan, curve, rows.time[row], rows.values[row]);
        }
    }
    recorder->block.rows = 0;
    return ok;
}

bool pm_recorder_add_row(pm_recorder *recorder, long long row, const double *values,
                         pm_error *error) {
    if (row >= recorder->next_traced) {
        pm_trace_row(recorder->trace, values);
        recorder->next_traced = row + recorder->plan.setup->scenario.record.every;
    }
    pm_block_add(&recorder->block, values);
    return (recorder->block.rows < PM_BLOCK_ROWS && !recorder->steps.has_failed) ||
           pm_recorder_flush(recorder, error);
}

long long pm_recorder_next_row(const pm_recorder *recorder, long long row) {
    long long next = recorder->next_traced;
    for (size_t i = 0; i < recorder->needed.count; i++) {
        const row_range *const range = &recorder->needed.items[i];
        if (row < range->last && range->first < next) {
            next = range->first;
        }
    }
    return next > row ? next : row + 1;
}

void pm_recorder_watched(const pm_recorder *recorder, long long *first, long long *end) {
    *first = recorder->steps.first;
    *end = recorder->steps.end;
}

void pm_recorder_add_step(pm_recorder *recorder, const pm_truth samples[3]) {
    pm_steps_add(&recorder->steps, samples);
    for (size_t i = 0; i < recorder->requested.count; i++) {
        requested_curve *const curve = &recorder->requested.items[i];
        const pm_probe *const probe = &curve->probe;
        const double time = samples[0].time, slack = pm_plan_slack(&recorder->plan);
        if (probe->from_steps && time >= probe->from - slack && time <= probe->to + slack) {
            add_to_curve(&recorder->plan, curve, time, samples[0].values[probe->signal]);
        }
    }
}

static pm_curve curve_of(const pm_signal *signal, const pm_envelope *envelope) {
    return (pm_curve){signal->name,    signal->unit,    envelope->time,
                      envelope->value, envelope->count, envelope->samples};
}

/* `envelopes` is NULL if no curves are kept. */
static pm_curves curves_of(const pm_plan *plan, pm_indices signals, const pm_envelope *envelopes,
                           pm_arena *arena) {
    const size_t kept = envelopes ? signals.count : 0;
    const pm_curves curves = {PM_NEW(arena, pm_curve, kept), kept};
    for (size_t i = 0; i < kept; i++) {
        const pm_signal *const signal = &plan->setup->signals.items[signals.items[i]];
        curves.items[i] = curve_of(signal, &envelopes[i]);
    }
    return curves;
}

static void report_curves(pm_recorder *recorder, pm_results *results) {
    const pm_plan *const plan = &recorder->plan;
    pm_arena_merge(&results->arena, &recorder->points);
    results->curves = curves_of(plan, plan->recorded, recorder->envelopes, &results->arena);
    results->waveform = curves_of(plan, plan->waveform, recorder->steps.envelopes, &results->arena);
    results->curve_rows = recorder->curve_rows;
    results->waveform_rows = recorder->steps.rows;
    results->requested.count = recorder->requested.count;
    results->requested.items = PM_NEW(&results->arena, pm_curve, recorder->requested.count);
    for (size_t i = 0; i < recorder->requested.count; i++) {
        const requested_curve *const curve = &recorder->requested.items[i];
        results->requested.items[i] =
            curve_of(&plan->setup->signals.items[curve->probe.signal], &curve->envelope);
    }
}

bool pm_recorder_finish(pm_recorder *recorder, pm_results *results, pm_error *error) {
    if (!pm_recorder_flush(recorder, error) || !pm_steps_finish(&recorder->steps, error) ||
        !pm_trace_finish(recorder->trace, error) || !pm_fits_solve(&recorder->plan, error)) {
        return false;
    }
    report_curves(recorder, results);
    return pm_report_plan(&recorder->plan, results, error);
}
