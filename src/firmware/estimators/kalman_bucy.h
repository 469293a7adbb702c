/* The continuous Kalman filter for the load, by Euler steps (Temesi, eq. 33). */
#ifndef PM_FIRMWARE_KALMAN_BUCY_H
#define PM_FIRMWARE_KALMAN_BUCY_H

#include "shaft_model.h"

/* Covariances are held divided by R, so that the first row is the gain. */
typedef struct {
    pm_shaft_model shaft;
    float speed_noise, load_noise;
    float initial_speed_variance, initial_load_variance;
    float step;    /* s */
    int32_t steps; /* in one sample */
} pm_kalman_bucy_params;

typedef struct {
    float speed, load;
    float speed_variance, covariance, load_variance;
    bool has_started;
} pm_kalman_bucy;

PM_API pm_block_init pm_kalman_bucy_init;
PM_API pm_estimator_step pm_kalman_bucy_step;

#endif
