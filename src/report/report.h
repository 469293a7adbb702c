/* The files that tell of a run or a replay, less the trace, which the study streams. */
#ifndef PM_REPORT_REPORT_H
#define PM_REPORT_REPORT_H

#include "io/plot.h"
#include "study/results.h"

typedef struct {
    bool plot;
    pm_picture_format format;
} pm_report_options;

/* Stages harmonics.csv, the pictures, and summary.json, which lists all that is staged by then.
 * Files that the folder's earlier summary.json lists, and this one does not, go at the commit.
 * Results without energy terms are written without a balance. */
bool pm_report_write(pm_output *output, const pm_setup *setup, const pm_results *results,
                     const pm_report_options *options, pm_error *error);

#endif
