#include "design/design.h"

#include <float.h>

#include "base/constants.h"
#include "design/block_types.h"
#include "design/flux_table.h"
#include "design/machine_notes.h"
#include "design/position_sensor.h"
#include "design/ratings.h"
#include "design/shunts.h"
#include "firmware/control/motion_loop.h"

static int selected_loop(const pm_reference_spec *reference) {
    return reference->angle.count    ? PM_LOOP_POSITION
           : reference->speed.count  ? PM_LOOP_SPEED
           : reference->torque.count ? PM_LOOP_TORQUE
                                     : PM_LOOP_CURRENT;
}

static pm_encoder_params design_encoder(const pm_scenario *scenario) {
    const pm_encoder_spec *const encoder = &scenario->sensors.encoder;
    const uint64_t counts =
        encoder->counts == PM_UNSET ? UINT64_C(1) << 32 : (uint64_t)encoder->counts;
    const uint64_t phase_per_count = UINT64_MAX / counts + 1;
    return (pm_encoder_params){
        .counts = (uint32_t)counts,
        .unused_bits = (uint32_t)(32 - encoder->counter_bits),
        .phase_whole = (uint32_t)(phase_per_count >> 32),
        .phase_part = (uint32_t)phase_per_count,
        .phase_offset = (uint32_t)llround(ldexp(scenario->control.encoder_offset / PM_TURN, 32)),
        .pole_pairs = (uint32_t)scenario->motor.pole_pairs,
        .speed_per_count = (float)(PM_TURN / ((double)counts * scenario->control.sample_time))};
}

/* The highest code of a converter lies one step short of its range. */
static float current_rail(const pm_scenario *scenario) {
    const pm_current_sensor_spec *const sensor = &scenario->sensors.current;
    if (!scenario->control.trip_on_railed_sensor || !pm_given(sensor->range)) {
        return FLT_MAX;
    }
    return (float)(sensor->range *
                   (1 - (sensor->bits == PM_UNSET ? 0 : ldexp(2.5, -sensor->bits))));
}

static pm_drive_settings design_settings(const pm_scenario *scenario) {
    const pm_control_spec *const control = &scenario->control;
    const int feedback = pm_find_estimator(scenario, control->feedback);
    const bool is_sensorless =
        feedback != PM_UNSET && (control->estimators.items[feedback].type->gives & PM_GIVES_ANGLE);
    return (pm_drive_settings){
        .encoder = design_encoder(scenario),
        .inverter = {(float)(control->model.dead_time * scenario->inverter.switching_frequency),
                     (float)control->model.device_drop, (float)control->model.device_resistance},
        .start = pm_position_of(scenario->mechanics.initial_angle),
        .current_rail = current_rail(scenario),
        .trip_current =
            pm_given(control->trip.over_current) ? (float)control->trip.over_current : 0,
        .trip_voltage =
            pm_given(control->trip.over_voltage) ? (float)control->trip.over_voltage : 0,
        .opens_on_fault = control->on_fault == PM_ON_FAULT_GATES_OFF,
        .shorts_on_fault = control->on_fault != PM_ON_FAULT_GATES_OFF,
        .voltage_share = (float)(control->overmodulation ? 2.0 / 3 : 1 / PM_SQRT3),
        .current_sensors = scenario->sensors.current.phases,
        .modulation = control->modulation,
        .delay = control->delay,
        .compensates_inverter = control->dead_time_compensation,
        .corrects_voltage = control->voltage_correction,
        .estimator_count = (int32_t)control->estimators.count,
        .angle_source = is_sensorless ? feedback : PM_NO_ESTIMATOR,
        .speed_source = feedback,
        .load_source = pm_find_estimator(scenario, control->feedforward)};
}

static void start_design(pm_design *design, pm_scenario *scenario) {
    const pm_control_spec *const control = &scenario->control;
    const pm_model_spec *const model = &control->model;
    *design = (pm_design){.scenario = scenario,
                          .model = model,
                          .motor = {(float)scenario->motor.pole_pairs, (float)model->resistance,
                                    (float)model->inductance_d, (float)model->inductance_q,
                                    (float)model->flux_linkage},
                          .loop = selected_loop(&scenario->reference),
                          .sample_time = control->sample_time,
                          .lead = (control->delay + 0.5) * control->sample_time,
                          .voltage = fmax(pm_nominal_dc_voltage(scenario), 1e-3) / PM_SQRT3,
                          .estimate_bandwidth = INFINITY,
                          .holds_standstill = true,
                          .drive.settings = design_settings(scenario)};
    pm_design_flux_table(design);
    design->current_limit = pm_natural_current(design, true);
}

