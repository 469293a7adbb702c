#include "state_feedback.h"

void pm_state_feedback_init(void *state, const void *params) {
    (void)params;
    *(pm_state_feedback *)state = (pm_state_feedback){.has_started = false};
}

/* Keeps the q current within its limit at the end of the period that the voltage acts in. A braking
 * current must also be one that `voltage_d` can decouple, or it would run away. */
static float constrain_current(const pm_state_feedback_params *params, pm_dq predicted,
                               float voltage, float speed_elec, float voltage_d) {
    const float most = params->current_limit;
    const float reactance = pm_abs(speed_elec) * params->motor.inductance_q;
    const float braking = reactance * most > voltage_d ? voltage_d / reactance : most;
    const float down = speed_elec > 0.0F ? braking : most;
    const float up = speed_elec > 0.0F ? most : braking;
    const float hold = params->motor.resistance * predicted.q;
    const float per_ampere = 1.0F / params->prediction.gain.q;
    return pm_clamp(voltage, hold - (down + predicted.q) * per_ampere,
                    hold + (up - predicted.q) * per_ampere);
}

void pm_state_feedback_step(void *state, const void *parameters, const pm_feedback *feedback,
                            pm_command *command) {
    pm_state_feedback *const controller = state;
    const pm_state_feedback_params *const params = parameters;
    const float reference = feedback->reference->speed_mech;
    const float speed_error = feedback->speed_mech - reference;
    const float speed_elec = params->motor.pole_pairs * feedback->speed_mech;
    const pm_dq current = pm_park(feedback->current, feedback->rotor);
    const pm_current_prediction next =
        pm_predict_current(&params->prediction, &params->motor, feedback);

    const float before =
        controller->has_started ? controller->speed_reference : feedback->speed_mech;
    controller->has_started = true;
    controller->speed_reference = reference;
    controller->integral.d += params->on_integral_d * (current.d - feedback->injection);
    controller->integral.q +=
        params->on_integral_speed * speed_error + params->on_speed * (reference - before);
    const pm_dq linear = {
        -params->on_current_d * (current.d - feedback->injection) - controller->integral.d,
        -params->on_current_q * current.q - params->on_speed * speed_error -
            controller->integral.q - params->on_load * feedback->torque_feedforward};

    const pm_dq flux = pm_stator_flux(&params->motor, next.current);
    const pm_dq wanted = {linear.d - speed_elec * flux.q, linear.q + speed_elec * flux.d};
    const float limit = feedback->voltage_limit;
    const float emf = speed_elec * flux.d;
    const float spare = pm_sqrt(limit * limit - emf * emf);
    /* At top speed nothing is spare, and braking starts by letting i_d give way a little. */
    const float constrained = constrain_current(params, next.current, linear.q, speed_elec,
                                                pm_max(0.9F * spare, 0.3F * limit)) +
                              emf;
    /* The d axis comes first, but in braking only after the back-EMF is met. */
    const float limit_d = speed_elec * next.current.q < 0.0F ? spare : limit;
    pm_dq voltage = {pm_clamp(wanted.d, -limit_d, limit_d), 0.0F};
    const float room = pm_sqrt(limit * limit - voltage.d * voltage.d);
    voltage.q = pm_clamp(constrained, -room, room);
    controller->integral.d += params->unwind * (wanted.d - voltage.d);
    controller->integral.q += params->unwind * (wanted.q - voltage.q);

    const pm_phasor acting = params->turns_ahead ? next.middle : feedback->rotor;
    command->voltage = pm_inverse_park(voltage, acting);
    command->current = pm_inverse_park(next.current, acting);
    command->is_saturated = voltage.q != wanted.q;
}
