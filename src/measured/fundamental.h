/* Finds the fundamental of a signal, and follows it if it drifts. */
#ifndef PM_MEASURED_FUNDAMENTAL_H
#define PM_MEASURED_FUNDAMENTAL_H

#include "measured/samples.h"

typedef struct {
    double frequency; /* Hz, the mean; 0 if the signal does not repeat */
    bool drifts;
} pm_fundamental;

/* Writes the fundamental's angle at each sample. At the first it is 2*pi*frequency*time, less
 * whole turns. */
pm_fundamental pm_find_fundamental(const pm_samples *samples, double *angle);

/* The same angle for a frequency that is known. */
void pm_steady_angle(const pm_samples *samples, double frequency, double *angle);

#endif
