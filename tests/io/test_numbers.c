/* The C library's printf and strtod are the references. */
#include <float.h>
#include <gsl/gsl_rng.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/number_format.h"
#include "io/number_parse.h"
#include "support/testing.h"

enum { DRAWS = 50000 };

static double draw(gsl_rng *random) {
    const double size = pow(10, 50 * gsl_rng_uniform(random) - 28);
    return gsl_rng_uniform_int(random, 2) ? size : -size;
}

static const char *written(char *(*format)(char *, double), double value) {
    static char text[PM_NUMBER_BYTES];
    *format(text, value) = '\0';
    return text;
}

/* Half a unit of the last digit, and three roundings in the scaling. */
static void check_digits(char *(*format)(char *, double), int digits, double value) {
    char reference[64];
    snprintf(reference, sizeof reference, "%.17e", value);
    const double exponent = strtod(strchr(reference, 'e') + 1, NULL);
    char *end = NULL;
    const double read = strtod(written(format, value), &end);
    assert_int_equal(*end, '\0');
    assert_near(read, value, 0.5 * pow(10, exponent + 1 - digits) + 3 * DBL_EPSILON * fabs(value));
}

TEST(formatted_numbers_read_back_to_their_last_digit) {
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    for (int i = 0; i < DRAWS; i++) {
        const double value = draw(random);
        check_digits(pm_format_short, 9, value);
        check_digits(pm_format_long, 14, value);
        assert_true(strtof(written(pm_format_short, (float)value), NULL) == (float)value);
        char exact[PM_NUMBER_BYTES];
        pm_format_exact(exact, value);
        assert_true(strtod(exact, NULL) == value);
    }
    gsl_rng_free(random);
}

TEST(formatting_holds_on_both_sides_of_every_power_of_two_and_ten) {
    const double nudges[] = {1 - 4e-10, 1 - 4e-15, 1 - DBL_EPSILON, 1, 1 + DBL_EPSILON};
    for (int exponent = -100; exponent <= 100; exponent++) {
        for (size_t i = 0; i < 2 * PM_COUNT(nudges); i++) {
            const double value = pow(i % 2 ? 2 : 10, exponent) * nudges[i / 2];
            check_digits(pm_format_short, 9, value);
            check_digits(pm_format_long, 14, value);
        }
    }
}

TEST(round_numbers_are_written_as_printf_writes_them) {
    const double values[] = {0,     1,        -1,       0.1,        1e-4, -1.5e-5,
                             100,   12345678, 1e8,      2.5,        1e9,  0.999999999999,
                             1e-20, 1e-300,   INFINITY, 99999999.99};
    for (size_t i = 0; i < PM_COUNT(values); i++) {
        char expected[64];
        snprintf(expected, sizeof expected, "%.9g", values[i]);
        assert_string_equal(written(pm_format_short, values[i]), expected);
    }
    assert_string_equal(written(pm_format_short, -0.0), "0");
    assert_string_equal(written(pm_format_long, 3 * 1e-4), "0.0003");
}

static void check_parse(const char *text) {
    double value = 0;
    assert_int_equal(pm_scan_number(text, strlen(text), '.', &value), strlen(text));
    if (value != strtod(text, NULL)) {
        fail_msg("%s was read as %.17g", text, value);
    }
}

TEST(parsing_gives_the_very_double_that_strtod_gives) {
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    for (int i = 0; i < 3 * DRAWS; i++) {
        char text[80];
        const int digits = (int)gsl_rng_uniform_int(random, 22);
        snprintf(text, sizeof text,
                 i % 3 == 0   ? "%.*f"
                 : i % 3 == 1 ? "%+.*E"
                              : "%.*g",
                 digits, draw(random));
        check_parse(text);
    }
    gsl_rng_free(random);
    const char *const hard[] = {"9007199254740993",
                                "9007199254740993.001",
                                "18446744073709551616",
                                "0.00000000000000000000000000",
                                "4.9e-324",
                                "1.",
                                ".5",
                                "-0"};
    for (size_t i = 0; i < PM_COUNT(hard); i++) {
        check_parse(hard[i]);
    }
}

TEST(cells_may_be_padded_grouped_or_typeset) {
    const struct {
        const char *text;
        char mark;
        double value;
    } cells[] = {{" 1.5 ", '.', 1.5},           {"1,5e3", ',', 1500},
                 {"12,345.5", '.', 12345.5},    {"1.234.567,5", ',', 1234567.5},
                 {"1\u202f234,5", ',', 1234.5}, {"1'000", '.', 1000},
                 {"\u22122.5", '.', -2.5}};
    for (size_t i = 0; i < PM_COUNT(cells); i++) {
        double value = 0;
        assert_true(pm_parse_cell(cells[i].text, strlen(cells[i].text), cells[i].mark, &value));
        assert_near(value, cells[i].value, 0);
    }
}

TEST(words_and_broken_numbers_are_not_numbers) {
    const char *const cells[] = {"",    "-",     ".",   "nan",   "inf",   "0x10", "1e999", "1e",
                                 "1,5", "0,123", "1 2", "1.2.3", "12:30", "5 V",  "--1"};
    for (size_t i = 0; i < PM_COUNT(cells); i++) {
        double value = 0;
        assert_false(pm_parse_cell(cells[i], strlen(cells[i]), '.', &value));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(formatted_numbers_read_back_to_their_last_digit),
        cmocka_unit_test(formatting_holds_on_both_sides_of_every_power_of_two_and_ten),
        cmocka_unit_test(round_numbers_are_written_as_printf_writes_them),
        cmocka_unit_test(parsing_gives_the_very_double_that_strtod_gives),
        cmocka_unit_test(cells_may_be_padded_grouped_or_typeset),
        cmocka_unit_test(words_and_broken_numbers_are_not_numbers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
