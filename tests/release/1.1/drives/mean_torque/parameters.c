/* Written by pmsim 1.0.0. To change it, change the scenario and export again. */
#include "parameters.h"

#include <stddef.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "-ffast-math and -Ofast break the firmware's angles and its checks for NaN"
#endif

/* Of type predictive_torque. */
static const pm_predictive_torque_params controller_params = {
    .motion.loop = 2,
    .motion.speed.proportional = 0x1.c28f5cp+0F, /* 1.76 */
    .motion.speed.integral = 0x1.cd5f9ap-8F, /* 0.00704 */
    .motion.speed.unwind = 0x1.47ae14p-6F, /* 0.02 */
    .motion.position_gain = 0.0F,
    .motion.braking = 0.0F,
    .motion.speed_limit = 0.0F,
    .motion.max_dc_voltage = 0.0F,
    .motion.watts_per_volt = 0.0F,
    .point.motor.pole_pairs = 0x1.8p+1F, /* 3 */
    .point.motor.resistance = 0x1.0cccccp+0F, /* 1.05 */
    .point.motor.inductance_d = 0x1.a02752p-7F, /* 0.0127 */
    .point.motor.inductance_q = 0x1.a02752p-7F, /* 0.0127 */
    .point.motor.flux_linkage = 0x1.036114p-2F, /* 0.2533 */
    .point.current_limit = 0x1.cp+2F, /* 7 */
    .point.torque_limit = 0x1.fea71ep+2F, /* 7.97895 */
    .point.current_per_flux = 0.0F,
    .point.weakens_field = 1,
    .prediction.sample_time = 0x1.a36e2ep-14F, /* 0.0001 */
    .prediction.gain.d = 0x1.00f3bcp-7F, /* 0.007841555 */
    .prediction.gain.q = 0x1.00f3bcp-7F, /* 0.007841555 */
    .prediction.samples = 1,
    .flux_reference = 0.0F,
    .flux_weight = 0x1.f776a8p+12F, /* 8055.416 */
    .excess_weight = 0x1.03da02p+7F, /* 129.9258 */
    .voltage_share = 0x1.c39582p-1F, /* 0.882 */
    .controls_mean = 1,
};

const pm_drive_params pm_firmware_params = {
    .settings.encoder.counts = 0U,
    .settings.encoder.unused_bits = 0U,
    .settings.encoder.phase_whole = 1U,
    .settings.encoder.phase_part = 0U,
    .settings.encoder.phase_offset = 0U,
    .settings.encoder.pole_pairs = 3U,
    .settings.encoder.speed_per_count = 0x1.eadfb4p-17F, /* 1.462918e-05 */
    .settings.inverter.dead_share = 0.0F,
    .settings.inverter.drop = 0.0F,
    .settings.inverter.resistance = 0.0F,
    .settings.start.turns = 0U,
    .settings.start.angle = 0.0F,
    .settings.current_rail = 0x1.fffffep+127F, /* 3.4028235e+38 */
    .settings.voltage_share = 0x1.279a74p-1F, /* 0.57735026 */
    .settings.speed_keep = 0.0F,
    .settings.current_sensors = 3,
    .settings.delay = 1,
    .settings.compensates_inverter = 0,
    .settings.corrects_voltage = 0,
    .settings.estimator_count = 0,
    .settings.angle_source = -1,
    .settings.speed_source = -1,
    .settings.load_source = -1,
    .settings.averages_first_speeds = 0,
    .settings.trip_current = 0.0F,
    .settings.trip_voltage = 0.0F,
    .settings.opens_on_fault = 1,
    .settings.starts_open = 0,
    .settings.modulation = 0,
    .settings.shunts.placement = 0,
    .settings.shunts.count = 0,
    .settings.shunts.window = 0.0F,
    .settings.shunts.dead_share = 0.0F,
    .settings.shunts.carrier_periods = 0.0F,
    .settings.shunts.turn_per_speed = 0.0F,
    .settings.shunts.ripple_per_volt.d = 0.0F,
    .settings.shunts.ripple_per_volt.q = 0.0F,
    .settings.shunts.offset_samples = 0U,
    .settings.shunts.largest_offset = 0.0F,
    .settings.terminal_gain = 0.0F,
    .settings.follows_estimator = 0,
    .controller = {pm_predictive_torque_init, pm_predictive_torque_step, &controller_params,
        offsetof(pm_firmware_states, controller)},
};

void pm_firmware_init(pm_firmware *firmware, uint32_t counter) {
    pm_drive_init(&firmware->drive, &pm_firmware_params, &firmware->states,
                  firmware->estimates, counter);
}

void pm_firmware_restart(pm_firmware *firmware) {
    pm_drive_restart(&firmware->drive, &pm_firmware_params);
}

pm_drive_output pm_firmware_tick(pm_firmware *firmware, const pm_drive_input *input) {
    return pm_drive_tick(&firmware->drive, &pm_firmware_params, input);
}
