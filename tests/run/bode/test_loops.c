/* The measured responses against the closed forms of the sampled loops. */
#include "base/constants.h"
#include "run/bode/bode.h"
#include "run/runs.h"

/* The motor of SHORTED_MOTOR, and the gains below. */
static const double step = 1e-4, resistance = 1, inductance = 0.01, inertia = 0.01;
static const double current_kp = 20, current_ki = 4000, speed_kp = 1, speed_ki = 20;
static const double position_gain = 20;

#define PLAIN_PI "control.controller={'type': 'foc', 'current_kp': 20, 'current_ki': 4000}"
#define CASCADE                                                                       \
    PLAIN_PI, "control.controller.speed_kp=1", "control.controller.speed_ki=20",      \
        "control.controller.position_gain=20", "control.controller.current_limit=10", \
        "mechanics.imposed_speed=null", "mechanics.inertia=0.01"
#define DEFAULT_FOC "control.controller={'type': 'foc', 'current_limit': 10}"
#define AT_REST "mechanics.imposed_speed=0", "reference.i_q=2"
#define FREE_SHAFT "mechanics.imposed_speed=null", "mechanics.inertia=0.01", "reference.speed=30"

typedef double complex transfer(double complex z);

static double complex pi_of(double proportional, double integral, double complex z) {
    return proportional + integral * step / (z - 1);
}

/* The hold equivalent of the winding, behind one sample of delay. */
static double complex winding(double complex z) {
    const double decay = exp(-resistance * step / inductance);
    return (1 - decay) / resistance / (z - decay) / z;
}

static double complex current_loop(double complex z) {
    return pi_of(current_kp, current_ki, z) * winding(z);
}

/* The default design of docs/control.md, at 2000 rad/s, whose active resistance is in the loop. */
static double complex default_current_loop(double complex z) {
    const double gain = (1 - exp(-resistance * step / inductance)) / resistance;
    const double active = 2000 * inductance / 5 - resistance;
    return (pi_of(2000 * step / gain, 2000 * (resistance + active), z) + active) * winding(z);
}

/* The current is nearly straight between samples, so the angle is its second integral with the
 * weights 1, 4, 1. The encoder's speed is the difference of two angles. */
static double complex angle_per_torque(double complex z) {
    const double complex closed = current_loop(z) / (1 + current_loop(z));
    return closed * step * step / (6 * inertia) * (z * z + 4 * z + 1) / ((z - 1) * (z - 1));
}

static double complex speed_loop(double complex z) {
    return pi_of(speed_kp, speed_ki, z) * angle_per_torque(z) * (1 - 1 / z) / step;
}

static double complex position_loop(double complex z) {
    return position_gain * pi_of(speed_kp, speed_ki, z) * angle_per_torque(z) / (1 + speed_loop(z));
}

static double complex at(transfer *loop, double frequency) {
    return loop(cexp(I * PM_TURN * frequency * step));
}

static bool try_loop(study *run, pm_bode_loop loop, const char *const *changes) {
    study_load(run, changes);
    pm_bode_request request = pm_bode_default_request(&run->setup);
    request.loop = loop;
    return pm_bode_run(&run->setup, &request, &run->options, &run->results, &run->error);
}

static const pm_bode *measure(study *run, pm_bode_loop loop, const char *const *changes) {
    assert_ok(try_loop(run, loop, changes), &run->error);
    return run->results.bode;
}

static void assert_within(double value, double expected, double share) {
    if (!(fabs(value - expected) <= share * fabs(expected))) {
        fail_msg("%.6g is not within %g of %.6g", value, share, expected);
    }
}

static void assert_figures_match(const pm_bode *bode, transfer *loop, bool has_unity_feedback) {
    double crossover = 0, phase_crossover = 0, bandwidth = 0, sensitivity = 0;
    for (int i = 0; i < 17000; i++) {
        const double frequency = exp(i * 5e-4);
        const double complex open = at(loop, frequency);
        crossover = cabs(open) > 1 ? frequency : crossover;
        bandwidth = cabs(open / (1 + open)) > sqrt(0.5) ? frequency : bandwidth;
        sensitivity = fmax(sensitivity, 1 / cabs(1 + open));
        phase_crossover = phase_crossover == 0 && cimag(open) > 0 ? frequency : phase_crossover;
    }
    const double *const figures = bode->figures;
    assert_within(figures[PM_CROSSOVER], crossover, 0.01);
    assert_within(figures[PM_PHASE_MARGIN], carg(-at(loop, crossover)) * 180 / PM_PI, 0.01);
    assert_within(figures[PM_PHASE_CROSSOVER], phase_crossover, 0.01);
    assert_within(pow(10, -figures[PM_GAIN_MARGIN] / 20), cabs(at(loop, phase_crossover)), 0.01);
    assert_within(pow(10, figures[PM_PEAK_SENSITIVITY] / 20), sensitivity, 0.01);
    if (has_unity_feedback) {
        assert_within(figures[PM_BANDWIDTH], bandwidth, 0.01);
    }
}

