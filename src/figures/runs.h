/* Runs each scenario that a paper names, once, and fills in its measures and curves. */
#ifndef PM_FIGURES_RUNS_H
#define PM_FIGURES_RUNS_H

#include "figures/paper.h"
#include "study/parallel.h"

bool pm_paper_run(pm_paper *paper, bool with_figures, const pm_catalogue *catalogue,
                  const pm_parallel_options *options, pm_error *error);

#endif
