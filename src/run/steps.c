#include "run/steps.h"

#include "base/constants.h"
#include "run/fits.h"

static long long period_at(const pm_steps *steps, double time) {
    return llround(time / steps->plan->source.period);
}

void pm_steps_watch(pm_steps *steps, long long first, long long end) {
    const bool is_first = steps->first == steps->end;
    steps->first = is_first || first < steps->first ? first : steps->first;
    steps->end = is_first || end > steps->end ? end : steps->end;
}

static void watch_probe(pm_steps *steps, const pm_probe *probe) {
    if (probe->from_steps) {
        pm_block_want(&steps->block, probe->signal);
        pm_steps_watch(steps, period_at(steps, probe->from), period_at(steps, probe->to));
    }
}

void pm_steps_start(pm_steps *steps, pm_plan *plan, const pm_run_options *options) {
    *steps = (pm_steps){.plan = plan, .last_written.time = -1};
    pm_block_start(&steps->block, plan);
    for (size_t i = 0; i < plan->tallies.count; i++) {
        watch_probe(steps, &plan->tallies.items[i].probe);
    }
    for (size_t i = 0; i < plan->series.count; i++) {
        watch_probe(steps, &plan->series.items[i].probe);
    }
    pm_block_seal(&steps->block, plan);
    if (options->waveform && plan->waveform.count) {
        const pm_waveform_spec *const spec = &plan->setup->scenario.record.waveform;
        const double period = plan->source.period;
        steps->waveform = pm_trace_new(plan, options->waveform, plan->waveform, "the waveform");
        steps->waveform_from = spec->from - pm_plan_slack(plan);
        steps->waveform_to = fmin(spec->to, plan->source.end) + pm_plan_slack(plan);
        pm_steps_watch(steps, (long long)(spec->from / period),
                       (long long)ceil(fmin(spec->to, plan->source.end) / period - 1e-6));
    }
}

static bool tally_block(pm_steps *steps) {
    pm_row_block *const block = &steps->block;
    if (!pm_block_check(block, steps->plan, &steps->failure)) {
        return false;
    }
    for (size_t i = 0; i < steps->plan->tallies.count; i++) {
        pm_tally *const tally = &steps->plan->tallies.items[i];
        if (!tally->probe.from_steps) {
            continue;
        }
        const long long from = period_at(steps, tally->probe.from);
        const long long to = period_at(steps, tally->probe.to);
        size_t first = 0, end = block->rows;
        while (first < end && steps->periods[first] < from) {
            first++;
        }
        while (first < end && steps->periods[end - 1] >= to) {
            end--;
        }
        pm_statistics_add(&tally->statistics, block->columns[PM_TRUE_time] + first,
                          block->columns[tally->probe.signal] + first, steps->weights + first,
                          end - first);
    }
    block->rows = 0;
    return pm_trace_check(steps->waveform, &steps->failure);
}

static bool end_period(pm_steps *steps) {
    const pm_plan *const plan = steps->plan;
    for (size_t i = 0; i < plan->series.count; i++) {
        pm_fit_series *const series = &plan->series.items[i];
        if (!series->projection.is_begun) {
            continue;
        }
        double nodes[PM_NODES];
        const double left_out = pm_projection_end(&series->projection, nodes);
        if (!pm_fits_keep(plan, &series->values, nodes, PM_NODES, &steps->failure) ||
            !(series->is_angle ||
              pm_fits_keep(plan, &series->left_out, &left_out, 1, &steps->failure))) {
            return false;
        }
    }
    return true;
}

/* Takes a wrapped angle to the turn that lies nearest to `near`. */
static double beside(double angle, double near) {
    return fabs(angle - near) > PM_PI ? near + remainder(angle - near, PM_TURN) : angle;
}

static void project(const pm_steps *steps, const pm_truth samples[3]) {
    const pm_plan *const plan = steps->plan;
    const double period = plan->source.period, start = (double)steps->period * period;
    const pm_piece piece =
        pm_piece_between((samples[0].time - start) / period, (samples[2].time - start) / period);
    const double middle = start + period / 2;
    for (size_t i = 0; i < plan->series.count; i++) {
        pm_fit_series *const series = &plan->series.items[i];
        const pm_probe *const probe = &series->probe;
        if (!probe->from_steps || middle < probe->from || middle > probe->to) {
            continue;
        }
        const int signal = probe->signal;
        double values[3] = {samples[0].values[signal], samples[1].values[signal],
                            samples[2].values[signal]};
        if (series->is_angle && plan->setup->signals.items[signal].is_wrapped) {
            const double near = series->projection.is_begun ? series->projection.origin : values[0];
            for (int k = 0; k < 3; k++) {
                values[k] = beside(values[k], near);
            }
        }
        pm_projection_add(&series->projection, &piece, values);
    }
}

/* A step starts where the last one ended. That instant gets a second row only if a value jumps. */
static void write_waveform(pm_steps *steps, const pm_truth *sample) {
    if (sample->time < steps->waveform_from || sample->time > steps->waveform_to) {
        return;
    }
    const pm_truth *const last = &steps->last_written;
    bool is_news = sample->time - last->time > 1e-3 * pm_plan_slack(steps->plan);
    for (size_t i = 0; !is_news && i < steps->waveform->columns.count; i++) {
        const int signal = steps->waveform->columns.items[i];
        is_news = fabs(sample->values[signal] - last->values[signal]) >
                  1e-9 * (1 + fabs(last->values[signal]));
    }
    if (is_news) {
        pm_truth row = *sample;
        row.time = fmax(row.time, last->time); /* rounding must not turn time back */
        pm_trace_row(steps->waveform, row.values);
        steps->last_written = row;
        for (size_t i = 0; steps->envelopes && i < steps->waveform->columns.count; i++) {
            pm_envelope_add(&steps->envelopes[i], &row.time,
                            &row.values[steps->waveform->columns.items[i]], 1);
        }
        double *const kept = steps->rows.cells ? pm_peak_rows_append(&steps->rows, row.time) : NULL;
        for (size_t i = 0; kept && i < steps->rows.signals; i++) {
            kept[i] = row.values[steps->waveform->columns.items[i]];
        }
    }
}

void pm_steps_add(pm_steps *steps, const pm_truth samples[3]) {
    const double length = samples[2].time - samples[0].time;
    if (steps->has_failed || !(length > 0)) {
        return;
    }
    const long long period = (long long)(samples[1].time / steps->plan->source.period);
    if (period > steps->period) {
        steps->has_failed = !end_period(steps);
        steps->period = period;
    }
    if (steps->plan->series.count) {
        project(steps, samples);
    }
    static const double simpson[3] = {1.0 / 6, 4.0 / 6, 1.0 / 6};
    for (int i = 0; i < 3; i++) {
        steps->weights[steps->block.rows] = simpson[i] * length;
        steps->periods[steps->block.rows] = steps->period;
        pm_block_add(&steps->block, samples[i].values);
    }
    if (steps->waveform) {
        write_waveform(steps, &samples[0]);
        write_waveform(steps, &samples[2]);
    }
    if (steps->block.rows + 3 > PM_BLOCK_ROWS && !tally_block(steps)) {
        steps->has_failed = true;
    }
}

bool pm_steps_check(const pm_steps *steps, pm_error *error) {
    if (steps->has_failed) {
        *error = steps->failure;
    }
    return !steps->has_failed;
}

bool pm_steps_finish(pm_steps *steps, pm_error *error) {
    steps->has_failed = steps->has_failed || !tally_block(steps) || !end_period(steps);
    return pm_steps_check(steps, error) && pm_trace_finish(steps->waveform, error);
}
