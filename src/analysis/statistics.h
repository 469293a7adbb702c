/* Statistics of a stream, in constant memory. */
#ifndef PM_ANALYSIS_STATISTICS_H
#define PM_ANALYSIS_STATISTICS_H

#include <stddef.h>

/* A zeroed one has seen nothing. Of equal extremes, the first one's time is kept. */
typedef struct {
    double weight, mean, mean_abs;
    double scatter; /* weighted sum of squared distances from the mean */
    double min, max, time_of_min, time_of_max;
} pm_statistics;

/* Adds a block of samples. `weight` is positive, or NULL to count each sample once. */
void pm_statistics_add(pm_statistics *statistics, const double *time, const double *value,
                       const double *weight, size_t count);

double pm_statistics_std(const pm_statistics *statistics);
double pm_statistics_rms(const pm_statistics *statistics);

#endif
