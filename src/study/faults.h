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

/* The one order at which a sensor's fault swings the current that the controller drives; else 0. */
double pm_fault_swing(const pm_fault *fault, const pm_scenario *scenario);

#endif
