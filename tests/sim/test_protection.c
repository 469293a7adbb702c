/* The enable input, the trips and the limit on braking, in closed loop. */
#include "support/trial.h"

/* 0.01 kg m^2 at 150 rad/s hold 112.5 J, which would take 1 mF from 300 V to 561 V. */
#define DRIVE                                                                                    \
    "'motor': {'pole_pairs': 4, 'resistance': 0.5, 'inductance_d': 5e-3, 'inductance_q': 8e-3, " \
    "'flux_linkage': 0.2}, 'mechanics': {'inertia': 0.01, 'initial_speed': %g}, "                \
    "'record': {'signals': ['speed_mech', 'dc_voltage', 'i_a', 'i_q', 'fault', 'gates_off']}, "  \
    "'inverter': {'dc_voltage': 300, 'dc_link': {'capacitance': 1e-3, 'supply': 'diode'}}, "

static bool has(const trial *run, pm_failure failure) {
    return run->results.outcome.failures & 1U << failure;
}

TEST(a_drive_that_starts_disabled_carries_no_current_and_raises_no_alarm) {
    const trial *const run =
        trial_run("{" DRIVE "'duration': 0.1, 'reference': {'speed': 0, 'enable': 0}}", 150.0);
    assert_near(trial_metric("i_q", PM_METRIC_MAX_ABS), 0, 0);
    assert_near(trial_metric("gates_off", PM_METRIC_MIN), 1, 0);
    assert_int_equal(run->results.outcome.warnings.count, 0);
}

/* One period of a short circuit would give 120 V * 100 us / 8 mH = 1.5 A. */
TEST(the_gates_come_on_only_with_the_first_fresh_duties) {
    for (int delay = 0; delay < 4; delay++) {
        trial_run("{" DRIVE
                  "'duration': 0.05, 'control': {'delay': %d}, 'reference': {'torque': 0, "
                  "'enable': [[0.01, 0], [0.01, 1]]}}",
                  150.0, delay);
        assert_between(trial_metric("i_q", PM_METRIC_MAX_ABS), 0, 0.05);
        assert_near(trial_metric("gates_off", PM_METRIC_MEAN), (100.0 + delay) / 501, 1e-9);
    }
}

TEST(an_over_current_trip_latches_until_the_drive_has_been_disabled) {
    const char *const drive =
        "{" DRIVE
        "'duration': 0.05, 'control': {'trip': {'over_current': 5}}, 'reference': {'i_d': "
        "[[0.01, 8], [0.01, 2]], 'enable': [[0.02, 1], [0.02, %d], [0.03, %d], [0.03, 1]]}, "
        "'analysis': {'from': 0.045}}";
    const trial *const run = trial_run(drive, 0.0, 1, 1);
    assert_true(has(run, PM_TRIPPED));
    assert_near(trial_metric("fault", PM_METRIC_MIN), PM_FAULT_OVER_CURRENT, 0);
    assert_near(trial_metric("i_a", PM_METRIC_MAX_ABS), 0, 0);
    trial_run(drive, 0.0, 0, 0);
    assert_near(trial_metric("fault", PM_METRIC_MAX), 0, 0);
    assert_near(trial_metric("i_a", PM_METRIC_MEAN), 2, 0.01);
}

TEST(braking_trips_on_over_voltage_and_the_motor_coasts_unless_it_is_to_be_shorted) {
    const char *const drive =
        "{" DRIVE "'duration': 0.4, 'control': {'trip': {'over_voltage': 400}, 'on_fault': '%s', "
        "'controller': {'current_limit': 3}}, 'reference': {'speed': 0}, 'analysis': {'from': "
        "0.39}}";
    const trial *const run = trial_run(drive, 150.0, "gates_off");
    assert_contains(run->results.outcome.warnings.items[0], "over-voltage trip latched at 400");
    assert_between(trial_metric("dc_voltage", PM_METRIC_MAX), 400, 401);
    /* The capacitor has taken 35 J, and the windings' 6.75 W about half a joule more. */
    assert_near(trial_metric("speed_mech", PM_METRIC_MIN), sqrt((112.5 - 35.5) / 0.005), 0.3);
    trial_run(drive, 150.0, "short");
    assert_between(trial_metric("speed_mech", PM_METRIC_MAX_ABS), 0, 1);
}

