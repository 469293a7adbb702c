/* A drive that fails says so, and one that works says nothing. No signal is recorded. */
#include <stdlib.h>
#include <string.h>

#include "base/constants.h"
#include "support/trial.h"

#define SERVO_MOTOR                                                                      \
    "'motor': {'pole_pairs': 4, 'resistance': 1, 'inductance_d': 5e-3, 'inductance_q': " \
    "5e-3, 'flux_linkage': 0.1}, 'record': {'signals': []}, "
#define SERVO SERVO_MOTOR "'inverter': {'dc_voltage': 200, 'switching_frequency': 1e4}, "

/* Its torque at the limit of 5 A is 1.5*4*0.1*5 = 3 Nm, and it has voltage for 289 rad/s. */
static const trial *servo(double duration, const char *controller, const char *rest) {
    return trial_run("{" SERVO "'duration': %g, 'mechanics': {'inertia': 1e-3}, 'control': "
                     "{'controller': {'current_limit': 5%s}}, %s}",
                     duration, controller, rest);
}

static const char *warning_with(const trial *run, const char *words) {
    const pm_texts *const warnings = &run->results.outcome.warnings;
    for (size_t i = 0; i < warnings->count; i++) {
        if (strstr(warnings->items[i], words)) {
            return strstr(warnings->items[i], words) + strlen(words);
        }
    }
    for (size_t i = 0; i < warnings->count; i++) {
        print_error("%s\n", warnings->items[i]);
    }
    fail_msg("no warning has \"%s\"", words);
    return "";
}

static double number_after(const trial *run, const char *words) {
    return strtod(warning_with(run, words), NULL);
}

static bool has(const trial *run, pm_failure failure) {
    return run->results.outcome.failures & 1U << failure;
}

TEST(a_load_beyond_the_torque_limit_is_blamed_on_the_current) {
    /* 0.5 Nm too much slows 1e-3 kg m^2 by 500 rad/s^2, so by 100 rad/s in 0.2 s. */
    const trial *const run =
        servo(0.4, "", "'reference': {'speed': 150}, 'load': {'torque': [[0.2, 0], [0.2, 3.5]]}");
    assert_int_equal(run->results.outcome.failures, 1U << PM_OFF_REFERENCE);
    assert_near(number_after(run, "speed ends at "), 50, 8); /* the loop takes some ms to act */
    assert_near(number_after(run, "last near it at "), 0.205, 0.006);
    warning_with(run, "The current limit is the reason");
}

TEST(a_speed_beyond_the_back_emf_is_blamed_on_the_voltage) {
    const trial *const run =
        servo(0.5, ", 'field_weakening': false", "'reference': {'speed': -400}");
    assert_near(number_after(run, "speed ends at "), -200 / PM_SQRT3 / 0.4, 8);
    warning_with(run, "The voltage limit is the reason");
}

TEST(braking_that_max_dc_voltage_holds_back_is_blamed_on_the_link) {
    /* The rotor has 11 J, and the capacitor takes 0.4 J from 200 to 220 V. */
    const trial *const run = trial_run(
        "{" SERVO_MOTOR "'duration': 0.5, 'mechanics': {'inertia': 1e-3}, 'inverter': "
        "{'dc_voltage': 200, 'switching_frequency': 1e4, 'dc_link': {'capacitance': 1e-4, "
        "'supply': 'diode'}}, 'control': {'controller': {'current_limit': 5, 'max_dc_voltage': "
        "220}}, 'reference': {'speed': [[0.2, 150], [0.2, 0]]}}");
    warning_with(run, "The DC link is the reason");
}

TEST(a_swing_at_the_rate_of_the_counts_is_blamed_on_the_encoder) {
    const trial *const run = trial_run(
        "{" SERVO "'duration': 0.5, 'mechanics': {'imposed_speed': 100}, 'sensors': {'encoder': "
        "{'counts': 24}}, 'control': {'controller': {'current_limit': 5}}, 'reference': {'torque': "
        "1}}");
    /* The start may cut the first of the eight swings short. */
    assert_near(number_after(run, "peak to peak at ") / (24 * 100 / PM_TURN), 1, 1.0 / 7);
    warning_with(run, "set sensors.encoder.counts");
}

TEST(a_loop_without_an_integral_is_blamed_on_no_limit) {
    /* 1 Nm over a gain of 0.05 leaves 20 rad/s. */
    const trial *run = servo(0.5, ", 'speed_kp': 0.05, 'speed_ki': 0",
                             "'reference': {'speed': 100}, 'load': {'torque': 1}");
    assert_near(number_after(run, "speed ends at "), 80, 0.1);
    warning_with(run, "No limit is the reason");
    run = servo(1, ", 'speed_kp': 0.05, 'speed_ki': 0, 'position_gain': 10",
                "'reference': {'angle': 10}, 'load': {'torque': 1}");
    assert_near(number_after(run, "position ends at "), 8, 0.05);
}

