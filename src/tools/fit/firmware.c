#include "tools/fit/firmware.h"

#include <string.h>

#include "base/constants.h"
#include "design/shunts.h"
#include "sim/loop.h"

/* The logged voltage depends on the duties only weakly, so a few rounds invert it. */
enum { INVERSION_ROUNDS = 3 };

/* A duty this near a rail is on it, but for the log's rounding. That leg has no dead time. */
static const float rail_tolerance = 2e-5F;

pm_fit_firmware pm_fit_firmware_of(const pm_scenario *scenario) {
    const pm_control_spec *const control = &scenario->control;
    const pm_inverter_spec *const inverter = &scenario->inverter;
    pm_fit_firmware firmware = {
        .scenario = scenario,
        .modulation = (pm_modulation)control->modulation,
        .selects_vectors = strcmp(control->controller.type->name, "predictive_torque") == 0,
        .correction = {0, (float)((inverter->transistor_drop + inverter->diode_drop) / 2),
                       (float)((inverter->transistor_resistance + inverter->diode_resistance) / 2)},
        .knows_inductances = scenario->motor.flux_map ||
                             pm_document_get(&scenario->document, "control.model.inductance_d") ||
                             pm_document_get(&scenario->document, "control.model.inductance_q")};
    if (control->voltage_correction) {
        firmware.correction.drop = (float)control->model.device_drop;
        firmware.correction.resistance = (float)control->model.device_resistance;
    }
    pm_scenario copy = *scenario; /* a design fills in defaults */
    pm_design design = {.scenario = &copy, .sample_time = control->sample_time};
    pm_error ignored;
    if (pm_design_shunts(&design, &ignored)) {
        firmware.shunts = design.drive.settings.shunts;
    }
    return firmware;
}

static pm_alpha_beta to_firmware(pm_pair vector) {
    return (pm_alpha_beta){(float)vector[0], (float)vector[1]};
}

static float on_rail_if_near(float duty) {
    return duty < rail_tolerance ? 0 : duty > 1 - rail_tolerance ? 1 : duty;
}

/* An active vector comes first, and then the zero vector that is a single switching away. */
static pm_abc select_vector(pm_abc phases, float dc_voltage, pm_gate_timing *timing) {
    const float highest = pm_max(phases.a, pm_max(phases.b, phases.c));
    const float lowest = pm_min(phases.a, pm_min(phases.b, phases.c));
    if (highest - lowest > rail_tolerance * dc_voltage) {
        *timing = highest < -lowest ? PM_GATE_LAST : PM_GATE_FIRST;
    }
    pm_abc duty;
    (void)pm_modulate_discontinuously(*timing == PM_GATE_LAST ? PM_DPWM_MAX : PM_DPWM_MIN, phases,
                                      dc_voltage, NULL, (pm_alpha_beta){0, 0}, &duty);
    return duty;
}

static pm_abc modulate(const pm_fit_firmware *firmware, pm_pair voltage, float dc_voltage,
                       pm_gate_timing *timing) {
    const pm_abc phases = pm_inverse_clarke(to_firmware(voltage));
    pm_abc duty;
    if (firmware->selects_vectors) {
        duty = select_vector(phases, dc_voltage, timing);
    } else if (firmware->modulation == PM_SVPWM ||
               !pm_modulate_discontinuously(firmware->modulation, phases, dc_voltage, NULL,
                                            (pm_alpha_beta){0, 0}, &duty) ||
               (firmware->shunts.placement && pm_shunt_offset(&firmware->shunts, duty) != 0)) {
        duty = pm_modulate(phases, dc_voltage);
    }
    return (pm_abc){on_rail_if_near(duty.a), on_rail_if_near(duty.b), on_rail_if_near(duty.c)};
}

/* What the voltage sensors add to the mean voltage. After their low-pass, a centred pulse of duty d
 * reads sinh(d x/2) / sinh(x/2), with x the carrier period in time constants. Dead time
 * makes it later by half of that time, so that less of it has decayed. */
