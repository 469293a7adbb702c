/* Holds a run to a baseline. */
#ifndef PM_REGRESSION_COMPARE_H
#define PM_REGRESSION_COMPARE_H

#include "regression/baseline.h"

typedef struct {
    double relative, phase;
    double absolute; /* in the signal's unit; NAN leaves each value its own floor */
} pm_tolerance;

typedef enum {
    PM_CHANGE_NONE,
    PM_CHANGE_VALUE,
    PM_CHANGE_NEW_ORDER,
    PM_CHANGE_LOST_ORDER,
    PM_CHANGE_PHASE
} pm_change_kind;

typedef struct {
    pm_change_kind kind;
    size_t index;   /* the metric or the order */
    double allowed; /* in the signal's unit, or in rad for a phase */
} pm_change;

typedef PM_LIST_OF(pm_change) pm_changes;

/* The tolerance of each of the setup's signals, from the scenario's `baseline` section. */
bool pm_read_tolerances(pm_arena *arena, const pm_setup *setup, pm_tolerance **tolerances,
                        pm_error *error);

/* The changes among the values that both groups have. Of orders, the largest comes first. */
pm_changes pm_compare_group(pm_arena *arena, const pm_held_group *before, const pm_held_group *now,
                            const pm_tolerance *tolerance);

#endif
