/* A map over the rotor's angle in the forms that FEA programs write, against its co-energy. */
#include <stdio.h>
#include <stdlib.h>

#include "support/sandbox.h"
#include "support/trial.h"

#define SCENARIO                                                                                 \
    "{'duration': 0.14, 'motor': {'pole_pairs': %d, 'resistance': 0.6, 'flux_map': 'map.csv', "  \
    "'flux_map_format': {%s}}, 'inverter': {'dc_voltage': 540}, 'mechanics': {'imposed_speed': " \
    "'1200 rpm'}, 'reference': {'i_d': -9, 'i_q': 12}, 'analysis': {'from': 0.1}}"

enum { POLE_PAIRS = 2 };
static const double DEGREE = PM_TURN / 360;

/* J over 1.5: saturation, a sixth harmonic of the magnet, and cogging. */
static double co_energy(pm_pair current, double angle) {
    const double d = current[0], q = current[1];
    const double root = sqrt(1 + (q * q + 0.15 * (d + 20) * (d + 20)) / 144);
    return 0.2 * d + 0.0035 * d * d + 0.003 * q * q + 2.3 * root +
           (0.02 + 0.002 * d) * cos(6 * angle);
}

static pm_pair flux_of(pm_pair current, double angle) {
    const pm_pair d = {1e-4, 0}, q = {0, 1e-4};
    return (pm_pair){co_energy(current + d, angle) - co_energy(current - d, angle),
                     co_energy(current + q, angle) - co_energy(current - q, angle)} /
           2e-4;
}

static double torque_of(pm_pair current, double angle) {
    const pm_pair flux = flux_of(current, angle);
    return 1.5 * POLE_PAIRS *
           (flux[0] * current[1] - flux[1] * current[0] -
            6 * (0.02 + 0.002 * current[0]) * sin(6 * angle));
}

static double phase_of(pm_pair vector, double angle, int phase) {
    const double own = angle - phase * PM_TURN / 3;
    return vector[0] * cos(own) - vector[1] * sin(own);
}

typedef struct {
    const char *header;             /* it names those of the columns that the file is to have */
    bool is_over_phases;            /* the grid is one of i_a and i_b, and not of i_d and i_q */
    double span, offset, direction; /* electrical degrees; 0 for 60, and for forwards */
    double torque_scale;
    pm_pair spoilt; /* one current at which psi_q is wrong at one angle */
} map_form;

static void write_row(FILE *file, const map_form *form, pm_pair place, double degrees) {
    const double angle =
        ((form->direction ? form->direction : 1) * degrees + form->offset) * DEGREE;
    const pm_pair stator = {place[0], (place[0] + 2 * place[1]) / sqrt(3)};
    const pm_pair current = !form->is_over_phases
                                ? place
                                : (pm_pair){stator[0] * cos(angle) + stator[1] * sin(angle),
                                            stator[1] * cos(angle) - stator[0] * sin(angle)};
    pm_pair flux = flux_of(current, angle);
    const bool is_spoilt = place[0] == form->spoilt[0] && place[1] == form->spoilt[1] && place[0];
    flux[1] *= is_spoilt && degrees == 0 ? 0.5 : 1;
    fprintf(file, "%g,%.9g,%.9g,%.9g,%.9g", degrees / POLE_PAIRS, current[0], current[1], flux[0],
            flux[1]);
    for (int phase = 0; phase < 3; phase++) { /* five digits, and a third harmonic */
        fprintf(file, ",%.5g,%.7g", phase_of(current, angle, phase),
                phase_of(flux, angle, phase) + 0.01 * cos(3 * angle));
    }
    fprintf(file, ",%.9g\n", form->torque_scale * torque_of(current, angle));
}

