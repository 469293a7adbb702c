/* Finite-set predictive torque control, in the loop with the switching inverter. */
#include <string.h>

#include "support/trial.h"

static const char *const flags[] = {"false", "true"};

/* Returns the rms ripple of the torque. */
static double hold_torque(double speed, double torque, bool mean_torque, const char *control) {
    trial_run("{'motor': 'sarajian', 'inverter': {'model': 'switching', 'dc_voltage': 1200},"
              "'duration': 0.06, 'mechanics': {'imposed_speed': %g}, 'reference': {'torque': %g},"
              "'control': {'sample_time': 50e-6, %s, 'controller': {'type': 'predictive_torque', "
              "'current_limit': 8, 'mean_torque': %s}}, 'analysis': {'from': 0.01},"
              "'record': {'signals': ['torque', 'flux', 'controller.flux', "
              "'switching_frequency']}}",
              speed, torque, control, flags[mean_torque]);
    return trial_metric("torque", PM_METRIC_STD);
}

/* One vector moves the torque by up to 1.5 p psi (2/3 Udc + EMF) Ts / Lq, about 1.7 Nm. */
TEST(torque_and_flux_follow_in_all_four_quadrants) {
    for (int i = 0; i < 8; i++) {
        const double torque = i & 1 ? 3.7 : -3.7;
        const double ripple = hold_torque(i & 2 ? 400 : -400, torque, i & 4, "'delay': 0");
        const double flux = trial_metric("controller.flux", PM_METRIC_MEAN);
        assert_between(ripple, 0, 1.7 / sqrt(12));
        assert_between(trial_metric("torque", PM_METRIC_MEAN), torque - 0.1, torque + 0.1);
        assert_between(trial_metric("flux", PM_METRIC_MEAN), 0.97 * flux, 1.03 * flux);
    }
}

/* A leg that changes once a sample makes one pulse in two samples. */
TEST(mean_torque_control_halves_the_ripple_by_switching_more) {
    for (int speed = 30; speed < 600; speed *= 4) {
        const double plain = hold_torque(speed, 3.7, false, "'delay': 0");
        const double rate = trial_metric("switching_frequency", PM_METRIC_MEAN);
        assert_between(rate, 1, 10e3);
        assert_between(hold_torque(speed, 3.7, true, "'delay': 0"), 0, 0.5 * plain);
        assert_between(trial_metric("switching_frequency", PM_METRIC_MEAN), rate, 20e3);
    }
}

TEST(a_delay_costs_ripple_only_if_it_is_not_predicted_across) {
    for (int mean = 0; mean < 2; mean++) {
        const double prompt = hold_torque(400, 3.7, mean, "'delay': 0");
        assert_between(hold_torque(400, 3.7, mean, "'delay': 1"), 0, 1.15 * prompt);
        assert_between(hold_torque(400, 3.7, mean, "'delay': 2"), 0, 1.15 * prompt);
        assert_between(hold_torque(400, 3.7, mean, "'delay': 1, 'delay_compensation': false"),
                       1.5 * prompt, INFINITY);
    }
}

/* One vector can move the current of these motors by more than its rating, so the sample time is
 * set to make that step a fifth, as a designer would. */
static void holds_speed_on_sample_drives(bool mean_torque) {
    enum { DRIVES = 12 };
    for (unsigned long seed = 0; seed < DRIVES; seed++) {
        const sample_drive drive = sample_drive_of((double)seed / (DRIVES - 1), seed);
        const pm_scenario *const plain =
            &trial_design("{%s}, 'duration': 1}", drive.hardware)->setup.scenario;
        const double period = 0.2 * drive.current * plain->motor.inductance_d /
                              (plain->inverter.dc_voltage.value[0] * 2 / 3);
        const double direction = seed % 4 < 2 ? 1 : -1;
        const double step = 0.3 * drive.run_up;
        char hardware[sizeof drive.hardware];
        const char *const rate = strstr(drive.hardware, "'switching_frequency'");
        snprintf(hardware, sizeof hardware, "%.*s'model': 'switching'%s",
                 (int)(rate - drive.hardware), drive.hardware, strchr(rate, '}'));
        trial_run("{%s, 'initial_speed': %g}, 'duration': %g, 'reference': {'speed': %g},"
                  "'load': {'torque': [[%g, 0], [%g, %g]]}, 'control': {'sample_time': %g,"
                  "'delay': %lu, 'controller': {'type': 'predictive_torque', 'current_limit': %g,"
                  "'mean_torque': %s}}, 'analysis': {'from': %g},"
                  "'record': {'signals': ['speed_mech_error']},"
                  "'expect': [{'signal': 'i_a', 'metric': 'max_abs', 'from': 0, 'max': %g}]}",
                  hardware, direction * 0.5 * drive.speed, step + 0.1,
                  direction * 0.7 * drive.speed, step, step, direction * 0.7 * drive.torque, period,
                  seed / 2 % 2, drive.current, flags[mean_torque], step + 0.08,
                  1.25 * drive.current);
        assert_between(trial_metric("speed_mech_error", PM_METRIC_MAX_ABS), 0, 2e-3 * drive.speed);
        assert_int_equal(trial_failures(), 0);
    }
}

TEST(default_plain_control_runs_motors_from_a_drones_to_100_kw) {
    holds_speed_on_sample_drives(false);
}

TEST(default_mean_torque_control_runs_them_too) {
    holds_speed_on_sample_drives(true);
}

/* 2/3 Udc Ts / Ld, less 0.2 % for the resistance. */
TEST(the_design_reports_the_step_of_current_that_one_vector_makes) {
    hold_torque(0, 0, false, "'delay': 0");
    assert_near(trial_note("controller", "current_step")->values[0], 800 * 50e-6 / 17.901e-3, 0.01);
}

/* The step is 2/3 * 1200 V * 100 us / 17.9 mH = 4.5 A. */
TEST(a_current_limit_below_that_step_is_warned_of) {
    for (int limit = 4; limit <= 5; limit++) {
        const pm_texts warnings =
            trial_run("{'motor': 'sarajian', 'inverter': {'dc_voltage': 1200}, 'duration': 0.01,"
                      "'mechanics': {'imposed_speed': 0}, 'reference': {'torque': 2}, 'control':"
                      "{'controller': {'type': 'predictive_torque', 'current_limit': %d}}}",
                      limit)
                ->results.outcome.warnings;
        assert_int_equal(warnings.count, limit == 4);
        if (warnings.count) {
            assert_contains(warnings.items[0], "mean_torque");
        }
    }
}

TEST(a_current_reference_is_refused) {
    assert_contains(trial_refusal("{'motor': 'sarajian', 'inverter': {'dc_voltage': 1200}, "
                                  "'duration': 1, 'mechanics': {'imposed_speed': 0}, 'reference':"
                                  "{'i_q': 1}, 'control': {'controller': {'type': "
                                  "'predictive_torque'}}}"),
                    "for i_d and i_q use foc");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(torque_and_flux_follow_in_all_four_quadrants),
        cmocka_unit_test(mean_torque_control_halves_the_ripple_by_switching_more),
        cmocka_unit_test(a_delay_costs_ripple_only_if_it_is_not_predicted_across),
        cmocka_unit_test(default_plain_control_runs_motors_from_a_drones_to_100_kw),
        cmocka_unit_test(default_mean_torque_control_runs_them_too),
        cmocka_unit_test(the_design_reports_the_step_of_current_that_one_vector_makes),
        cmocka_unit_test(a_current_limit_below_that_step_is_warned_of),
        cmocka_unit_test(a_current_reference_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
