#include "kalman_bucy.h"

void pm_kalman_bucy_init(void *state, const void *parameters) {
    const pm_kalman_bucy_params *const params = parameters;
    *(pm_kalman_bucy *)state = (pm_kalman_bucy){.speed_variance = params->initial_speed_variance,
                                                .load_variance = params->initial_load_variance};
}

static void advance(pm_kalman_bucy *filter, const pm_kalman_bucy_params *params, float torque,
                    float speed) {
    const pm_shaft_model *const shaft = &params->shaft;
    const pm_kalman_bucy now = *filter;
    const float residual = speed - now.speed;
    filter->speed += params->step * (pm_acceleration(shaft, torque, now.speed, now.load) +
                                     now.speed_variance * residual);
    filter->load += params->step * now.covariance * residual;

    /* dP/dt = A P + P A' - K R K' + Q, where A applied to a column is an acceleration. */
    filter->speed_variance +=
        params->step * (2.0F * pm_acceleration(shaft, 0.0F, now.speed_variance, now.covariance) -
                        now.speed_variance * now.speed_variance + params->speed_noise);
    filter->covariance +=
        params->step * (pm_acceleration(shaft, 0.0F, now.covariance, now.load_variance) -
                        now.speed_variance * now.covariance);
    filter->load_variance += params->step * (params->load_noise - now.covariance * now.covariance);
}

void pm_kalman_bucy_step(void *state, const void *parameters, const pm_measurement *measurement,
                         pm_estimate *estimate) {
    pm_kalman_bucy *const filter = state;
    const pm_kalman_bucy_params *const params = parameters;
    const float torque = pm_measured_torque(&params->shaft, measurement);
    filter->speed = filter->has_started ? filter->speed : measurement->speed_mech;
    filter->has_started = true;
    for (int32_t i = 0; i < params->steps; i++) {
        advance(filter, params, torque, measurement->speed_mech);
    }
    estimate->speed_mech = filter->speed;
    estimate->torque_load = filter->load;
    estimate->extra[PM_GAIN_SPEED] = filter->speed_variance;
    estimate->extra[PM_GAIN_LOAD] = filter->covariance;
}