TEST(an_integral_that_outweighs_the_gain_rings_at_its_natural_frequency) {
    /* sqrt(ki/J) is 31.6 rad/s, or 5.03 Hz. */
    const trial *const run =
        servo(2, ", 'speed_kp': 1e-4, 'speed_ki': 1", "'reference': {'speed': 30}");
    assert_true(has(run, PM_OSCILLATION));
    assert_near(number_after(run, "peak to peak at "), 5.03, 0.15);
}

TEST(an_unstable_current_loop_is_heard_at_a_sixth_of_the_sampling_rate) {
    /* With one sample of delay, z^2 - z + kp*T/L has its poles on the circle at 60 degrees. */
    const trial *const run = servo(1, ", 'current_kp': 53, 'current_ki': 0",
                                   "'reference': {'i_q': 1}, 'load': {'torque': 0.6}");
    assert_true(has(run, PM_OSCILLATION));
    assert_near(number_after(run, "peak to peak at "), 1e4 / 6, 80);
}

TEST(swings_that_a_load_or_a_reference_forces_are_no_oscillation) {
    const trial *run = servo(1, "",
                             "'reference': {'speed': 100}, 'load': {'harmonics': "
                             "[{'order': 1, 'amplitude': 2}]}");
    assert_int_equal(run->results.outcome.warnings.count, 0);
    run =
        servo(1.2, "",
              "'reference': {'speed': [[0, 0], [0.1, 90], [0.2, -90], [0.3, 90], [0.4, -90], [0.5, "
              "90], [0.6, -90], [0.7, 90], [0.8, -90], [0.9, 90], [1, -90], [1.19, -90], [1.19, "
              "0]]}");
    assert_int_equal(run->results.outcome.warnings.count, 0);
}

TEST(a_back_emf_above_the_link_drives_a_current_past_the_limit) {
    const trial *const run = trial_run(
        "{" SERVO "'duration': 0.3, 'mechanics': {'imposed_speed': [[0.1, 0], [0.2, 600]]}, "
        "'control': {'controller': {'current_limit': 5}}, 'reference': {'torque': 0}}");
    assert_true(has(run, PM_OVER_CURRENT));
    /* No voltage can hold the current under (emf - voltage)/impedance. */
    assert_between(number_after(run, "and reached "), (240 - 200 / PM_SQRT3) / hypot(1, 12), 40);
    assert_between(number_after(run, "by over a quarter at "), 0.1 + 0.1 * 289 / 600, 0.2);
}

TEST(a_stalled_direct_start_never_finds_the_rotor) {
    const trial *const run = trial_run(
        "{'duration': 0.5, 'motor': {'pole_pairs': 4, 'resistance': 0.02, 'inductance_d': 1e-4, "
        "'inductance_q': 2e-4, 'kv_line_peak': '60 rpm/V'}, 'inverter': {'dc_voltage': 72, "
        "'switching_frequency': 16e3}, 'mechanics': {'inertia': 0.002, 'static_friction': 50, "
        "'initial_angle': '22 deg'}, 'control': {'controller': {'current_limit': 100}, "
        "'estimators': {'e': {'type': 'ekf_rotor_frame'}}, 'feedback': 'e'}, 'reference': "
        "{'speed': 200}, 'record': {'signals': []}}");
    assert_true(has(run, PM_LOST_ROTOR) && has(run, PM_OFF_REFERENCE));
    warning_with(run, "never found the rotor");
    warning_with(run, "control.startup.method");
}

TEST(a_wrong_resistance_loses_the_rotor_only_at_low_speed) {
    const char *const drive =
        "{" SERVO "'duration': 1.5, 'mechanics': {'inertia': 1e-3}, 'load': {'torque': [[0.3, 0], "
        "[0.4, 2]]}, 'control': {'controller': {'current_limit': 5}, 'model': {'resistance': 1.5}, "
        "'estimators': {'e': {'type': 'ekf_stator_frame'}}, 'feedback': 'e'}, 'reference': "
        "{'speed': [[0, 100], [0.6, 100], [0.9, %g]]}}";
    assert_int_equal(trial_run(drive, 80.0)->results.outcome.warnings.count, 0);
    /* The error of 0.5 ohm at 3.3 A is the back-EMF of 4 rad/s. */
    const trial *const run = trial_run(drive, 1.0);
    assert_true(has(run, PM_LOST_ROTOR));
    warning_with(run, "control.model differs from the motor");
}

