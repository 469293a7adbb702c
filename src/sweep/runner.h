/* Runs the cases that a journal still lacks. */
#ifndef PM_SWEEP_RUNNER_H
#define PM_SWEEP_RUNNER_H

#include "study/parallel.h"
#include "sweep/journal.h"

/* A case that diverges or is refused is a row. False if interrupted, or if a row cannot be kept. */
bool pm_sweep_run(const pm_sweep *sweep, pm_journal *journal, const pm_parallel_options *options,
                  pm_error *error);

#endif
