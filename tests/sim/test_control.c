/* The controllers, in the loop with the plant. */
#include "support/trial.h"

#define SERVO "'motor': 'niewiara', 'inverter': {'dc_voltage': 200}, "

static void holds_speed_on_sample_drives(const char *controller) {
    enum { DRIVES = 24 };
    for (unsigned long seed = 0; seed < DRIVES; seed++) {
        const sample_drive drive = sample_drive_of((double)seed / (DRIVES - 1), seed);
        const double direction = seed % 4 < 2 ? 1 : -1;
        const double step = 1.5 * drive.run_up;
        trial_run(
            "{%s}, 'duration': %g, 'reference': {'speed': %g}, 'load': {'torque': [[%g, 0], [%g, "
            "%g]]},"
            "'control': {'controller': {'type': '%s', 'current_limit': %g}},"
            "'record': {'signals': ['speed_mech_error']}, 'analysis': {'from': %g},"
            "'expect': [{'signal': 'i_q', 'metric': 'max_abs', 'from': 0, 'max': %g},"
            "           {'signal': 'speed_mech', 'metric': 'max_abs', 'from': 0, 'max': %g}]}",
            drive.hardware, step + 0.4, direction * 0.7 * drive.speed, step, step,
            direction * 0.7 * drive.torque, controller, drive.current, step + 0.35,
            1.05 * drive.current, 0.72 * drive.speed);
        assert_between(trial_metric("speed_mech_error", PM_METRIC_MAX_ABS), 0, 1e-4 * drive.speed);
        assert_int_equal(trial_failures(), 0);
    }
}

TEST(default_foc_runs_motors_from_a_drones_to_100_kw) {
    holds_speed_on_sample_drives("foc");
}
TEST(default_state_feedback_runs_them_too) {
    holds_speed_on_sample_drives("state_feedback");
}

/* At top speed the limit's current would need 250 V on d, where the link gives 231 V in all. */
TEST(state_feedback_brakes_from_top_speed_within_its_current_limit) {
    for (int direction = -1; direction <= 1; direction += 2) {
        trial_run(
            "{'motor': {'pole_pairs': 4, 'resistance': 0, 'inductance_d': 2e-4,"
            "'inductance_q': 5e-4, 'flux_linkage': 0.08}, 'inverter': {'dc_voltage': 400},"
            "'mechanics': {'inertia': 0.03}, 'duration': 1.2, 'analysis': {'from': 0},"
            "'reference': {'speed': [[0.6, %d], [0.6, 0]]},"
            "'control': {'controller': {'type': 'state_feedback', 'current_limit': 175}},"
            "'expect': [{'signal': 'speed_mech', 'metric': 'max_abs', 'from': 1.1, 'max': 1}]}",
            900 * direction);
        assert_between(trial_metric("speed_mech", PM_METRIC_MAX_ABS), 700, 730);
        assert_between(trial_metric("i_q", PM_METRIC_MAX_ABS), 170, 1.02 * 175);
        assert_between(trial_metric("i_d", PM_METRIC_MAX_ABS), 0, 0.2 * 175);
        assert_int_equal(trial_failures(), 0);
    }
}

TEST(state_feedback_holds_the_speed_of_a_large_inductance_on_a_coarse_encoder) {
    trial_run("{'motor': {'pole_pairs': 2, 'resistance': 0.6, 'inductance_d': 0.02,"
              "'inductance_q': 0.11, 'flux_linkage': 0.3}, 'inverter': {'dc_voltage': 540},"
              "'mechanics': {'inertia': 0.02}, 'duration': 3, 'analysis': {'from': 2.5},"
              "'sensors': {'encoder': {'counts': 1000}}, 'reference': {'speed': 80},"
              "'load': {'torque': 10}, 'control': {'controller': {'type': 'state_feedback'}}}");
    assert_near(trial_metric("speed_mech", PM_METRIC_MEAN), 80, 0.08);
}

/* The load takes 13.3 A without d current, and less than 7 A with it. */
TEST(the_default_current_limit_carries_the_load_without_reluctance_torque) {
    static const char *const controllers[] = {"'type': 'state_feedback'", "'mtpa': false"};
    for (size_t i = 0; i < PM_COUNT(controllers); i++) {
        trial_run("{'motor': {'pole_pairs': 2, 'resistance': 0.6, 'inductance_d': 0.02,"
                  "'inductance_q': 0.06, 'flux_linkage': 0.1}, 'inverter': {'dc_voltage': 540},"
                  "'mechanics': {'inertia': 0.01}, 'duration': 1, 'analysis': {'from': 0.9},"
                  "'reference': {'speed': 30}, 'load': {'torque': 4},"
                  "'control': {'controller': {%s}}}",
                  controllers[i]);
        assert_near(trial_metric("speed_mech", PM_METRIC_MEAN), 30, 0.03);
    }
}

