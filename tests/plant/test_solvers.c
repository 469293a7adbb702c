#include <complex.h>
#include <gsl/gsl_rng.h>

#include "plant/rig.h"
#include "support/sandbox.h"

static const char *const MODELS[] = {"inverter.model=average", "inverter.model=switching"};

#define EVERY_FAULT                                                                                \
    "inverter={'dc_voltage': [[0, 200], [0.1, 170], [0.1, 210]], 'dead_time': 2e-6,"               \
    "'transistor_drop': 1.2, 'diode_drop': 0.8, 'transistor_resistance': 0.1,"                     \
    "'diode_resistance': 0.05}",                                                                   \
        "motor.slots=27", "motor.cogging.native=[{'amplitude': 0.03}, {'amplitude': 0.01}]",       \
        "motor.flux_harmonics=[{'order': 5, 'amplitude': 2e-3}, {'order': 7, 'amplitude': 1e-3}]", \
        "mechanics={'inertia': 0.002, 'viscous_friction': 0.01, 'coulomb_friction': 0.15,"         \
        "'static_friction': 0.25}",                                                                \
        "load={'torque': [[0.03333, 0], [0.03333, 0.1]], 'noise': 0.01, 'table': 'ramp.csv',"      \
        "'gear_ratio': 1.5, 'harmonics': [{'order': 1, 'amplitude': 0.05}]}"

#define DRONE                                                                                 \
    "motor={'pole_pairs': 7, 'resistance': 0.05, 'inductance_d': 3e-5, 'inductance_q': 3e-5," \
    "'flux_linkage': 0.002}",                                                                 \
        "inverter={'dc_voltage': 24, 'dead_time': 5e-7}",                                     \
        "mechanics={'inertia': 2e-5, 'initial_speed': 428.6, 'viscous_friction': 2e-4}"

static int enter(void **state) {
    const int status = sandbox_enter(state);
    sandbox_write("ramp.csv", "angle,torque\n0,0\n1,0.2\n3,-0.1\n5,0.05\n");
    return status;
}

/* Runs both in their own closed loops, with a current that is reversed half way. Returns the
 * largest gap in current, speed or torque, as a share of that signal's peak. */
static double gap_between(rig *fast, rig *reference, double current, int periods) {
    static const int signals[] = {PM_TRUE_i_a, PM_TRUE_i_q, PM_TRUE_speed_mech, PM_TRUE_torque};
    double peak[4] = {0};
    double gap[4] = {0};
    for (int k = 0; k < periods; k++) {
        const double wanted = k < periods / 3 ? current : k < 2 * periods / 3 ? -current : 0;
        run_rig(fast, towards_current(fast, wanted), 1);
        run_rig(reference, towards_current(reference, wanted), 1);
        for (int i = 0; i < 4; i++) {
            const double value = reference->truth.values[signals[i]];
            peak[i] = fmax(peak[i], fabs(value));
            gap[i] = fmax(gap[i], fabs(fast->truth.values[signals[i]] - value));
        }
    }
    const double worst =
        fmax(fmax(gap[0] / peak[0], gap[1] / peak[1]), fmax(gap[2] / peak[2], gap[3] / peak[3]));
    print_message("gap %.2g, energy residuals %.2g and %.2g\n", worst, energy_residual(fast),
                  energy_residual(reference));
    assert_between(energy_residual(fast), 0, 1e-4);
    assert_between(energy_residual(reference), 0, 1e-7);
    close_rig(fast);
    close_rig(reference);
    return worst;
}

/* Events are placed to 1e-5 of a step, and Runge-Kutta's own error is below that. */
TEST(fast_agrees_with_reference_with_every_fault_on) {
    for (int i = 0; i < 2; i++) {
        rig fast;
        rig reference;
        OPEN_RIG(&fast, EVERY_FAULT, MODELS[i]);
        OPEN_RIG(&reference, EVERY_FAULT, MODELS[i], "solver.method=reference");
        assert_between(gap_between(&fast, &reference, 2, 1500), 0, 2e-5);
    }
}

TEST(fast_agrees_with_reference_for_30_microhenry_at_3000_rad_per_s) {
    for (int i = 0; i < 2; i++) {
        rig fast;
        rig reference;
        OPEN_RIG(&fast, DRONE, MODELS[i]);
        OPEN_RIG(&reference, DRONE, MODELS[i], "solver.method=reference");
        assert_between(gap_between(&fast, &reference, 10, 600), 0, 2e-5);
    }
}

TEST(energy_balances_to_a_millionth_for_a_fast_motor_on_an_ideal_inverter) {
    for (int i = 0; i < 2; i++) {
        rig bench;
        OPEN_RIG(&bench, DRONE, MODELS[i], "inverter.dead_time=0");
        for (int k = 0; k < 600; k++) {
            run_rig(&bench, towards_current(&bench, 4), 1);
        }
        print_message("energy residual %.2g\n", energy_residual(&bench));
        assert_between(energy_residual(&bench), 0, 1e-6);
        close_rig(&bench);
    }
}

static double between(gsl_rng *random, double low, double high) {
    return low * pow(high / low, gsl_rng_uniform(random));
}

