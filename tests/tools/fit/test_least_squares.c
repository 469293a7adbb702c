/* Uncertainties and statuses, on straight lines whose statistics are known in closed form. */
#include <gsl/gsl_randist.h>

#include "support/testing.h"
#include "tools/fit/least_squares.h"

enum { POINTS = 3200, TRIALS = 40 };
enum { LEVEL, SLOPE, UNSEEN };

static bool line_residuals(const void *context, const pm_unknowns *unknowns, double *residuals) {
    const double *const data = context;
    for (size_t i = 0; i < POINTS; i++) {
        const double x = 2 * ((double)i + 0.5) / POINTS - 1;
        residuals[i] =
            unknowns->items[LEVEL].value[0] + unknowns->items[SLOPE].value[0] * x - data[i];
    }
    return true;
}

/* A level of 2 in first-order noise with a standard deviation of 0.1. */
static pm_unknowns identify(gsl_rng *random, double memory) {
    static double data[POINTS];
    double noise = gsl_ran_gaussian(random, 0.1);
    for (size_t i = 0; i < POINTS; i++) {
        noise = memory * noise + sqrt(1 - memory * memory) * gsl_ran_gaussian(random, 0.1);
        data[i] = 2 + noise;
    }
    const pm_unknown size = {
        .size = 1, .given = {1}, .value = {1}, .centre = {1}, .spread = 1, .is_essential = true};
    pm_unknowns unknowns = {{size, {.size = 1, .spread = 1, .least = -INFINITY}, size}, 3};
    const pm_residuals residuals = {
        line_residuals, data, POINTS, 1e-9, &(pm_parallel_options){.threads = 1}, 0};
    pm_error error;
    assert_ok(pm_identify(&residuals, &unknowns, &error), &error);
    return unknowns;
}

/* The mean of such noise varies (1 + memory)/(1 - memory) times as much as that of white noise.
 * Blocks of 100 points miss about 5 % of the deviation, and the larger of two estimates adds a
 * little. */
static void uncertainty_of_a_mean_follows_the_noise_colour(void **state) {
    (void)state;
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    const double memories[] = {0, 0.9};
    for (size_t m = 0; m < 2; m++) {
        const double expected = 0.1 * sqrt((1 + memories[m]) / (1 - memories[m]) / POINTS);
        double mean = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            mean += sqrt(identify(random, memories[m]).items[LEVEL].covariance[0][0]) / TRIALS;
        }
        assert_true(fabs(mean / expected - 1) < 0.15);
    }
    gsl_rng_free(random);
}

static void what_is_absent_or_unseen_stays_as_given(void **state) {
    (void)state;
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    const pm_unknowns found = identify(random, 0.9);
    gsl_rng_free(random);
    assert_int_equal(found.items[LEVEL].status, PM_FITTED);
    assert_int_equal(found.items[SLOPE].status, PM_CONFIRMED);
    assert_int_equal(found.items[UNSEEN].status, PM_UNDETERMINED);
    assert_true(found.items[SLOPE].value[0] == 0 && found.items[UNSEEN].value[0] == 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uncertainty_of_a_mean_follows_the_noise_colour),
        cmocka_unit_test(what_is_absent_or_unseen_stays_as_given)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
