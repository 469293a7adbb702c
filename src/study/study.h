/* Runs a setup, streams its trace, and analyses and judges it. Safe in many threads at once. */
#ifndef PM_STUDY_STUDY_H
#define PM_STUDY_STUDY_H

#include <stdio.h>

#include "study/results.h"

/* A zeroed one writes nothing and keeps no curves. */
typedef struct {
    FILE *trace, *waveform; /* may be NULL */
    bool keep_curves;
    double curves_from, curves_to; /* s; both 0 for the whole run */

    /* May be NULL. Called many times a second with the share done; false interrupts the run. */
    bool (*on_progress)(void *context, double share);
    void *context;
} pm_study_options;

/* Free the results whether or not this succeeds. An expect entry that fails is no error. */
bool pm_study_run(const pm_setup *setup, const pm_study_options *options, pm_results *results,
                  pm_error *error);

#endif
