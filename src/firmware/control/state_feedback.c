#include "state_feedback.h"

void pm_state_feedback_init(void *state, const void *params) {
    (void)params;
    *(pm_state_feedback *)state = (pm_state_feedback){.has_started = false};
}

/* Keeps the q current from -`down` to `up` at the end of the period that the voltage acts in. */
static float constrain_current(const pm_state_feedback_params *params, pm_dq predicted,
                               float voltage, float down, float up) {
    const float hold = params->motor.resistance * predicted.q;
    const float per_ampere = 1.0F / params->prediction.gain.q;
    return pm_clamp(voltage, hold - (down + predicted.q) * per_ampere,
                    hold + (up - predicted.q) * per_ampere);
}

/* The d axis comes first, but in braking only after the back-EMF is met. A braking current that
 * the rest cannot decouple would run away, so it is limited to that. */
static pm_dq share_voltage(const pm_state_feedback_params *params, pm_dq predicted, float wanted_d,
                           float linear_q, float emf, float speed_elec, float limit) {
    const float spare = pm_sqrt(limit * limit - emf * emf);
    /* At top speed nothing is spare, and braking starts by letting i_d give way a little. */
    const float decoupling = pm_max(0.9F * spare, 0.3F * limit);
    const float most = params->current_limit;
    const float reactance = pm_abs(speed_elec) * params->motor.inductance_q;
    const float braking = reactance * most > decoupling ? decoupling / reactance : most;
    const float q =
        constrain_current(params, predicted, linear_q, speed_elec > 0.0F ? braking : most,
                          speed_elec > 0.0F ? most : braking) +
        emf;
    const float limit_d = speed_elec * predicted.q < 0.0F ? spare : limit;
    const float d = pm_clamp(wanted_d, -limit_d, limit_d);
    const float room = pm_sqrt(limit * limit - d * d);
    return (pm_dq){d, pm_clamp(q, -room, room)};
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
    const float most = params->current_limit;
    pm_dq voltage = {wanted.d, constrain_current(params, next.current, linear.q, most, most) + emf};
    if (wanted.d * wanted.d + pm_max(voltage.q * voltage.q, emf * emf) > 0.8F * limit * limit) {
        voltage = share_voltage(params, next.current, wanted.d, linear.q, emf, speed_elec, limit);
    }
    controller->integral.d += params->unwind * (wanted.d - voltage.d);
    controller->integral.q += params->unwind * (wanted.q - voltage.q);

    const pm_phasor acting = params->turns_ahead ? next.middle : feedback->rotor;
    command->voltage = pm_inverse_park(voltage, acting);
    command->current = pm_inverse_park(next.current, acting);
    command->is_saturated = voltage.q != wanted.q;
}
