#include "design/position_sensor.h"

#include "base/constants.h"
#include "design/ratings.h"
#include "firmware/sensors/encoder_lead.h"
#include "firmware/sensors/hall.h"

/* A step of the whole torque then leaves the observer a few degrees behind. */
double pm_usual_hall_bandwidth(const pm_design *design, double speed_bandwidth) {
    const double inertia = design->model->inertia;
    const double torque = pm_rated_at(design, design->current_limit, true).torque;
    return fmax(2 * sqrt(torque / (inertia * pm_encoder_resolution(design))), 4 * speed_bandwidth);
}

static bool design_hall(pm_design *design, const pm_block *block, void *parameters,
                        pm_error *error) {
    static const int switch_above[PM_HALL_SECTORS] = {1, 0, 2, 1, 0, 2};
    (void)error;
    pm_hall_tuning *const tuning = block->tuning;
    pm_hall_params *const params = parameters;
    const pm_mechanics_spec *const mechanics = &design->scenario->mechanics;
    const double step = design->sample_time, inertia = design->model->inertia;
    /* On a dynamometer the torque says nothing of the motion. */
    const bool has_model = pm_given(inertia) && !mechanics->imposed_speed.count;
    const double usual =
        has_model ? pm_usual_hall_bandwidth(design, design->response.proportional / inertia)
                  : 0.01 / step;
    const double bandwidth = pm_default(&tuning->bandwidth, fmin(fmax(usual, 1e-3), 1e9));
    *params = (pm_hall_params){
        .motor = design->motor,
        .half_hysteresis = (float)(pm_default(&tuning->hysteresis, 0) / 2),
        .acceleration_per_torque =
            has_model ? (float)(design->motor.pole_pairs * step * step / inertia) : 0,
        /* The gains for n edges put the poles near 60^(1/3) / n, in edges. */
        .memory = (float)(cbrt(60) / (bandwidth * step)),
        .sample_rate = (float)(1 / step),
        .start_angle = design->drive.settings.start.angle};
    for (int i = 0; tuning->offsets.count && i < PM_HALL_SECTORS; i++) {
        params->edge_shift[i] = (float)tuning->offsets.items[switch_above[i]];
    }
    PM_NOTE(design, block->name, "bandwidth", "rad/s", bandwidth);
    return true;
}

static bool design_lead(pm_design *design, const pm_block *block, void *parameters,
                        pm_error *error) {
    (void)block;
    (void)error;
    const double delay = design->scenario->control.encoder_delay;
    *(pm_encoder_lead_params *)parameters = (pm_encoder_lead_params){
        (float)delay, design->motor.pole_pairs, (float)exp(-design->sample_time / delay)};
    return true;
}

static const pm_block_type hall_type = {
    .name = "Hall interpolation", .design = design_hall, PM_FIRMWARE(sense, "sensors", hall)};

static const pm_block_type lead_type = {.name = "encoder delay compensation",
                                        .design = design_lead,
                                        PM_FIRMWARE(sense, "sensors", encoder_lead)};

pm_block pm_position_sensor_of(pm_scenario *scenario) {
    pm_control_spec *const control = &scenario->control;
    if (control->uses_hall) {
        return (pm_block){"control.hall", "control.hall", &hall_type, &control->hall};
    }
    return (pm_block){"encoder", "control.encoder_delay",
                      control->encoder_delay > 0 ? &lead_type : NULL, NULL};
}

void pm_design_terminal_voltage(pm_design *design) {
    pm_scenario *const scenario = design->scenario;
    if (scenario->control.voltage_source != PM_VOLTAGE_MEASURED) {
        return;
    }
    const double bandwidth = scenario->sensors.voltage.bandwidth;
    const double believed = pm_default(&scenario->control.model.voltage_bandwidth, bandwidth);
    design->drive.settings.terminal_gain =
        (float)(-1 / expm1(-PM_TURN * believed * design->sample_time));
    /* A centred pulse reads sinh(d x/2) / sinh(x/2), with x the carrier period in time constants.
     */
    const double x = PM_TURN * bandwidth / scenario->inverter.switching_frequency;
    if (x > 1.5) {
        pm_texts_add(&scenario->arena, &design->warnings,
                     pm_format(&scenario->arena,
                               "sensors.voltage.bandwidth, %g Hz, lets much of the PWM through, so "
                               "with a switching inverter the readings are not the mean voltage; "
                               "keep it under a fifth of the switching frequency",
                               bandwidth));
    }
}
