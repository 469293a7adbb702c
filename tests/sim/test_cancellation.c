/* Harmonic cancellation, in the loop. */
#include "support/trial.h"

static const int orders[] = {1, 3, 6, 12, 15, 18, 21, 27, 33, 36, 54};

static void run_paper(int rpm, const char *control) {
    trial_run("{'extends': '%s/scenarios/papers/niewiara/%drpm-cancellation.json', 'expect': [],"
              "'record': {'signals': []}, 'control': {%s}}",
              PM_SOURCE_FOLDER, rpm, control);
}

TEST(on_the_papers_drive_each_order_falls_20_times_and_the_ripple_4_times) {
    for (int rpm = 10; rpm <= 50; rpm += 40) {
        double before[PM_COUNT(orders)];
        run_paper(rpm, "'harmonic_cancellation': null");
        const double ripple = trial_metric("speed_mech", PM_METRIC_STD);
        for (size_t i = 0; i < PM_COUNT(orders); i++) {
            before[i] = trial_order("speed_mech", orders[i]);
        }
        run_paper(rpm, "");
        for (size_t i = 0; i < PM_COUNT(orders); i++) {
            assert_between(trial_order("speed_mech", orders[i]), 0, before[i] / 20);
        }
        assert_between(trial_metric("speed_mech", PM_METRIC_STD), 0, ripple / 4);
    }
}

#define SHAKEN                                                                                \
    "'motor': 'niewiara', 'inverter': {'dc_voltage': 200}, 'mechanics': {'inertia': 0.0088}," \
    "'analysis': {'from': %g, 'spectra': [{'signal': 'torque_feedforward', 'orders': 9},"     \
    "                                     {'signal': 'speed_mech', 'orders': 9}]},"           \
    "'load': {'harmonics': [{'order': 2, 'amplitude': 0.3, 'phase': 1},"                      \
    "                       {'order': 9, 'amplitude': 0.1}], 'torque': %s}, 'duration': %g,"

/* With the ripple gone the torque is the load's own, but for the current loop's small lag. */
TEST(it_learns_the_load_itself_in_reverse_and_with_a_wrong_inertia) {
    static const char *const controllers[] = {"foc", "state_feedback"};
    for (int i = 0; i < 8; i++) {
        trial_run("{" SHAKEN "'reference': {'speed': %d}, 'control': {'model': {'inertia': %g},"
                  "'controller': {'type': '%s', 'current_limit': 7},"
                  "'harmonic_cancellation': {'orders': [2, 9]}}}",
                  3.5, "0", 4.0, i % 2 ? 30 : -30, i % 4 < 2 ? 0.0176 : 0.0044, controllers[i / 4]);
        assert_near(trial_order("torque_feedforward", 2), 0.3, 0.006);
        assert_near(trial_order("torque_feedforward", 9), 0.1, 0.006);
        assert_between(trial_order("speed_mech", 2), 0, 1e-3); /* 0.1 rad/s without it */
    }
}

TEST(its_torque_stays_within_the_limit) {
    trial_run("{" SHAKEN "'reference': {'speed': 30},"
              "'control': {'harmonic_cancellation': {'orders': [2, 9], 'torque_limit': 0.05}}}",
              1.5, "0", 2.0);
    assert_near(trial_metric("torque_feedforward", PM_METRIC_MAX_ABS), 0.05, 1e-6);
}

/* Order 5 has no cause, so whatever it learns comes from the transients. */
static double false_learning(const char *speed, const char *load) {
    trial_run("{'motor': 'niewiara', 'inverter': {'dc_voltage': 200}, 'duration': 3,"
              "'mechanics': {'inertia': 0.0088}, 'reference': {'speed': %s},"
              "'load': {'torque': %s}, 'record': {'signals': ['torque_feedforward']},"
              "'analysis': {'from': 0}, 'control': {'controller': {'current_limit': 7},"
              "'harmonic_cancellation': {'orders': [5]}}}",
              speed, load);
    return trial_metric("torque_feedforward", PM_METRIC_MAX_ABS);
}

/* Unheld, a 3 Nm step would teach 2 rate stiffness (3 Nm / Ki), about 0.3 Nm. Its first samples,
 * before it stands out, do get through. */
TEST(steps_saturation_and_standstill_teach_it_nothing) {
    assert_between(false_learning("[[1, 10], [1, -20]]", "[[2, 0], [2, 3]]"), 0, 0.01);
    assert_between(false_learning("10", "[[1, 0], [1, 8.1], [2, 8.1], [2, 0]]"), 0, 0.01);
    assert_between(false_learning("0", "[[1, 0], [2, 3]]"), 0, 0);
}

TEST(orders_that_cannot_be_learnt_are_refused) {
#define ASKING(loop, list)                                                       \
    trial_refusal("{" SHAKEN "'reference': {'" loop "': 1},"                     \
                  "'control': {'harmonic_cancellation': {'orders': " list "}}}", \
                  0.0, "0", 1.0)
    assert_contains(ASKING("speed", "[1.5]"), "not a whole number");
    assert_contains(ASKING("speed", "[6, 6]"), "listed twice");
    assert_contains(ASKING("torque", "[6]"), "give reference.speed");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_the_papers_drive_each_order_falls_20_times_and_the_ripple_4_times),
        cmocka_unit_test(it_learns_the_load_itself_in_reverse_and_with_a_wrong_inertia),
        cmocka_unit_test(its_torque_stays_within_the_limit),
        cmocka_unit_test(steps_saturation_and_standstill_teach_it_nothing),
        cmocka_unit_test(orders_that_cannot_be_learnt_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
