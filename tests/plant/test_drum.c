#include "plant/rig.h"
#include "support/sandbox.h"

#define NO_MAGNET "motor.flux_linkage=0"
#define GEAR 10.0

static const char *const SOLVERS[] = {"solver.method=fast", "solver.method=reference"};

/* A torque step on the rotor of two free masses: the belt carries the drum's share of it, and rings
 * at sqrt(k*(1/J_load + 1/(N^2*J_motor))). Over 20 cycles, 1e-5 holds that frequency to 1e-7. */
TEST(belt_rings_at_the_two_mass_resonance) {
    const double resonance = sqrt(2000 * (1 / 0.4 + 1 / (GEAR * GEAR * 0.001)));
    const double share = GEAR * 0.4 / (0.4 + GEAR * GEAR * 0.001);
    for (int i = 0; i < 2; i++) {
        rig bench;
        OPEN_RIG(
            &bench, NO_MAGNET, SOLVERS[i], "mechanics.inertia=0.001",
            "load={'torque': -1, 'gear_ratio': 10, 'inertia': 0.4, 'belt': {'stiffness': 2000}}");
        for (int k = 0; k < 80; k++) {
            run_rig(&bench, shorted(), 100);
            assert_near(bench.truth.torque_belt, share * (1 - cos(resonance * bench.truth.time)),
                        1e-5 * share);
        }
        assert_between(energy_residual(&bench), 0, 1e-9);
        close_rig(&bench);
    }
}

/* The rotor stops dead, and the drum rings down as one damped mass. */
TEST(belt_damping_matches_the_damped_oscillator) {
    rig bench;
    OPEN_RIG(&bench, NO_MAGNET, "mechanics.imposed_speed=[[0.01, 20], [0.01, 0]]",
             "load={'gear_ratio': 10, 'inertia': 0.4, 'belt': {'stiffness': 2000, 'damping': 4}}");
    run_rig(&bench, shorted(), 1100);
    const double ringing = sqrt(2000 / 0.4 - 25);
    assert_near(bench.truth.angle_load, 0.02 + 2 / ringing * exp(-0.5) * sin(ringing * 0.1), 1e-10);
    run_rig(&bench, shorted(), 20000);
    assert_near(energy_term(&bench, "belt_loss"), 0.4 / 2 * 2 * 2, 1e-7);
    close_rig(&bench);
}

/* Let go at the side, the mass gains m*g*r by the lowest point. The quarter swing takes
 * K(1/2)*sqrt(J/(m*g*r)), with the complete elliptic integral K. */
TEST(unbalance_swings_the_drum_as_a_pendulum) {
    const double weight = 0.5 * 9.80665 * 0.25;
    const double inertia = weight * pow(0.8 / 1.8540746773013719, 2);
    rig bench;
    OPEN_RIG(&bench, NO_MAGNET, "mechanics.inertia=0.001",
             "load={'gear_ratio': 10, 'drum': {'radius': 0.25, 'unbalance': '500 g', "
             "'unbalance_angle': '90 deg'}}",
             pm_format(&sandbox_arena, "load.inertia=%.17g", inertia - GEAR * GEAR * 0.001));
    assert_near(bench.truth.torque_load, weight / GEAR, 1e-15);
    run_rig(&bench, shorted(), 8000);
    assert_near(bench.truth.angle_load, -PM_PI / 2, 1e-9);
    assert_near(bench.truth.speed_load, -sqrt(2 * weight / inertia), 1e-9);
    close_rig(&bench);
}

/* Nm at the drum, over one turn of it. */
static double mean_tumbling_torque(const char *table, double drum_rpm) {
    rig bench;
    OPEN_RIG(&bench, NO_MAGNET, "control.sample_time=0.001",
             "load={'gear_ratio': 10, 'drum': {'radius': 0.25}}",
             pm_format(&sandbox_arena, "load.drum.tumbling=%s", table),
             pm_format(&sandbox_arena, "mechanics.imposed_speed=%.17g", GEAR * drum_rpm * PM_RPM));
    run_rig(&bench, shorted(), (int)lround(60000 / fabs(drum_rpm)));
    const double torque = energy_term(&bench, "load") / bench.truth.angle_load;
    close_rig(&bench);
    return torque;
}