/* Every point and every figure must be within 1 %. */
static void assert_matches(const pm_bode *bode, transfer *loop, bool has_unity_feedback) {
    const double phase_crossover = bode->figures[PM_PHASE_CROSSOVER];
    assert_figures_match(bode, loop, has_unity_feedback);
    assert_true(bode->count > 20);
    for (size_t i = 0; i < bode->count && bode->points[i].frequency < 2 * phase_crossover; i++) {
        const pm_bode_point *const point = &bode->points[i];
        assert_int_equal(point->trust, PM_POINT_TRUSTED);
        const double miss = cabs(point->open / at(loop, point->frequency) - 1);
        if (!(miss < 0.01)) {
            fail_msg("the loop gain at %g Hz is off by %g", point->frequency, miss);
        }
    }
}

/* The closed forms are exact at rest. At speed the axes couple a little, which moves the points far
 * below the crossover, but not the figures. */
static void current_loops_match_their_closed_forms(void **state) {
    (void)state;
    study run = {0};
    for (pm_bode_loop loop = PM_BODE_I_D; loop <= PM_BODE_I_Q; loop++) {
        assert_matches(measure(&run, loop, SETTINGS(PLAIN_PI, AT_REST)), current_loop, true);
        assert_figures_match(measure(&run, loop, SETTINGS(PLAIN_PI, "reference.i_q=2")),
                             current_loop, true);
    }
    assert_matches(measure(&run, PM_BODE_I_Q, SETTINGS(DEFAULT_FOC, AT_REST)), default_current_loop,
                   false);
    assert_figures_match(measure(&run, PM_BODE_I_Q, SETTINGS(DEFAULT_FOC, "reference.i_q=2")),
                         default_current_loop, false);
    study_clear(&run);
}

static void each_loop_of_a_cascade_matches_its_closed_form(void **state) {
    (void)state;
    study run = {0};
    /* A heavy flux would couple the loops through the back-EMF, which the closed forms leave out.
     */
    const char *const *const moving =
        SETTINGS(CASCADE, "motor.flux_linkage=0.1", "reference.angle=[[0, 0], [1, 20]]");
    assert_matches(measure(&run, PM_BODE_I_Q, moving), current_loop, true);
    assert_matches(measure(&run, PM_BODE_SPEED, moving), speed_loop, false);
    assert_matches(measure(&run, PM_BODE_POSITION, moving), position_loop, true);
    assert_within(run.results.bode->speed, 20, 1e-3);
    study_clear(&run);
}

static void belt_resonates_where_two_masses_do(void **state) {
    (void)state;
    study run = {0};
    const pm_bode *const bode =
        measure(&run, PM_BODE_SPEED,
                SETTINGS(DEFAULT_FOC, FREE_SHAFT, "duration=2", "load.gear_ratio=2",
                         "load.inertia=0.02", "load.belt={'stiffness': 2000, 'damping': 0.1}"));
    const double antiresonance = sqrt(2000 / 0.02) / PM_TURN;
    assert_within(bode->figures[PM_ANTIRESONANCE], antiresonance, 0.01);
    assert_within(bode->figures[PM_RESONANCE], antiresonance * sqrt(1 + 0.02 / (4 * inertia)),
                  0.01);
    study_clear(&run);
}

static const double load_inertia = 0.002, belt_stiffness = 40000, belt_damping = 0.04;

/* The rigid shaft's loop, times the two masses' admittance over that of the rotor alone. */
static double complex belt_loop(double complex z) {
    const double complex s = clog(z) / step, spring = belt_stiffness + belt_damping * s;
    const double complex load = load_inertia * spring / (spring + load_inertia * s * s);
    return speed_loop(z) * inertia / (inertia + load);
}

/* The resonance is at 780 Hz, and 0.5 % wide. The tolerance is for the aliases and the back-EMF's
 * damping, which the closed form leaves out. */
