/* Where to measure next, from the points so far. */
#ifndef PM_RUN_BODE_CURVE_H
#define PM_RUN_BODE_CURVE_H

#include "run/bode/bode.h"

typedef struct {
    double frequency;              /* Hz, or 0 when the curve is complete */
    double leeway;                 /* factor by which the frequency may move either way */
    double window;                 /* s, at least */
    const pm_bode_point *replaced; /* a point whose window was too short, or NULL */
} pm_next_point;

/* Steps down from `top` until the loop's gain is high, and then fills in where the phase steps, or
 * the curve bends or crosses a level that matters. Frequencies are in Hz. */
typedef struct {
    double top, floor;
    double natural;        /* a guess at the crossover */
    double hints[2];       /* frequencies worth a look, or 0; the steps go well below the first */
    double longest_window; /* s */
    bool has_turned;       /* from stepping down to filling in */
} pm_curve_plan;

/* `effort` is the time spent so far, as a share of what a loop should take. */
pm_next_point pm_bode_next(const pm_bode *bode, pm_curve_plan *plan, double effort);
void pm_bode_insert(pm_bode *bode, const pm_bode_point *point);
void pm_bode_remove(pm_bode *bode, const pm_bode_point *point);

#endif
