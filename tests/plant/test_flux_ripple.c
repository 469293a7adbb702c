/* Flux maps that depend on the rotor's angle. */
#include <stdio.h>

#include "run/non_idealities.h"
#include "support/sandbox.h"
#include "support/trial.h"

enum { POLE_PAIRS = 2 };

typedef struct {
    pm_pair flux;
    double torque;
} sample;

typedef sample motor_law(double d, double q, double angle);

#define HARMONIC_MOTOR                                                                 \
    "'inductance_d': 0.005, 'inductance_q': 0.008, 'flux_linkage': 0.2, 'slots': 12, " \
    "'flux_harmonics': [{'order': 5, 'amplitude': 0.004, 'phase': 0.7}, {'order': 7, " \
    "'amplitude': 0.002, 'phase': -2}, {'order': 13, 'amplitude': 0.0005}], "          \
    "'cogging': {'native': [{'amplitude': 0.2, 'phase': 1}, {'amplitude': 0.05}]}"

/* That motor, phase by phase. */
static sample harmonic_motor(double d, double q, double angle) {
    static const double terms[][3] = {
        {1, 0.2, 0}, {5, 0.004, 0.7}, {7, 0.002, -2}, {13, 0.0005, 0}};
    sample sum = {{0.005 * d, 0.008 * q},
                  3 * -0.003 * d * q + 0.2 * sin(6 * angle + 1) + 0.05 * sin(12 * angle)};
    for (int phase = 0; phase < 3; phase++) {
        const double own = angle - phase * PM_TURN / 3;
        for (size_t i = 0; i < PM_COUNT(terms); i++) {
            const double x = terms[i][0] * own + terms[i][2];
            sum.flux += (pm_pair){cos(own), -sin(own)} * (terms[i][1] * cos(x) * 2 / 3);
            sum.torque -=
                POLE_PAIRS * (d * cos(own) - q * sin(own)) * terms[i][0] * terms[i][1] * sin(x);
        }
    }
    return sum;
}

/* J over 1.5: saturation, and a ripple that grows with the load. It has a real motor's symmetry. */
static double co_energy(double d, double q, double angle) {
    const double root = sqrt(1 + (q * q + 0.15 * (d + 20) * (d + 20)) / 144);
    return 0.2 * d + 0.0035 * d * d + 0.003 * q * q + 2.3 * root +
           (0.06 * root + 0.002 * d) * cos(6 * angle) + 1e-4 * d * q * sin(6 * angle) +
           0.002 * tanh(q / 15) * sin(12 * angle);
}

static sample loaded_motor(double d, double q, double angle) {
    const double h = 1e-4;
    const pm_pair flux = (pm_pair){co_energy(d + h, q, angle) - co_energy(d - h, q, angle),
                                   co_energy(d, q + h, angle) - co_energy(d, q - h, angle)} /
                         (2 * h);
    const double slope = (co_energy(d, q, angle + h) - co_energy(d, q, angle - h)) / (2 * h);
    return (sample){flux, 1.5 * POLE_PAIRS * (flux[0] * q - flux[1] * d + slope)};
}

typedef struct {
    int lowest_q, angles;
    double first, step;  /* degrees */
    double torque_scale; /* 0 leaves the column out */
} layout;

static void write_map(motor_law *law, layout form) {
    FILE *const file = fopen("map.csv", "w");
    assert_non_null(file);
    fprintf(file, "angle_elec [deg],i_d,i_q,psi_d,psi_q,%s\n",
            form.torque_scale != 0 ? "torque" : "other");
    for (int d = -27; d <= 9; d += 3) {
        for (int q = form.lowest_q; q <= 27; q += 3) {
            for (int k = 0; k < form.angles; k++) {
                const double angle = form.first + k * form.step;
                const sample at = law(d, q, angle * PM_TURN / 360);
                fprintf(file, "%g,%d,%d,%.10g,%.10g,%.10g\n", angle, d, q, at.flux[0], at.flux[1],
                        form.torque_scale * at.torque);
            }
        }
    }
    fclose(file);
}

