#include <gsl/gsl_statistics_double.h>

#include "plant/rig.h"

#define LOCKED "mechanics.imposed_speed=0"

/* A statistic of so many draws has a standard error near 0.007; the tests allow four of those. */
enum { DRAWS = 20000 };
#define CHANCE 0.03

typedef struct {
    double a[DRAWS], b[DRAWS], speed[DRAWS], load[DRAWS];
} draws;

static pm_readings sense(rig *bench) {
    pm_readings readings;
    pm_plant_sense(bench->plant, &readings);
    return readings;
}

static draws *draw_noise(pm_arena *arena, const char *setting) {
    draws *const drawn = PM_NEW(arena, draws, 1);
    rig bench;
    OPEN_RIG(&bench, LOCKED, "load.noise=0.5", "sensors.current.noise=0.02",
             "sensors.encoder={'speed_noise': 3, 'speed_noise_correlation': 0.6}", setting);
    for (int i = 0; i < DRAWS; i++) {
        const pm_readings readings = sense(&bench);
        drawn->a[i] = readings.current[0];
        drawn->b[i] = readings.current[1];
        drawn->speed[i] = readings.speed_noise;
        drawn->load[i] = bench.truth.torque_load;
        run_rig(&bench, shorted(), 1);
    }
    close_rig(&bench);
    return drawn;
}

TEST(noise_has_its_stated_size_colour_and_correlation) {
    pm_arena arena = {0};
    const draws *const white = draw_noise(&arena, "seed=1");
    assert_near(gsl_stats_mean(white->a, 1, DRAWS) / 0.02, 0, CHANCE);
    assert_near(gsl_stats_sd(white->a, 1, DRAWS) / 0.02, 1, CHANCE);
    assert_near(gsl_stats_sd(white->speed, 1, DRAWS) / 3, 1, CHANCE);
    assert_near(gsl_stats_sd(white->load, 1, DRAWS) / 0.5, 1, CHANCE);
    assert_near(gsl_stats_correlation(white->a, 1, white->b, 1, DRAWS), 0, CHANCE);
    assert_near(gsl_stats_lag1_autocorrelation(white->speed, 1, DRAWS), 0, CHANCE);
    assert_near(gsl_stats_correlation(white->load, 1, white->speed + 1, 1, DRAWS - 1), 0.6, CHANCE);
    assert_near(gsl_stats_correlation(white->load, 1, white->speed, 1, DRAWS), 0, CHANCE);
    const draws *const slow = draw_noise(&arena, "sensors.encoder.speed_noise_time_constant=2e-4");
    assert_near(gsl_stats_sd(slow->speed, 1, DRAWS) / 3, 1, CHANCE);
    assert_near(gsl_stats_lag1_autocorrelation(slow->speed, 1, DRAWS), exp(-0.5), CHANCE);
    pm_arena_free(&arena);
}

TEST(a_seed_fixes_each_source_whatever_the_others_do) {
    pm_arena arena = {0};
    const draws *const all = draw_noise(&arena, "seed=1");
    const draws *const quiet = draw_noise(&arena, "load.noise=0");
    assert_memory_equal(all, draw_noise(&arena, "seed=1"), sizeof *all);
    assert_memory_equal(all->a, quiet->a, sizeof all->a);
    assert_memory_equal(all->speed, quiet->speed, sizeof all->speed);
    assert_near(gsl_stats_correlation(all->a, 1, draw_noise(&arena, "seed=2")->a, 1, DRAWS), 0,
                CHANCE);
    pm_arena_free(&arena);
}

TEST(readings_are_scaled_shifted_rounded_and_clipped) {
    rig bench;
    OPEN_RIG(&bench, LOCKED,
             "sensors.current={'gain': [1.1, 0.9], 'offset': [0.3, -0.2], 'bits': 6, 'range': 8}");
    for (int i = 0; i < 200; i++) {
        const pm_readings readings = sense(&bench);
        assert_near(readings.current[0], fmin(round((1.1 * bench.truth.i_a + 0.3) * 4) / 4, 8), 0);
        assert_near(readings.current[1], fmax(round((0.9 * bench.truth.i_b - 0.2) * 4) / 4, -8), 0);
        assert_near(readings.current[2], 0, 0);
        assert_near(readings.dc_voltage, DC_VOLTAGE, 0);
        if (i == 10) {
            assert_null(pm_plant_warning(bench.plant, PM_CLIPPED));
        }
        run_rig(&bench, duties(0.7, 0.4, 0.4), 1);
    }
    assert_contains(pm_plant_warning(bench.plant, PM_CLIPPED), "sensors.current.range");
    close_rig(&bench);
}

static double count_of(double angle) {
    return round((angle + 0.2 + 0.05 * sin(angle + 1)) * 1000 / PM_TURN);
}

TEST(encoder_counts_from_within_one_turn_and_wraps) {
    for (int sign = -1; sign <= 1; sign += 2) {
        rig bench;
        OPEN_RIG(&bench, sign > 0 ? "mechanics.imposed_speed=300" : "mechanics.imposed_speed=-300",
                 "mechanics.initial_angle=-100",
                 "sensors.encoder={'counts': 1000, 'counter_bits': 12, 'offset': 0.2,"
                 "'eccentricity': 0.05, 'eccentricity_phase': 1}");
        const double first = count_of(-100 - sign * 300 * PERIOD);
        const double shift = -1000 * floor(first / 1000);
        assert_int_equal(pm_plant_first_counter(bench.plant), first + shift);
        for (int i = 0; i < 2000; i++) {
            const double count = count_of(-100 + sign * 300 * PERIOD * i) + shift;
            assert_int_equal(sense(&bench).counter, count - 4096 * floor(count / 4096));
            run_rig(&bench, shorted(), 1);
        }
        close_rig(&bench);
    }
}

TEST(ideal_encoder_resolves_32_bits) {
    rig bench;
    OPEN_RIG(&bench, LOCKED, "mechanics.initial_angle=-1");
    assert_near(sense(&bench).counter, ldexp(1 - 1 / PM_TURN, 32), 0.5);
    close_rig(&bench);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(noise_has_its_stated_size_colour_and_correlation),
        cmocka_unit_test(a_seed_fixes_each_source_whatever_the_others_do),
        cmocka_unit_test(readings_are_scaled_shifted_rounded_and_clipped),
        cmocka_unit_test(encoder_counts_from_within_one_turn_and_wraps),
        cmocka_unit_test(ideal_encoder_resolves_32_bits)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
