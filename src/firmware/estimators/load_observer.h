/* A load observer with fixed gains: Luenberger's, or the steady-state Kalman filter (Temesi,
 * sections 3, 4.3 and 4.4). */
#ifndef PM_FIRMWARE_LOAD_OBSERVER_H
#define PM_FIRMWARE_LOAD_OBSERVER_H

#include "shaft_model.h"

typedef struct {
    pm_shaft_model shaft;
    float gain_speed, gain_load; /* of the continuous observer */
    float hold[4]; /* s, row by row: turns the two rates into one exact step with the inputs held */
} pm_load_observer_params;

typedef struct {
    float speed, load;
    bool has_started;
} pm_load_observer;

PM_API pm_block_init pm_load_observer_init;
PM_API pm_estimator_step pm_load_observer_step;

#endif