/* The loop is the integrator 0.2/z(z - 1): 63 % after five samples, and no overshoot. */
TEST(the_current_loop_has_its_bandwidth) {
    trial_run("{" SERVO "'duration': 0.02, 'mechanics': {'imposed_speed': 50}, 'reference': "
              "{'i_q': [[0.015, 0], [0.015, 1]]},"
              "'analysis': {'from': 0.015}, 'expect': [{'signal': 'i_q', 'metric': 'max', 'from': "
              "0.015, 'to': 0.0155, 'min': 0.62, 'max': 0.75}]}");
    assert_int_equal(trial_failures(), 0);
    assert_between(trial_metric("i_q", PM_METRIC_MAX), 0.99, 1.02);
    assert_between(trial_metric("i_d", PM_METRIC_MAX_ABS), 0, 0.01);
}

static double disturbed_d_current(int direction, const char *compensation) {
    trial_run("{'motor': 'nak', 'inverter': {'dc_voltage': 900}, 'duration': 0.11, 'mechanics': "
              "{'imposed_speed': %d},"
              "'control': {'delay_compensation': %s}, 'reference': {'i_q': [[0.1, 0], [0.1, 1]]}, "
              "'analysis': {'from': 0.1}}",
              direction * 750, compensation);
    return trial_metric("i_d", PM_METRIC_MAX_ABS);
}

/* The rotor turns 0.45 rad between a sample and the middle of its voltage. */
TEST(delay_compensation_keeps_the_axes_apart_in_both_directions) {
    for (int direction = -1; direction <= 1; direction += 2) {
        assert_between(disturbed_d_current(direction, "true"), 0,
                       0.25 * disturbed_d_current(direction, "false"));
    }
}

static double sixth_of_torque(const char *compensation) {
    trial_run(
        "{'motor': 'niewiara', 'inverter': 'igbt-560v', 'duration': 0.3, 'mechanics': "
        "{'imposed_speed': -40},"
        "'control': {'dead_time_compensation': %s}, 'reference': {'torque': 4},"
        "'analysis': {'from': 0.05, 'spectra': [{'signal': 'torque', 'angle': 'angle_elec'}]}}",
        compensation);
    return trial_order("torque", 6);
}

TEST(dead_time_compensation_removes_most_of_the_sixth_harmonic) {
    assert_between(sixth_of_torque("true"), 0, 0.2 * sixth_of_torque("false"));
}

TEST(overmodulation_reaches_a_speed_that_the_circle_does_not) {
    const double circle = 200 / PM_SQRT3 / (3 * 0.2533);
    for (int on = 0; on <= 1; on++) {
        trial_run("{" SERVO "'duration': 0.6, 'mechanics': {'inertia': 0.0088}, 'reference': "
                  "{'speed': 300}, 'analysis': {'from': 0.5},"
                  "'control': {'overmodulation': %s, 'controller': {'field_weakening': false, "
                  "'current_limit': 7}}}",
                  on ? "true" : "false");
        assert_between(trial_metric("speed_mech", PM_METRIC_MEAN) / circle, on ? 1.03 : 0.98,
                       on ? 1.103 : 1.005);
    }
}

TEST(the_position_loop_arrives_without_overshoot_a_million_turns_out) {
    const double start = -1e6 * PM_TURN;
    trial_run(
        "{" SERVO "'duration': 1.2, 'mechanics': {'inertia': 0.0088, 'initial_angle': %.6f}, "
        "'load': {'torque': 1},"
        "'control': {'controller': {'current_limit': 7}}, 'reference': {'angle': %.6f}, "
        "'analysis': {'from': 1},"
        "'expect': [{'signal': 'angle_mech_error', 'metric': 'max', 'from': 0, 'max': 1e-3}]}",
        start, start + 40);
    assert_int_equal(trial_failures(), 0);
    assert_between(trial_metric("angle_mech_error", PM_METRIC_MAX_ABS), 0, 1e-5);
}

