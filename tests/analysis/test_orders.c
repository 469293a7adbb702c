/* Signals are sums of cosines of a known angle, so the answer is what went in. */
#include <complex.h>
#include <gsl/gsl_rng.h>

#include "analysis/orders.h"
#include "analysis/projection.h"
#include "support/testing.h"

enum { MOST_SAMPLES = 60000, HIGHEST = 20 };

static const double mean = -3, amplitudes[HIGHEST + 1] = {[1] = 10, [5] = 0.3, [19] = 0.01};

typedef struct {
    double angle[MOST_SAMPLES], value[MOST_SAMPLES], left_out[MOST_SAMPLES / PM_NODES];
    size_t count;
    bool at_nodes;
    pm_turns turns;
    pm_order orders[HIGHEST + 1];
    double thd;
    pm_error error;
} record;

static double wave(double angle) {
    double value = mean;
    for (int order = 1; order <= HIGHEST; order++) {
        value += amplitudes[order] == 0 ? 0 : amplitudes[order] * cos(order * angle + 0.1 * order);
    }
    return value;
}

static void add(record *log, double angle, double extra) {
    log->angle[log->count] = angle;
    log->value[log->count++] = wave(angle) + extra;
}

static void add_even(record *log, double start, double turns, size_t count) {
    for (size_t i = 0; i < count; i++) {
        add(log, start + turns * PM_TURN * (double)i / (double)count, 0);
    }
}

static bool fit(record *log) {
    const pm_order_samples samples = {
        {log->angle, log->count, log->at_nodes}, log->value, log->at_nodes ? log->left_out : NULL};
    log->turns = pm_find_turns(&samples.angles);
    return pm_fit_orders(&samples, &log->turns, HIGHEST, log->orders, &log->thd, &log->error);
}

/* Compares phasors, so that phases are held too. */
static void assert_recovered(record *log, double tolerance) {
    assert_ok(fit(log), &log->error);
    assert_near(log->orders[0].amplitude, mean, tolerance);
    for (int order = 1; order <= HIGHEST; order++) {
        const double complex found =
            log->orders[order].amplitude * cexp(I * log->orders[order].phase);
        assert_near(cabs(found - amplitudes[order] * cexp(I * 0.1 * order)), 0, tolerance);
    }
}

/* The spline's images are under 1e-6 of a fitted order, and far less of a low one. */
static const double gridding = 1e-6;

TEST(orders_and_phases_are_found_in_either_direction) {
    const double turns[] = {1, 1.37, 3.9, 4, 57.3, -1, -2.5, -31.7};
    for (size_t i = 0; i < PM_COUNT(turns); i++) {
        record log = {0};
        add_even(&log, 1000.3, turns[i], 9000);
        assert_recovered(&log, gridding);
        assert_near(log.turns.whole, floor(fabs(turns[i])), 0);
        assert_near(log.thd, hypot(0.3, 0.01) / 10, gridding);
    }
}

TEST(orders_just_under_nyquist_are_found) {
    record log = {0};
    add_even(&log, 0, 100, 4070);
    assert_recovered(&log, 10 * gridding); /* the comb of so few samples has strong images */
    assert_int_equal(log.turns.highest, 20);
}

TEST(orders_hold_while_the_speed_varies_and_briefly_reverses) {
    for (int turns = 2; turns <= 20; turns += 18) {
        record log = {0};
        for (int i = 0; i < 50000; i++) {
            const double time = i / 50000.0 * turns * PM_TURN;
            const double angle = time + 0.8 * sin(2.3 * time); /* the speed dips to -0.84 */
            add(&log, angle, cos(301 * angle));
        }
        /* Order 301 is not fitted. Where the window is cut, it leaks as the square of the step. */
        assert_recovered(&log, 1e-5);
    }
}

TEST(a_run_there_and_back_is_analysed_one_way) {
    record log = {0};
    add_even(&log, 0, 5.5, 5000);
    add_even(&log, 5.5 * PM_TURN, -5.4, 5000);
    assert_recovered(&log, gridding);
}

