#include "plant/rig.h"
#include "support/sandbox.h"

/* With no magnet and no voltage, the motor makes no torque. */
#define NO_MAGNET "motor.flux_linkage=0"

/* Smooth and slow, so the error is that of placing the stop: 1e-5 of a step. */
TEST(shaft_coasts_down_as_the_closed_form_and_stays_stopped) {
    for (int sign = -1; sign <= 1; sign += 2) {
        rig bench;
        OPEN_RIG(&bench, NO_MAGNET,
                 "mechanics={'inertia': 0.01, 'viscous_friction': 0.02, 'coulomb_friction': 0.3}",
                 sign > 0 ? "mechanics.initial_speed=20" : "mechanics.initial_speed=-20");
        run_rig(&bench, shorted(), 2000);
        assert_near(sign * bench.truth.speed_mech, 35 * exp(-0.2 / 0.5) - 15, 1e-10);
        run_rig(&bench, shorted(), 4000);
        assert_near(bench.truth.speed_mech, 0, 0);
        assert_near(sign * bench.truth.angle_mech, 0.5 * (20 - 15 * log(35.0 / 15)), 1e-9);
        assert_near(energy_term(&bench, "friction_loss"), 0.01 / 2 * 20 * 20, 1e-9);
        close_rig(&bench);
    }
}

TEST(shaft_sticks_until_the_load_passes_static_friction) {
    rig bench;
    OPEN_RIG(&bench, NO_MAGNET, "mechanics={'inertia': 0.01, 'coulomb_friction': 0.30005}",
             "load.torque=[[0, 0], [1, 1]]");
    run_rig(&bench, shorted(), 3000);
    assert_near(bench.truth.angle_mech, 0, 0);
    assert_near(bench.truth.torque_friction, -0.3, 1e-12);
    run_rig(&bench, shorted(), 1000);
    assert_near(bench.truth.speed_mech, -pow(0.4 - 0.30005, 2) / 2 / 0.01, 1e-11);
    close_rig(&bench);
}

TEST(shaft_reverses_without_sticking_under_a_large_load) {
    rig bench;
    OPEN_RIG(&bench, NO_MAGNET, "load.torque=1",
             "mechanics={'inertia': 0.01, 'coulomb_friction': 0.3, 'initial_speed': 5}");
    run_rig(&bench, shorted(), 1000);
    /* The reversal is up to 1e-9 s late. */
    assert_near(bench.truth.speed_mech, -70 * (0.1 - 5.0 / 130), 1e-7);
    close_rig(&bench);
}

/* The time to reach a speed is the integral of inertia/net torque, here by the midpoint rule. The
 * first step of 100 us would leap the whole curve, and be 0.003 rad/s out, if it were not cut. */
TEST(breakaway_follows_the_stribeck_curve) {
    rig bench;
    OPEN_RIG(&bench, NO_MAGNET, "load.torque=[[0.01, -0.49], [0.01, -0.6]]",
             "mechanics={'inertia': 1e-4, 'coulomb_friction': 0.3, 'static_friction': 0.5,"
             "'stribeck_speed': 0.01}");
    run_rig(&bench, shorted(), 100);
    assert_near(bench.truth.speed_mech, 0, 0);
    run_rig(&bench, shorted(), 10);
    const int parts = 100000;
    const double width = bench.truth.speed_mech / parts;
    double time = 0;
    for (int i = 0; i < parts; i++) {
        time += 1e-4 * width / (0.3 - 0.2 * exp(-pow((i + 0.5) * width / 0.01, 2)));
    }
    assert_near(time, 10 * PERIOD, 1e-9);
    close_rig(&bench);
}

TEST(imposed_speed_follows_ramps_and_steps_exactly) {
    rig bench;
    OPEN_RIG(&bench, "mechanics.imposed_speed=[[0, 10], [0.01025, 30], [0.01025, -50],"
                     "[0.03, -50], [0.03, 5]]");
    run_rig(&bench, shorted(), 300);
    assert_near(bench.truth.speed_mech, 5, 0);
    assert_near(bench.truth.angle_mech, 20 * 0.01025 - 50 * (0.03 - 0.01025), 1e-12);
    assert_true(energy_term(&bench, "dynamometer") < 0);
    assert_between(energy_residual(&bench), 0, 1e-6);
    close_rig(&bench);
}

/* A triangle from 0 to 8 Nm and back over one turn of the load has a mean of 4 Nm. */
TEST(load_table_acts_through_the_gear) {
    sandbox_write("triangle.csv", "angle,torque\n0,0\n1.5707963267949,4\n3.1415926535898,8\n"
                                  "4.7123889803847,4\n");
    rig bench;
    OPEN_RIG(&bench, NO_MAGNET, "load={'table': 'triangle.csv', 'gear_ratio': 2.5}",
             "mechanics.imposed_speed=-157.07963267949");
    run_rig(&bench, shorted(), 125);
    assert_near(bench.truth.torque_load, 2 / 2.5, 1e-9);
    run_rig(&bench, shorted(), 875);
    assert_near(energy_term(&bench, "load"), -4 * PM_TURN, 1e-9);
    close_rig(&bench);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shaft_coasts_down_as_the_closed_form_and_stays_stopped),
        cmocka_unit_test(shaft_sticks_until_the_load_passes_static_friction),
        cmocka_unit_test(shaft_reverses_without_sticking_under_a_large_load),
        cmocka_unit_test(breakaway_follows_the_stribeck_curve),
        cmocka_unit_test(imposed_speed_follows_ramps_and_steps_exactly),
        cmocka_unit_test(load_table_acts_through_the_gear)};
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
