#include "ekf_rotor_frame.h"

enum { I_D, I_Q, SPEED = PM_STATE_SPEED, ANGLE = PM_STATE_ANGLE };

void pm_ekf_rotor_frame_init(void *state, const void *params) {
    (void)params;
    *(pm_ekf_rotor_frame *)state = (pm_ekf_rotor_frame){.injection_phase = 0};
}

pm_transition pm_ekf_rotor_frame_transition(const pm_ekf_rotor_frame_params *params,
                                            pm_vector4 state, pm_alpha_beta voltage) {
    const pm_motor_model *const motor = &params->filter.motor;
    const float sample_time = params->filter.sample_time;
    const float half_step = params->step.half_step;
    const pm_dq current = {state.at[I_D], state.at[I_Q]};
    const pm_dq flux = pm_stator_flux(motor, current);
    const pm_current_step step =
        pm_step_current(&params->step, motor, current,
                        pm_park(voltage, pm_phasor_of(state.at[ANGLE])), state.at[SPEED]);
    const pm_dq by_angle = pm_current_change(&params->step, &step, step.voltage.q, -step.voltage.d);
    const pm_dq by_emf = pm_current_change(&params->step, &step, step.half_turn.cosine * flux.q,
                                           -step.half_turn.cosine * flux.d);
    const pm_dq by_speed = {by_emf.d + half_step * (by_angle.d + params->step.gain.d * step.rate.q),
                            by_emf.q +
                                half_step * (by_angle.q - params->step.gain.q * step.rate.d)};
    return (pm_transition){{{step.current.d, step.current.q, state.at[SPEED],
                             state.at[ANGLE] + sample_time * state.at[SPEED]}},
                           {{{{step.by_d.d, step.by_q.d, by_speed.d, by_angle.d}},
                             {{step.by_d.q, step.by_q.q, by_speed.q, by_angle.q}},
                             {{0.0F, 0.0F, 1.0F, 0.0F}},
                             {{0.0F, 0.0F, sample_time, 1.0F}}}}};
}

void pm_ekf_rotor_frame_observe(const pm_ekf_rotor_frame_params *params, pm_vector4 state,
                                pm_alpha_beta current, pm_observation observations[2]) {
    const pm_dq measured = pm_park(current, pm_phasor_of(state.at[ANGLE]));
    observations[I_D] = (pm_observation){{{1.0F, 0.0F, 0.0F, -state.at[I_Q]}},
                                         measured.d - state.at[I_D],
                                         params->filter.measurement_noise[I_D]};
    observations[I_Q] = (pm_observation){{{0.0F, 1.0F, 0.0F, state.at[I_D]}},
                                         measured.q - state.at[I_Q],
                                         params->filter.measurement_noise[I_Q]};
}

/* Eq. 19, with the fade ending at zero. */
static float injection(pm_ekf_rotor_frame *ekf, const pm_ekf_rotor_frame_params *params,
                       float speed_mech) {
    const float size =
        params->injection_current * (1.0F - params->injection_fade * pm_abs(speed_mech));
    ekf->injection_phase += params->injection_step;
    return size > 0.0F ? size * pm_phasor_of(pm_angle_of_phase(ekf->injection_phase)).sine : 0.0F;
}

void pm_ekf_rotor_frame_step(void *state, const void *parameters, const pm_measurement *measurement,
                             pm_estimate *estimate) {
    pm_ekf_rotor_frame *const ekf = state;
    const pm_ekf_rotor_frame_params *const params = parameters;
    pm_kalman_core *const core = &ekf->filter.core;
    const bool has_started = ekf->filter.has_started;
    if (!has_started) {
        const pm_dq current =
            pm_park(measurement->current, pm_phasor_of(params->filter.initial_angle));
        pm_angle_filter_start(&ekf->filter, &params->filter, current.d, current.q);
    }
    const pm_vector4 before = core->state;
    if (has_started) {
        const pm_transition transition =
            pm_ekf_rotor_frame_transition(params, before, measurement->voltage);
        pm_kalman_predict_sparse(core, &transition, &params->filter.process_noise);
        pm_observation observations[2];
        pm_ekf_rotor_frame_observe(params, core->state, measurement->current, observations);
        pm_kalman_update_pair(core, observations);
    }
    if (pm_angle_filter_finish(&ekf->filter, &params->filter, before, estimate)) {
        for (int axis = I_D; axis <= I_Q; axis++) {
            core->state.at[axis] = -core->state.at[axis];
            pm_kalman_scale_error(core, axis, -1.0F);
        }
    }
    estimate->injection = injection(ekf, params, estimate->speed_mech);
    estimate->extra[PM_ROTOR_FRAME_I_D] = core->state.at[I_D];
    estimate->extra[PM_ROTOR_FRAME_I_Q] = core->state.at[I_Q];
}
