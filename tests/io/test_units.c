#include <stdio.h>
#include <string.h>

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

/* Each case is a list of spellings, parted by '|', of one value. */
TEST(datasheet_spellings_have_the_size_of_their_definitions) {
    const double rpm = M_PI / 30, g = 9.80665, inch = 0.0254, pound = 0.45359237;
    const struct {
        const char *spellings, *unit;
        double value;
    } cases[] = {
        {"mV/min^-1|mV/min-1|mV/min\u207b\u00b9|mV/(1/min)|mV/1/min|mV min|mVmin|mV/(r/min)|"
         "mV/r/min|V/krpm|V/kRPM|V/1000rpm|V/1000 min^-1|V/(1000 min\u22121)|V/1000/min|V/(1000 "
         "r/min)",
         "V/(rad/s)", 1e-3 / rpm},
        {"min^-1/V|1/min/V|min\u207b\u00b9 V\u207b\u00b9|1/(V min)|rpm/V|rpm/Vdc", "(rad/s)/V(l-l)",
         rpm},
        {"mNm/min^-1|mNm/rpm|N-m/krpm|mNm min", "Nm/(rad/s)", 1e-3 / rpm},
        {"V/(rev/s)|V/rev/s|V/rps|Vs/rev", "V/(rad/s)", 0.5 / M_PI},
        {"V/rad/sec|V-s/rad|Vs|Vpk/(rad/s)|Vpeak/rad/s", "Vpk/(rad/s)", 1},
        {"V/Hz", "Wb", 0.5 / M_PI},
        {"Vs|V s|Wb|H A", "Nm/A", 1},
        {"mVs|mWb", "Nm/Arms", 1e-3},
        {"Wb|Wb/rad|Nm/A", "Vrms(l-l)/(rad/s)", 1},
        {"ohm Hz|V Hz/A|ohm/s", "V/(A s)", 1},
        {"Nms/s|Nms Hz", "Nm/rad", 1},
        {"rev/s|rps|Hz", "rad/s", 2 * M_PI},
        {"rad/s|1/s|s^-1", "1/s", 1},
        {"Nm/Arms|Nm/A(rms)|Nm/A (RMS)|Nm/A_rms|N\u00b7m/A rms|Nm/Aeff|Nm/amp rms|Nm/A", "Nm/Arms",
         1},
        {"Vrms/krpm|V_rms/krpm|Vrms(l-l)/krpm|V (rms, line-to-line)/krpm|VLLrms/krpm|V/krpm rms",
         "Vrms(l-l)/(rad/s)", 1e-3 / rpm},
        {"Apk|Apeak|A(peak)|A_pk|Ap|A0-pk|amp|amps peak", "A", 1},
        {"Vpk|VDC|V dc", "V", 1},
        {"oz-in-s^2|oz-in-sec\u00b2|oz\u00b7in\u00b7s2|in-oz-s^2|ozf in s^2", "kg m^2",
         pound / 16 * g * inch},
        {"oz-in^2|oz in\u00b2", "kg m^2", pound / 16 * inch * inch},
        {"lb-ft^2", "kg m^2", pound * 144 * inch * inch},
        {"kg-cm^2|kgcm\u00b2|\u00d710\u207b\u2074 kg\u00b7m\u00b2|x10-4 kgm2|10^-4 kg m^2",
         "kg m^2", 1e-4},
        {"kgf cm s^2|kg-cm-s^2", "kg m^2", g / 100},
        {"Nm s^2|Nms\u00b2|Nm/(rad/s^2)", "kg m^2", 1},
        {"lb-in|in-lb|lbf\u00b7in|in-lbs|lb.in", "Nm", pound * g * inch},
        {"kgf cm|kgf-cm|kgfcm|kg-cm|kg.cm", "Nm", g / 100},
        {"oz-in/Apk", "Nm/A", pound / 16 * g * inch},
        {"moz-in", "Nm", pound / 16 * g * inch / 1000},
        {"lb", "kg", pound}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        for (const char *at = cases[i].spellings; *at; at += *at == '|') {
            char text[64];
            snprintf(text, sizeof text, "2 %.*s", (int)strcspn(at, "|"), at);
            at += strcspn(at, "|");
            double value = 0;
            pm_error error;
            assert_ok(pm_parse_quantity(text, cases[i].unit, &value, &error), &error);
            assert_near(value, 2 * cases[i].value, 1e-13 * cases[i].value); /* a few roundings */
        }
    }
}

TEST(words_of_a_header_are_not_taken_for_units) {
    const char *const words[] = {"in", "lb", "rms", "peak", "ADC", "Vdc", "Vac", "V in V", "1000"};
    for (size_t i = 0; i < PM_COUNT(words); i++) {
        assert_false(pm_is_unit(words[i]));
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
        {"5 1/s", "rad/s", "turns or radians"},
        {"5 V/r", "V", "expected a voltage"},
        {"5 nm", "Nm", "is a length"},
        {"5 MS", "s", "not known"},
        {"90 Grad", "rad", "not known"},
        {"5 Arms", "A", "is an rms value"},
        {"5 Apk", "Arms", "is a peak value"},
        {"5 Vpp", "V", "peak-to-peak"},
        {"5 ADC", "A", "not known"},
        {"5 Vdc/krpm", "Vrms/(rad/s)", "is a DC value"},
        {"5 Vll/krpm", "Vpk/(rad/s)", "is a line-to-line value"},
        {"5 V(l-n)/krpm", "Vpk(l-l)/(rad/s)", "is a phase value"},
        {"5 V/Hz", "V/(rad/s)", "pole pairs"},
        {"5 Hz/V", "(rad/s)/V", "pole pairs"},
        {"5 erpm", "rad/s", "pole pairs"},
        {"5 V/krpm", "Wb", "pole pairs"},
        {"5 mV/min^-1", "Wb", "pole pairs"},
        {"5 Nm/A", "Wb", "is a torque constant"},
        {"5 Nm/Arms", "Vrms/(rad/s)", "is a torque constant"},
        {"5 V/krpm", "Nm/A", "is not a torque per current"},
        {"5 V/Hz", "Nm/A", "is not a torque per current"},
        {"5 Vrms s", "Nm/Arms", "is not a torque per current"},
        {"5 mVmin", "Nm/A", "turns or radians"},
        {"5 V/s^-1", "V/(rad/s)", "turns or radians"},
        {"5 Nm/(1/s)", "Nm/(rad/s)", "turns or radians"},
        {"5 Nm/(min^-1/s)", "kg m^2", "turns or radians"},
        {"5 Hz", "1/s", "2 pi"},
        {"5 ohm/Hz", "H", "2 pi"},
        {"5 V/kmin^-1", "V/(rad/s)", "not known"},
        {"5 V", "H", "expected an inductance, in a unit such as H, mH or uH"},
        {"5 uV", "H", "such as \"5 uH\""},
        {"5 Nm/B", "Nm/A", "expected a torque constant, in a unit such as Nm/A"},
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
        cmocka_unit_test(datasheet_spellings_have_the_size_of_their_definitions),
        cmocka_unit_test(words_of_a_header_are_not_taken_for_units),
        cmocka_unit_test(a_prefix_gives_the_same_double_as_the_plain_number),
        cmocka_unit_test(a_wrong_quantity_is_refused_with_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