static pm_pair sensor_error(const pm_scenario *scenario, pm_abc duty, double dc_voltage) {
    const pm_voltage_sensor_spec *const sensors = &scenario->sensors.voltage;
    const double x =
        fmin(PM_TURN * sensors->bandwidth / scenario->inverter.switching_frequency, 1.5);
    const double later = exp(PM_PI * sensors->bandwidth * scenario->inverter.dead_time);
    const double duties[] = {duty.a, duty.b, duty.c};
    double errors[3];
    for (size_t leg = 0; leg < 3; leg++) {
        const double read = scenario->inverter.model == PM_INVERTER_SWITCHING && duties[leg] < 1
                                ? later * sinh(duties[leg] * x / 2) / sinh(x / 2)
                                : duties[leg];
        const double gain = sensors->gain.count ? sensors->gain.items[leg] : 1;
        errors[leg] = (gain * read - duties[leg]) * dc_voltage +
                      (sensors->offset.count ? sensors->offset.items[leg] : 0);
    }
    return pm_phases_to_vector(errors);
}

/* The logged voltage less that of the duties. */
static pm_pair logged_excess(const pm_fit_firmware *firmware, const pm_logged_period *period,
                             pm_abc duty) {
    if (period->kind == PM_LOGS_SENSORS) {
        return sensor_error(firmware->scenario, duty, period->dc_voltage);
    }
    const pm_alpha_beta lost = pm_clarke(
        pm_lost_voltage(&firmware->correction, duty, (float)period->dc_voltage,
                        to_firmware(period->start_current), to_firmware(period->end_current)));
    return (pm_pair){-lost.alpha, -lost.beta};
}

/* The duties for `voltage`, with the leg on its rail that `like` has there. */
static pm_abc clamp_same_leg(pm_abc like, pm_pair voltage, double dc_voltage) {
    const float duties[] = {like.a, like.b, like.c};
    const size_t leg = like.a == 0 || like.a == 1 ? 0 : like.b == 0 || like.b == 1 ? 1 : 2;
    double phases[3];
    pm_vector_to_phases(voltage / dc_voltage, phases);
    const double shift = duties[leg] - phases[leg];
    return (pm_abc){on_rail_if_near((float)(phases[0] + shift)),
                    on_rail_if_near((float)(phases[1] + shift)),
                    on_rail_if_near((float)(phases[2] + shift))};
}

static pm_abc duties_of(const pm_fit_firmware *firmware, const pm_logged_period *period,
                        pm_gate_timing *timing) {
    const float dc_voltage = (float)period->dc_voltage;
    const pm_gate_timing before = *timing;
    const bool is_altered = period->kind == PM_LOGS_CORRECTED || period->kind == PM_LOGS_SENSORS;
    const pm_abc first = modulate(firmware, period->voltage, dc_voltage, timing);
    /* The firmware chose its leg before it compensated the error that the correction took off. */
    const bool keeps_leg =
        firmware->modulation != PM_SVPWM && !firmware->selects_vectors &&
        firmware->scenario->control.dead_time_compensation &&
        (first.a * first.b * first.c == 0 || pm_max(first.a, pm_max(first.b, first.c)) == 1);
    pm_abc duty = first;
    for (int round = 0; is_altered && round < INVERSION_ROUNDS; round++) {
        const pm_pair voltage = period->voltage - logged_excess(firmware, period, duty);
        *timing = before;
        duty = keeps_leg ? clamp_same_leg(first, voltage, dc_voltage)
                         : modulate(firmware, voltage, dc_voltage, timing);
    }
    return duty;
}

pm_gating pm_gating_of_log(const pm_fit_firmware *firmware, const pm_logged_period *period,
                           const pm_gating *before) {
    pm_gating gating = {.timing = before->timing};
    if (period->voltage[0] == 0 && period->voltage[1] == 0 && !firmware->selects_vectors &&
        firmware->scenario->control.on_fault == PM_ON_FAULT_SHORT) {
        return gating; /* the three low sides are on */
    }
    pm_abc duty = duties_of(firmware, period, &gating.timing);
    const pm_sampling sampling =
        firmware->shunts.placement ? pm_open_windows(&firmware->shunts, &duty) : (pm_sampling){0};
    if (firmware->shunts.placement == PM_SHUNTS_DC_LINK) {
        pm_set_sampling(&gating, &sampling, period->half_periods);
    }
    gating.duty[0] = duty.a;
    gating.duty[1] = duty.b;
    gating.duty[2] = duty.c;
    return gating;
}
