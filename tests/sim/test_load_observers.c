/* Temesi's linear observers of the load, against closed forms. */
#include "support/trial.h"

#define BENCH "'motor': 'temesi', 'inverter': {'dc_voltage': 560, 'switching_frequency': 5000}, "
#define SHAFT "'mechanics': {'inertia': 0.0146, 'viscous_friction': 0.0016655}, "
#define STEADY_TUNING "'process_noise': [7.7e-4, 0.25], 'measurement_noise': [2.5e-5]"

static const double inertia = 0.0146, friction = 0.0016655 / 0.0146, sample_time = 2e-4;

#define assert_share(value, expected, share) assert_near(value, expected, (share)*fabs(expected))

/* The Riccati equation of a model with two states can be solved by hand. */
static void riccati_gain(double speed_ratio, double load_ratio, double gain[2]) {
    gain[1] = -sqrt(load_ratio);
    gain[0] = sqrt(friction * friction + speed_ratio - 2 * gain[1] / inertia) - friction;
}

TEST(the_steady_gain_and_poles_solve_the_riccati_equation) {
    double gain[2];
    riccati_gain(7.7e-4 / 2.5e-5, 0.25 / 2.5e-5, gain);
    trial_design("{" BENCH SHAFT "'duration': 1, 'control': {'estimators': {'k': {'type': "
                 "'kalman_steady', " STEADY_TUNING "}}}}");
    assert_share(trial_note("k", "gain")->values[0], gain[0], 1e-7);
    assert_share(trial_note("k", "gain")->values[1], gain[1], 1e-7);
    const double real = -(gain[0] + friction) / 2;
    assert_share(trial_note("k", "poles")->values[0], real, 1e-7);
    assert_share(fabs(trial_note("k", "poles")->imaginary[0]),
                 sqrt(-gain[1] / inertia - real * real), 1e-7);
}

TEST(the_kalman_bucy_gain_converges_to_the_steady_one) {
    double gain[2];
    riccati_gain(7.7e-4 / 2.5e-5, 0.25 / 2.5e-5, gain);
    trial_run("{" BENCH SHAFT "'duration': 0.3, 'analysis': {'from': 0.29},"
              "'record': {'signals': ['k.gain_speed', 'k.gain_load']},"
              "'control': {'estimators': {'k': {'type': 'kalman_bucy', " STEADY_TUNING "}}}}");
    assert_share(trial_metric("k.gain_speed", PM_METRIC_MEAN), gain[0], 1e-4); /* float */
    assert_share(trial_metric("k.gain_load", PM_METRIC_MEAN), gain[1], 1e-4);
}

/* With Q Ts and R / Ts the two differ by about gain Ts / 2, which is 1.2 %. */
TEST(the_discrete_gain_is_the_continuous_one_times_the_sample_time) {
    double gain[2];
    riccati_gain(7.7e-4 / 2.5e-5, 0.25 / 2.5e-5, gain);
    trial_run("{" BENCH SHAFT "'duration': 0.3, 'analysis': {'from': 0.29},"
              "'record': {'signals': ['k.gain_speed', 'k.gain_load']}, 'control': {'estimators':"
              "{'k': {'type': 'kalman', 'process_noise': [%g, %g], 'measurement_noise': [%g]}}}}",
              7.7e-4 * sample_time, 0.25 * sample_time, 2.5e-5 / sample_time);
    assert_share(trial_metric("k.gain_speed", PM_METRIC_MEAN), gain[0] * sample_time, 0.015);
    assert_share(trial_metric("k.gain_load", PM_METRIC_MEAN), gain[1] * sample_time, 0.015);
}

/* Poles at -a +- jb peak after pi / b, by exp(-pi a / b). The encoder's lag of half a sample adds
 * a little while the shaft's acceleration changes. */
TEST(the_luenberger_estimate_answers_a_step_as_its_poles_say) {
    for (int direction = -1; direction <= 1; direction += 2) {
        trial_run("{" BENCH SHAFT "'duration': 0.2, 'load': {'torque': [[0.02, 0], [0.02, %d]]},"
                  "'control': {'estimators': {'l': {'type': 'luenberger', 'pole_real': -40, "
                  "'pole_imaginary': 70}}}}",
                  direction * 2);
        assert_share(trial_metric("l.torque_load", PM_METRIC_MAX_ABS),
                     2 * (1 + exp(-PM_PI * 40 / 70)), 0.002);
        assert_share(trial_metric("l.torque_load",
                                  direction > 0 ? PM_METRIC_TIME_OF_MAX : PM_METRIC_TIME_OF_MIN),
                     0.02 + PM_PI / 70, 0.005);
    }
}

static void run_beside_plain(const char *type, const char *noise, int seed) {
    trial_run("{" BENCH SHAFT "%s, 'seed': %d, 'duration': 2, 'analysis': {'from': 0.3},"
              "'reference': {'speed': 10}, 'control': {'estimators': {'plain': {'type': 'kalman',"
              "'bandwidth': 60}, 'own': {'type': '%s', 'bandwidth': 60}}}, 'record': {'signals':"
              "['plain.speed_mech_error', 'own.speed_mech_error', 'plain.torque_load', "
              "'own.torque_load']}}",
              noise, seed, type);
}

