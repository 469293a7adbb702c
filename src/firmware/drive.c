#include "drive.h"

#include "math/trigonometry.h"

static const pm_abc idle_duty = {0.5F, 0.5F, 0.5F};

/* No input of a real drive is this large, and one that is would overflow the blocks' states. */
static const float absurd = 1e10F;

static void init_controller(pm_drive *drive, const pm_controller_slot *slot) {
    if (slot->step) {
        slot->init(drive->states + slot->state_offset, slot->params);
    }
}

static void init_estimators(pm_drive *drive, const pm_drive_params *params) {
    for (int32_t i = 0; i < params->settings.estimator_count; i++) {
        const pm_estimator_slot *const slot = &params->estimators[i];
        slot->init(drive->states + slot->state_offset, slot->params);
        drive->estimates[i] = (pm_estimate){.speed_mech = 0.0F};
    }
}

void pm_drive_init(pm_drive *drive, const pm_drive_params *params, void *states,
                   pm_estimate *estimates, uint32_t counter) {
    *drive = (pm_drive){.states = states, .estimates = estimates};
    drive->feedback.position = params->settings.start;
    for (int i = 0; i <= PM_MAX_DELAY; i++) {
        drive->duties[i] = idle_duty;
    }
    pm_encoder_init(&drive->encoder, &params->settings.encoder, counter);
    init_controller(drive, &params->controller);
    init_controller(drive, &params->startup);
    init_controller(drive, &params->shaper);
    init_estimators(drive, params);
}

void pm_drive_restart(pm_drive *drive, const pm_drive_params *params) {
    const pm_encoder encoder = drive->encoder;
    const pm_position position = drive->feedback.position;
    pm_drive_init(drive, params, drive->states, drive->estimates, 0);
    drive->encoder = encoder;
    if (params->settings.angle_source == PM_NO_ESTIMATOR) {
        drive->feedback.position = position;
    }
}

static uint32_t check_input(const pm_drive_settings *settings, const pm_drive_input *input,
                            pm_abc current) {
    const pm_reference *const reference = &input->reference;
    const float third = settings->current_sensors == 3 ? pm_abs(current.c) : 0.0F;
    const float largest = pm_max(pm_max(pm_abs(current.a), pm_abs(current.b)), third);
    const float readings = (pm_abs(current.a) + pm_abs(current.b)) +
                           (third + pm_abs(input->dc_voltage)) + pm_abs(input->speed_offset);
    const float references = (pm_abs(reference->position.angle) + pm_abs(reference->speed_mech)) +
                             (pm_abs(reference->current.d) + pm_abs(reference->current.q)) +
                             pm_abs(reference->torque);
    return (readings < absurd ? 0U : PM_FAULT_SENSOR) |
           (largest >= settings->current_rail ? PM_FAULT_RAILED : 0U) |
           (input->dc_voltage < 1e-3F ? PM_FAULT_DC_VOLTAGE : 0U) |
           (references < absurd ? 0U : PM_FAULT_REFERENCE);
}

/* The voltage of the period that has just ended, in which the current ran on to `current`. */
static pm_alpha_beta acted_voltage(const pm_drive *drive, const pm_drive_settings *settings,
                                   pm_alpha_beta current, float dc_voltage) {
    pm_alpha_beta voltage = pm_voltage_of(drive->duties[0], dc_voltage);
    if (settings->corrects_voltage) {
        const pm_alpha_beta lost =
            pm_clarke(pm_lost_voltage(&settings->inverter, drive->duties[0], dc_voltage,
                                      drive->measurement.current, current));
        voltage.alpha -= lost.alpha;
        voltage.beta -= lost.beta;
    }
    return voltage;
}

static void measure(pm_drive *drive, const pm_drive_settings *settings, const pm_drive_input *input,
                    pm_alpha_beta current) {
    pm_measurement *const measurement = &drive->measurement;
    if (settings->estimator_count || drive->logs_voltage) {
        measurement->voltage = acted_voltage(drive, settings, current, input->dc_voltage);
    }
    measurement->current = current;
    measurement->angle_elec = drive->encoder.angle_elec;
    measurement->speed_mech = drive->encoder.speed_mech + input->speed_offset;
    if (settings->angle_source == PM_NO_ESTIMATOR) {
        measurement->rotor = pm_phasor_of(measurement->angle_elec);
    }
}

static void step_estimator(pm_drive *drive, const pm_drive_params *params, int32_t index) {
    const pm_estimator_slot *const slot = &params->estimators[index];
    slot->step(drive->states + slot->state_offset, slot->params, &drive->measurement,
               &drive->estimates[index]);
}

void pm_drive_estimate(pm_drive *drive, const pm_drive_params *params) {
    const int32_t source = params->settings.angle_source;
    if (source != PM_NO_ESTIMATOR) {
        step_estimator(drive, params, source);
        drive->measurement.angle_elec = drive->estimates[source].angle_elec;
        drive->measurement.speed_mech = drive->estimates[source].speed_mech;
        drive->measurement.rotor = pm_phasor_of(drive->measurement.angle_elec);
    }
    for (int32_t i = 0; i < params->settings.estimator_count; i++) {
        if (i != source) {
            step_estimator(drive, params, i);
        }
    }
}

/* Counts the electrical turns within one mechanical turn. */
static float estimated_angle_mech(pm_drive *drive, uint32_t pole_pairs) {
    pm_position *const angle = &drive->angle_elec;
    pm_position_follow(angle, drive->measurement.angle_elec);
    angle->turns = (angle->turns + pole_pairs) % pole_pairs;
    return pm_wrap(((float)angle->turns * PM_TURN_F + angle->angle) / (float)pole_pairs);
}

