/* FOC's torque over the whole speed range, against the closed forms of a lossless motor. */
#include "support/trial.h"

typedef struct {
    double inductance_d, inductance_q, flux;
} machine;

static const double pole_pairs = 3, current_limit = 20, dc_voltage = 300, margin = 0.05;

static double torque_of(machine motor, double d, double q) {
    return 1.5 * pole_pairs * (motor.flux + (motor.inductance_d - motor.inductance_q) * d) * q;
}

/* The x on a circle of this radius at which (offset + slope x) y is largest. */
static double best_on_circle(double offset, double slope, double radius) {
    return 2 * slope * radius * radius /
           (offset + sqrt(offset * offset + 8 * pow(slope * radius, 2)));
}

/* MTPA, else MTPV, else where the current's circle meets the flux's. */
static double most_torque(machine motor, double flux_limit) {
    const double ld = motor.inductance_d;
    const double lq = motor.inductance_q;
    const double square = current_limit * current_limit;
    double d = best_on_circle(motor.flux, ld - lq, current_limit);
    double q = sqrt(square - d * d);
    if (hypot(motor.flux + ld * d, lq * q) <= flux_limit) {
        return torque_of(motor, d, q);
    }
    const double flux_d = best_on_circle(motor.flux / ld, 1 / lq - 1 / ld, flux_limit);
    d = (flux_d - motor.flux) / ld;
    q = sqrt(flux_limit * flux_limit - flux_d * flux_d) / lq;
    if (hypot(d, q) <= current_limit) {
        return torque_of(motor, d, q);
    }
    const double b = motor.flux * ld;
    const double c = motor.flux * motor.flux + lq * lq * square - flux_limit * flux_limit;
    d = -c / (b + sqrt(b * b - (ld * ld - lq * lq) * c));
    return torque_of(motor, d, sqrt(square - d * d));
}

static void follows_envelope(machine motor) {
    static const double speeds[] = {100, 400, 550, 800, 1200};
    for (size_t i = 0; i < 4 * PM_COUNT(speeds); i++) {
        const double speed = speeds[i / 4];
        const double direction = i % 2 ? 1 : -1;
        trial_run("{'motor': {'pole_pairs': %g, 'resistance': 1e-4, 'inductance_d': %g,"
                  "'inductance_q': %g, 'flux_linkage': %g}, 'inverter': {'dc_voltage': %g},"
                  "'mechanics': {'imposed_speed': [[0, 0], [0.05, %g]]}, 'duration': 0.15,"
                  "'reference': {'torque': %g}, 'control': {'sample_time': 25e-6, 'controller':"
                  "{'current_limit': %g, 'voltage_margin': %g}}, 'analysis': {'from': 0.13},"
                  "'record': {'signals': ['torque', 'i_d', 'i_q']}}",
                  pole_pairs, motor.inductance_d, motor.inductance_q, motor.flux, dc_voltage,
                  i % 4 < 2 ? speed : -speed, direction * 1000, current_limit, margin);
        const double flux_limit = (1 - margin) * dc_voltage / PM_SQRT3 / (pole_pairs * speed);
        /* Within the current's ripple between samples. */
        assert_near(trial_metric("torque", PM_METRIC_MEAN) / most_torque(motor, flux_limit),
                    direction, 0.005);
        assert_between(
            hypot(trial_metric("i_d", PM_METRIC_MAX_ABS), trial_metric("i_q", PM_METRIC_MAX_ABS)),
            0, 1.002 * current_limit);
    }
}

TEST(a_surface_magnet_motor_follows_its_envelope) {
    follows_envelope((machine){4e-3, 4e-3, 0.1});
    follows_envelope((machine){6e-3, 6e-3, 0.08});
}

TEST(an_interior_magnet_motor_follows_its_envelope) {
    follows_envelope((machine){4e-3, 9e-3, 0.1});
    follows_envelope((machine){5e-3, 12e-3, 0.05});
}

TEST(a_reluctance_motor_follows_its_envelope_with_either_axis_as_d) {
    follows_envelope((machine){3e-3, 15e-3, 0});
    follows_envelope((machine){15e-3, 3e-3, 0});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_surface_magnet_motor_follows_its_envelope),
        cmocka_unit_test(an_interior_magnet_motor_follows_its_envelope),
        cmocka_unit_test(a_reluctance_motor_follows_its_envelope_with_either_axis_as_d),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
