#include <complex.h>

#include "io/table_columns.h"
#include "plant/rig.h"
#include "scenario/data_files.h"

/* The transient has decayed to 1e-14 by the end; the rest is rounding. */
TEST(short_circuit_current_matches_closed_form) {
    for (int sign = -1; sign <= 1; sign += 2) {
        rig bench;
        OPEN_RIG(&bench, sign > 0 ? "mechanics.imposed_speed=60" : "mechanics.imposed_speed=-60");
        run_rig(&bench, shorted(), 5000);
        const double speed = sign * 60 * POLE_PAIRS;
        const double size = RESISTANCE * RESISTANCE + speed * speed * INDUCTANCE_D * INDUCTANCE_Q;
        const double i_d = -speed * speed * INDUCTANCE_Q * FLUX / size;
        const double i_q = -speed * RESISTANCE * FLUX / size;
        assert_near(bench.truth.i_d, i_d, 1e-9);
        assert_near(bench.truth.i_q, i_q, 1e-9);
        assert_near(bench.truth.torque * sign * 60, -1.5 * RESISTANCE * (i_d * i_d + i_q * i_q),
                    1e-7);
        assert_near(bench.truth.flux, hypot(FLUX + INDUCTANCE_D * i_d, INDUCTANCE_Q * i_q), 1e-9);
        assert_near(bench.truth.angle_elec, remainder(speed * 0.5, PM_TURN), 1e-9);
        assert_between(energy_residual(&bench), 0, 1e-6);
        close_rig(&bench);
    }
}

/* Each phase is solved by itself with phasors, where the plant works in the rotor's frame.
 * Runge-Kutta at 0.1 rad a step leaves under 1e-6 A. */
TEST(flux_harmonics_drive_their_own_currents_and_triplens_none) {
    static const pm_harmonic flux[] = {
        {1, FLUX, 0}, {2, 0.002, 1}, {3, 0.0125, 0.3}, {5, 0.0025, 0.5}, {7, 0.001, 0.7}};
    for (int sign = -1; sign <= 1; sign += 2) {
        rig bench;
        OPEN_RIG(&bench, sign > 0 ? "mechanics.imposed_speed=60" : "mechanics.imposed_speed=-60",
                 "motor.inductance_q=0.0127",
                 "motor.flux_harmonics=[{'order': 7, 'amplitude': 0.001, 'phase': 0.7},"
                 "{'order': 3, 'amplitude': 0.0125, 'phase': 0.3},"
                 "{'order': 2, 'amplitude': 0.002, 'phase': 1},"
                 "{'order': 5, 'amplitude': 0.0025, 'phase': 0.5}]");
        run_rig(&bench, shorted(), 3777);
        const double speed = sign * 60 * POLE_PAIRS;
        double torque = 0;
        double complex stator_flux = 0;
        for (int phase = 0; phase < 3; phase++) {
            const double angle = speed * bench.truth.time - phase * PM_TURN / 3;
            double current = 0;
            double slope = 0;
            double magnet = 0;
            for (size_t i = 0; i < PM_COUNT(flux); i++) {
                const int n = flux[i].order;
                const double complex wave =
                    flux[i].amplitude * cexp(I * (n * angle + flux[i].phase));
                const double complex impedance = RESISTANCE + I * n * speed * INDUCTANCE_D;
                current -= n % 3 ? creal(I * n * speed * wave / impedance) : 0;
                slope += creal(I * n * wave);
                magnet += creal(wave);
            }
            assert_near(bench.truth.values[PM_TRUE_i_a + phase], current, 1e-6);
            torque += POLE_PAIRS * slope * current;
            stator_flux +=
                (magnet + INDUCTANCE_D * current) * cexp(I * phase * PM_TURN / 3) * 2 / 3;
        }
        assert_near(bench.truth.torque, torque, 1e-6);
        assert_near(bench.truth.flux, cabs(stator_flux), 1e-7);
        assert_between(energy_residual(&bench), 0, 1e-6);
        close_rig(&bench);
    }
}

