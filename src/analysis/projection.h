/* Reduces a waveform over one period to the nearest parabola, given by its values at the three
 * Gauss nodes. What is left out is orthogonal to every parabola, and so very nearly to every slow
 * harmonic: ripple cannot fold into low orders, as it does when a waveform is merely sampled. */
#ifndef PM_ANALYSIS_PROJECTION_H
#define PM_ANALYSIS_PROJECTION_H

#include <stdbool.h>

enum { PM_NODES = 3 };

/* The nodes lie at the middle of the period and this share of it to either side: sqrt(3/20). */
#define PM_NODE_OFFSET 0.38729833462074168852
#define PM_OUTER_NODE_WEIGHT (5.0 / 18)

/* How the start, middle and end of one piece of the period count towards each node. */
typedef struct {
    double share[PM_NODES][3];
    double length;
} pm_piece;

/* `start` and `end` are shares of the period, from 0 to 1. */
pm_piece pm_piece_between(double start, double end);

/* A zeroed one is ready for a period. */
typedef struct {
    bool is_begun;
    double origin; /* the first value, which the sums are taken about */
    double nodes[PM_NODES], power;
} pm_projection;

/* Within a piece, the waveform is the parabola through the three values. */
void pm_projection_add(pm_projection *projection, const pm_piece *piece, const double values[3]);

/* Ends the period. Returns the mean square of what the nodes leave out. */
double pm_projection_end(pm_projection *projection, double nodes[PM_NODES]);

#endif
