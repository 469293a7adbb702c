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
    .settings.voltage_share = 0x1.555556p-1F, /* 0.6666667 */
    .settings.speed_keep = 0.0F,
    .settings.current_sensors = 3,
    .settings.delay = 1,
    .settings.compensates_inverter = 0,
    .settings.corrects_voltage = 0,
    .settings.estimator_count = 0,
    .settings.angle_source = -1,
    .settings.speed_source = -1,
    .settings.load_source = -1,
    .controller = {pm_foc_init, pm_foc_step, &controller_params,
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
