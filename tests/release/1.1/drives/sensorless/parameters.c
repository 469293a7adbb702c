/* Written by pmsim 1.0.0. To change it, change the scenario and export again. */
#include "parameters.h"

#include <stddef.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "-ffast-math and -Ofast break the firmware's angles and its checks for NaN"
#endif

/* Of type foc. */
static const pm_foc_params controller_params = {
    .motion.loop = 2,
    .motion.speed.proportional = 0x1.8ca758p-1F, /* 0.77471423 */
    .motion.speed.integral = 0x1.6593ep-10F, /* 0.0013640504 */
    .motion.speed.unwind = 0x1.2079b6p-7F, /* 0.008803572 */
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

/* Of type the start-up. */
static const pm_auto_start_params startup_params = {
    .estimator.motor.pole_pairs = 0x1.8p+1F, /* 3 */
    .estimator.motor.resistance = 0x1.0cccccp+0F, /* 1.05 */
    .estimator.motor.inductance_d = 0x1.a02752p-7F, /* 0.0127 */
    .estimator.motor.inductance_q = 0x1.a02752p-7F, /* 0.0127 */
    .estimator.motor.flux_linkage = 0x1.036114p-2F, /* 0.2533 */
    .estimator.excitation.voltage = 0.0F,
    .estimator.excitation.hold = 2U,
    .estimator.excitation.delay = 1U,
    .estimator.excitation.current = 0x1.cp+1F, /* 3.5 */
    .estimator.excitation.per_q_square = 0x1.4e5e0ap-6F, /* 0.020408163 */
    .estimator.excitation.fade = 0x1.2b815cp-5F, /* 0.036560707 */
    .estimator.excitation.magnetising = 0.0F,
    .estimator.sample_time = 0x1.a36e2ep-14F, /* 0.0001 */
    .estimator.inverse_inertia = 0x1.54e8bap+8F, /* 340.9091 */
    .estimator.dc_voltage = 0x1.9p+7F, /* 200 */
    .estimator.error_voltage = 0.0F,
    .estimator.current_noise = 0x1.cac084p-8F, /* 0.007 */
    .estimator.least_kink = 0x1.1eb852p-2F, /* 0.28 */
    .estimator.emf_drift = 0x1.e61d6ep-2F, /* 0.47472164 */
    .estimator.ripple_gain = 0x1.020408p-10F, /* 0.000984252 */
    .estimator.flux_variance = 0x1.2533fep-30F, /* 1.0666666e-09 */
    .estimator.voltage_share = 0x1.a36e2ep-15F, /* 5e-05 */
    .estimator.variance[0] = 0x1.0f8d5ep-25F, /* 3.161284e-08 */
    .estimator.variance[1] = 0x1.0f8d5ep-25F, /* 3.161284e-08 */
    .estimator.variance[2] = 0x1.c39836p+22F, /* 7398925.5 */
    .estimator.variance[3] = 0x1.47ae14p-5F, /* 0.04 */
    .estimator.variance[4] = 0x1.4c7f5ap+6F, /* 83.12437 */
    .estimator.variance[5] = 0x1.7a6fb4p-10F, /* 0.0014436201 */
    .estimator.variance[6] = 0x1.1a3d7p-4F, /* 0.06890625 */
    .estimator.variance[7] = 0x1p+2F, /* 4 */
    .estimator.variance[8] = 0x1.e7145ap-19F, /* 3.629025e-06 */
    .estimator.variance[9] = 0x1.e7145ap-19F, /* 3.629025e-06 */
    .estimator.drift[0] = 0.0F,
    .estimator.drift[1] = 0.0F,
    .estimator.drift[2] = 0x1.ce6ecep+13F, /* 14797.851 */
    .estimator.drift[3] = 0.0F,
    .estimator.drift[4] = 0.0F,
    .estimator.drift[5] = 0x1.60ba6cp-32F, /* 3.2080444e-10 */
    .estimator.drift[6] = 0x1.7ad0ecp-28F, /* 5.5125e-09 */
    .estimator.drift[7] = 0x1.5798eep-24F, /* 8e-08 */
    .estimator.drift[8] = 0.0F,
    .estimator.drift[9] = 0.0F,
    .estimator.lowest[0] = 0.0F,
    .estimator.lowest[1] = 0.0F,
    .estimator.lowest[2] = 0.0F,
    .estimator.lowest[3] = 0.0F,
    .estimator.lowest[4] = -0x1.d4cp+13F, /* -15000 */
    .estimator.lowest[5] = -0x1.036114p-3F, /* -0.12665 */
    .estimator.lowest[6] = -0x1.428f5cp-1F, /* -0.63 */
    .estimator.lowest[7] = -0x1p+1F, /* -2 */
    .estimator.lowest[8] = -0x1.f36262p-8F, /* -0.00762 */
    .estimator.lowest[9] = -0x1.f36262p-8F, /* -0.00762 */
    .estimator.highest[0] = 0.0F,
    .estimator.highest[1] = 0.0F,
    .estimator.highest[2] = 0.0F,
    .estimator.highest[3] = 0.0F,
    .estimator.highest[4] = 0x1.d4cp+13F, /* 15000 */
    .estimator.highest[5] = 0x1.9f01b8p-3F, /* 0.20264 */
    .estimator.highest[6] = 0x1.933334p+0F, /* 1.575 */
    .estimator.highest[7] = 0x1p+4F, /* 16 */
    .estimator.highest[8] = 0x1.a02752p-7F, /* 0.0127 */
    .estimator.highest[9] = 0x1.a02752p-7F, /* 0.0127 */
    .estimator.initial_angle = 0.0F,
    .estimator.initial_speed = 0.0F,
    .catcher.current = 0x1.cp+0F, /* 1.75 */
    .catcher.least_current = 0x1.1eb852p-2F, /* 0.28 */
    .catcher.longest_pulse = 0x1.487d3cp+4F, /* 20.530575 */
    .catcher.longest_wait = 0x1.2cp+7F, /* 150 */
    .delay = 1,
    .current = 0x1.cp+2F, /* 7 */
    .probe_voltage = 0x1.63999ap+5F, /* 44.45 */
    .least_saliency = 0x1p+1F, /* 2 */
    .polarity_current = 0.0F,
    .polarity_contrast = 0.0F,
    .swing = 0x1.55cccep-8F, /* 0.0052154544 */
    .offset_samples = 40U,
    .axis_rounds = 8U,
    .level_samples = 23U,
};

/* Of type sensorless. */
static const pm_sensorless_params estimator_s_params = {
    .motor.pole_pairs = 0x1.8p+1F, /* 3 */
    .motor.resistance = 0x1.0cccccp+0F, /* 1.05 */
    .motor.inductance_d = 0x1.a02752p-7F, /* 0.0127 */
    .motor.inductance_q = 0x1.a02752p-7F, /* 0.0127 */
    .motor.flux_linkage = 0x1.036114p-2F, /* 0.2533 */
    .excitation.voltage = 0.0F,
    .excitation.hold = 2U,
    .excitation.delay = 1U,
    .excitation.current = 0x1.cp+1F, /* 3.5 */
    .excitation.per_q_square = 0x1.4e5e0ap-6F, /* 0.020408163 */
    .excitation.fade = 0x1.2b815cp-5F, /* 0.036560707 */
    .excitation.magnetising = 0.0F,
    .sample_time = 0x1.a36e2ep-14F, /* 0.0001 */
    .inverse_inertia = 0x1.54e8bap+8F, /* 340.9091 */
    .dc_voltage = 0x1.9p+7F, /* 200 */
    .error_voltage = 0.0F,
    .current_noise = 0x1.cac084p-8F, /* 0.007 */
    .least_kink = 0x1.1eb852p-2F, /* 0.28 */
    .emf_drift = 0x1.e61d6ep-2F, /* 0.47472164 */
    .ripple_gain = 0x1.020408p-10F, /* 0.000984252 */
    .flux_variance = 0x1.2533fep-30F, /* 1.0666666e-09 */
    .voltage_share = 0x1.a36e2ep-15F, /* 5e-05 */
    .variance[0] = 0x1.0f8d5ep-25F, /* 3.161284e-08 */
    .variance[1] = 0x1.0f8d5ep-25F, /* 3.161284e-08 */
    .variance[2] = 0x1.c39836p+22F, /* 7398925.5 */
    .variance[3] = 0x1.47ae14p-5F, /* 0.04 */
    .variance[4] = 0x1.4c7f5ap+6F, /* 83.12437 */
    .variance[5] = 0x1.7a6fb4p-10F, /* 0.0014436201 */
    .variance[6] = 0x1.1a3d7p-4F, /* 0.06890625 */
    .variance[7] = 0x1p+2F, /* 4 */
    .variance[8] = 0x1.e7145ap-19F, /* 3.629025e-06 */
    .variance[9] = 0x1.e7145ap-19F, /* 3.629025e-06 */
    .drift[0] = 0.0F,
    .drift[1] = 0.0F,
    .drift[2] = 0x1.ce6ecep+13F, /* 14797.851 */
    .drift[3] = 0.0F,
    .drift[4] = 0.0F,
    .drift[5] = 0x1.60ba6cp-32F, /* 3.2080444e-10 */
    .drift[6] = 0x1.7ad0ecp-28F, /* 5.5125e-09 */
    .drift[7] = 0x1.5798eep-24F, /* 8e-08 */
    .drift[8] = 0.0F,
    .drift[9] = 0.0F,
    .lowest[0] = 0.0F,
    .lowest[1] = 0.0F,
    .lowest[2] = 0.0F,
    .lowest[3] = 0.0F,
    .lowest[4] = -0x1.d4cp+13F, /* -15000 */
    .lowest[5] = -0x1.036114p-3F, /* -0.12665 */
    .lowest[6] = -0x1.428f5cp-1F, /* -0.63 */
    .lowest[7] = -0x1p+1F, /* -2 */
    .lowest[8] = -0x1.f36262p-8F, /* -0.00762 */
    .lowest[9] = -0x1.f36262p-8F, /* -0.00762 */
    .highest[0] = 0.0F,
    .highest[1] = 0.0F,
    .highest[2] = 0.0F,
    .highest[3] = 0.0F,
    .highest[4] = 0x1.d4cp+13F, /* 15000 */
    .highest[5] = 0x1.9f01b8p-3F, /* 0.20264 */
    .highest[6] = 0x1.933334p+0F, /* 1.575 */
    .highest[7] = 0x1p+4F, /* 16 */
    .highest[8] = 0x1.a02752p-7F, /* 0.0127 */
    .highest[9] = 0x1.a02752p-7F, /* 0.0127 */
    .initial_angle = 0.0F,
    .initial_speed = 0.0F,
};

static const pm_estimator_slot estimators[PM_ESTIMATOR_COUNT] = {
    [PM_ESTIMATE_s] = {pm_sensorless_init, pm_sensorless_step, &estimator_s_params,
        offsetof(pm_firmware_states, estimator_s)},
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
    .settings.speed_keep = 0x1.e5a844p-1F, /* 0.9485494 */
    .settings.current_sensors = 3,
    .settings.delay = 1,
    .settings.compensates_inverter = 0,
    .settings.corrects_voltage = 0,
    .settings.estimator_count = 1,
    .settings.angle_source = 0,
    .settings.speed_source = 0,
    .settings.load_source = -1,
    .settings.averages_first_speeds = 0,
    .settings.trip_current = 0.0F,
    .settings.trip_voltage = 0.0F,
    .settings.opens_on_fault = 1,
    .settings.starts_open = 1,
    .settings.modulation = 0,
    .settings.shunts.placement = 0,
    .settings.shunts.count = 0,
    .settings.shunts.window = 0.0F,
    .settings.shunts.dead_share = 0.0F,
    .settings.shunts.carrier_periods = 0.0F,
    .settings.shunts.turn_per_speed = 0.0F,
    .settings.shunts.ripple_per_volt.d = 0.0F,
    .settings.shunts.ripple_per_volt.q = 0.0F,
    .settings.shunts.offset_samples = 40U,
    .settings.shunts.largest_offset = 0x1.cp-1F, /* 0.875 */
    .settings.terminal_gain = 0.0F,
    .settings.follows_estimator = 1,
    .controller = {pm_foc_init, pm_foc_step, &controller_params,
        offsetof(pm_firmware_states, controller)},
    .startup = {pm_auto_start_init, pm_auto_start_step, &startup_params,
        offsetof(pm_firmware_states, startup)},
    .estimators = estimators,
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