static void a_narrow_resonance_sets_the_gain_margin(void **state) {
    (void)state;
    study run = {0};
    const pm_bode *const bode =
        measure(&run, PM_BODE_SPEED,
                SETTINGS(CASCADE, "motor.flux_linkage=0.1", "reference.speed=30", "duration=2",
                         "load.inertia=0.002", "load.belt={'stiffness': 40000, 'damping': 0.04}"));
    double largest = 0;
    for (int i = 0; i < 20000; i++) {
        const double complex a = at(belt_loop, 700 + i * 0.01),
                             b = at(belt_loop, 700.01 + i * 0.01);
        largest = cimag(a) * cimag(b) <= 0 ? fmax(largest, -creal(a)) : largest;
    }
    assert_within(pow(10, -bode->figures[PM_GAIN_MARGIN] / 20), largest, 0.03);
    for (size_t i = 1; i < bode->count; i++) {
        assert_true(fabs(carg(bode->points[i].open / bode->points[i - 1].open)) < 25 * PM_PI / 180);
    }
    study_clear(&run);
}

/* A gain margin is the factor at which the loop turns unstable. */
static void gain_margin_foretells_instability(void **state) {
    (void)state;
    study run = {0};
    const double factor = pow(
        10,
        measure(&run, PM_BODE_I_Q, SETTINGS(PLAIN_PI, "reference.i_q=2"))->figures[PM_GAIN_MARGIN] /
            20);
    pm_arena arena = {0};
    for (int is_beyond = 0; is_beyond < 2; is_beyond++) {
        const double gain = factor * (is_beyond ? 1.02 : 0.9);
        const char *const controller = pm_format(
            &arena, "control.controller={'type': 'foc', 'current_kp': %g, 'current_ki': %g}",
            gain * current_kp, gain * current_ki);
        assert_int_equal(try_loop(&run, PM_BODE_I_Q, SETTINGS(controller, "reference.i_q=2")),
                         !is_beyond);
    }
    assert_contains(run.error.message, "unstable");
    pm_arena_free(&arena);
    study_clear(&run);
}

static void drive_at_a_limit_has_no_margins(void **state) {
    (void)state;
    study run = {0};
    assert_false(try_loop(&run, PM_BODE_SPEED,
                          SETTINGS(DEFAULT_FOC, FREE_SHAFT, "mechanics.viscous_friction=1")));
    assert_contains(run.error.message, "saturated");
    assert_false(
        try_loop(&run, PM_BODE_SPEED,
                 SETTINGS(DEFAULT_FOC, FREE_SHAFT, "reference.enable=[[0.3, 1], [0.3, 0]]")));
    assert_contains(run.error.message, "disabled");
    study_clear(&run);
}

/* The load has an order at or beside the crossover, 103 rad/s, and the sensors add noise. */
static void orders_and_noise_leave_the_margins_as_they_are(void **state) {
    (void)state;
    study run = {0};
    const char *const speeds[] = {"reference.speed=24.5", "reference.speed=25",
                                  "reference.speed=26"};
    for (size_t i = 0; i < PM_COUNT(speeds); i++) {
        const pm_bode *const bode = measure(
            &run, PM_BODE_SPEED,
            SETTINGS(CASCADE, "motor.flux_linkage=0.1", speeds[i], "sensors.current.noise=0.02",
                     "load.harmonics=[{'order': 4, 'amplitude': 0.3}]"));
        const double complex open = at(speed_loop, bode->figures[PM_CROSSOVER]);
        assert_within(cabs(open), 1, 0.01);
        assert_within(bode->figures[PM_PHASE_MARGIN], carg(-open) * 180 / PM_PI, 0.01);
    }
    study_clear(&run);
}

static void load_observer_is_a_low_pass_with_its_poles(void **state) {
    (void)state;
    study run = {0};
    study_load(&run, SETTINGS(DEFAULT_FOC, FREE_SHAFT, "control.estimators.o.type=luenberger",
                              "control.estimators.o.pole_real=-60",
                              "control.estimators.o.pole_imaginary=0"));
    pm_bode_request request = pm_bode_default_request(&run.setup);
    request.estimate = "o.torque_load";
    assert_ok(pm_bode_run(&run.setup, &request, &run.options, &run.results, &run.error),
              &run.error);
    /* Two poles at 60 rad/s fall to half the power at sqrt(sqrt(2) - 1) of that. */
    assert_within(run.results.bode->figures[PM_BANDWIDTH], 60 * sqrt(sqrt(2) - 1) / PM_TURN, 0.01);
    study_clear(&run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(current_loops_match_their_closed_forms),
        cmocka_unit_test(each_loop_of_a_cascade_matches_its_closed_form),
        cmocka_unit_test(belt_resonates_where_two_masses_do),
        cmocka_unit_test(a_narrow_resonance_sets_the_gain_margin),
        cmocka_unit_test(gain_margin_foretells_instability),
        cmocka_unit_test(drive_at_a_limit_has_no_margins),
        cmocka_unit_test(orders_and_noise_leave_the_margins_as_they_are),
        cmocka_unit_test(load_observer_is_a_low_pass_with_its_poles)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
