/* Thins a stream of any length for drawing: the least and greatest sample of each bin stay. */
#ifndef PM_ANALYSIS_ENVELOPE_H
#define PM_ANALYSIS_ENVELOPE_H

#include <stddef.h>

enum { PM_ENVELOPE_BINS = 2048, PM_ENVELOPE_POINTS = 2 * PM_ENVELOPE_BINS };

typedef struct {
    double min, max, time_of_min, time_of_max;
} pm_envelope_bin;

typedef struct {
    pm_envelope_bin bins[PM_ENVELOPE_BINS];
    size_t count; /* of bins that are begun */
    size_t width; /* samples in a bin; doubles whenever the bins run out */
    size_t room;  /* samples that the last bin still takes */
} pm_envelope;

/* `expected` is a guess at the number of samples, and may be 0. */
void pm_envelope_start(pm_envelope *envelope, size_t expected);
void pm_envelope_add(pm_envelope *envelope, const double *time, const double *value, size_t count);

/* Writes up to PM_ENVELOPE_POINTS points in order of time, and returns how many. */
size_t pm_envelope_points(const pm_envelope *envelope, double *time, double *value);

#endif
