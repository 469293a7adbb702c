/* The two solvers, under closed-loop control with every fault on. */
#include "support/trial.h"

static const char *const compared[] = {"i_d", "i_q", "speed_mech", "torque"};

/* Sensors that quantise are left out: one count more or less would part the two runs by far more
 * than the solvers do. */
static void solvers_agree(const char *scenario, const char *model, double tolerance) {
    static const pm_metric metrics[] = {PM_METRIC_MEAN, PM_METRIC_RMS, PM_METRIC_MAX,
                                        PM_METRIC_MIN};
    double values[2][PM_COUNT(compared)][PM_COUNT(metrics)];
    for (int method = 0; method < 2; method++) {
        const trial *const run = trial_run("{%s, 'model': '%s'}, 'solver': {'method': '%s'}}",
                                           scenario, model, method ? "reference" : "fast");
        assert_between(fabs(run->results.outcome.energy.relative_residual), 0, 1e-4);
        for (size_t i = 0; i < PM_COUNT(compared) * PM_COUNT(metrics); i++) {
            values[method][i / 4][i % 4] = trial_metric(compared[i / 4], metrics[i % 4]);
        }
    }
    for (size_t i = 0; i < PM_COUNT(compared) * PM_COUNT(metrics); i++) {
        const char *const scale_signal = i / 4 ? compared[i / 4] : "i_q";
        assert_near(values[0][i / 4][i % 4], values[1][i / 4][i % 4],
                    tolerance * trial_metric(scale_signal, PM_METRIC_MAX_ABS));
    }
}

TEST(fast_agrees_with_reference_on_a_faulty_servo) {
    const char *const servo =
        "'duration': 0.15, 'motor': {'extends': 'niewiara', 'inductance_q': 0.02, 'cogging': "
        "{'native': [{'amplitude': 0.05}]},"
        "  'flux_harmonics': [{'order': 5, 'amplitude': 0.002}, {'order': 7, 'amplitude': 0.001}]},"
        "'sensors': {'current': {'offset': [0.03, -0.01], 'gain': [1.02, 0.98], 'noise': 0.005}, "
        "'encoder': {'eccentricity': 0.002}},"
        "'mechanics': {'inertia': 0.0088, 'viscous_friction': 0.01, 'coulomb_friction': 0.15, "
        "'static_friction': 0.25},"
        "'load': {'torque': [[0.02, 0], [0.03, 1]], 'harmonics': [{'order': 1, 'amplitude': 0.1}]},"
        "'reference': {'speed': [[0.06, 20], [0.06, -20]]}, 'control': {'controller': "
        "{'current_limit': 7}},"
        "'inverter': {'extends': 'igbt-560v'";
    solvers_agree(servo, "average", 1e-4);
    solvers_agree(servo, "switching", 1e-4);
}

TEST(fast_agrees_with_reference_on_30_microhenry_at_3000_rad_per_s) {
    const char *const drone =
        "'duration': 0.03, 'motor': {'pole_pairs': 7, 'resistance': 0.07, 'inductance_d': 3e-5, "
        "'inductance_q': 3.8e-5, 'flux_linkage': 0.0027},"
        "'mechanics': {'inertia': 2e-5, 'initial_speed': 428}, 'load': {'torque': 0.2}, "
        "'reference': {'speed': 428.6},"
        "'inverter': {'extends': 'mosfet-48v', 'dc_voltage': 24";
    solvers_agree(drone, "average", 1e-4);
    solvers_agree(drone, "switching", 1e-4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fast_agrees_with_reference_on_a_faulty_servo),
        cmocka_unit_test(fast_agrees_with_reference_on_30_microhenry_at_3000_rad_per_s),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