static void write_map(map_form form) {
    FILE *const file = fopen("map.csv", "w");
    assert_non_null(file);
    fprintf(file, "angle_mech [deg],%s\n", form.header);
    for (int degrees = 0; degrees < (form.span ? form.span : 60); degrees += 10) {
        for (int i = 0; i < 13 * 13; i++) {
            const div_t line = div(i, 13);
            write_row(file, &form, (pm_pair){5 * line.quot - 30, 5 * line.rem - 30}, degrees);
        }
    }
    fclose(file);
}

static const char DQ[] = "i_d,i_q,psi_d,psi_q,x1,x2,x3,x4,x5,x6,torque";
static const char PHASES[] = "x1,x2,x3,x4,i_a,psi_a,i_b,psi_b,i_c,psi_c,torque";

static const char *notes;

/* The largest errors up to 25 A, as shares of the largest flux, 0.45 Wb, and torque, 25 Nm. */
static pm_pair errors_with(const char *format) {
    const pm_scenario *const scenario = &trial_design(SCENARIO, POLE_PAIRS, format)->setup.scenario;
    const pm_motor_spec *const motor = &scenario->motor;
    notes = "";
    for (size_t i = 0; i < scenario->notes.count; i++) {
        notes = pm_append(&sandbox_arena, notes, "\n", scenario->notes.items[i]);
    }
    pm_pair worst = {0, 0};
    for (int i = 0; i < 1000; i++) {
        const pm_pair current = (pm_pair){cos(i), sin(i)} * (0.025 * i);
        const double angle = 0.37 * i;
        const pm_ripple_point ripple = pm_flux_ripple_at(&motor->ripple, current, angle);
        pm_pair flux = pm_flux_map_at(&motor->map, current).flux + ripple.point.flux;
        flux[0] += motor->map.magnet;
        double cogging = 0;
        for (size_t k = 1; k < motor->ripple.terms.count; k++) {
            const pm_ripple_term *const term = &motor->ripple.terms.items[k];
            const pm_pair phasor = {cos(term->order * angle), sin(term->order * angle)};
            flux += term->magnet[0] * phasor[0] + term->magnet[1] * phasor[1];
            cogging += term->cogging[0] * phasor[0] + term->cogging[1] * phasor[1];
        }
        const pm_pair gap = flux - flux_of(current, angle);
        worst[0] = fmax(worst[0], hypot(gap[0], gap[1]) / 0.45);
        worst[1] =
            fmax(worst[1],
                 (fabs(cogging - torque_of((pm_pair){0, 0}, angle)) + fabs(ripple.surplus)) / 25);
    }
    print_message("flux %.2g %%, torque %.2g %%\n", 100 * worst[0], 100 * worst[1]);
    return worst;
}

/* A spline on steps of 5 A is within the first. The second is a tenth of what benches agree to. */
static const double ON_A_GRID = 1e-3, RESAMPLED = 3e-3;

static void check_map(const char *format, double tolerance) {
    const pm_pair errors = errors_with(format);
    assert_between(errors[0], 0, tolerance);
    assert_between(errors[1], 0, tolerance);
}

TEST(a_torque_of_the_other_sign_is_negated_or_left_out) {
    write_map((map_form){DQ, .torque_scale = -1});
    check_map("", ON_A_GRID);
    assert_contains(notes, "the column torque was negated");
    check_map("'torque': '-torque'", ON_A_GRID);
    assert_string_equal(notes, "");
    /* Without the column, the cogging of 0.36 Nm is missing. */
    assert_near(errors_with("'torque': 'none'")[1], 0.36 / 25, 1e-4);
    assert_string_equal(notes, "");
    assert_contains(trial_refusal(SCENARIO, POLE_PAIRS, "'torque': '+torque'"), "mean torque");
}

TEST(a_torque_of_another_scale_is_not_taken_for_a_sign_or_a_corner) {
    const double scales[] = {-2, -0.5, 0.7, 1.3};
    for (size_t i = 0; i < PM_COUNT(scales); i++) {
        write_map((map_form){DQ, .torque_scale = scales[i]});
        assert_contains(trial_refusal(SCENARIO, POLE_PAIRS, ""), "check motor.pole_pairs");
    }
}

