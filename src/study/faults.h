/* The ways in which a scenario's hardware departs from the ideal, and the orders that each makes.
 */
#ifndef PM_STUDY_FAULTS_H
#define PM_STUDY_FAULTS_H

#include "scenario/scenario.h"

/* Where a fault enters, which decides the signals that it can reach. */
typedef enum { PM_IN_WINDINGS, PM_IN_SENSORS, PM_IN_COGGING, PM_IN_LOAD } pm_fault_place;

typedef struct {
    const char *key; /* NULL ends the table. The setting "KEY=null" takes the fault out. */
    pm_fault_place place;
    bool (*is_present)(const pm_scenario *scenario);

    /* Whether it makes this positive order, per mechanical turn, as seen from the rotor. NULL for
     * a fault that is tied to no order, such as noise. */
    bool (*makes)(const pm_scenario *scenario, double order);
} pm_fault;

extern const pm_fault pm_faults[];

/* Whether the signal belongs to a phase or to the stator frame, as i_a and u_alpha do. */
bool pm_is_stator_signal(const char *signal);

/* Turns of the angle for one turn of the rotor. */
double pm_angle_ratio(const pm_scenario *scenario, pm_angle_base angle);

/* Whether the fault is present and by itself, in small measure, makes this order of the signal. */
bool pm_fault_can_make(const pm_fault *fault, const pm_scenario *scenario, const char *signal,
                       pm_angle_base angle, int order);

/* The keys of all such faults, with "; " between them. If there are none, each pair of faults that
 * has the order as a sideband, as "KEY with KEY"; or else "". */
const char *pm_order_sources(pm_arena *arena, const pm_scenario *scenario, const char *signal,
                             pm_angle_base angle, int order);

#endif