/* Each leg carries 4 A. If it still switched, its dead time would take the link to 1,459 V. */
TEST(an_active_short_circuit_does_not_switch_and_so_does_not_charge_the_link) {
    static const char *const models[] = {"average", "switching"};
    static const char *const shunts[] = {"phase", "low_side", "dc_link"};
    for (int i = 0; i < 6; i++) {
        trial_run("{'duration': 0.3, 'motor': {'poles': 48, 'resistance': 7.5, 'inductance_d': "
                  "0.036, 'inductance_q': 0.04, 'flux_linkage': 0.15}, 'inverter': {'model': '%s', "
                  "'dc_link': {'supply': 'single_phase', 'mains_voltage': 230, 'capacitance': "
                  "330e-6, 'resistance': 1.5}, 'switching_frequency': 16e3, 'dead_time': 1.5e-6}, "
                  "'sensors': {'current': {'placement': '%s'}}, 'mechanics': {'inertia': 0.81, "
                  "'initial_speed': '1400 rpm'}, 'control': {'controller': {'current_limit': 7}, "
                  "'trip': {'over_voltage': 430}, 'on_fault': 'short'}, 'reference': {'speed': 0}, "
                  "'record': {'signals': ['dc_voltage', 'switching_frequency', 'gates_off', "
                  "'duty_a']}, 'analysis': {'from': 0.2}}",
                  models[i % 2], shunts[i / 2]);
        assert_between(trial_metric("dc_voltage", PM_METRIC_MAX), 430, 450);
        assert_near(trial_metric("switching_frequency", PM_METRIC_MAX), 0, 0);
        assert_near(trial_metric("duty_a", PM_METRIC_MAX), 0, 0);
        assert_near(trial_metric("gates_off", PM_METRIC_MAX), 0, 0);
    }
}

TEST(the_speed_loop_brakes_only_as_far_as_the_link_can_take) {
    static const char *const controllers[] = {"foc", "predictive_torque"};
    for (int i = 0; i < 4; i++) {
        trial_run("{" DRIVE "'duration': 0.3, 'control': {'controller': {'type': '%s', "
                  "'current_limit': 15, 'max_dc_voltage': 380}}, 'reference': {'speed': 0}}",
                  i % 2 ? -150.0 : 150.0, controllers[i / 2]);
        /* Predictive control's torque is biased by a part of its ripple, which takes some volts. */
        assert_near(trial_metric("dc_voltage", PM_METRIC_MAX), 380, i / 2 ? 8 : 0.5);
    }
}

TEST(what_cannot_work_is_refused_with_its_key) {
    static const char *const cases[][2] = {
        {"'inverter': {'dc_link': {'supply': 'three_phase', 'capacitance': 1e-3}}",
         "mains_voltage"},
        {"'inverter': {'dc_voltage': 48, 'dc_link': {'resistance': 0.1}}",
         "capacitance: is missing"},
        {"'inverter': {'dc_link': {'capacitance': 1e-3}}", "dc_voltage: is missing"},
        {"'inverter': {'dc_link': {'capacitance': 1e-3, 'mains_voltage': 230}}", "dc_link.supply"},
        {"'inverter': {'dc_voltage': 48, 'dc_link': {'capacitance': 1e-3, 'brake': {'resistance': "
         "1, "
         "'on_voltage': 55, 'off_voltage': 56}}}",
         "off_voltage"},
        {"'inverter': {'dc_voltage': 48}, 'control': {'controller': {'max_dc_voltage': 60}}",
         "max_dc_voltage: needs"},
        {"'inverter': {'dc_voltage': 48}, 'sensors': {'current': {'range': 10}}, 'control': "
         "{'trip': {'over_current': 12}}",
         "never trip"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        assert_contains(trial_refusal("{'duration': 1, 'motor': 'nak', 'mechanics': {'inertia': "
                                      "1}, 'reference': {'speed': 1}, %s}",
                                      cases[i][0]),
                        cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_drive_that_starts_disabled_carries_no_current_and_raises_no_alarm),
        cmocka_unit_test(the_gates_come_on_only_with_the_first_fresh_duties),
        cmocka_unit_test(an_over_current_trip_latches_until_the_drive_has_been_disabled),
        cmocka_unit_test(
            braking_trips_on_over_voltage_and_the_motor_coasts_unless_it_is_to_be_shorted),
        cmocka_unit_test(an_active_short_circuit_does_not_switch_and_so_does_not_charge_the_link),
        cmocka_unit_test(the_speed_loop_brakes_only_as_far_as_the_link_can_take),
        cmocka_unit_test(what_cannot_work_is_refused_with_its_key),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
