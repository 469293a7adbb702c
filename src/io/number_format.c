#include "io/number_format.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LOWEST_POWER = -22, HIGHEST_POWER = 35 };

static const double powers_of_ten[] = {
    1e-22, 1e-21, 1e-20, 1e-19, 1e-18, 1e-17, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11,
    1e-10, 1e-9,  1e-8,  1e-7,  1e-6,  1e-5,  1e-4,  1e-3,  1e-2,  1e-1,  1e0,   1e1,
    1e2,   1e3,   1e4,   1e5,   1e6,   1e7,   1e8,   1e9,   1e10,  1e11,  1e12,  1e13,
    1e14,  1e15,  1e16,  1e17,  1e18,  1e19,  1e20,  1e21,  1e22,  1e23,  1e24,  1e25,
    1e26,  1e27,  1e28,  1e29,  1e30,  1e31,  1e32,  1e33,  1e34,  1e35};

_Static_assert(sizeof powers_of_ten / sizeof(double) == HIGHEST_POWER - LOWEST_POWER + 1, "range");
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "digits are packed low byte first");

#define ASCII_ZEROS UINT64_C(0x3030303030303030)

static inline double power_of_ten(int exponent) {
    return powers_of_ten[exponent - LOWEST_POWER];
}

/* The three digits of each number under 1000, one to a byte, the leading one in the lowest. */
#define SPREAD(n) ((n) / 100 | (n) / 10 % 10 << 8 | (n) % 10 << 16)
#define SPREAD_10(n)                                                               \
    SPREAD(n), SPREAD((n) + 1), SPREAD((n) + 2), SPREAD((n) + 3), SPREAD((n) + 4), \
        SPREAD((n) + 5), SPREAD((n) + 6), SPREAD((n) + 7), SPREAD((n) + 8), SPREAD((n) + 9)
#define SPREAD_100(n)                                                                       \
    SPREAD_10(n), SPREAD_10((n) + 10), SPREAD_10((n) + 20), SPREAD_10((n) + 30),            \
        SPREAD_10((n) + 40), SPREAD_10((n) + 50), SPREAD_10((n) + 60), SPREAD_10((n) + 70), \
        SPREAD_10((n) + 80), SPREAD_10((n) + 90)
static const uint32_t spread[1000] = {
    SPREAD_100(0),   SPREAD_100(100), SPREAD_100(200), SPREAD_100(300), SPREAD_100(400),
    SPREAD_100(500), SPREAD_100(600), SPREAD_100(700), SPREAD_100(800), SPREAD_100(900)};

static inline int digits_before_zeros(uint64_t digits) {
    return (int)((unsigned)(70 - __builtin_clzll(digits << 1 | 1)) / 8);
}

static inline void put_word(char *text, uint64_t word) {
    memcpy(text, &word, sizeof word);
}

/* Writes 8 spread digits, or 16 if `is_long`, less the first `skipped`. */
static inline void put_digits(char *text, uint64_t first, uint64_t second, int skipped,
                              bool is_long) {
    if (is_long && skipped >= 8) {
        put_word(text, second >> 8 * (skipped - 8) | ASCII_ZEROS);
        return;
    }
    put_word(text, first >> 8 * (skipped & 7) | ASCII_ZEROS);
    if (is_long) {
        put_word(text + 8 - skipped, second | ASCII_ZEROS);
    }
}

/* Places the point among a leading digit and `count` more. */
static inline __attribute__((always_inline)) char *lay_out(char *text, char leading, uint64_t first,
                                                           uint64_t second, int count, int exponent,
                                                           bool is_long) {
    if (exponent >= -4) {
        /* Masks, not branches: a signal crosses 1 too often for them to be predicted. */
        const int below_one = -(exponent < 0);
        const int start = below_one & (1 - exponent);
        const int before_point = ~below_one & exponent;
        put_word(text, ASCII_ZEROS);
        text[start] = leading;
        put_digits(text + start + 1, first, second, 0, is_long);
        put_digits(text + start + before_point + 2 + below_one, first, second, before_point,
                   is_long);
        text[before_point + 1] = '.';
        return text + (count > exponent ? start + count + 2 + below_one : exponent + 1);
    }
    text[0] = leading;
    text[1] = '.';
    put_digits(text + 2, first, second, 0, is_long);
    text += count ? count + 2 : 1;
    text[0] = 'e';
    text[1] = '-';
    text[2] = (char)('0' + -exponent / 10);
    text[3] = (char)('0' + -exponent % 10);
    return text + 4;
}

static inline __attribute__((always_inline)) char *format(char *text, double value, int digits) {
    const double size = fabs(value);
    if (!(size >= 1e-20 && size < power_of_ten(digits - 1))) {
        if (value == 0) {
            *text = '0';
            return text + 1;
        }
        return text + snprintf(text, PM_NUMBER_BYTES, "%.*g", digits, value);
    }
    *text = '-';
    text += value < 0;

    uint64_t bits = 0;
    memcpy(&bits, &size, sizeof bits);
    /* 1233 / 4096 is log10(2); the offsets keep the shifted number positive. */
    int exponent = ((((int)(bits >> 52) - 1023) * 1233 + (32 << 12)) >> 12) - 32;
    exponent += size >= power_of_ten(exponent + 1);
    uint64_t whole = (uint64_t)(int64_t)(size * power_of_ten(digits - 1 - exponent) + 0.5);
    const uint64_t unit = digits == 9 ? UINT64_C(100000000) : UINT64_C(10000000000000);
    if (whole >= 10 * unit) {
        whole = unit;
        exponent++;
    }
    const uint32_t nine = (uint32_t)(digits == 9 ? whole : whole / 100000);
    const uint32_t rest = digits == 9 ? 0 : (uint32_t)(whole % 100000) * 10;
    const uint32_t millions = nine / 1000000;
    const uint32_t thousands = nine / 1000;
    const char leading = (char)('0' + (spread[millions] & 0xff));
    const uint64_t first = spread[millions] >> 8 |
                           (uint64_t)spread[thousands - 1000 * millions] << 16 |
                           (uint64_t)spread[nine - 1000 * thousands] << 40;
    const uint64_t second = spread[rest / 1000] | (uint64_t)spread[rest % 1000] << 24;
    const int count = second ? 8 + digits_before_zeros(second) : digits_before_zeros(first);
    return lay_out(text, leading, first, second, count, exponent, digits > 9);
}

char *pm_format_short(char *text, double value) {
    return format(text, value, 9);
}

char *pm_format_long(char *text, double value) {
    return format(text, value, 14);
}

void pm_format_exact(char text[PM_NUMBER_BYTES], double value) {
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, PM_NUMBER_BYTES, "%.*g", digits, value);
        if (strtod(text, NULL) == value) {
            return;
        }
    }
}