static const trial *stored(const char *name, const char *changes) {
    return trial_run("{'extends': '%s/tests/sim/scenarios/%s.json', 'record': {'signals': []}%s}",
                     PM_SOURCE_FOLDER, name, changes);
}

TEST(a_link_that_braking_charges_is_timed_and_sized) {
    const trial *const run = stored("link-over-voltage", "");
    assert_int_equal(run->results.outcome.failures, 1U << PM_OVER_VOLTAGE);
    /* About 2 kW from 1 s on take 1.3 ms to raise 470 uF by a twentieth, once the current flows. */
    assert_between(number_after(run, "the DC link rises from "), 1, 1.005);
    /* The rotor has 625 J, and at most 150 W heat the windings for 0.55 s. */
    assert_between(number_after(run, "and reaches "), sqrt(325 * 325 + 2 * (625 - 83) / 470e-6),
                   sqrt(325 * 325 + 2 * 625 / 470e-6));
}

TEST(with_the_gates_off_the_link_rises_to_the_back_emf) {
    static const char *const trips[] = {"", ", 'control': {'trip': {'over_voltage': 400}}"};
    for (size_t i = 0; i < PM_COUNT(trips); i++) {
        char changes[256];
        snprintf(
            changes, sizeof changes,
            ", 'mechanics': {'imposed_speed': [[0.5, 0], [1, 600]]}, 'reference': {'enable': 0}%s",
            trips[i]);
        const trial *const run = stored("link-over-voltage", changes);
        assert_true(has(run, PM_OVER_VOLTAGE));
        /* The line-to-line peak, which the last pulses of current approach slowly. */
        assert_near(number_after(run, "and reaches ") / (PM_SQRT3 * 3 * 0.2 * 600), 1, 0.01);
        warning_with(run, i ? "trip level of 400 V" : "its supply of 325.3 V");
        warning_with(run, "The cause is the back-EMF");
    }
}

TEST(a_short_circuit_keeps_the_link_down_after_a_trip) {
    const trial *run = trial_run(
        "{" SERVO_MOTOR
        "'duration': 0.5, 'mechanics': {'inertia': 3e-4}, 'inverter': {'dc_voltage': 200, "
        "'dc_link': {'capacitance': 1e-4, 'supply': 'diode'}}, 'control': {'controller': "
        "{'current_limit': 5}, "
        "'trip': {'over_voltage': 215}}, 'reference': {'speed': [[0.3, 400], [0.3, 0]]}}");
    assert_true(has(run, PM_OVER_VOLTAGE));
    warning_with(run, "set control.on_fault to \"short\"");
    run = trial_with((pm_texts){(const char *[]){"control.on_fault=short"}, 1}, true);
    assert_false(has(run, PM_OVER_VOLTAGE));
    warning_with(run, "The cause is the trip, after which");
}

TEST(an_encoder_offset_is_named_and_no_limit_is) {
    static const char *const names[] = {"encoder-offset-runaway", "encoder-offset-torque"};
    for (size_t i = 0; i < PM_COUNT(names); i++) {
        const trial *const run = stored(names[i], "");
        const pm_texts *const warnings = &run->results.outcome.warnings;
        assert_int_equal(run->results.outcome.failures,
                         1U << PM_WRONG_ANGLE | 1U << PM_OFF_REFERENCE);
        assert_near(number_after(run, "its error reaches "), 28 * 5, 0);
        assert_near(number_after(run, "angle is wrong from "), 0, 0);
        assert_contains(warnings->items[1], "The cause is the position sensor's wrong angle");
        assert_null(strstr(warnings->items[1], "voltage"));
    }
}

TEST(a_latency_makes_the_angle_wrong_from_the_speed_at_which_it_matters) {
    const trial *const run = servo(
        1, "",
        "'sensors': {'encoder': {'delay': 1e-3}}, 'reference': {'speed': [[0, 0], [1, 200]]}");
    /* 4 pole pairs at 200 rad/s^2 reach 0.45 rad in 1 ms at this time. Looks are 5 ms apart. */
    assert_near(number_after(run, "angle is wrong from "), 0.45 / (4 * 200 * 1e-3), 0.01);
}

TEST(a_loose_phase_is_named_and_no_gain_is) {
    const trial *const run = stored("loose-phase", "");
    const pm_texts *const warnings = &run->results.outcome.warnings;
    assert_true(has(run, PM_UNEQUAL_PHASES));
    assert_contains(warnings->items[0], "0.5, 250 and 0.5 ohm");
    for (size_t i = 1; i < warnings->count; i++) {
        assert_contains(warnings->items[i], "The cause is the unequal phases");
    }
}

