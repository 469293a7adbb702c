#include "support/testing.h"

#include <float.h>
#include <string.h>

#include "firmware/control/encoder.h"
#include "firmware/control/modulator.h"
#include "firmware/math/trigonometry.h"

/* Two units in the last place of 1. */
TEST(sine_and_cosine_match_libm) {
    for (int i = -200000; i <= 200000; i++) {
        const float angle = (float)i * 1e-3F;
        const pm_phasor phasor = pm_phasor_near(angle);
        assert_near(phasor.cosine, cos((double)angle), 2.4e-7);
        assert_near(phasor.sine, sin((double)angle), 2.4e-7);
        assert_near(remainder((double)pm_wrap(angle) - angle, PM_TURN), 0, 4e-7);
        assert_between(pm_wrap(angle), -3.1417, 3.1417);
    }
}

TEST(arctangent_matches_libm_in_every_quadrant) {
    for (int i = -3141; i <= 3141; i++) {
        const float x = (float)(37 * cos(i * 1e-3));
        const float y = (float)(37 * sin(i * 1e-3));
        assert_near(pm_atan2(y, x), atan2((double)y, (double)x), 4e-7);
    }
    assert_near(pm_atan2(0, 0), 0, 0);
}

static uint32_t bits_of(float x) {
    uint32_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

/* The stride is a prime, so that every exponent gets some 4,000 different fractions. */
TEST(the_square_root_in_software_has_the_bits_of_the_instruction) {
    for (uint32_t bits = 0; bits < bits_of(INFINITY); bits += 2003) {
        float x = 0;
        memcpy(&x, &bits, sizeof x);
        assert_int_equal(bits_of(pm_root_in_software(x)), bits_of(sqrtf(x)));
    }
    const float edges[] = {-0.0F, FLT_TRUE_MIN, FLT_MIN, 0x1.fffffep1F, 4, 9, FLT_MAX, INFINITY};
    for (size_t i = 0; i < PM_COUNT(edges); i++) {
        assert_int_equal(bits_of(pm_root_in_software(edges[i])), bits_of(sqrtf(edges[i])));
    }
    assert_true(isnan(pm_root_in_software(NAN)) && isnan(pm_root_in_software(-1)));
}

TEST(clarke_keeps_amplitude_and_drops_the_common_part) {
    const double angle = 0.7;
    const pm_alpha_beta vector =
        pm_clarke((pm_abc){(float)(5 + 2 * cos(angle)), (float)(5 + 2 * cos(angle - PM_TURN / 3)),
                           (float)(5 + 2 * cos(angle + PM_TURN / 3))});
    const pm_dq turned = pm_park(vector, pm_phasor_of(0.2F));
    assert_near(turned.d, 2 * cos(0.5), 1e-6);
    assert_near(turned.q, 2 * sin(0.5), 1e-6);
}

static double fundamental_of(double size) {
    enum { POINTS = 3600 };
    double sum = 0;
    for (int i = 0; i < POINTS; i++) {
        const pm_phasor phasor = pm_phasor_of((float)(PM_TURN * (i + 0.5) / POINTS));
        const pm_abc duty =
            pm_modulate(pm_inverse_clarke(pm_inverse_park((pm_dq){(float)size, 0}, phasor)), 100);
        assert_between(duty.a, 0, 1);
        sum += pm_park(pm_voltage_of(duty, 100), phasor).d;
    }
    return sum / POINTS;
}

TEST(modulation_is_linear_to_the_circle_and_ends_in_six_step) {
    assert_near(fundamental_of(100 / PM_SQRT3), 100 / PM_SQRT3, 1e-4);
    assert_near(fundamental_of(1e5), 200 / PM_PI, 1e-3);
}

TEST(a_leg_loses_dead_time_only_while_it_switches) {
    const pm_inverter_error inverter = {0.02F, 1, 0.1F};
    const pm_alpha_beta current = {4, 0};
    const pm_abc lost = pm_lost_voltage(&inverter, (pm_abc){0.6F, 0.4F, 0}, 200, current, current);
    assert_near(lost.a, 4 + 1 + 0.4, 1e-5);
    assert_near(lost.b, -4 - 1 - 0.2, 1e-5);
    assert_near(lost.c, -1 - 0.2, 1e-5);
}

/* 10,000 counts do not divide the 16-bit counter's range, so each wrap must be carried over. */
TEST(a_million_turns_of_a_wrapping_counter_lose_nothing) {
    const uint64_t per_count = UINT64_MAX / 10000 + 1;
    const pm_encoder_params params = {
        10000, 16, (uint32_t)(per_count >> 32), (uint32_t)per_count, 0, 7, 1};
    for (int direction = -1; direction <= 1; direction += 2) {
        pm_encoder encoder;
        pm_position position = {0, 0};
        int64_t count = 0;
        pm_encoder_init(&encoder, &params, 0);
        for (int i = 0; i < 2100000; i++) {
            count += direction * 4801;
            pm_encoder_step(&encoder, &params, (uint32_t)count & 0xFFFF);
            pm_position_follow(&position, encoder.angle_mech);
        }
        const double turns = (double)count / 10000;
        assert_near(encoder.speed_mech, direction * 4801, 0);
        assert_near(remainder(encoder.angle_elec - 7 * PM_TURN * turns, PM_TURN), 0, 5e-7);
        assert_near((int32_t)position.turns + position.angle / PM_TURN, turns, 1e-7);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sine_and_cosine_match_libm),
        cmocka_unit_test(arctangent_matches_libm_in_every_quadrant),
        cmocka_unit_test(the_square_root_in_software_has_the_bits_of_the_instruction),
        cmocka_unit_test(clarke_keeps_amplitude_and_drops_the_common_part),
        cmocka_unit_test(modulation_is_linear_to_the_circle_and_ends_in_six_step),
        cmocka_unit_test(a_leg_loses_dead_time_only_while_it_switches),
        cmocka_unit_test(a_million_turns_of_a_wrapping_counter_lose_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
