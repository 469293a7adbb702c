/* Thins a table of signals to whole rows, so that the values that stay share their instants. In
 * each bin of time, a row stays if some signal has its least or its greatest value there. */
#ifndef PM_ANALYSIS_PEAK_ROWS_H
#define PM_ANALYSIS_PEAK_ROWS_H

#include "base/arena.h"

/* Takes a stream of any length. */
typedef struct {
    double *cells; /* row by row: the time, and then a value for each signal */
    size_t signals;
    size_t count, capacity; /* rows */
    size_t settled;         /* rows in the bins that are complete and thinned */
    double origin, width;   /* of the bins; the width is 0 while every row stays */
} pm_peak_rows;

/* Keeps up to `capacity` rows in the arena, or more if so few could not hold every signal's peaks.
 */
void pm_peak_rows_start(pm_peak_rows *rows, pm_arena *arena, size_t signals, size_t capacity);

/* Adds a row, and returns the place for its values. Time must not go back. */
double *pm_peak_rows_append(pm_peak_rows *rows, double time);

/* A copy with at most `most` rows, unless the signals' overall peaks alone need more. */
pm_peak_rows pm_peak_rows_thinned(const pm_peak_rows *rows, pm_arena *arena, size_t most);

static inline double *pm_peak_row(const pm_peak_rows *rows, size_t row) {
    return rows->cells + row * (1 + rows->signals);
}

#endif
