#include "support/testing.h"

#include "design/linear_systems.h"

static const pm_matrix double_integrator = {2, 2, {{0, 1}, {0, 0}}};
static const pm_matrix force = {2, 1, {{0}, {1}}};

TEST(a_held_input_moves_a_lag_as_its_exponential_says) {
    assert_near(pm_hold_matrix((pm_matrix){1, 1, {{-300}}}, 0.01).at[0][0], -expm1(-3) / 300,
                1e-15);
    assert_near(pm_hold_matrix(double_integrator, 0.2).at[0][1], 0.02, 1e-15);
}

/* With a = b = q = 1, the Riccati equation is p^2 = p + 1. */
TEST(the_scalar_discrete_lqr_has_the_golden_ratio_in_it) {
    const pm_matrix one = {1, 1, {{1}}};
    assert_near(pm_discrete_lqr(one, one, one).at[0][0], (sqrt(5) - 1) / 2, 1e-14);
}

TEST(the_lqr_of_a_double_integrator_matches_its_closed_form) {
    for (int decade = -4; decade <= 12; decade += 4) {
        const double weights[] = {pow(10, decade), 3};
        const pm_matrix gain = pm_continuous_lqr(double_integrator, force, pm_diagonal(2, weights));
        assert_near(gain.at[0][0] / sqrt(weights[0]), 1, 1e-10);
        assert_near(gain.at[0][1] / sqrt(2 * sqrt(weights[0]) + 3), 1, 1e-10);
    }
}

/* The two differ by about the bandwidth times the step. */
TEST(the_discrete_lqr_tends_to_the_continuous_one) {
    const double step = 1e-5;
    const pm_matrix a = {2, 2, {{1, step}, {0, 1}}};
    const pm_matrix b = {2, 1, {{step * step / 2}, {step}}};
    const pm_matrix gain = pm_discrete_lqr(a, b, pm_diagonal(2, (double[]){16, 1}));
    assert_near(gain.at[0][0], 4, 1e-4);
    assert_near(gain.at[0][1], 3, 1e-4);
}

TEST(an_oscillator_has_its_textbook_poles) {
    double real[2];
    double imaginary[2];
    assert_true(pm_eigenvalues((pm_matrix){2, 2, {{0, 1}, {-25, -6}}}, real, imaginary));
    assert_near(real[0], -3, 1e-12);
    assert_near(fabs(imaginary[1]), 4, 1e-12);
    assert_false(pm_eigenvalues((pm_matrix){2, 2, {{0, NAN}, {-25, -6}}}, real, imaginary));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_held_input_moves_a_lag_as_its_exponential_says),
        cmocka_unit_test(the_scalar_discrete_lqr_has_the_golden_ratio_in_it),
        cmocka_unit_test(the_lqr_of_a_double_integrator_matches_its_closed_form),
        cmocka_unit_test(the_discrete_lqr_tends_to_the_continuous_one),
        cmocka_unit_test(an_oscillator_has_its_textbook_poles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
