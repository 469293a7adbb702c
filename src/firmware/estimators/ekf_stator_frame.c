#include "ekf_stator_frame.h"

#include "../math/trigonometry.h"

enum { I_ALPHA, I_BETA, SPEED = PM_STATE_SPEED, ANGLE = PM_STATE_ANGLE };

typedef struct {
    pm_alpha_beta value, by_speed, by_angle;
} back_emf;

/* The flux beyond the mean inductance's, and its derivative by the angle. */
typedef struct {
    pm_alpha_beta value, slope;
} rotor_flux;

void pm_ekf_stator_frame_init(void *state, const void *params) {
    (void)params;
    *(pm_ekf_stator_frame *)state = (pm_ekf_stator_frame){.last_current = {0.0F, 0.0F}};
}

static rotor_flux rotor_flux_at(const pm_ekf_stator_frame_params *params, pm_phasor rotor,
                                pm_alpha_beta current) {
    const float magnet = params->filter.motor.flux_linkage;
    const pm_dq turned = pm_park(current, rotor);
    const pm_dq salient = {params->half_difference * turned.d, -params->half_difference * turned.q};
    return (rotor_flux){
        pm_inverse_park((pm_dq){magnet + salient.d, salient.q}, rotor),
        pm_inverse_park((pm_dq){-2.0F * salient.q, magnet + 2.0F * salient.d}, rotor)};
}

static back_emf mean_emf(const pm_ekf_stator_frame_params *params, pm_phasor rotor, float speed,
                         pm_alpha_beta last_current, pm_alpha_beta current) {
    const float sample_time = params->filter.sample_time;
    const float rate = 1.0F / sample_time;
    const rotor_flux start = rotor_flux_at(params, rotor, last_current);
    const rotor_flux end =
        rotor_flux_at(params, pm_phasor_turned(rotor, sample_time * speed), current);
    return (back_emf){
        {rate * (end.value.alpha - start.value.alpha), rate * (end.value.beta - start.value.beta)},
        end.slope,
        {rate * (end.slope.alpha - start.slope.alpha), rate * (end.slope.beta - start.slope.beta)}};
}

static back_emf starting_emf(const pm_ekf_stator_frame_params *params, pm_phasor rotor,
                             float speed) {
    const float magnet = params->filter.motor.flux_linkage;
    const pm_alpha_beta slope = {-magnet * rotor.sine, magnet * rotor.cosine};
    return (back_emf){{speed * slope.alpha, speed * slope.beta},
                      slope,
                      {-speed * slope.beta, speed * slope.alpha}};
}

pm_transition pm_ekf_stator_frame_transition(const pm_ekf_stator_frame_params *params,
                                             pm_vector4 state, pm_alpha_beta last_current,
                                             const pm_measurement *measurement) {
    const float sample_time = params->filter.sample_time;
    const float gain = params->gain;
    const float decay = 1.0F - gain * params->filter.motor.resistance;
    const float speed = state.at[SPEED];
    const pm_phasor rotor = pm_phasor_of(state.at[ANGLE]);
    const back_emf emf = params->mid_period
                             ? mean_emf(params, rotor, speed, last_current, measurement->current)
                             : starting_emf(params, rotor, speed);
    return (pm_transition){
        {{decay * state.at[I_ALPHA] + gain * (measurement->voltage.alpha - emf.value.alpha),
          decay * state.at[I_BETA] + gain * (measurement->voltage.beta - emf.value.beta), speed,
          state.at[ANGLE] + sample_time * speed}},
        {{{{decay, 0.0F, -gain * emf.by_speed.alpha, -gain * emf.by_angle.alpha}},
          {{0.0F, decay, -gain * emf.by_speed.beta, -gain * emf.by_angle.beta}},
          {{0.0F, 0.0F, 1.0F, 0.0F}},
          {{0.0F, 0.0F, sample_time, 1.0F}}}}};
}

void pm_ekf_stator_frame_step(void *state, const void *parameters,
                              const pm_measurement *measurement, pm_estimate *estimate) {
    pm_ekf_stator_frame *const ekf = state;
    const pm_ekf_stator_frame_params *const params = parameters;
    pm_kalman_core *const core = &ekf->filter.core;
    const pm_alpha_beta current = measurement->current;
    const bool has_started = ekf->filter.has_started;
    if (!has_started) {
        pm_angle_filter_start(&ekf->filter, &params->filter, current.alpha, current.beta);
    }
    const pm_vector4 before = core->state;
    if (has_started) {
        const pm_transition transition =
            pm_ekf_stator_frame_transition(params, before, ekf->last_current, measurement);
        pm_kalman_predict_sparse(core, &transition, &params->filter.process_noise);
        pm_kalman_measure_pair(core, current.alpha, current.beta, params->filter.measurement_noise);
    }
    ekf->last_current = current;
    pm_angle_filter_finish(&ekf->filter, &params->filter, before, estimate);
}
