/* Written by pmsim 1.0.0. To change it, change the scenario and export again. */
#include "parameters.h"

#include <stddef.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "-ffast-math and -Ofast break the firmware's angles and its checks for NaN"
#endif

/* Of type foc. */
static const pm_foc_params controller_params = {
    .motion.loop = 1,
    .motion.speed.proportional = 0.0F,
    .motion.speed.integral = 0.0F,
    .motion.speed.unwind = 0.0F,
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
    .guard.ceiling = 0.0F,
    .guard.gain = 0.0F,
    .guard.decay = 0.0F,
    .guard.correction = 0.0F,
};

/* Of type encoder delay compensation. */
static const pm_encoder_lead_params sensor_params = {
    .delay = 0x1.4f8b58p-16F, /* 2e-05 */
    .pole_pairs = 0x1.8p+1F, /* 3 */
    .keep = 0x1.b993fep-8F, /* 0.006737947 */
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
    .settings.trip_current = 0x1.4p+4F, /* 20 */
    .settings.trip_voltage = 0.0F,
    .settings.opens_on_fault = 1,
    .settings.starts_open = 0,
    .settings.modulation = 1,
    .settings.shunts.placement = 1,
    .settings.shunts.count = 3,
    .settings.shunts.window = 0x1.4af4fp-6F, /* 0.0202 */
    .settings.shunts.dead_share = 0.0F,
    .settings.shunts.carrier_periods = 0x1p+0F, /* 1 */
    .settings.shunts.turn_per_speed = 0x1.3a92a4p-12F, /* 0.0003 */
    .settings.shunts.ripple_per_volt.d = 0x1.020408p-7F, /* 0.007874016 */
    .settings.shunts.ripple_per_volt.q = 0x1.020408p-7F, /* 0.007874016 */
    .settings.shunts.offset_samples = 0U,
    .settings.shunts.largest_offset = 0.0F,
    .settings.terminal_gain = 0.0F,
    .settings.follows_estimator = 0,
    .controller = {pm_foc_init, pm_foc_step, &controller_params,
        offsetof(pm_firmware_states, controller)},
    .sensor = {pm_encoder_lead_init, pm_encoder_lead_step, &sensor_params,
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