#define MAPPED "'flux_map': 'map.csv'"
#define BENCH                                                                                 \
    "{'duration': %g, 'motor': {'pole_pairs': 2, 'resistance': 0.5, %s}, 'inverter': "        \
    "{'dc_voltage': 300}, "                                                                   \
    "'mechanics': {'imposed_speed': %g}, 'reference': {'i_d': %g, 'i_q': %g}, "               \
    "'analysis': {'from': 0.1, 'between_samples': true, 'spectra': [{'signal': 'torque', "    \
    "'orders': 30}, {'signal': 'torque_cogging', 'orders': 30}, {'signal': 'i_a', 'orders': " \
    "30}]}}"

TEST(map_of_a_motor_with_harmonics_and_cogging_has_its_orders) {
    static const struct {
        const char *signal;
        int order;
    } orders[] = {{"torque", 12}, {"torque", 24},         {"i_a", 10},           {"i_a", 14},
                  {"i_a", 26},    {"torque_cogging", 12}, {"torque_cogging", 24}};
    /* One period, the same with its end, a whole turn, half a map, and an end that a period of 72
     * degrees would fit too. */
    static const layout forms[] = {{-27, 12, 0, 5, 1},
                                   {-27, 13, -17, 5, 1},
                                   {-27, 36, 0, 10, 1},
                                   {0, 12, 0, 5, 1},
                                   {-27, 6, 0, 12, 1}};
    double expected[PM_COUNT(orders)];
    trial_run(BENCH, 0.2, HARMONIC_MOTOR, 100.0, -4.0, 10.0);
    for (size_t i = 0; i < PM_COUNT(orders); i++) {
        expected[i] = trial_order(orders[i].signal, orders[i].order);
        assert_between(expected[i], 1e-3, 10);
    }
    for (size_t k = 0; k < PM_COUNT(forms); k++) {
        write_map(harmonic_motor, forms[k]);
        trial_run(BENCH, 0.2, MAPPED, 100.0, -4.0, 10.0);
        for (size_t i = 0; i < PM_COUNT(orders); i++) {
            assert_near(trial_order(orders[i].signal, orders[i].order), expected[i],
                        1e-5 * expected[i]);
        }
    }
}

/* Of the part that the currents make, at 12 in a mechanical turn. */
static double sixth_order(double d, double q) {
    pm_pair sum = {0, 0};
    for (int k = 0; k < 16; k++) {
        const double angle = k * PM_TURN / 96;
        sum += (pm_pair){cos(6 * angle), sin(6 * angle)} *
               (loaded_motor(d, q, angle).torque - loaded_motor(0, 0, angle).torque);
    }
    return hypot(sum[0], sum[1]) / 8;
}

/* So slowly that the current loops keep the currents still. */
TEST(ripple_changes_with_load_from_the_column_or_the_co_energy) {
    static const double points[][2] = {{-1, 4}, {-10, 20}, {-10, -20}};
    for (int has_column = 0; has_column < 2; has_column++) {
        write_map(loaded_motor, (layout){0, 10, 0, 6, has_column});
        for (size_t i = 0; i < PM_COUNT(points); i++) {
            const double expected = sixth_order(points[i][0], points[i][1]);
            trial_run(BENCH, 3.3, MAPPED, 2.0, points[i][0], points[i][1]);
            assert_near(trial_order("torque", 12), expected, 0.01 * expected);
        }
    }
}