TEST(a_wrong_point_is_left_out_in_a_corner_but_refused_elsewhere) {
    for (int i = 0; i < 4; i++) {
        const pm_pair corner = {i / 2 ? 30 : -30, i % 2 ? 30 : -30};
        write_map((map_form){DQ, .torque_scale = 1, .spoilt = corner});
        check_map("", ON_A_GRID);
        assert_contains(notes, pm_format(&sandbox_arena,
                                         "left out 6 rows in the corner at i_d = %g A, i_q = %g A,",
                                         corner[0], corner[1]));
    }
    write_map((map_form){DQ, .torque_scale = 1, .spoilt = {-10, 20}});
    assert_contains(trial_refusal(SCENARIO, POLE_PAIRS, ""), "cannot be inverted");
}

TEST(phase_quantities_give_the_same_motor) {
    write_map((map_form){PHASES, .torque_scale = 1});
    check_map("", ON_A_GRID);
    assert_contains(notes, "d-axis on phase a at the angle 0");
    write_map((map_form){"i_d,i_q,x1,x2,x3,Flux U,x4,Flux V,x5,Flux W,torque", .torque_scale = 1});
    check_map("", ON_A_GRID);
    write_map(
        (map_form){"i_d,i_q,x1,x2,x3,psi_a,x4,x5,x6,x7,torque", .span = 360, .torque_scale = 1});
    check_map("", ON_A_GRID);
    assert_contains(notes, "phases b and c were taken");
    write_map((map_form){"x1,x2,x3,x4,r,s,t,u,x5,w,torque", true, .torque_scale = 1});
    check_map("'i_a': 'r', 'i_b': 't', 'psi_a': 's', 'psi_b': 'u', 'psi_c': 'w'", RESAMPLED);
    assert_contains(notes, "each angle was resampled");
}

TEST(the_magnet_shows_where_the_angle_starts_and_which_way_it_counts) {
    write_map((map_form){PHASES, .offset = -75, .torque_scale = 1});
    check_map("", ON_A_GRID);
    assert_contains(notes, "-75.0 electrical degrees from phase a");
    write_map((map_form){PHASES, true, .offset = 150, .direction = -1, .torque_scale = -1});
    check_map("", RESAMPLED);
    assert_contains(notes, "counts from phase a towards c");
}

TEST(phase_quantities_that_cannot_be_transformed_are_refused) {
    write_map((map_form){PHASES, .torque_scale = 1});
    assert_contains(trial_refusal(SCENARIO, 3, ""), "check motor.pole_pairs");
    write_map((map_form){"i_d,i_q,x1,x2,x3,psi_a,x4,x5,x6,x7,torque", .torque_scale = 1});
    assert_contains(trial_refusal(SCENARIO, POLE_PAIRS, ""), "needs a whole electrical turn");
    sandbox_write("map.csv", "i_a,i_b,psi_a,psi_b\n0,0,1,0\n0,1,1,1\n1,0,2,0\n1,1,2,1\n");
    assert_contains(trial_refusal(SCENARIO, POLE_PAIRS, ""), "needs the rotor's angle");
}

static int leave(void **state) {
    trial_end(state);
    return sandbox_leave(state);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_torque_of_the_other_sign_is_negated_or_left_out),
        cmocka_unit_test(a_torque_of_another_scale_is_not_taken_for_a_sign_or_a_corner),
        cmocka_unit_test(a_wrong_point_is_left_out_in_a_corner_but_refused_elsewhere),
        cmocka_unit_test(phase_quantities_give_the_same_motor),
        cmocka_unit_test(the_magnet_shows_where_the_angle_starts_and_which_way_it_counts),
        cmocka_unit_test(phase_quantities_that_cannot_be_transformed_are_refused)};
    return cmocka_run_group_tests(tests, sandbox_enter, leave);
}
