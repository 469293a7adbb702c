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

/* All but the position sensor. */
static void init_blocks(pm_drive *drive, const pm_drive_params *params, void *states,
                        pm_estimate *estimates) {
    *drive = (pm_drive){.states = states, .estimates = estimates};
    drive->feedback.position = params->settings.start;
    drive->measurement.flux_table = drive->feedback.flux_table = params->flux_table;
    for (int i = 0; i <= PM_MAX_DELAY; i++) {
        drive->duties[i] = idle_duty;
    }
    drive->open_periods = params->settings.starts_open ? ~(~1U << params->settings.delay) : 0U;
    init_controller(drive, &params->controller);
    init_controller(drive, &params->startup);
    init_controller(drive, &params->shaper);
    init_estimators(drive, params);
    if (params->settings.follows_estimator) {
        drive->feedback.angle_estimator =
            drive->states + params->estimators[params->settings.angle_source].state_offset;
    }
}

void pm_drive_init(pm_drive *drive, const pm_drive_params *params, void *states,
                   pm_estimate *estimates, uint32_t counter) {
    init_blocks(drive, params, states, estimates);
    pm_encoder_init(&drive->encoder, &params->settings.encoder, counter);
    if (params->sensor.step) {
        params->sensor.init(drive->states + params->sensor.state_offset, params->sensor.params);
    }
}

void pm_drive_restart(pm_drive *drive, const pm_drive_params *params) {
    const pm_encoder encoder = drive->encoder;
    const pm_position position = drive->feedback.position;
    init_blocks(drive, params, drive->states, drive->estimates);
    drive->encoder = encoder;
    if (params->settings.angle_source == PM_NO_ESTIMATOR) {
        drive->feedback.position = position;
    }
}

/* With the gates off the shunts have no windows, and the current counts as zero. */
static pm_abc read_shunts(pm_drive *drive, const pm_drive_settings *settings,
                          const pm_drive_input *input) {
    const bool is_early = drive->shunt_ticks <= settings->delay;
    drive->shunt_ticks += is_early;
    if ((drive->open_periods & 1U) ||
        (is_early && settings->shunts.placement == PM_SHUNTS_DC_LINK)) {
        drive->shunt_reading = drive->measurement.current_age = 0.0F;
        pm_calibrate_shunts(&drive->shunt_calibration, &settings->shunts, input->current);
        return (pm_abc){0.0F, 0.0F, 0.0F};
    }
    const pm_shunt_period period = {drive->duties[0],           input->dc_voltage,
                                    drive->measurement.current, drive->feedback.angle_elec,
                                    drive->feedback.speed_mech, drive->shunt_calibration.mean};
    pm_shunt_reading used = {0.0F, 0.0F};
    const pm_abc current = pm_rebuild_currents(&settings->shunts, &period, input->current, &used);
    drive->shunt_reading = used.largest;
    drive->measurement.current_age = used.age;
    return current;
}

static uint32_t check_input(pm_drive *drive, const pm_drive_settings *settings,
                            const pm_drive_input *input, pm_abc current) {
    const pm_reference *const reference = &input->reference;
    const float third = settings->current_sensors == 3 ? pm_abs(current.c) : 0.0F;
    const float largest = pm_max(pm_max(pm_abs(current.a), pm_abs(current.b)), third);
    const float readings = (pm_abs(current.a) + pm_abs(current.b)) +
                           (third + pm_abs(input->dc_voltage)) + pm_abs(input->speed_offset);
    const float references = (pm_abs(reference->position.angle) + pm_abs(reference->speed_mech)) +
                             (pm_abs(reference->current.d) + pm_abs(reference->current.q)) +
                             pm_abs(reference->torque);
    const float reading = settings->shunts.placement ? drive->shunt_reading : largest;
    if (settings->trip_current > 0.0F && largest >= settings->trip_current) {
        drive->trips |= PM_FAULT_OVER_CURRENT;
    }
    if (settings->trip_voltage > 0.0F && input->dc_voltage >= settings->trip_voltage) {
        drive->trips |= PM_FAULT_OVER_VOLTAGE;
    }
    if (readings + references < absurd && largest < settings->current_rail &&
        input->dc_voltage >= 1e-3F) {
        return drive->trips;
    }
    return drive->trips | (readings < absurd ? 0U : PM_FAULT_SENSOR) |
           (reading >= settings->current_rail ? PM_FAULT_RAILED : 0U) |
           (input->dc_voltage < 1e-3F ? PM_FAULT_DC_VOLTAGE : 0U) |
           (references < absurd ? 0U : PM_FAULT_REFERENCE);
}