/* Eq. 41 of the paper, with the sign that eq. 38 needs. */
TEST(the_feedforward_gain_follows_from_the_published_gains) {
    trial_design("{'extends': '%s/scenarios/papers/niewiara/10rpm.json', 'control': {'controller': "
                 "{'feedforward_gain': null}}}",
                 PM_SOURCE_FOLDER);
    assert_near(trial_note("controller", "feedforward_gain")->values[0], -0.078, 0.002);
}

TEST(feedforward_cuts_the_low_orders_of_the_speed_three_times) {
    static const int speeds[] = {10, 20, 30, 50};
    static const int orders[] = {1, 3, 6};
    for (size_t s = 0; s < PM_COUNT(speeds); s++) {
        double amplitudes[2][3];
        for (int on = 0; on <= 1; on++) {
            trial_run("{'extends': '%s/scenarios/papers/niewiara/%drpm%s.json', 'expect': [], "
                      "'record': {'signals': []},"
                      "'analysis': {'spectra': [{'signal': 'speed_mech', 'orders': 6}]}}",
                      PM_SOURCE_FOLDER, speeds[s], on ? "-feedforward" : "");
            for (size_t i = 0; i < 3; i++) {
                amplitudes[on][i] = trial_order("speed_mech", orders[i]);
            }
        }
        for (size_t i = 0; i < 3; i++) {
            assert_between(amplitudes[0][i] / amplitudes[1][i], 2.9, 100);
        }
    }
}

TEST(the_default_load_ekf_finds_load_and_friction_on_any_motor) {
    for (unsigned long seed = 0; seed < 8; seed++) {
        const sample_drive drive = sample_drive_of((double)seed / 7, seed);
        const double direction = seed % 4 < 2 ? 1 : -1;
        trial_run("{%s, 'coulomb_friction': %g, 'initial_speed': %g}, 'duration': 0.3, "
                  "'reference': {'speed': %g}, 'load': {'torque': %g},"
                  "'control': {'estimators': {'ekf': {'type': 'ekf_load'}}, 'feedforward': 'ekf'}, "
                  "'analysis': {'from': 0.2}}",
                  drive.hardware, 0.1 * drive.torque, direction * drive.speed / 3,
                  direction * drive.speed / 3, 0.5 * drive.torque);
        /* Within the ripple of the current between samples. */
        assert_near(trial_metric("ekf.torque_load", PM_METRIC_MEAN) / drive.torque,
                    0.5 + 0.1 * direction, 1e-3);
    }
}

TEST(what_cannot_work_is_refused_with_the_reason) {
    assert_contains(
        trial_refusal(
            "{" SERVO
            "'duration': 1, 'mechanics': {'imposed_speed': 1}, 'reference': {'speed': 1}}"),
        "needs the inertia");
    assert_contains(trial_refusal("{" SERVO
                                  "'duration': 1, 'mechanics': {'inertia': 1}, 'control': "
                                  "{'controller': {'type': 'state_feedback'}}}"),
                    "give reference.speed");
    assert_contains(trial_refusal("{" SERVO "'duration': 1, 'mechanics': {'inertia': 1}, "
                                  "'control': {'controller': {'type': 'duty'}}}"),
                    "give one of");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(default_foc_runs_motors_from_a_drones_to_100_kw),
        cmocka_unit_test(default_state_feedback_runs_them_too),
        cmocka_unit_test(state_feedback_holds_the_speed_of_a_large_inductance_on_a_coarse_encoder),
        cmocka_unit_test(state_feedback_brakes_from_top_speed_within_its_current_limit),
        cmocka_unit_test(the_default_current_limit_carries_the_load_without_reluctance_torque),
        cmocka_unit_test(the_current_loop_has_its_bandwidth),
        cmocka_unit_test(delay_compensation_keeps_the_axes_apart_in_both_directions),
        cmocka_unit_test(dead_time_compensation_removes_most_of_the_sixth_harmonic),
        cmocka_unit_test(overmodulation_reaches_a_speed_that_the_circle_does_not),
        cmocka_unit_test(the_position_loop_arrives_without_overshoot_a_million_turns_out),
        cmocka_unit_test(the_feedforward_gain_follows_from_the_published_gains),
        cmocka_unit_test(feedforward_cuts_the_low_orders_of_the_speed_three_times),
        cmocka_unit_test(the_default_load_ekf_finds_load_and_friction_on_any_motor),
        cmocka_unit_test(what_cannot_work_is_refused_with_the_reason),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