/* The tolerance is rounding in the angle, times the order. */
TEST(cogging_is_sines_and_load_harmonics_are_cosines) {
    rig bench;
    OPEN_RIG(&bench, "mechanics={'imposed_speed': -7, 'initial_angle': 20}", "motor.slots=27",
             "motor.cogging={'native': [{'amplitude': 0.03, 'phase': 0.4}, {'amplitude': 0.004}],"
             "'additional_rotor': [{'amplitude': 0.015}],"
             "'additional_stator': [{'amplitude': 0.011, 'phase': 2}]}",
             "load={'torque': 2, 'harmonics': [{'order': 54, 'amplitude': 0.2, 'phase': 1},"
             "{'order': 1, 'amplitude': 0.5}]}");
    for (int i = 0; i < 100; i++) {
        run_rig(&bench, shorted(), 97);
        const double angle = 20 - 7 * bench.truth.time;
        assert_near(bench.truth.angle_mech, angle, 1e-11);
        assert_near(bench.truth.torque_cogging,
                    0.03 * sin(54 * angle + 0.4) + 0.004 * sin(108 * angle) +
                        0.015 * sin(27 * angle) + 0.011 * sin(6 * angle + 2),
                    1e-10);
        assert_near(bench.truth.torque_load, 2 + 0.2 * cos(54 * angle + 1) + 0.5 * cos(angle),
                    1e-9);
    }
    close_rig(&bench);
}

static void read_expected(pm_arena *arena, const char *path, pm_numbers columns[5]) {
    static const char *const names[] = {"i_d", "i_q", "i_a", "torque", "speed_mech"};
    static const char *const units[] = {"A", "A", "A", "Nm", "rad/s"};
    pm_table table;
    pm_selection selections[5];
    pm_error error;
    assert_ok(pm_table_open(&table, path, &error), &error);
    for (int i = 0; i < 5; i++) {
        assert_ok(pm_table_choose(&table, names[i], units[i], &selections[i], &error), &error);
    }
    assert_ok(pm_read_columns(arena, &table, selections, 5, false, columns, &error), &error);
    pm_table_close(&table);
}

static void follow_motulator(const char *model, const char *method) {
    static const int signals[] = {PM_TRUE_i_d, PM_TRUE_i_q, PM_TRUE_i_a, PM_TRUE_torque,
                                  PM_TRUE_speed_mech};
    pm_arena arena = {0};
    pm_error error;
    pm_numbers duty[4];
    pm_numbers expected[5];
    const char *const stem =
        pm_format(&arena, "%s/tests/cases/motulator/ipm-%s", PM_SOURCE_FOLDER, model);
    assert_ok(pm_read_duty_table(&arena, pm_format(&arena, "%s-duty.csv", stem), duty,
                                 &(pm_texts){0}, &error),
              &error);
    read_expected(&arena, pm_format(&arena, "%s-expected.csv", stem), expected);
    rig bench;
    OPEN_RIG(&bench,
             "motor={'pole_pairs': 3, 'resistance': 3.6, 'inductance_d': 0.036,"
             "'inductance_q': 0.051, 'flux_linkage': 0.545}",
             "inverter={'dc_voltage': 540, 'switching_frequency': 2000}",
             "mechanics={'inertia': 0.015, 'viscous_friction': 0.01}", "load.torque=3",
             "control.sample_time=0.00025", pm_format(&arena, "inverter.model=%s", model),
             pm_format(&arena, "solver.method=%s", method));
    double peak[5] = {0};
    double worst[5] = {0};
    assert_true(expected[0].count > 700 && duty[0].count + 1 >= expected[0].count);
    for (size_t row = 0; row + 1 < expected[0].count; row++) {
        run_rig(&bench, duties(duty[1].items[row], duty[2].items[row], duty[3].items[row]), 1);
        for (int i = 0; i < 5; i++) {
            const double value = expected[i].items[row + 1];
            peak[i] = fmax(peak[i], fabs(value));
            worst[i] = fmax(worst[i], fabs(bench.truth.values[signals[i]] - value));
        }
    }
    for (int i = 0; i < 5; i++) {
        assert_between(worst[i] / peak[i], 0, 1e-5);
    }
    assert_between(energy_residual(&bench), 0, 1e-6);
    close_rig(&bench);
    pm_arena_free(&arena);
}

/* The traces come from motulator at a tolerance of 1e-12, and ask for 1e-5 of peak. */
TEST(both_solvers_follow_motulator) {
    follow_motulator("average", "fast");
    follow_motulator("average", "reference");
    follow_motulator("switching", "fast");
    follow_motulator("switching", "reference");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(short_circuit_current_matches_closed_form),
        cmocka_unit_test(flux_harmonics_drive_their_own_currents_and_triplens_none),
        cmocka_unit_test(cogging_is_sines_and_load_harmonics_are_cosines),
        cmocka_unit_test(both_solvers_follow_motulator)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
