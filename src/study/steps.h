/* Gathers what lies between the ticks, from the solver's steps. Private to src/study. */
#ifndef PM_STUDY_STEPS_H
#define PM_STUDY_STEPS_H

#include "analysis/envelope.h"
#include "study/block.h"
#include "study/study.h"
#include "study/trace.h"

typedef struct {
    pm_plan *plan;
    long long first, end; /* the periods that are needed: from `first` up to `end` */
    long long period;     /* that is under way */

    pm_row_block block;
    double weights[PM_BLOCK_ROWS];
    long long periods[PM_BLOCK_ROWS];

    pm_trace *waveform;     /* may be NULL */
    pm_envelope *envelopes; /* one for each of its columns, or NULL */
    double waveform_from, waveform_to;
    pm_truth last_written;

    bool has_failed;
    pm_error failure;
} pm_steps;

void pm_steps_start(pm_steps *steps, pm_plan *plan, const pm_study_options *options);
void pm_steps_add(pm_steps *steps, const pm_truth samples[3]);

/* Adding cannot stop a run, so a failure waits for one of these. */
bool pm_steps_check(const pm_steps *steps, pm_error *error);
bool pm_steps_finish(pm_steps *steps, pm_error *error);

#endif
