#include "run/run.h"

#include "design/design.h"
#include "run/bode/expect.h"
#include "run/pace.h"
#include "run/protection.h"
#include "run/recorder.h"

/* Ticks between the rows that let the recorder notice a failed write. */
enum { LONGEST_GAP = 4096 };

typedef struct {
    pm_recorder *recorder;
    const pm_run_options *options;
    long long ticks, next_row, next_check;
    pm_pace pace;
    bool is_stopped;
} study;

static bool report_progress(study *run, long long tick, pm_error *error) {
    const pm_run_options *const options = run->options;
    pm_pace_on(&run->pace, tick);
    return !options->on_progress ||
           options->on_progress(options->context, (double)tick / (double)run->ticks) ||
           PM_FAIL(error, "interrupted");
}

static bool record(study *run, long long tick, const double *values, pm_error *error) {
    if (!pm_recorder_add_row(run->recorder, tick, values, error)) {
        return false;
    }
    const long long next = pm_recorder_next_row(run->recorder, tick);
    run->next_check = tick >= run->next_check ? tick + LONGEST_GAP : run->next_check;
    run->next_row = next < run->next_check ? next : run->next_check;
    return true;
}

/* A tick that is shown only for the progress is not recorded. It depends on the wall time, and an
 * extra row would change how the sums are rounded. */
static long long on_tick(void *context, long long tick, const double *values, pm_error *error) {
    study *const run = context;
    if ((tick >= run->next_row && !record(run, tick, values, error)) ||
        (tick >= run->pace.next && !report_progress(run, tick, error))) {
        run->is_stopped = true;
        return PM_STOP;
    }
    return run->next_row < run->pace.next ? run->next_row : run->pace.next;
}

static void on_step(void *context, const pm_truth samples[3]) {
    const study *const run = context;
    pm_recorder_add_step(run->recorder, samples);
}

static bool simulate(const pm_setup *setup, const void *request, const pm_run_options *options,
                     pm_results *results, pm_error *error) {
    (void)request;
    const pm_scenario *const scenario = &setup->scenario;
    const pm_source source = {.period = scenario->control.sample_time,
                              .end = (double)scenario->ticks * scenario->control.sample_time,
                              .is_simulated = true};
    study run = {.recorder = pm_recorder_new(setup, &source, options, error),
                 .options = options,
                 .ticks = scenario->ticks};
    if (!run.recorder) {
        return false;
    }
    pm_observer observer = {
        .on_tick = on_tick, .wanted = pm_recorder_wanted(run.recorder), .context = &run};
    pm_recorder_watched(run.recorder, &observer.watch_from, &observer.watch_to);
    observer.on_step = observer.watch_to > observer.watch_from ? on_step : NULL;

    bool ok = pm_simulate(setup, &observer, &results->arena, &results->outcome, error);
    pm_texts_add_copies(&results->arena, &results->outcome.warnings, setup->design->warnings);
    if (ok) {
        ok = pm_recorder_finish(run.recorder, results, error);
    } else if (!run.is_stopped) {
        (void)pm_recorder_flush(run.recorder, error);
    }
    pm_recorder_free(run.recorder);
    return ok && pm_judge_margins(setup, options, results, error);
}

bool pm_run(const pm_setup *setup, const pm_run_options *options, pm_results *results,
            pm_error *error) {
    return pm_run_protected(simulate, setup, NULL, options, results, error);
}