TEST(uneven_steps_and_a_gap_do_no_harm) {
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    record log = {0};
    for (double angle = 0; angle < 12 * PM_TURN; angle += 0.02 * gsl_rng_uniform(random)) {
        if (angle < 30 || angle > 34) {
            add(&log, angle, 0);
        }
    }
    gsl_rng_free(random);
    assert_recovered(&log, gridding);
    assert_in_range(log.turns.highest, 270,
                    314); /* pi over a mean step of 0.01, less its scatter */
}

TEST(content_above_the_orders_counts_in_thd_but_does_not_leak) {
    record log = {0};
    for (int i = 0; i < 20000; i++) {
        const double angle = i * 0.00313;
        add(&log, angle, 2 * cos(23 * angle) + cos(411.37 * angle));
    }
    assert_recovered(&log, gridding);
    assert_near(log.thd, sqrt(0.09 + 1e-4 + 4 + 1) / 10, gridding);
}

TEST(a_high_order_does_not_leak_through_uneven_steps) {
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    record log = {0};
    for (double angle = 0; angle < 10.5 * PM_TURN; angle += 0.008 * gsl_rng_uniform(random)) {
        add(&log, angle, cos(400 * angle));
    }
    gsl_rng_free(random);
    assert_recovered(&log, gridding);
}

TEST(a_large_mean_costs_no_digits) {
    record log = {0};
    for (int i = 0; i < 5000; i++) {
        add(&log, i * 0.01, 1e8);
    }
    assert_ok(fit(&log), &log.error);
    assert_near(log.orders[19].amplitude, 0.01, gridding);
    assert_near(log.thd, hypot(0.3, 0.01) / 10, gridding);
}

/* A triangle that peaks at each tick, which plain sampling would take for an offset of 1. */
TEST(ripple_at_the_tick_rate_does_not_fold) {
    record log = {.at_nodes = true};
    const double step = 0.0123;
    for (int tick = 0; tick < 4000; tick++, log.count += PM_NODES) {
        pm_projection of_angle = {0}, of_value = {0};
        for (int half = 0; half < 2; half++) {
            const pm_piece piece = pm_piece_between(half / 2.0, (half + 1) / 2.0);
            double angle[3], value[3];
            for (int i = 0; i < 3; i++) {
                const double share = (2 * half + i) / 4.0;
                angle[i] = (tick + share) * step;
                value[i] = wave(angle[i]) + 4 * fabs(share - 0.5) - 1;
            }
            pm_projection_add(&of_angle, &piece, angle);
            pm_projection_add(&of_value, &piece, value);
        }
        pm_projection_end(&of_angle, &log.angle[log.count]);
        log.left_out[tick] = pm_projection_end(&of_value, &log.value[log.count]);
    }
    assert_recovered(&log, gridding);
    /* The triangle's mean square is 1/3, that of a cosine of amplitude sqrt(2/3). */
    assert_near(log.thd, sqrt(0.09 + 1e-4 + 2.0 / 3) / 10, gridding);
}

TEST(a_turn_that_is_a_hair_short_still_counts) {
    record log = {0};
    add_even(&log, 2, 0.995, 3000);
    assert_recovered(&log, gridding);
}

TEST(too_short_or_too_coarse_a_record_is_refused) {
    record log = {0};
    assert_false(fit(&log));
    add_even(&log, 0, 0.9, 3000);
    assert_false(fit(&log));
    assert_contains(log.error.message, "only 0.9 of one");
    log.count = 0;
    add_even(&log, 0, 50, 2000);
    assert_false(fit(&log));
    assert_contains(log.error.message, "up to order 19");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(orders_and_phases_are_found_in_either_direction),
        cmocka_unit_test(orders_just_under_nyquist_are_found),
        cmocka_unit_test(orders_hold_while_the_speed_varies_and_briefly_reverses),
        cmocka_unit_test(a_run_there_and_back_is_analysed_one_way),
        cmocka_unit_test(uneven_steps_and_a_gap_do_no_harm),
        cmocka_unit_test(content_above_the_orders_counts_in_thd_but_does_not_leak),
        cmocka_unit_test(a_high_order_does_not_leak_through_uneven_steps),
        cmocka_unit_test(a_large_mean_costs_no_digits),
        cmocka_unit_test(ripple_at_the_tick_rate_does_not_fold),
        cmocka_unit_test(a_turn_that_is_a_hair_short_still_counts),
        cmocka_unit_test(too_short_or_too_coarse_a_record_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
