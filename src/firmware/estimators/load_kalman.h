/* The discrete Kalman filter for the load: plain, with correlated noise, or with a third state for
 * coloured noise on the speed (Temesi, sections 4.1, 4.5 and 4.6). */
#ifndef PM_FIRMWARE_LOAD_KALMAN_H
#define PM_FIRMWARE_LOAD_KALMAN_H

#include "../math/kalman.h"
#include "shaft_model.h"

typedef struct {
    pm_shaft_model shaft;
    float hold;       /* s, turns the acceleration into one exact step */
    float noise_keep; /* share of the coloured noise that one sample leaves */
    pm_vector4 process_noise, initial_covariance, cross_covariance;
    float measurement_noise;
} pm_load_kalman_params;

typedef struct {
    pm_kalman_core core;
    float torque; /* of the last sample */
    bool has_started;
} pm_load_kalman;

PM_API pm_block_init pm_load_kalman_init;
PM_API pm_estimator_step pm_load_kalman_step;

#endif