/* A column that is 5 % too large makes energy, which the balance has to show. */
TEST(energy_balance_closes_with_both_solvers) {
    static const double scales[] = {0, 1, 1.05};
    for (size_t k = 0; k < PM_COUNT(scales); k++) {
        write_map(loaded_motor, (layout){0, 10, 0, 6, scales[k]});
        double speeds[2];
        for (int i = 0; i < 2; i++) {
            const pm_energy energy =
                trial_run(
                    "{'duration': 0.04, 'motor': {'pole_pairs': 2, 'resistance': 0.5, " MAPPED
                    "}, 'inverter': {'dc_voltage': 300, 'dead_time': 2e-6}, "
                    "'mechanics': {'inertia': 0.002, 'initial_angle': 0.1}, 'solver': {'method': "
                    "'%s'}, 'reference': {'i_d': -7, 'i_q': [[0.025, 17], [0.025, -11]]}}",
                    i ? "reference" : "fast")
                    ->results.outcome.energy;
            print_message("energy residual %.2g\n", energy.relative_residual);
            assert_between(energy.relative_residual, 0, 1e-5);
            speeds[i] = trial_metric("speed_mech", PM_METRIC_MEAN);
        }
        assert_near(speeds[0], speeds[1], 1e-5 * speeds[1]);
    }
}

TEST(harmonics_are_a_source_and_can_be_turned_off) {
    write_map(loaded_motor, (layout){0, 10, 0, 6, 1});
    const pm_scenario *const scenario =
        &trial_design(BENCH, 0.2, MAPPED, 100.0, -4.0, 10.0)->setup.scenario;
    assert_string_equal(pm_order_sources(&sandbox_arena, scenario, "torque", PM_ANGLE_ELEC, 12),
                        "motor.flux_map_harmonics");
    assert_string_equal(pm_order_sources(&sandbox_arena, scenario, "i_a", PM_ANGLE_ELEC, 5),
                        "motor.flux_map_harmonics");
    assert_string_equal(pm_order_sources(&sandbox_arena, scenario, "torque", PM_ANGLE_ELEC, 18),
                        "");
    trial_run(BENCH, 0.2, MAPPED ", 'flux_map_harmonics': false", 100.0, -4.0, 10.0);
    assert_between(trial_order("torque", 12), 0, 1e-3);
    const double mean =
        (loaded_motor(-4, 10, PM_TURN / 48).torque + loaded_motor(-4, 10, 3 * PM_TURN / 48).torque +
         loaded_motor(-4, 10, 5 * PM_TURN / 48).torque +
         loaded_motor(-4, 10, 7 * PM_TURN / 48).torque) /
        4;
    assert_near(trial_metric("torque", PM_METRIC_MEAN), mean, 1e-3 * mean);
}

TEST(unusable_angles_and_torques_are_refused) {
    static const struct {
        layout form;
        const char *message;
    } cases[] = {{{0, 2, 0, 30, 1}, "angle_elec has 2 values"},
                 {{0, 8, 0, 7, 1}, "must cover one period that divides a turn"},
                 {{0, 8, 0, 400, 1}, "more than one turn"},
                 {{0, 10, 0, 6, 1.5}, "check motor.pole_pairs"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        write_map(loaded_motor, cases[i].form);
        assert_contains(trial_refusal(BENCH, 0.2, MAPPED, 1.0, 0.0, 0.0), cases[i].message);
    }
    sandbox_write("map.csv", "i_d,i_q,psi_d,psi_q,angle_elec\n0,0,1,0,0\n0,0,1,0,1\n0,0,1,0,3\n");
    assert_contains(trial_refusal(BENCH, 0.2, MAPPED, 1.0, 0.0, 0.0), "needs equal steps");
}

static int leave(void **state) {
    trial_end(state);
    return sandbox_leave(state);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(map_of_a_motor_with_harmonics_and_cogging_has_its_orders),
        cmocka_unit_test(ripple_changes_with_load_from_the_column_or_the_co_energy),
        cmocka_unit_test(energy_balance_closes_with_both_solvers),
        cmocka_unit_test(harmonics_are_a_source_and_can_be_turned_off),
        cmocka_unit_test(unusable_angles_and_torques_are_refused)};
    return cmocka_run_group_tests(tests, sandbox_enter, leave);
}
