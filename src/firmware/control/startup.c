#include "startup.h"

#include "../math/trigonometry.h"

void pm_startup_init(void *state, const void *params) {
    (void)params;
    *(pm_startup *)state = (pm_startup){.stage = PM_ALIGNING, .angle_elec = -0.5F * PM_PI_F};
}

static void advance(pm_startup *startup, const pm_startup_params *params, float speed_reference) {
    if (startup->stage == PM_ALIGNING) {
        startup->samples++;
        startup->angle_elec = startup->samples > params->align_samples ? 0.0F : startup->angle_elec;
        startup->stage =
            startup->samples >= 2 * params->align_samples ? PM_JUST_ALIGNED : PM_ALIGNING;
        return;
    }
    const float target = pm_clamp(params->motor.pole_pairs * speed_reference,
                                  -params->handover_speed, params->handover_speed);
    startup->speed_elec = pm_clamp(target, startup->speed_elec - params->speed_step,
                                   startup->speed_elec + params->speed_step);
    startup->angle_elec = pm_wrap(startup->angle_elec + params->sample_time * startup->speed_elec);
    startup->stage =
        pm_abs(startup->speed_elec) >= params->handover_speed ? PM_STARTED : PM_RAMPING;
}

void pm_startup_step(void *state, const void *parameters, const pm_feedback *feedback,
                     pm_command *command) {
    pm_startup *const startup = state;
    const pm_startup_params *const params = parameters;
    advance(startup, params, feedback->reference->speed_mech);
    const pm_phasor frame = pm_phasor_of(startup->angle_elec);
    const pm_dq current = pm_park(feedback->current, frame);
    const pm_dq reference = {params->current, 0.0F};
    const float error = reference.d - current.d;
    const float wanted = pm_pi_output(&startup->along, &params->along, error);

    /* The braking current may grow as large as the pulling one; past that it is held back. */
    const float surplus = current.q - pm_clamp(current.q, -reference.d, reference.d);
    const pm_dq voltage = {pm_clamp(wanted, -feedback->voltage_limit, feedback->voltage_limit),
                           startup->speed_elec * pm_stator_flux(&params->motor, reference).d -
                               params->damping * current.q - params->along.proportional * surplus};
    pm_pi_update(&startup->along, &params->along, error, wanted - voltage.d);
    const pm_phasor acting = pm_phasor_turned(frame, params->lead * startup->speed_elec);
    command->voltage = pm_inverse_park(voltage, acting);
    command->current = pm_inverse_park(reference, acting);
    command->is_saturated = true;
}