/* Duties jump at random, with many of 0, of 1, and too short for the dead time. */
TEST(energy_balances_for_random_motors_and_duties) {
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    double worst = 0;
    for (int i = 0; i < 60; i++) {
        const double inductance = between(random, 1e-5, 0.03);
        const double swing = between(random, 0.01, 2);
        const char *const motor =
            pm_format(&sandbox_arena,
                      "motor={'pole_pairs': %d, 'resistance': %g, 'inductance_d': %g,"
                      "'inductance_q': %g, 'flux_linkage': %g}",
                      1 + i % 7, inductance * between(random, 10, 3e4), inductance,
                      inductance * (1 + i % 3), between(random, 0.003, 0.3));
        rig bench;
        OPEN_RIG(&bench, motor, MODELS[i % 2], "inverter.dead_time=3e-6",
                 i % 4 < 2 ? "inverter.diode_drop=0" : "inverter.diode_drop=1",
                 "mechanics.coulomb_friction=0.01",
                 pm_format(&sandbox_arena, "mechanics.inertia=%g", between(random, 1e-6, 0.1)));
        for (int k = 0; k < 200; k++) {
            pm_gating gating = {0};
            for (int leg = 0; leg < 3; leg++) {
                gating.duty[leg] = 0.5 + (0.03 + swing) * (gsl_rng_uniform(random) - 0.5);
            }
            run_rig(&bench, gating, 1);
        }
        worst = fmax(worst, energy_residual(&bench));
        /* A diode that conducted backwards would make energy; the allowance is for overshoot. */
        assert_between(energy_term(&bench, "inverter_loss"),
                       -1e-6 * fabs(energy_term(&bench, "supply")), INFINITY);
        close_rig(&bench);
    }
    print_message("largest energy residual %.2g\n", worst);
    assert_between(worst, 0, 1e-4);
    gsl_rng_free(random);
}

/* Ripple blurs the current's zero crossings, which only the switching model sees. At this current
 * that is worth a few percent of dead time's harmonics. */
TEST(averaged_and_switching_inverters_agree_on_low_orders) {
    static const int orders[] = {1, 5, 7};
    double complex found[2][3] = {0};
    for (int i = 0; i < 2; i++) {
        rig bench;
        OPEN_RIG(&bench, MODELS[i], "inverter.dead_time=2e-6", "inverter.diode_drop=1",
                 "mechanics.imposed_speed=20.943951023932");
        for (int k = 0; k < 3000; k++) {
            run_rig(&bench, voltage_dq(&bench, -8, 30), 1);
            for (int n = 0; k >= 2000 && n < 3; n++) {
                found[i][n] += bench.truth.i_a * cexp(-I * orders[n] * bench.truth.angle_elec);
            }
        }
        close_rig(&bench);
    }
    for (int n = 0; n < 3; n++) {
        assert_between(cabs(found[1][n] / found[0][n] - 1), 0, n ? 0.03 : 0.003);
    }
}

static void add_copper_loss(void *context, const pm_truth samples[3]) {
    for (int i = 0; i < 3; i++) {
        const pm_truth *const at = &samples[i];
        *(double *)context += (samples[2].time - samples[0].time) * (i == 1 ? 4 : 1) / 6 *
                              RESISTANCE *
                              (at->i_a * at->i_a + at->i_b * at->i_b + at->i_c * at->i_c);
    }
}

TEST(a_watch_sees_every_step_and_changes_nothing) {
    for (int i = 0; i < 2; i++) {
        const char *const method = i ? "solver.method=reference" : "solver.method=fast";
        double loss = 0;
        const pm_watch watch = {add_copper_loss, &loss};
        rig watched;
        rig alone;
        OPEN_RIG(&watched, EVERY_FAULT, MODELS[1], method);
        OPEN_RIG(&alone, EVERY_FAULT, MODELS[1], method);
        watched.watch = &watch;
        run_rig(&watched, duties(0.5, 0.6, 0.4), 200);
        run_rig(&alone, duties(0.5, 0.6, 0.4), 200);
        assert_memory_equal(&watched.truth, &alone.truth, sizeof alone.truth);
        /* Simpson's rule is of the solver's own order. */
        assert_near(loss / energy_term(&alone, "copper_loss"), 1, 1e-7);
        close_rig(&watched);
        close_rig(&alone);
    }
}

static void assert_fails(const char *setting, double duty, const char *message) {
    for (int i = 0; i < 2; i++) {
        rig bench;
        OPEN_RIG(&bench, "mechanics.inertia=0.01", setting,
                 i ? "solver.method=reference" : "solver.method=fast");
        const pm_gating gating = duties(0.5, duty, 0.5);
        pm_error error = {0};
        for (int k = 0; k < 100 && pm_plant_advance(bench.plant, &gating, NULL, &error); k++) {
        }
        assert_int_equal(error.status, PM_RUN_FAILED);
        assert_contains(error.message, "at t = ");
        assert_contains(error.message, message);
        close_rig(&bench);
    }
}

TEST(a_hopeless_run_fails_with_time_and_signal) {
    assert_fails("seed=1", NAN, "duty_b");
    assert_fails("load.torque=1e7", 0.5, "speed_mech");
    assert_fails("load.torque=1e15", 0.5, "diverged");
    assert_fails("motor.inductance_d=1e-9", 0.6, "too stiff");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fast_agrees_with_reference_with_every_fault_on),
        cmocka_unit_test(fast_agrees_with_reference_for_30_microhenry_at_3000_rad_per_s),
        cmocka_unit_test(energy_balances_to_a_millionth_for_a_fast_motor_on_an_ideal_inverter),
        cmocka_unit_test(energy_balances_for_random_motors_and_duties),
        cmocka_unit_test(averaged_and_switching_inverters_agree_on_low_orders),
        cmocka_unit_test(a_watch_sees_every_step_and_changes_nothing),
        cmocka_unit_test(a_hopeless_run_fails_with_time_and_signal)};
    return cmocka_run_group_tests(tests, enter, sandbox_leave);
}