/* Sticking runs from 59.8 to 84.6 rpm. At 50 rpm, the smoothed sign still lacks 0.2 %. */
TEST(laundry_brakes_either_way_until_it_sticks) {
    const double half = 7 * 9.80665 * 0.09;
    assert_near(mean_tumbling_torque("washer-light", 50), 3 * 9.80665 * 0.1, 0.01);
    assert_near(mean_tumbling_torque("washer-half", 50), half, 0.02);
    assert_near(mean_tumbling_torque("washer-full", 50), 13 * 9.80665 * 0.07, 0.03);
    assert_near(mean_tumbling_torque("washer-half", -50), -half, 0.02);
    assert_between(mean_tumbling_torque("washer-half", 75), 0.2 * half, 0.5 * half);
    assert_near(mean_tumbling_torque("washer-half", 85), 0, 0);
}

TEST(dc_ripple_is_a_cosine_on_top_of_the_profile) {
    rig bench;
    OPEN_RIG(&bench, "mechanics.imposed_speed=0", "inverter.dc_voltage=[[0, 200], [0.00125, 210]]",
             "inverter.dc_ripple={'amplitude': 20, 'phase': 1}");
    for (int k = 0; k < 200; k++) {
        const double time = bench.truth.time;
        assert_near(bench.truth.dc_voltage,
                    fmin(200 + 8000 * time, 210) + 20 * cos(PM_TURN * 100 * time + 1), 1e-11);
        run_rig(&bench, duties(1, 0, 0), 1);
    }
    /* The mean of a chord falls short of the cosine's by (2*pi/100)^2/12 of the amplitude. */
    const double mean = (sin(1) - sin(1 - PM_TURN / 100)) / (PM_TURN / 100);
    assert_near(bench.truth.u_alpha, 2.0 / 3 * (210 + 20 * mean), 20 * 3.3e-4);
    close_rig(&bench);
}

TEST(solvers_agree_on_a_whole_washer_through_a_reversal) {
    rig benches[2];
    for (int i = 0; i < 2; i++) {
        OPEN_RIG(
            &benches[i], SOLVERS[i], "mechanics={'inertia': 0.001, 'coulomb_friction': 0.05}",
            "inverter.dead_time=1e-6", "inverter.dc_ripple.amplitude=15",
            "load={'gear_ratio': 10, 'inertia': 0.2, 'belt': {'stiffness': 3000, 'damping': 2},"
            "'table': 'washer-light', 'drum': {'radius': 0.25, 'unbalance': 1, 'tumbling': "
            "'washer-half'}}");
        for (int k = 0; k < 2500; k++) {
            run_rig(&benches[i], towards_current(&benches[i], k < 1000 ? 3 : -3), 1);
        }
        assert_between(energy_residual(&benches[i]), 0, 1e-7);
    }
    assert_between(benches[0].truth.speed_load, -20, -1);
    /* The corners of the tables, on which no step ends, set the gap. */
    assert_near(benches[0].truth.speed_load, benches[1].truth.speed_load, 1e-5);
    assert_near(benches[0].truth.torque_belt, benches[1].truth.torque_belt, 1e-4);
    close_rig(&benches[0]);
    close_rig(&benches[1]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(belt_rings_at_the_two_mass_resonance),
        cmocka_unit_test(belt_damping_matches_the_damped_oscillator),
        cmocka_unit_test(unbalance_swings_the_drum_as_a_pendulum),
        cmocka_unit_test(laundry_brakes_either_way_until_it_sticks),
        cmocka_unit_test(dc_ripple_is_a_cosine_on_top_of_the_profile),
        cmocka_unit_test(solvers_agree_on_a_whole_washer_through_a_reversal),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
