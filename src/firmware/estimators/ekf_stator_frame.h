/* Sensorless EKF with the currents in the stator frame (Nak, Gulbahce, Gokasan and Ergenc, eqs. 13
 * to 18). */
#ifndef PM_FIRMWARE_EKF_STATOR_FRAME_H
#define PM_FIRMWARE_EKF_STATOR_FRAME_H

#include "angle_filter.h"

typedef struct {
    pm_angle_filter_params filter;
    float gain;            /* A that one volt adds over one sample, at the mean inductance */
    float half_difference; /* H, (Ld - Lq)/2; the paper takes it as 0 */
    int32_t mid_period;    /* 0 takes the back-EMF of the period's start, as Euler's step does */
} pm_ekf_stator_frame_params;

typedef struct {
    pm_angle_filter filter;
    pm_alpha_beta last_current;
} pm_ekf_stator_frame;

/* The measured currents at both ends of the period set the flux that the saliency adds. */
PM_API pm_transition pm_ekf_stator_frame_transition(const pm_ekf_stator_frame_params *params,
                                                    pm_vector4 state, pm_alpha_beta last_current,
                                                    const pm_measurement *measurement);

PM_API pm_block_init pm_ekf_stator_frame_init;
PM_API pm_estimator_step pm_ekf_stator_frame_step;

#endif
