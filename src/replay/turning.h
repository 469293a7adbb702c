/* Compares a log's encoder with the turning of its voltage, which shows a wrong unit, direction or
 * number of pole pairs without any estimator. */
#ifndef PM_REPLAY_TURNING_H
#define PM_REPLAY_TURNING_H

#include "replay/columns.h"

/* Sums over rows: the steps of the voltage's angle and of the encoder's, and the speeds. */
typedef struct {
    double voltage, angle, speed;
} pm_turning_sums;

/* A zeroed one is ready for use. */
typedef struct {
    pm_log_row last;
    pm_turning_sums open;  /* since the last whole turn or jump of the voltage */
    pm_turning_sums whole; /* over its smooth, whole turns, each as if it were forwards */
} pm_turning;

void pm_turning_add(pm_turning *turning, const pm_log_row *row);

/* The ratio of `encoder`, one of the whole sums as an electrical angle, to the voltage's; but 1 if
 * it is near that, or the voltage turned too little to tell. */
double pm_turning_ratio(const pm_turning *turning, double encoder);

#endif