/* Gives the block its parameters and its place among the states. */
static bool design_block(pm_design *design, const pm_block *block, const void **params,
                         uint32_t *state_offset, pm_error *error) {
    enum { ALIGNMENT = 16 };
    void *const memory = pm_allocate(&design->scenario->arena, 1, block->type->params_size);
    *params = memory;
    *state_offset = (uint32_t)design->state_size;
    design->state_size += (block->type->state_size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return block->type->design(design, block, memory, error);
}

static bool design_controller(pm_design *design, const pm_block *block, pm_controller_slot *slot,
                              pm_error *error) {
    *slot = (pm_controller_slot){.init = block->type->init, .step = block->type->control};
    return design_block(design, block, &slot->params, &slot->state_offset, error);
}

static bool design_estimator(pm_design *design, int index, pm_estimator_slot *slots,
                             pm_error *error) {
    const pm_block *const block = &design->scenario->control.estimators.items[index];
    slots[index] = (pm_estimator_slot){.init = block->type->init, .step = block->type->estimate};
    return design_block(design, block, &slots[index].params, &slots[index].state_offset, error);
}

static bool design_sensors(pm_design *design, pm_error *error) {
    const pm_block block = pm_position_sensor_of(design->scenario);
    pm_sensor_slot *const slot = &design->drive.sensor;
    design->sensor_type = block.type;
    if (!block.type) {
        return true;
    }
    *slot = (pm_sensor_slot){.init = block.type->init, .step = block.type->sense};
    return design_block(design, &block, &slot->params, &slot->state_offset, error);
}

static bool design_extras(pm_design *design, pm_error *error) {
    pm_control_spec *const control = &design->scenario->control;
    const pm_block startup = {"startup", "control.startup",
                              control->startup.method == PM_START_AUTO ? &pm_auto_start_type
                                                                       : &pm_startup_type,
                              &control->startup};
    design->startup_type = control->startup.method == PM_START_DIRECT ? NULL : startup.type;
    const pm_block shaper = {"cancellation", "control.harmonic_cancellation", &pm_cancellation_type,
                             &control->harmonic_cancellation};
    design->shaper_type = control->harmonic_cancellation.orders.count ? shaper.type : NULL;
    return (!design->startup_type ||
            design_controller(design, &startup, &design->drive.startup, error)) &&
           (!design->shaper_type ||
            design_controller(design, &shaper, &design->drive.shaper, error));
}

/* The speed loop is tuned to the estimator that feeds it, and the other estimators to the loop. */
pm_design *pm_design_drive(pm_scenario *scenario, pm_error *error) {
    pm_control_spec *const control = &scenario->control;
    pm_design *const design = PM_NEW(&scenario->arena, pm_design, 1);
    start_design(design, scenario);
    if (!pm_design_shunts(design, error)) {
        return NULL;
    }
    pm_design_terminal_voltage(design);
    pm_drive_settings *const settings = &design->drive.settings;
    pm_estimator_slot *const slots =
        PM_NEW(&scenario->arena, pm_estimator_slot, control->estimators.count);
    design->drive.estimators = slots;

    bool ok = (settings->speed_source == PM_NO_ESTIMATOR ||
               design_estimator(design, settings->speed_source, slots, error)) &&
              design_controller(design, &control->controller, &design->drive.controller, error);
    for (int i = 0; ok && i < settings->estimator_count; i++) {
        ok = i == settings->speed_source || design_estimator(design, i, slots, error);
    }
    const double filter = pm_default(&control->speed_filter, 0);
    settings->speed_keep = filter > 0 ? (float)exp(-design->sample_time / filter) : 0;
    pm_note_machine(design);
    if (!control->controller.type->runs_on_board &&
        cJSON_IsObject(pm_document_get(&scenario->document, "board"))) {
        pm_texts_add(&scenario->arena, &design->warnings,
                     "the section board has no effect, since the controller is no firmware for the "
                     "virtual board");
    }
    return ok && design_sensors(design, error) && design_extras(design, error) ? design : NULL;
}
