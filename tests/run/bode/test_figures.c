/* The figures and their doubts, from points of a known loop. */
#include "base/constants.h"
#include "run/bode/figures.h"
#include "support/testing.h"

/* An integrator that crosses over at 10 Hz, with a delay that takes 90 degrees at 1 kHz. */
static const double crossover = 10, delay = 0.25e-3;

static void add_point(pm_bode *bode, double frequency, double resonance, double gain) {
    const double complex s = I * frequency;
    const double complex zero = resonance * resonance / 1.2 + 0.01 * resonance * s + s * s;
    const double complex pole = resonance * resonance + 0.01 * resonance * s + s * s;
    const double complex mechanics = (resonance > 0 ? zero / pole : 1) / s;
    const double complex open = gain * crossover * mechanics * cexp(-PM_TURN * s * delay);
    bode->points[bode->count++] = (pm_bode_point){
        .frequency = frequency, .open = open, .closed = open / (1 + open), .mechanics = mechanics};
}

/* The points are 10 % apart, and one lies at 1.1^70 = 790 Hz. */
static const char *warning_of(pm_bode *bode, double resonance, double gain_beside,
                              pm_arena *arena) {
    *bode = (pm_bode){.has_open_loop = true, .has_mechanics = true};
    for (int i = 0; i < 80; i++) {
        add_point(bode, pow(1.1, i), resonance, 1);
        if (i == 70) {
            add_point(bode, 1.005 * pow(1.1, i), resonance, gain_beside);
        }
    }
    pm_texts warnings = {0};
    pm_bode_conclude(bode, 5000);
    pm_bode_warn(bode, arena, &warnings);
    return warnings.count ? warnings.items[0] : "";
}

TEST(a_gain_margin_is_given_only_where_the_points_support_it) {
    pm_arena arena = {0};
    pm_bode *const bode = PM_NEW(&arena, pm_bode, 1);
    assert_string_equal(warning_of(bode, 0, 1, &arena), "");
    assert_near(bode->figures[PM_GAIN_MARGIN], 40, 0.05);

    assert_contains(warning_of(bode, 0, 2, &arena), "jumps between close points at 789.7 Hz");
    assert_contains(warning_of(bode, 1200, 1, &arena), "do not resolve the resonance");
    assert_false(pm_given(bode->figures[PM_GAIN_MARGIN]));

    /* Below 1 kHz, the phase stays above -180 degrees all through a resonance. */
    assert_string_equal(warning_of(bode, 320, 1, &arena), "");
    assert_near(bode->figures[PM_GAIN_MARGIN], 40, 0.3);
    pm_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gain_margin_is_given_only_where_the_points_support_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