static uint32_t gather_feedback(pm_drive *drive, const pm_drive_settings *settings,
                                const pm_drive_input *input) {
    pm_feedback *const feedback = &drive->feedback;
    const pm_measurement *const measurement = &drive->measurement;
    const float speed = settings->speed_source == PM_NO_ESTIMATOR
                            ? measurement->speed_mech
                            : drive->estimates[settings->speed_source].speed_mech;
    const float keep = drive->has_started ? settings->speed_keep : 0.0F;
    drive->has_started = true;
    feedback->reference = &input->reference;
    feedback->current = measurement->current;
    feedback->angle_elec = measurement->angle_elec;
    feedback->rotor = measurement->rotor;
    pm_position_follow(&feedback->position,
                       settings->angle_source == PM_NO_ESTIMATOR
                           ? drive->encoder.angle_mech
                           : estimated_angle_mech(drive, settings->encoder.pole_pairs));
    feedback->speed_mech = speed + keep * (feedback->speed_mech - speed);
    feedback->dc_voltage = input->dc_voltage;
    feedback->voltage_limit = settings->voltage_share * input->dc_voltage;
    feedback->pending = drive->pending;
    feedback->torque_feedforward = settings->load_source == PM_NO_ESTIMATOR
                                       ? 0.0F
                                       : drive->estimates[settings->load_source].torque_load;
    feedback->injection = 0.0F;
    for (int32_t i = 0; i < settings->estimator_count; i++) {
        feedback->injection += drive->estimates[i].injection;
    }
    return pm_is_finite((speed + feedback->angle_elec) +
                        (feedback->torque_feedforward + feedback->injection))
               ? 0U
               : PM_FAULT_ESTIMATE;
}

static void step_controller(pm_drive *drive, const pm_controller_slot *slot, pm_command *command) {
    slot->step(drive->states + slot->state_offset, slot->params, &drive->feedback, command);
}

static uint32_t control(pm_drive *drive, const pm_drive_params *params) {
    pm_command *const command = &drive->command;
    const pm_startup_stage *const stage =
        (const pm_startup_stage *)(drive->states + params->startup.state_offset);
    drive->feedback.was_saturated = command->is_saturated;
    command->current = drive->feedback.current;
    command->has_duty = command->is_saturated = false;
    command->place = PM_PULSE_CENTRED;
    if (params->startup.step && *stage != PM_STARTED) {
        step_controller(drive, &params->startup, command);
        if (*stage == PM_JUST_ALIGNED) { /* the angle is now the 0 that they start from */
            init_estimators(drive, params);
        }
    } else {
        if (params->shaper.step) {
            step_controller(drive, &params->shaper, &drive->shaping);
            drive->feedback.torque_feedforward += drive->shaping.extra[0];
        }
        step_controller(drive, &params->controller, command);
    }
    const float sum = command->has_duty ? command->duty.a + command->duty.b + command->duty.c
                                        : command->voltage.alpha + command->voltage.beta;
    return pm_is_finite(sum) ? 0U : PM_FAULT_COMMAND;
}

/* Also gives the voltage that the duties stand for. */
static pm_abc modulate(const pm_command *command, const pm_drive_settings *settings,
                       float dc_voltage, pm_alpha_beta *voltage) {
    if (command->has_duty) {
        const pm_abc duty = {pm_clamp(command->duty.a, 0.0F, 1.0F),
                             pm_clamp(command->duty.b, 0.0F, 1.0F),
                             pm_clamp(command->duty.c, 0.0F, 1.0F)};
        *voltage = pm_voltage_of(duty, dc_voltage);
        return duty;
    }
    *voltage = command->voltage;
    pm_abc phases = pm_inverse_clarke(command->voltage);
    if (settings->compensates_inverter) {
        const pm_abc lost = pm_lost_voltage(&settings->inverter, idle_duty, dc_voltage,
                                            command->current, command->current);
        phases = (pm_abc){phases.a + lost.a, phases.b + lost.b, phases.c + lost.c};
    }
    return pm_modulate(phases, dc_voltage);
}

static void remember(pm_drive *drive, int32_t delay, pm_abc duty, pm_alpha_beta voltage) {
    drive->pending[delay] = voltage;
    for (int32_t i = 0; i < delay; i++) {
        drive->duties[i] = drive->duties[i + 1];
        drive->pending[i] = drive->pending[i + 1];
    }
    drive->duties[delay] = duty;
}

pm_drive_output pm_drive_tick(pm_drive *drive, const pm_drive_params *params,
                              const pm_drive_input *input) {
    const pm_drive_settings *const settings = &params->settings;
    pm_abc current = input->current;
    current.c = settings->current_sensors == 3 ? current.c : -current.a - current.b;
    pm_encoder_step(&drive->encoder, &settings->encoder, input->counter);

    pm_drive_output output = {idle_duty, PM_PULSE_CENTRED, check_input(settings, input, current)};
    pm_alpha_beta voltage = {0.0F, 0.0F};
    /* Whatever can still follow the rotor during a fault does so, to be right when it ends. */
    if (!(output.status & (PM_FAULT_SENSOR | PM_FAULT_RAILED))) {
        measure(drive, settings, input, pm_clarke(current));
        pm_drive_estimate(drive, params);
        output.status |= gather_feedback(drive, settings, input);
    } else if (settings->angle_source == PM_NO_ESTIMATOR) {
        pm_position_follow(&drive->feedback.position, drive->encoder.angle_mech);
    }
    if (!output.status) {
        output.status = control(drive, params);
    }
    if (!output.status) {
        output.duty = modulate(&drive->command, settings, input->dc_voltage, &voltage);
        output.place = drive->command.place;
    } else {
        drive->command.is_saturated = true; /* so that nothing is learnt from the gap */
    }
    remember(drive, settings->delay, output.duty, voltage);
    return output;
}
