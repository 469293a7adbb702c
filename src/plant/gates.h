/* From duties to the times at which each transistor conducts. */
#ifndef PM_PLANT_GATES_H
#define PM_PLANT_GATES_H

#include "plant/model.h"
#include "plant/plant.h"

/* When a transistor turns on, off, on and off in this period. INFINITY ends the list. */
typedef struct {
    double times[5];
    int passed; /* so the transistor is on while this is odd */
} pm_edges;

typedef struct {
    pm_edges upper, lower;
    bool high;    /* the command at the end of the period */
    double ready; /* s into the next period at which that command's dead time is over */
} pm_leg_gates;

/* The share of the time for which each transistor of a leg is on: 0 or 1 when switching. */
typedef struct {
    double upper, lower;
} pm_leg_shares;

/* With double update, the carrier puts a pulse at the end of one period and the start of the next.
 */
PM_INLINE pm_gate_timing pm_timing_at(const pm_plant_model *model, pm_gate_timing asked,
                                      long long tick) {
    if (asked != PM_GATE_CARRIER || !model->double_update) {
        return asked;
    }
    return tick % 2 ? PM_GATE_FIRST : PM_GATE_LAST;
}

/* Lays out the next period. Zeroed gates have been low for a long time. */
void pm_plan_gates(pm_leg_gates *gates, const pm_plant_model *model, double duty,
                   pm_gate_timing timing);

/* Moves on to `time`, which never goes back within a period. */
PM_INLINE bool pm_is_on(pm_edges *edges, double time) {
    while (edges->times[edges->passed] <= time) {
        edges->passed++;
    }
    return edges->passed & 1;
}

/* `dead_share` is the dead time over the carrier period. A leg that stays put has no dead time. */
PM_INLINE pm_leg_shares pm_averaged_shares(double duty, double dead_share) {
    const double lost = duty > 0 && duty < 1 ? dead_share : 0;
    return (pm_leg_shares){pm_greater(duty - lost, 0), pm_greater(1 - duty - lost, 0)};
}

/* Hz for each leg, in the period that `now` drives. Both timings come from pm_timing_at. */
double pm_pulse_rate(const pm_gating *before, const pm_gating *now, double period);

#endif
