#include "run/protection.h"

#include "sim/hosting.h"

typedef struct {
    pm_runner *runner;
    const pm_setup *setup;
    const void *request;
    pm_run_options options;
    pm_results *results;
} protected_run;

/* A run that fails writes no log, though the cause is often there. */
static bool work(void *context, pm_error *error) {
    const protected_run *const run = context;
    const bool ok = run->runner(run->setup, run->request, &run->options, run->results, error);
    if (!ok && run->results->outcome.log) {
        const pm_error cause = *error;
        pm_error_set(error, cause.status, "%s. The firmware's last log line was: %s", cause.message,
                     pm_current_activity()->last_log_line);
    }
    return ok;
}

static void relocate_curves(pm_curves *curves, const pm_relocation *moved) {
    pm_relocate(moved, &curves->items);
    for (size_t i = 0; i < curves->count; i++) {
        pm_relocate(moved, &curves->items[i].name);
        pm_relocate(moved, &curves->items[i].unit);
        pm_relocate(moved, &curves->items[i].time);
        pm_relocate(moved, &curves->items[i].value);
    }
}

static void relocate_spectrum(pm_spectrum_result *spectrum, const pm_relocation *moved) {
    pm_relocate(moved, &spectrum->signal);
    pm_relocate(moved, &spectrum->orders);
    for (int order = 0; spectrum->orders && order <= spectrum->highest; order++) {
        pm_relocate(moved, &spectrum->orders[order].sources);
    }
}

static void relocate_results(void *result, const pm_relocation *moved) {
    pm_results *const results = result;
    pm_relocate(moved, &results->signals.items);
    pm_relocate(moved, &results->spectra.items);
    for (size_t i = 0; i < results->spectra.count; i++) {
        relocate_spectrum(&results->spectra.items[i], moved);
    }
    pm_relocate(moved, &results->maps.items);
    for (size_t i = 0; i < results->maps.count; i++) {
        pm_relocate(moved, &results->maps.items[i].map.points);
        pm_relocate(moved, &results->maps.items[i].map.orders);
        relocate_spectrum(&results->maps.items[i].overall, moved);
    }
    pm_relocate(moved, &results->bode);
    pm_relocate(moved, &results->verdicts.items);
    for (size_t i = 0; i < results->verdicts.count; i++) {
        pm_relocate(moved, &results->verdicts.items[i].subject);
        pm_relocate(moved, &results->verdicts.items[i].unit);
    }
    relocate_curves(&results->curves, moved);
    relocate_curves(&results->waveform, moved);
    relocate_curves(&results->requested, moved);
    pm_relocate(moved, &results->curve_rows.cells);
    pm_relocate(moved, &results->waveform_rows.cells);
    pm_relocate(moved, &results->outcome.log);
    pm_relocate(moved, &results->outcome.warnings.items);
    for (size_t i = 0; i < results->outcome.warnings.count; i++) {
        pm_relocate(moved, &results->outcome.warnings.items[i]);
    }
}

bool pm_run_protected(pm_runner *runner, const pm_setup *setup, const void *request,
                      const pm_run_options *options, pm_results *results, pm_error *error) {
    const pm_isolation *const isolation = pm_isolation_of(setup->design);
    *results = (pm_results){0};
    if (!isolation) {
        return runner(setup, request, options, results, error);
    }
    protected_run run = {runner, setup, request, *options, results};
    pm_isolated_job job = {work,
                           &run,
                           results,
                           sizeof *results,
                           &results->arena,
                           relocate_results,
                           options->on_progress,
                           options->context};
    run.options.on_progress = pm_isolated_progress;
    run.options.context = &job;
    return pm_run_isolated(isolation, &job, error);
}
