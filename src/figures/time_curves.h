/* Gathers curves over time from one simulation, each over its own window and thinned for drawing.
 */
#ifndef PM_FIGURES_TIME_CURVES_H
#define PM_FIGURES_TIME_CURVES_H

#include "figures/paper.h"
#include "sim/setup.h"
#include "study/parallel.h"

typedef struct pm_time_curves pm_time_curves;

/* For up to `most` curves. Their points go into the arena. */
pm_time_curves *pm_time_curves_new(pm_arena *arena, const pm_setup *setup, size_t most);

/* Beside the run's signals it takes magnet.flux_d and magnet.flux_q: the true back-EMF over the
 * speed, which is what a filter of the magnet's flux estimates. */
bool pm_time_curves_add(pm_time_curves *curves, pm_figure_curve *curve, pm_error *error);

bool pm_time_curves_run(pm_time_curves *curves, pm_worker *worker, pm_error *error);

#endif
