/* A log may hold a signal from which the firmware has taken a sensor's or the inverter's error, or
 * one that never had it. The log then says nothing of that key. */
#include "design/block_types.h"
#include "tools/fit/stages.h"

static void hide(pm_fit_model *model, size_t u, double first, double second) {
    pm_unknown *const unknown = &model->unknowns.items[u];
    if (!unknown->is_forced) {
        model->is_hidden[u] = true;
        unknown->given[0] = unknown->value[0] = unknown->centre[0] = first;
        unknown->given[1] = unknown->value[1] = unknown->centre[1] = second;
    }
}

/* What is left of the dead time in a corrected voltage is the difference from the firmware's value.
 * So the log shows the dead time only if the scenario states that value. */
void pm_expect_voltage(pm_fit_model *model, pm_logged_voltage_kind kind) {
    model->drive.kind = kind;
    if (kind >= PM_LOGS_TERMINALS) {
        hide(model, PM_FIT_DEAD_TIME, 0, 0);
    } else if (kind == PM_LOGS_CORRECTED) {
        hide(model, PM_FIT_DEAD_TIME, model->scenario->inverter.dead_time, 0);
        model->is_hidden[PM_FIT_DEAD_TIME] &=
            !pm_document_get(&model->scenario->document, "control.model.dead_time");
    }
}

static bool is_of_encoder(pm_fit_kind kind) {
    return kind == PM_FIT_ENCODER_OFFSET || kind == PM_FIT_ENCODER_DELAY ||
           kind == PM_FIT_ENCODER_HARMONIC;
}

static bool has_hall_angle(const pm_scenario *scenario, const pm_log *log) {
    return scenario->control.uses_hall && log->columns.has_sensed_angle;
}

static void hide_encoder(pm_fit_model *model, const pm_log *log, const pm_replay_options *options) {
    const pm_encoder_spec *const encoder = &model->scenario->sensors.encoder;
    const bool has_errors = encoder->offset != 0 || encoder->delay != 0 ||
                            encoder->eccentricity != 0 || encoder->harmonics.count;
    /* A simulated trace without the sensed angle has the true one. */
    const bool is_bypassed = has_errors && log->columns.has_sensed_voltage &&
                             !log->columns.has_sensed_angle && options->encoder_offset == 0;
    for (size_t u = 0; u < model->unknowns.count; u++) {
        if (is_of_encoder(model->kinds[u]) &&
            (is_bypassed || has_hall_angle(model->scenario, log))) {
            hide(model, u, 0, 0);
        }
    }
}

/* The estimator `sensorless` finds the offsets, and the firmware takes them off the current. */
static void hide_offsets(pm_fit_model *model) {
    const pm_scenario *const scenario = model->scenario;
    const int source = pm_find_estimator(scenario, scenario->control.feedback);
    if (source == PM_UNSET ||
        scenario->control.estimators.items[source].type != &pm_sensorless_type) {
        return;
    }
    double offsets[3];
    pm_sensor_values(scenario, PM_FIT_CURRENT_OFFSET, (double[]){0, 0}, offsets);
    const size_t count = pm_current_sensor_count(scenario);
    const double mean = count == 3 ? (offsets[0] + offsets[1] + offsets[2]) / 3 : 0;
    hide(model, PM_FIT_CURRENT_OFFSET, mean - offsets[0], count > 1 ? mean - offsets[1] : 0);
}

void pm_find_hidden_keys(pm_fit_model *model, const pm_log *log, const pm_replay_options *options) {
    const pm_control_spec *const control = &model->scenario->control;
    hide_encoder(model, log, options);
    if (log->columns.has_sensed_voltage) {
        hide_offsets(model);
        pm_expect_voltage(model, control->voltage_source == PM_VOLTAGE_MEASURED ? PM_LOGS_SENSORS
                                 : control->voltage_correction                  ? PM_LOGS_CORRECTED
                                                                                : PM_LOGS_COMMAND);
    }
    /* A correction can be undone only for the very period that the firmware made it for. */
    for (size_t u = PM_FIT_VOLTAGE_DELAY; u <= PM_FIT_VOLTAGE_INSTANT; u++) {
        if (model->drive.kind == PM_LOGS_CORRECTED && !model->unknowns.items[u].is_forced) {
            model->unknowns.items[u].status = PM_HELD;
        }
    }
}

/* The log has no common-mode voltage, and only a steady, centred one can be inferred. */
static bool mixes_in_common_mode(const pm_fit_model *model) {
    const pm_scenario *const scenario = model->scenario;
    const pm_numbers *const gain = &scenario->sensors.voltage.gain;
    return model->drive.kind == PM_LOGS_SENSORS && gain->count &&
           (gain->items[0] != gain->items[1] || gain->items[0] != gain->items[2]) &&
           (scenario->control.modulation != PM_SVPWM || model->firmware.selects_vectors ||
            scenario->inverter.dc_ripple.amplitude > 0 ||
            pm_given(scenario->inverter.dc_link.capacitance));
}

void pm_restore_hidden_keys(pm_identification *fit, const pm_unknowns *stated, const pm_log *log) {
    pm_fit_model *const model = &fit->model;
    for (size_t u = 0; u < model->unknowns.count; u++) {
        pm_unknown *const unknown = &model->unknowns.items[u];
        if (model->is_hidden[u]) {
            *unknown = stated->items[u];
            unknown->status = unknown->status == PM_HELD ? PM_HELD : PM_UNDETERMINED;
        }
    }
    if (model->is_hidden[PM_FIT_DEAD_TIME] && fit->scenario.inverter.dead_time > 0 &&
        stated->items[PM_FIT_DEAD_TIME].status != PM_HELD) {
        pm_texts_add(&fit->arena, &fit->warnings, PM_HIDDEN_DEAD_TIME_WARNING);
    }
    if (mixes_in_common_mode(model)) {
        pm_texts_add(&fit->arena, &fit->warnings,
                     "sensors.voltage.gain differs between the phases, so the logged voltage has a "
                     "part of the common-mode voltage, which biases the values; log the duties and "
                     "the DC voltage instead");
    }
    if (has_hall_angle(&fit->scenario, log)) {
        pm_texts_add(
            &fit->arena, &fit->warnings,
            "the log's angle is interpolated between Hall edges, and its errors may bias the "
            "values by more than their uncertainties; log an encoder's angle, or leave "
            "out the slow rows with --min-speed");
    }
}
