/* The recorded signals over time, with those that belong together in one panel. */
#ifndef PM_REPORT_TRACE_PLOT_H
#define PM_REPORT_TRACE_PLOT_H

#include "io/plot.h"
#include "study/results.h"

/* A row for each quantity. If the analysis window is only part of the run, a second column shows
 * it alone, free of the start's large swings. The caller sets the title and the format. */
pm_plot pm_trace_plot(pm_arena *arena, const pm_results *results);

/* The same for the signals of record.waveform. */
pm_plot pm_waveform_plot(pm_arena *arena, const pm_results *results);

#endif
