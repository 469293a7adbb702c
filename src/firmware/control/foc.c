#include "foc.h"

#include "../math/trigonometry.h"

void pm_foc_init(void *state, const void *params) {
    (void)params;
    *(pm_foc *)state = (pm_foc){.voltage_trim = 1.0F};
}

/* The share of a vector that lies within `limit`. */
static float share_within(pm_dq x, float limit) {
    const float square = x.d * x.d + x.q * x.q;
    return square > limit * limit ? limit / pm_sqrt(square) : 1.0F;
}

static pm_dq current_reference(pm_foc *foc, const pm_foc_params *params,
                               const pm_feedback *feedback, float speed_elec, pm_command *command) {
    const pm_motor_model *const motor = &params->point.motor;
    pm_dq reference = feedback->reference->current;
    if (params->motion.loop == PM_LOOP_CURRENT) {
        const float share = share_within(reference, params->point.current_limit);
        reference = (pm_dq){share * reference.d, share * reference.q};
        command->extra[PM_FOC_TORQUE] = pm_torque(motor, reference);
        command->is_saturated = share < 1.0F;
    } else {
        const float demand = pm_motion_loop_demand(&foc->motion, &params->motion, feedback);
        const float voltage = foc->voltage_trim * params->voltage_share * feedback->voltage_limit;
        pm_operating_point_step(&foc->point, &params->point, demand, speed_elec, voltage);
        pm_motion_loop_update(&foc->motion, &params->motion, foc->point.torque);
        reference = foc->point.current;
        command->extra[PM_FOC_TORQUE] = foc->point.torque;
        command->is_saturated = foc->point.torque != demand;
    }
    if (feedback->injection != 0.0F) { /* the q current cancels its reluctance torque */
        const float before = pm_active_flux(motor, reference.d);
        reference.d += feedback->injection;
        reference.q *= before / pm_max(pm_active_flux(motor, reference.d), 0.5F * before + 1e-20F);
    }
    return reference;
}

static void trim_voltage(pm_foc *foc, const pm_foc_params *params, pm_dq voltage, float limit) {
    const float square = voltage.d * voltage.d + voltage.q * voltage.q;
    const float target = params->voltage_share * limit;
    if (foc->point.is_weakened || square > target * target) {
        /* A current step leaves the steady voltage for a moment, so one sample counts for little.
         */
        const float spare = pm_clamp((target - pm_sqrt(square)) / limit, -0.05F, 0.05F);
        foc->voltage_trim = pm_clamp(foc->voltage_trim + params->trim_rate * spare, 0.3F, 2.0F);
    } else {
        foc->voltage_trim += 0.01F * params->trim_rate * (1.0F - foc->voltage_trim);
    }
}

void pm_foc_step(void *state, const void *parameters, const pm_feedback *feedback,
                 pm_command *command) {
    pm_foc *const foc = state;
    const pm_foc_params *const params = parameters;
    const pm_motor_model *const motor = &params->point.motor;
    const float speed_elec = motor->pole_pairs * feedback->speed_mech;
    const pm_dq current = pm_park(feedback->current, feedback->rotor);
    const pm_dq reference = current_reference(foc, params, feedback, speed_elec, command);
    const pm_dq error = {reference.d - current.d, reference.q - current.q};

    /* Decouple with the flux as it will be when the voltage acts. */
    pm_dq flux = pm_stator_flux(motor, current);
    flux.d += params->lead * foc->flux_rate.d;
    flux.q += params->lead * foc->flux_rate.q;
    const pm_dq wanted = {pm_pi_output(&foc->d, &params->d, error.d) -
                              (params->active_resistance.d * current.d + speed_elec * flux.q),
                          pm_pi_output(&foc->q, &params->q, error.q) -
                              (params->active_resistance.q * current.q - speed_elec * flux.d)};
    const float share = share_within(wanted, feedback->voltage_limit);
    const pm_dq voltage = {share * wanted.d, share * wanted.q};
    const pm_dq excess = {wanted.d - voltage.d, wanted.q - voltage.q};
    pm_pi_update(&foc->d, &params->d, error.d, excess.d);
    pm_pi_update(&foc->q, &params->q, error.q, excess.q);
    foc->flux_rate = (pm_dq){params->d.proportional * error.d - excess.d,
                             params->q.proportional * error.q - excess.q};
    trim_voltage(foc, params, wanted, feedback->voltage_limit);

    const pm_phasor acting = pm_phasor_turned(feedback->rotor, params->lead * speed_elec);
    command->voltage = pm_inverse_park(voltage, acting);
    command->current = pm_inverse_park(reference, acting);
    command->is_saturated = command->is_saturated || share < 1.0F;
    command->extra[PM_FOC_I_D] = reference.d;
    command->extra[PM_FOC_I_Q] = reference.q;
}
