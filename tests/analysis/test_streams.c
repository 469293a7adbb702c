#include "analysis/envelope.h"
#include "analysis/peak_rows.h"
#include "analysis/statistics.h"
#include "support/testing.h"

enum { BLOCK = 125 };

TEST(a_small_sine_on_a_large_mean_keeps_its_spread) {
    pm_statistics statistics = {0};
    for (int start = 0; start < 100000; start += BLOCK) {
        double time[BLOCK], value[BLOCK];
        for (int i = 0; i < BLOCK; i++) {
            time[i] = start + i;
            value[i] = -1e9 + 1e-2 * sin(PM_TURN * ((start + i) % 1000) / 1000);
        }
        pm_statistics_add(&statistics, time, value, NULL, BLOCK);
    }
    /* Doubles near 1e9 lie 1.2e-7 apart, and each of 800 blocks rounds the mean once. */
    assert_near(statistics.mean, -1e9, 1e-5);
    assert_near(statistics.mean_abs, 1e9, 1e-5);
    assert_near(pm_statistics_std(&statistics), 1e-2 / sqrt(2), 1e-6);
    assert_near(statistics.max - statistics.min, 2e-2, 1e-6);
    assert_near(statistics.time_of_max, 250, 1);
    assert_near(statistics.time_of_min, 750, 1);
}

/* Simpson's rule is exact for the square of a ramp, so only rounding is left. */
TEST(simpson_weights_give_the_rms_of_a_ramp) {
    pm_statistics statistics = {0};
    const double ramp[] = {0, 0.5, 1, 1, 2.5, 4}, weight[] = {1, 4, 1, 3, 12, 3};
    pm_statistics_add(&statistics, ramp, ramp, weight, 3);
    pm_statistics_add(&statistics, ramp + 3, ramp + 3, weight + 3, 3);
    assert_near(statistics.mean, 2, 1e-14);
    assert_near(pm_statistics_rms(&statistics), 4 / sqrt(3), 1e-14);
}

static int count_peaks(const double *time, const double *value, size_t count) {
    int peaks = 0;
    for (size_t i = 1; i < count; i++) {
        assert_true(time[i] > time[i - 1]);
        peaks += (time[i] == 777 && value[i] == 9) + (time[i] == 200001 && value[i] == -7);
    }
    return peaks;
}

/* Every even sample is NaN, so each bin starts with one. */
TEST(an_envelope_of_unknown_length_keeps_lone_peaks_in_order) {
    pm_arena arena = {0};
    pm_envelope envelope;
    pm_envelope_start(&envelope, &arena, PM_ENVELOPE_POINTS, 0);
    for (int i = 0; i < 300000; i++) {
        const double time = i, value = i == 777 ? 9 : i == 200001 ? -7 : i % 2 ? sin(i) : NAN;
        pm_envelope_add(&envelope, &time, &value, 1);
    }
    assert_in_range(envelope.count, PM_ENVELOPE_POINTS / 2, PM_ENVELOPE_POINTS);
    const double *time = envelope.time, *value = envelope.value;
    assert_int_equal(count_peaks(time, value, envelope.count), 2);
    const size_t count = pm_thin(&arena, &time, &value, envelope.count, 50);
    assert_in_range(count, 100, 102);
    assert_int_equal(count_peaks(time, value, count), 2);
    pm_arena_free(&arena);
}

static double wave_with_a_spike(size_t signal, double time) {
    return time == 1000.0 * (double)signal + 777 ? 9 : sin(0.37 * time + (double)signal);
}

static void check_rows(const pm_peak_rows *rows) {
    size_t spikes = 0;
    for (size_t i = 0; i < rows->count; i++) {
        const double *const row = pm_peak_row(rows, i);
        assert_true(i == 0 || row[0] > *pm_peak_row(rows, i - 1));
        for (size_t signal = 0; signal < rows->signals; signal++) {
            assert_near(row[1 + signal], wave_with_a_spike(signal, row[0]), 0);
            spikes += row[1 + signal] == 9;
        }
    }
    assert_int_equal(spikes, rows->signals);
}

TEST(thinned_rows_stay_whole_and_keep_the_peak_of_every_signal) {
    for (size_t signals = 1; signals <= 25; signals *= 5) {
        pm_arena arena = {0};
        pm_peak_rows rows;
        pm_peak_rows_start(&rows, &arena, signals, 1000);
        for (int time = 0; time < 50000; time++) {
            double *const values = pm_peak_rows_append(&rows, time);
            for (size_t signal = 0; signal < signals; signal++) {
                values[signal] = wave_with_a_spike(signal, time);
            }
        }
        /* Three quarters are the most after thinning, and doubled bins halve that at worst. */
        assert_in_range(rows.count, 375, 1000);
        check_rows(&rows);
        const pm_peak_rows fewer = pm_peak_rows_thinned(&rows, &arena, 100);
        assert_in_range(fewer.count, 50, 100);
        check_rows(&fewer);
        const pm_peak_rows fewest = pm_peak_rows_thinned(&rows, &arena, 0);
        assert_in_range(fewest.count, signals, 2 * signals);
        check_rows(&fewest);
        pm_arena_free(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_sine_on_a_large_mean_keeps_its_spread),
        cmocka_unit_test(simpson_weights_give_the_rms_of_a_ramp),
        cmocka_unit_test(an_envelope_of_unknown_length_keeps_lone_peaks_in_order),
        cmocka_unit_test(thinned_rows_stay_whole_and_keep_the_peak_of_every_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
