#include "load_kalman.h"

enum { SPEED, LOAD, NOISE };

void pm_load_kalman_init(void *state, const void *params) {
    (void)params;
    *(pm_load_kalman *)state = (pm_load_kalman){.has_started = false};
}

static pm_transition transition_of(const pm_load_kalman_params *params, pm_vector4 state,
                                   float torque) {
    const float by_load = -params->hold * params->shaft.per_inertia;
    const float acceleration =
        pm_acceleration(&params->shaft, torque, state.at[SPEED], state.at[LOAD]);
    return (pm_transition){
        {{state.at[SPEED] + params->hold * acceleration, state.at[LOAD],
          params->noise_keep * state.at[NOISE], 0.0F}},
        {{{{1.0F + by_load * params->shaft.viscous_friction, by_load, 0.0F, 0.0F}},
          {{0.0F, 1.0F, 0.0F, 0.0F}},
          {{0.0F, 0.0F, params->noise_keep, 0.0F}},
          {{0.0F, 0.0F, 0.0F, 0.0F}}}}};
}

void pm_load_kalman_step(void *state, const void *parameters, const pm_measurement *measurement,
                         pm_estimate *estimate) {
    pm_load_kalman *const filter = state;
    const pm_load_kalman_params *const params = parameters;
    pm_kalman_core *const core = &filter->core;
    if (filter->has_started) {
        const pm_transition transition = transition_of(params, core->state, filter->torque);
        pm_kalman_predict(core, &transition, &params->process_noise);
        const pm_observation speed = {{{1.0F, 0.0F, 1.0F, 0.0F}},
                                      measurement->speed_mech - core->state.at[SPEED] -
                                          core->state.at[NOISE],
                                      params->measurement_noise};
        const pm_vector4 gain = pm_kalman_update(core, &speed, &params->cross_covariance);
        estimate->extra[PM_GAIN_SPEED] = gain.at[SPEED];
        estimate->extra[PM_GAIN_LOAD] = gain.at[LOAD];
    } else {
        pm_kalman_start(core, (pm_vector4){{measurement->speed_mech, 0.0F, 0.0F, 0.0F}},
                        params->initial_covariance);
        filter->has_started = true;
    }
    filter->torque = pm_measured_torque(&params->shaft, measurement);
    estimate->speed_mech = core->state.at[SPEED];
    estimate->torque_load = core->state.at[LOAD];
}
