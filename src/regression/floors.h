/* Measures the noise floor of each value in a baseline.
 *
 * In a closed loop, a change in the plant's last bit soon moves an encoder or ADC step, and from
 * then on the quantisation noise is another. How far that moves each value depends on the drive, so
 * the scenario is run again with its plant nudged. A spectrum's median would not do: it takes real
 * orders and seeded noise, which both repeat exactly, for noise that does not. */
#ifndef PM_REGRESSION_FLOORS_H
#define PM_REGRESSION_FLOORS_H

#include "regression/baseline.h"
#include "study/study.h"

enum { PM_NUDGED_RUNS = 4 };

/* Runs the setup with its plant changed by a few parts in ten million; `run` counts from 0. The
 * setup is as it was afterwards. */
bool pm_run_nudged(pm_arena *arena, pm_setup *setup, int run, const pm_study_options *options,
                   pm_baseline *nudged, pm_error *error);

/* From the scatter between the baseline and `count` nudged runs, and from each signal's size in the
 * results. */
void pm_set_floors(pm_baseline *baseline, const pm_results *results, const pm_baseline *nudged,
                   size_t count);

#endif