static uint32_t sense_rotor(pm_drive *drive, const pm_drive_params *params,
                            const pm_drive_input *input) {
    const pm_sensor_slot *const slot = &params->sensor;
    pm_encoder *const encoder = &drive->encoder;
    pm_encoder_step(encoder, &params->settings.encoder, input->counter);
    drive->sensed =
        (pm_rotor_reading){encoder->angle_mech, encoder->angle_elec, encoder->speed_mech};
    return !slot->step || slot->step(drive->states + slot->state_offset, slot->params, &input->hall,
                                     &drive->measurement, &drive->sensed)
               ? 0U
               : PM_FAULT_SENSOR;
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

/* The duties' voltage stands in for a reading that is missing. */
static uint32_t measure_voltage(pm_drive *drive, const pm_drive_settings *settings,
                                const pm_drive_input *input, pm_alpha_beta current) {
    pm_measurement *const measurement = &drive->measurement;
    uint32_t status = 0U;
    measurement->dc_voltage = input->dc_voltage;
    if (settings->terminal_gain > 0.0F) {
        const pm_abc terminals = input->terminal_voltage;
        if (!(pm_abs(terminals.a) + pm_abs(terminals.b) + pm_abs(terminals.c) < absurd)) {
            drive->terminals.has_last = false;
            status = PM_FAULT_SENSOR;
        } else if (pm_terminal_voltage_step(&drive->terminals, settings->terminal_gain, terminals,
                                            &measurement->voltage)) {
            measurement->was_open = false;
            return 0U;
        }
    }
    measurement->was_open = drive->open_periods & 1U;
    measurement->voltage = measurement->was_open
                               ? (pm_alpha_beta){0.0F, 0.0F}
                               : acted_voltage(drive, settings, current, input->dc_voltage);
    return status;
}

static void measure(pm_drive *drive, const pm_drive_settings *settings, const pm_drive_input *input,
                    pm_alpha_beta current) {
    pm_measurement *const measurement = &drive->measurement;
    measurement->current = current;
    measurement->angle_elec = drive->sensed.angle_elec;
    measurement->speed_mech = drive->sensed.speed_mech + input->speed_offset;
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

/* The source of position that the controller gets. An estimator may give only the speed. */
static pm_rotor_reading fed_back_rotor(pm_drive *drive, const pm_drive_settings *settings) {
    pm_rotor_reading rotor = {drive->sensed.angle_mech, drive->measurement.angle_elec,
                              drive->measurement.speed_mech};
    if (!settings->estimator_count) {
        return rotor;
    }
    if (settings->speed_source != PM_NO_ESTIMATOR) {
        rotor.speed_mech = drive->estimates[settings->speed_source].speed_mech;
    }
    if (settings->angle_source != PM_NO_ESTIMATOR) {
        rotor.angle_mech = pm_follow_angle_mech(&drive->angle_elec, rotor.angle_elec,
                                                settings->encoder.pole_pairs);
    }
    return rotor;
}

/* One reading of a coarse encoder is either 0 or far too high, and a slow filter would keep that
 * for long. It starts as the mean of all readings so far. Gives the share of the lag to keep. */
static float start_speed_filter(pm_drive *drive, const pm_drive_settings *settings) {
    const float count = (float)drive->speeds_averaged++;
    const float keep = count / (count + 1.0F);
    drive->has_started = !settings->averages_first_speeds || keep >= settings->speed_keep;
    return keep;
}

static uint32_t gather_feedback(pm_drive *drive, const pm_drive_settings *settings,
                                const pm_drive_input *input) {
    pm_feedback *const feedback = &drive->feedback;
    const pm_measurement *const measurement = &drive->measurement;
    const pm_rotor_reading rotor = fed_back_rotor(drive, settings);
    const float speed = rotor.speed_mech;
    const float keep =
        drive->has_started ? settings->speed_keep : start_speed_filter(drive, settings);
    feedback->reference = &input->reference;
    feedback->current = measurement->current;
    feedback->angle_elec = rotor.angle_elec;
    feedback->rotor = measurement->rotor;
    pm_position_follow(&feedback->position, rotor.angle_mech);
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

/* The controller leaves room for the estimator's square wave, which goes on top of its voltage. */
static void control_with_injection(pm_drive *drive, const pm_drive_params *params) {
    const float voltage = drive->estimates[params->settings.angle_source].injection_voltage;
    drive->feedback.voltage_limit -= pm_abs(voltage);
    step_controller(drive, &params->controller, &drive->command);
    drive->command.voltage.alpha += voltage * drive->feedback.rotor.cosine;
    drive->command.voltage.beta += voltage * drive->feedback.rotor.sine;
}

static uint32_t control(pm_drive *drive, const pm_drive_params *params) {
    pm_command *const command = &drive->command;
    const pm_startup_stage *const stage =
        (const pm_startup_stage *)(drive->states + params->startup.state_offset);
    drive->feedback.was_saturated = command->is_saturated;
    command->current = drive->feedback.current;
    command->has_duty = command->is_saturated = command->gates_off = false;
    command->place = PM_PULSE_CENTRED;
    if (params->startup.step && *stage != PM_STARTED) {
        step_controller(drive, &params->startup, command);
        if (*stage == PM_JUST_ALIGNED) { /* the angle is now the 0 that they start from */
            init_estimators(drive, params);
        }
        if (params->settings.follows_estimator) { /* no filter may lag behind a catch */
            drive->feedback.speed_mech = drive->measurement.speed_mech;
        }
    } else {
        if (params->shaper.step) {
            step_controller(drive, &params->shaper, &drive->shaping);
            drive->feedback.torque_feedforward += drive->shaping.extra[0];
        }
        if (params->settings.follows_estimator) {
            control_with_injection(drive, params);
        } else {
            step_controller(drive, &params->controller, command);
        }
    }
    const float sum = command->has_duty ? command->duty.a + command->duty.b + command->duty.c
                                        : command->voltage.alpha + command->voltage.beta;
    return pm_is_finite(sum) ? 0U : PM_FAULT_COMMAND;
}

/* A period in which the shunts need the clamped leg to switch is modulated continuously. */
static bool clamp_leg(const pm_command *command, const pm_drive_settings *settings, pm_abc phases,
                      float dc_voltage, pm_abc *duty) {
    return pm_modulate_discontinuously((pm_modulation)settings->modulation, phases, dc_voltage,
                                       settings->compensates_inverter ? &settings->inverter : 0,
                                       command->current, duty) &&
           (!settings->shunts.placement || pm_shunt_offset(&settings->shunts, *duty) == 0.0F);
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
    pm_abc clamped;
    if (settings->modulation && clamp_leg(command, settings, phases, dc_voltage, &clamped)) {
        return clamped;
    }
    if (settings->compensates_inverter) {
        const pm_abc current = pm_inverse_clarke(command->current);
        phases.a += pm_leg_loss(&settings->inverter, 0.5F, dc_voltage, current.a, current.a);
        phases.b += pm_leg_loss(&settings->inverter, 0.5F, dc_voltage, current.b, current.b);
        phases.c += pm_leg_loss(&settings->inverter, 0.5F, dc_voltage, current.c, current.c);
    }
    return pm_modulate(phases, dc_voltage);
}

static void remember(pm_drive *drive, int32_t delay, pm_abc duty, pm_alpha_beta voltage) {
    drive->pending[delay] = voltage;
    for (int32_t i = 0; i < delay; i++) {
        drive->duties[i] = drive->duties[i + 1];
        /* Reading back the halves that were just stored would stall a desktop processor. */
        drive->pending[i] = i + 1 < delay ? drive->pending[i + 1] : voltage;
    }
    drive->duties[delay] = duty;
}

/* The rotor may be anywhere after a pause, so the loops start afresh, and so does an estimate of
 * the angle, unless it has followed the pause and keeps what it has learnt. */
static void resume(pm_drive *drive, const pm_drive_params *params) {
    drive->trips = 0U;
    init_controller(drive, &params->controller);
    init_controller(drive, &params->startup);
    if (params->settings.angle_source != PM_NO_ESTIMATOR && !params->settings.follows_estimator) {
        init_estimators(drive, params);
    }
}

/* Unlike duties, this acts at once. The gates stay off until new duties act. */
static void open_gates(pm_drive *drive, int32_t delay) {
    drive->open_periods = ~(~1U << delay);
    for (int32_t i = 0; i < delay; i++) {
        drive->pending[i] = (pm_alpha_beta){0.0F, 0.0F};
    }
}

pm_drive_output pm_drive_tick(pm_drive *drive, const pm_drive_params *params,
                              const pm_drive_input *input) {
    const pm_drive_settings *const settings = &params->settings;
    pm_abc current =
        settings->shunts.placement ? read_shunts(drive, settings, input) : input->current;
    current.c = settings->current_sensors == 3 ? current.c : -current.a - current.b;
    const uint32_t sensor_status = sense_rotor(drive, params, input);

    if (drive->was_disabled && !input->is_disabled) {
        resume(drive, params);
    }
    drive->was_disabled = input->is_disabled;

    pm_drive_output output; /* an initialiser would call memset */
    output.duty = idle_duty;
    output.place = PM_PULSE_CENTRED;
    output.status = sensor_status | check_input(drive, settings, input, current);
    output.sampling.shift = (pm_abc){0.0F, 0.0F, 0.0F};
    output.sampling.triggers[0] = output.sampling.triggers[1] = 0.0F;
    pm_alpha_beta voltage = {0.0F, 0.0F};
    /* Whatever can still follow the rotor during a fault does so, to be right when it ends. */
    if (!(output.status & (PM_FAULT_SENSOR | PM_FAULT_RAILED))) {
        pm_alpha_beta stator_current = pm_clarke(current);
        if (settings->estimator_count || drive->logs_voltage) {
            if (settings->follows_estimator) {
                const pm_alpha_beta offset =
                    drive->estimates[settings->angle_source].current_offset;
                stator_current.alpha -= offset.alpha;
                stator_current.beta -= offset.beta;
            }
            output.status |= measure_voltage(drive, settings, input, stator_current);
        }
        measure(drive, settings, input, stator_current);
        if (settings->estimator_count) {
            pm_drive_estimate(drive, params);
        }
        output.status |= gather_feedback(drive, settings, input);
    } else {
        drive->terminals.has_last = false;
        if (settings->angle_source == PM_NO_ESTIMATOR) {
            pm_position_follow(&drive->feedback.position, drive->sensed.angle_mech);
        }
    }
    if (input->is_disabled) {
        output.status &=
            ~(uint32_t)(PM_FAULT_DC_VOLTAGE | PM_FAULT_OVER_CURRENT | PM_FAULT_OVER_VOLTAGE);
    } else if (!output.status) {
        output.status = control(drive, params);
    }
    const bool is_running = !(output.status | input->is_disabled);
    drive->open_periods >>= 1U;
    if (!is_running) {
        drive->command.is_saturated = true; /* so that nothing is learnt from the gap */
    } else if (drive->command.gates_off) {
        drive->open_periods |= 1U << settings->delay;
    } else {
        output.duty = modulate(&drive->command, settings, input->dc_voltage, &voltage);
        output.place = drive->command.place;
    }
    if (settings->shunts.placement) {
        pm_abc duty = output.duty; /* `output` is built in place if its address is not taken */
        output.sampling = pm_open_windows(&settings->shunts, &duty);
        output.duty = duty;
    }
    if (output.status && settings->shorts_on_fault && !input->is_disabled) {
        /* No leg may switch, as each dead time would rectify the current into the link. */
        output.duty = output.sampling.shift = (pm_abc){0.0F, 0.0F, 0.0F};
    }
    remember(drive, settings->delay, output.duty, voltage);
    if (!is_running && (settings->opens_on_fault || input->is_disabled)) {
        open_gates(drive, settings->delay);
    }
    output.gates_off = drive->open_periods & 1U;
    return output;
}
