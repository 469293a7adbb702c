/* Gathers what lies between the ticks, from the solver's steps. Private to src/run. */
#ifndef PM_RUN_STEPS_H
#define PM_RUN_STEPS_H

#include "analysis/envelope.h"
#include "run/row_block.h"
#include "run/run.h"
#include "run/trace.h"

typedef struct {
    pm_plan *plan;
    long long first, end; /* the periods that are needed: from `first` up to `end` */
    long long period;     /* that is under way */

    pm_row_block block;
    double weights[PM_BLOCK_ROWS];
    long long periods[PM_BLOCK_ROWS];

    pm_trace *waveform;     /* may be NULL */
    pm_envelope *envelopes; /* one for each of its columns, or NULL */
    pm_peak_rows rows;      /* of the same columns, if it has cells */
    double waveform_from, waveform_to;
    pm_truth last_written;

    bool has_failed;
    pm_error failure;
} pm_steps;

void pm_steps_start(pm_steps *steps, pm_plan *plan, const pm_run_options *options);

/* Widens the periods that are needed to those from `first` up to `end`. */
void pm_steps_watch(pm_steps *steps, long long first, long long end);

void pm_steps_add(pm_steps *steps, const pm_truth samples[3]);

/* Adding cannot stop a run, so a failure waits for one of these. */
bool pm_steps_check(const pm_steps *steps, pm_error *error);
bool pm_steps_finish(pm_steps *steps, pm_error *error);

#endif
