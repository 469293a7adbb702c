/* Written by pmsim 1.0.0. To change it, change the scenario and export again. */
#include "parameters.h"

#include <stddef.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "-ffast-math and -Ofast break the firmware's angles and its checks for NaN"
#endif

/* Of type foc. */
static const pm_foc_params controller_params = {
    .motion.loop = 2,
    .motion.speed.proportional = 0x1.cb431p-3F, /* 0.224249 */
    .motion.speed.integral = 0x1.df5dfep-14F, /* 0.00011429004 */
    .motion.speed.unwind = 0x1.4e023ap-9F, /* 0.0025482841 */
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
    .d.proportional = 0x1.981512p+4F, /* 25.505144 */
    .d.integral = 0x1.041894p+0F, /* 1.016 */
    .d.unwind = 0x1.465442p-5F, /* 0.0398351 */
    .q.proportional = 0x1.981512p+4F, /* 25.505144 */
    .q.integral = 0x1.041894p+0F, /* 1.016 */
    .q.unwind = 0x1.465442p-5F, /* 0.0398351 */
    .active_resistance.d = 0x1.01eb86p+2F, /* 4.03 */
    .active_resistance.q = 0x1.01eb86p+2F, /* 4.03 */
    .lead = 0x1.3a92a4p-13F, /* 0.00015 */
    .voltage_share = 0x1.f5c29p-1F, /* 0.98 */
    .trim_rate = 0x1.47ae14p-7F, /* 0.01 */
    .discrete.prediction.sample_time = 0x1.a36e2ep-14F, /* 0.0001 */
    .discrete.prediction.gain.d = 0x1.00f3bcp-7F, /* 0.007841555 */
    .discrete.prediction.gain.q = 0x1.00f3bcp-7F, /* 0.007841555 */
    .discrete.prediction.samples = 1,
    .discrete.from_speed = 0x1.388p+12F, /* 5000 */
    .discrete.tracking = 0x1.99999ap-3F, /* 0.2 */
    .discrete.damping = 0x1.333334p-2F, /* 0.3 */
    .discrete.learning = 0x1.333334p-3F, /* 0.15 */
    .guard.ceiling = 0x1.f5c29p+2F, /* 7.84 */
    .guard.gain = 0x1.00f3bcp-7F, /* 0.007841555 */
    .guard.decay = 0x1.fbc8cep-1F, /* 0.9917664 */
    .guard.correction = 0x1.fe1a58p+6F, /* 127.52573 */
};

/* Of type Hall interpolation. */
static const pm_hall_params sensor_params = {
    .motor.pole_pairs = 0x1.8p+1F, /* 3 */
    .motor.resistance = 0x1.0cccccp+0F, /* 1.05 */
    .motor.inductance_d = 0x1.a02752p-7F, /* 0.0127 */
    .motor.inductance_q = 0x1.a02752p-7F, /* 0.0127 */
    .motor.flux_linkage = 0x1.036114p-2F, /* 0.2533 */
    .edge_shift[0] = 0.0F,
    .edge_shift[1] = 0.0F,
    .edge_shift[2] = 0.0F,
    .edge_shift[3] = 0.0F,
    .edge_shift[4] = 0.0F,
    .edge_shift[5] = 0.0F,
    .half_hysteresis = 0.0F,
    .acceleration_per_torque = 0x1.c98f78p-19F, /* 3.4090908e-06 */
    .memory = 0x1.8011a8p+8F, /* 384.06897 */
    .sample_rate = 0x1.388p+13F, /* 10000 */
    .start_angle = 0.0F,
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
    .settings.speed_keep = 0x1.f83b3p-1F, /* 0.98482656 */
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
    .controller = {pm_foc_init, pm_foc_step, &controller_params,
        offsetof(pm_firmware_states, controller)},
    .sensor = {pm_hall_init, pm_hall_step, &sensor_params,
        offsetof(pm_firmware_states, sensor)},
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