TEST(a_torque_that_is_out_of_reach_for_a_while_is_timed) {
    const trial *const run = trial_run(
        "{" SERVO "'duration': 1, 'mechanics': {'imposed_speed': 50}, 'control': {'controller': "
        "{'current_limit': 5}}, 'reference': {'torque': [[0.3, 1], [0.3, -4], [0.6, -4], [0.6, "
        "1]]}}");
    assert_int_equal(run->results.outcome.failures, 1U << PM_OFF_REFERENCE);
    /* Looks are 5 ms apart, and a few of the 60 fall on the steps. */
    assert_near(number_after(run, "misses its reference from "), 0.3, 0.006);
    assert_near(number_after(run, " s to "), 0.6, 0.006);
    assert_near(number_after(run, "its mean is "), -3, 0.15);
    warning_with(run, "The current limit is the reason");
}

TEST(the_usual_small_errors_of_hardware_raise_no_alarm) {
    for (unsigned long seed = 1; seed <= 24; seed++) {
        const sample_drive drive = sample_drive_of((double)(seed % 6) / 5, seed);
        const double size = (seed % 3 ? 0.8 : -0.2) * (seed % 2 ? drive.torque : drive.current);
        trial_design(
            "{'duration': 0.2, %s, 'imposed_speed': %g}, 'sensors': {'current': {'phases': 2, "
            "'gain': [1.02, 0.98], 'offset': %g, 'noise': %g}, 'encoder': {'counts': 4096, "
            "'offset': %g}}, "
            "'control': {'controller': {'current_limit': %g}}, 'reference': {'%s': [[0.05, 0], "
            "[0.05, %g]]}, 'record': {'signals': []}}",
            drive.hardware, drive.speed * (double)(seed % 4) / 4, 0.003 * drive.current,
            0.005 * drive.current, 0.03 / drive.pole_pairs, drive.current,
            seed % 2 ? "torque" : "i_q", size);
        const char *settings[] = {"motor.resistance_unbalance=[1,1.1,0.95]",
                                  "motor.magnet_temperature=60"};
        const trial *const run = trial_with((pm_texts){settings, PM_COUNT(settings)}, true);
        assert_int_equal(run->results.outcome.failures, 0);
    }
}

TEST(sound_drives_of_any_size_raise_no_alarm) {
    for (unsigned long seed = 1; seed <= 24; seed++) {
        const sample_drive drive = sample_drive_of((double)(seed % 6) / 5, seed);
        const double time = 3 * drive.run_up + 0.3;
        const trial *const run = trial_run(
            "{'duration': %g, %s}, 'load': {'torque': [[%g, 0], [%g, %g]]}, 'control': "
            "{'controller': {'current_limit': %g}}, 'reference': {'speed': %g}, 'record': "
            "{'signals': []}}",
            time, drive.hardware, time / 2, time / 2, drive.torque / 2, drive.current,
            drive.speed * (seed % 2 ? 0.6 : -0.1));
        assert_int_equal(run->results.outcome.failures, 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_load_beyond_the_torque_limit_is_blamed_on_the_current),
        cmocka_unit_test(a_speed_beyond_the_back_emf_is_blamed_on_the_voltage),
        cmocka_unit_test(braking_that_max_dc_voltage_holds_back_is_blamed_on_the_link),
        cmocka_unit_test(a_swing_at_the_rate_of_the_counts_is_blamed_on_the_encoder),
        cmocka_unit_test(a_loop_without_an_integral_is_blamed_on_no_limit),
        cmocka_unit_test(an_integral_that_outweighs_the_gain_rings_at_its_natural_frequency),
        cmocka_unit_test(an_unstable_current_loop_is_heard_at_a_sixth_of_the_sampling_rate),
        cmocka_unit_test(swings_that_a_load_or_a_reference_forces_are_no_oscillation),
        cmocka_unit_test(a_back_emf_above_the_link_drives_a_current_past_the_limit),
        cmocka_unit_test(a_stalled_direct_start_never_finds_the_rotor),
        cmocka_unit_test(a_wrong_resistance_loses_the_rotor_only_at_low_speed),
        cmocka_unit_test(a_link_that_braking_charges_is_timed_and_sized),
        cmocka_unit_test(with_the_gates_off_the_link_rises_to_the_back_emf),
        cmocka_unit_test(a_short_circuit_keeps_the_link_down_after_a_trip),
        cmocka_unit_test(an_encoder_offset_is_named_and_no_limit_is),
        cmocka_unit_test(a_latency_makes_the_angle_wrong_from_the_speed_at_which_it_matters),
        cmocka_unit_test(a_loose_phase_is_named_and_no_gain_is),
        cmocka_unit_test(a_torque_that_is_out_of_reach_for_a_while_is_timed),
        cmocka_unit_test(the_usual_small_errors_of_hardware_raise_no_alarm),
        cmocka_unit_test(sound_drives_of_any_size_raise_no_alarm),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
