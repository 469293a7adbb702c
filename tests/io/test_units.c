#include "io/units.h"
#include "support/testing.h"

TEST(quantities_convert_to_si_by_the_definitions_of_their_units) {
    const struct {
        const char *text, *unit;
        double value;
    } cases[] = {{"10 rpm", "rad/s", M_PI / 3},
                 {"3 krpm", "rad/s", 100 * M_PI},
                 {"60 1/min", "rad/s", 2 * M_PI},
                 {"60 U/min", "rad/s", 2 * M_PI},
                 {"50 Hz", "rad/s", 100 * M_PI},
                 {"180 deg/s", "rad/s", M_PI},
                 {"-90\u00b0", "rad", -M_PI / 2},
                 {"2 turns", "rad", 4 * M_PI},
                 {"1 \u00b5s", "s", 1e-6},
                 {"1\u03bcs", "s", 1e-6},
                 {"2 min", "s", 120},
                 {"10 kHz", "Hz", 1e4},
                 {"2 MHz", "Hz", 2e6},
                 {"71.7 m\u03a9", "ohm", 0.0717},
                 {"5 mOhm", "ohm", 0.005},
                 {"2.72 mVs", "Wb", 2.72e-3},
                 {"30 mN\u00b7m", "Nm", 0.03},
                 {"1 oz-in", "Nm", 0.028349523125 * 9.80665 * 0.0254},
                 {"88 kg cm^2", "kg m^2", 0.0088},
                 {"100 gcm\u00b2", "kg m^2", 1e-5},
                 {"1.4e-2 Nm/(rad/s)", "Nm/(rad/s)", 0.014},
                 {"2 Nm/rad/s", "Nm/(rad/s)", 2},
                 {"2 Nms", "Nm/(rad/s)", 2},
                 {"1 Nm/krpm", "Nm/(rad/s)", 0.03 / M_PI},
                 {"300 K", "degC", 26.85},
                 {"5 %", "", 0.05},
                 {" 7 ", "V", 7}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        double value = 0;
        pm_error error;
        assert_ok(pm_parse_quantity(cases[i].text, cases[i].unit, &value, &error), &error);
        assert_near(value, cases[i].value, 1e-13 * fabs(cases[i].value)); /* a few roundings */
    }
}

TEST(a_prefix_gives_the_same_double_as_the_plain_number) {
    double value = 0;
    pm_error error;
    assert_ok(pm_parse_quantity("12.7 mH", "H", &value, &error), &error);
    assert_near(value, 0.0127, 0);
    assert_ok(pm_parse_quantity("100 us", "s", &value, &error), &error);
    assert_near(value, 1e-4, 0);
}

TEST(a_wrong_quantity_is_refused_with_its_cause) {
    const char *const cases[][3] = {
        {"16 mV", "H", "\"16 mV\" is a voltage; expected an inductance, such as \"16 mH\""},
        {"5 rad/s", "Hz", "is a speed; expected a frequency"},
        {"5 1/s", "rad/s", "expected a speed"},
        {"5 V/r", "V", "expected a voltage"},
        {"5 nm", "Nm", "is a length"},
        {"5 MS", "s", "not known"},
        {"90 Grad", "rad", "not known"},
        {"5 Arms", "A", "not known"},
        {"5 A", "", "expected a plain number"},
        {"1,5 V", "V", "write decimals with a point"},
        {"1 000 V", "V", "expected a voltage"},
        {"5 V/", "V", "not known"},
        {"5 (V", "V", "not known"},
        {"nan", "V", "not a finite number"},
        {"1e308 kV", "V", "not a finite number"},
        {"", "V", "not a finite number"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        double value = 0;
        pm_error error;
        assert_false(pm_parse_quantity(cases[i][0], cases[i][1], &value, &error));
        assert_int_equal(error.status, PM_BAD_INPUT);
        assert_contains(error.message, cases[i][2]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_convert_to_si_by_the_definitions_of_their_units),
        cmocka_unit_test(a_prefix_gives_the_same_double_as_the_plain_number),
        cmocka_unit_test(a_wrong_quantity_is_refused_with_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