TEST(the_correlated_filter_beats_the_plain_one_on_correlated_noise) {
    for (int sign = -1; sign <= 1; sign += 2) {
        char noise[160];
        snprintf(noise, sizeof noise,
                 "'load': {'noise': 2}, 'sensors': {'encoder': {'speed_noise': 0.01, "
                 "'speed_noise_correlation': %g}}",
                 0.95 * sign);
        run_beside_plain("kalman_correlated", noise, 2 + sign);
        assert_between(trial_metric("own.speed_mech_error", PM_METRIC_RMS), 0,
                       0.92 * trial_metric("plain.speed_mech_error", PM_METRIC_RMS));
    }
}

TEST(the_coloured_filter_beats_the_plain_one_on_coloured_noise) {
    for (int seed = 1; seed <= 3; seed++) {
        run_beside_plain("kalman_coloured",
                         "'load': {'noise': 0.5}, 'sensors': {'encoder': {'speed_noise': 0.2, "
                         "'speed_noise_time_constant': 0.005}}",
                         seed);
        assert_between(trial_metric("own.speed_mech_error", PM_METRIC_RMS), 0,
                       0.9 * trial_metric("plain.speed_mech_error", PM_METRIC_RMS));
        assert_between(trial_metric("own.torque_load", PM_METRIC_RMS), 0,
                       0.7 * trial_metric("plain.torque_load", PM_METRIC_RMS));
    }
}

TEST(both_are_the_plain_filter_on_white_noise) {
    static const char *const types[] = {"kalman_correlated", "kalman_coloured"};
    for (size_t i = 0; i < 2; i++) {
        run_beside_plain(types[i], "'sensors': {'encoder': {'speed_noise': 0.1}}", 1);
        assert_share(trial_metric("own.torque_load", PM_METRIC_RMS),
                     trial_metric("plain.torque_load", PM_METRIC_RMS), 1e-3);
    }
}

TEST(each_finds_the_load_of_sample_drives_with_default_tuning) {
    static const char *const types[] = {"luenberger",    "kalman",          "kalman_bucy",
                                        "kalman_steady", "kalman_coloured", "kalman_correlated"};
    enum { DRIVES = 18 };
    for (unsigned long seed = 0; seed < DRIVES; seed++) {
        const sample_drive drive = sample_drive_of((double)seed / (DRIVES - 1), seed);
        const double speed = (seed % 4 < 2 ? 0.5 : -0.5) * drive.speed;
        trial_run("{%s, 'initial_speed': %g}, 'duration': 0.3, 'reference': {'speed': %g},"
                  "'load': {'torque': %g, 'noise': %g}, 'analysis': {'from': 0.1}, 'control': "
                  "{'feedforward': 'o', 'estimators': {'o': {'type': '%s'}}}}",
                  drive.hardware, speed, speed, 0.5 * drive.torque,
                  seed % 5 ? 0 : 0.1 * drive.torque, types[seed % 6]);
        assert_share(trial_metric("o.torque_load", PM_METRIC_MEAN), 0.5 * drive.torque, 0.02);
    }
}

/* Of 2.17 Nm of friction at 100 rad/s, the linear observers account for 0.17 themselves. */
TEST(the_load_error_is_against_what_each_estimator_should_find) {
    trial_run("{" BENCH "'duration': 1, 'analysis': {'from': 0.8}, 'reference': {'speed': 100},"
              "'mechanics': {'inertia': 0.0146, 'viscous_friction': 0.0017, 'coulomb_friction': 2,"
              "'initial_speed': 100}, 'load': {'torque': 3},"
              "'record': {'signals': ['l.torque_load_error', 'k.torque_load_error',"
              "'e.torque_load_error']}, 'control': {'estimators': {'l': {'type': 'luenberger'},"
              "'k': {'type': 'kalman'}, 'e': {'type': 'ekf_load'}}}}");
    assert_near(trial_metric("l.torque_load_error", PM_METRIC_MEAN), 0, 0.02);
    assert_near(trial_metric("k.torque_load_error", PM_METRIC_MEAN), 0, 0.02);
    assert_near(trial_metric("e.torque_load_error", PM_METRIC_MEAN), 0, 0.02);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_steady_gain_and_poles_solve_the_riccati_equation),
        cmocka_unit_test(the_kalman_bucy_gain_converges_to_the_steady_one),
        cmocka_unit_test(the_discrete_gain_is_the_continuous_one_times_the_sample_time),
        cmocka_unit_test(the_luenberger_estimate_answers_a_step_as_its_poles_say),
        cmocka_unit_test(the_correlated_filter_beats_the_plain_one_on_correlated_noise),
        cmocka_unit_test(the_coloured_filter_beats_the_plain_one_on_coloured_noise),
        cmocka_unit_test(both_are_the_plain_filter_on_white_noise),
        cmocka_unit_test(each_finds_the_load_of_sample_drives_with_default_tuning),
        cmocka_unit_test(the_load_error_is_against_what_each_estimator_should_find),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
