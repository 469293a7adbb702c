/* A matching dimension is not enough: 2 pi, sqrt(2), sqrt(3) and the pole pairs have none. Each
 * rule here gives NULL, or the reason why the unit is refused. */
#include "io/units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/constants.h"
#include "io/number_parse.h"
#include "io/unit_parse.h"

static const char UNKNOWN[] = "has a unit that is not known";
static const char OTHER_KIND[] = "has the wrong dimension";

static const struct {
    const char *unit, *name, *examples;
} kinds[] = {{"", "a plain number", ""},
             {"s", "a time", "s or ms"},
             {"Hz", "a frequency", "Hz or kHz"},
             {"1/s", "a rate", "1/s or rad/s"},
             {"m", "a length", "m or mm"},
             {"kg", "a mass", "kg or g"},
             {"A", "a current", "A or mA"},
             {"V", "a voltage", "V or mV"},
             {"ohm", "a resistance", "ohm or mohm"},
             {"H", "an inductance", "H, mH or uH"},
             {"F", "a capacitance", "F, mF or uF"},
             {"Wb", "a flux linkage", "Wb or mWb"},
             {"Nm/A", "a torque constant", "Nm/A, mNm/A or oz-in/A"},
             {"V/(rad/s)", "a back-EMF constant", "V/krpm, mV/rpm or V/(rad/s)"},
             {"(rad/s)/V", "a speed constant", "rpm/V or (rad/s)/V"},
             {"Nm", "a torque", "Nm, mNm or oz-in"},
             {"Nm/(rad/s)", "a torque per speed", "Nm/(rad/s) or Nm/krpm"},
             {"Nm/(rad/s)^2", "a torque per speed squared", "Nm/(rad/s)^2 or Nm/krpm^2"},
             {"W", "a power", "W or kW"},
             {"degC", "a temperature", "degC or K"},
             {"rad", "an angle", "rad, deg or rev"},
             {"rad/s", "a speed", "rad/s, rpm or rev/s"},
             {"kg m^2", "an inertia", "kg m^2, kg cm^2 or oz-in-s^2"}};

bool pm_is_unit(const char *text) {
    pm_unit unit;
    return *text && pm_unit_parse(text, &unit) && !(unit.traits & PM_LIKE_A_NAME);
}

static bool same_up_to(const pm_unit *a, const pm_unit *b, size_t dimensions) {
    return memcmp(a->power, b->power, dimensions * sizeof a->power[0]) == 0;
}

static bool has_dimension_of(const pm_unit *unit, const char *text, size_t dimensions) {
    pm_unit other;
    return pm_unit_parse(text, &other) && same_up_to(unit, &other, dimensions);
}

/* Of several kinds with the unit's dimension, the one that is spelled alike. */
static size_t kind_of(const pm_unit *unit) {
    size_t found = PM_COUNT(kinds);
    for (size_t i = 0; i < PM_COUNT(kinds); i++) {
        pm_unit kind;
        if (pm_unit_parse(kinds[i].unit, &kind) && same_up_to(&kind, unit, PM_DIMENSIONS) &&
            (found == PM_COUNT(kinds) || kind.traits & unit->traits)) {
            found = i;
        }
    }
    return found;
}

/* The dimension tells the weight in "kg cm" and "oz in" from the mass in "kg cm^2" and "oz in^2".
 */
static bool match_dimension(pm_unit *given, const pm_unit *wanted) {
    static const pm_unit gravity = {PM_STANDARD_GRAVITY, {0, 1, -2}, PM_IN_FORCE};
    if (!same_up_to(given, wanted, PM_ANGLE) && given->traits & (PM_IN_GRAMS | PM_IN_POUNDS)) {
        pm_unit_multiply(given, &gravity, given->traits & PM_IN_GRAMS ? 1 : -1);
    }
    return same_up_to(given, wanted, PM_ANGLE);
}

/* A wanted unit without a mark is that of a peak or instantaneous value. */
static const char *check_marks(unsigned given, unsigned wanted) {
    const unsigned extra = given & ~wanted;
    if (extra & PM_MARKED_PEAK_TO_PEAK) {
        return "is a peak-to-peak value, which is twice the peak";
    }
    if (extra & PM_MARKED_RMS) {
        return "is an rms value, but a peak or instantaneous one is expected; a sine's peak is "
               "sqrt(2) times its rms";
    }
    if (given & PM_MARKED_PEAK && wanted & PM_MARKED_RMS) {
        return "is a peak value, but an rms one is expected; a sine's peak is sqrt(2) times its "
               "rms";
    }
    if (extra & PM_MARKED_DC && wanted & (PM_MARKED_RMS | PM_MARKED_PEAK)) {
        return "is a DC value, but that of a sine is expected";
    }
    if (extra & PM_MARKED_LINE) {
        return "is a line-to-line value, which is not expected here; a line voltage is sqrt(3) "
               "times the phase voltage";
    }
    if (given & PM_MARKED_PHASE && wanted & PM_MARKED_LINE) {
        return "is a phase value, but a line-to-line one is expected; a line voltage is sqrt(3) "
               "times the phase voltage";
    }
    return NULL;
}

/* A torque constant may be written in V s or Wb, and a back-EMF constant in Nm/A, since in SI these
 * are one unit. With a mark or a speed in it, the unit names the other constant. */
static const char *check_other_constant(const pm_unit *given, const pm_unit *wanted) {
    const unsigned marks = PM_MARKED_RMS | PM_MARKED_PEAK | PM_MARKED_DC | PM_MARKED_PHASE;
    const bool is_torque = given->traits & PM_IN_FORCE;
    const bool has_speed = given->power[PM_ANGLE] || given->traits & (PM_IN_HERTZ | PM_PER_TIME);
    if (is_torque && (given->traits & marks || !wanted->power[PM_ANGLE])) {
        return "is a torque constant, which has its own keys, torque_constant_peak and "
               "torque_constant_rms";
    }
    if (!is_torque && (given->traits & marks || has_speed)) {
        return "is not a torque per current; a back-EMF constant differs from that by a factor, "
               "and has its own keys";
    }
    return NULL;
}

/* Flux linkage, back-EMF constant and torque constant share the dimension of V s. */
static const char *check_motor_constant(pm_unit *given, const pm_unit *wanted) {
    if (!has_dimension_of(wanted, "Wb", PM_ANGLE)) {
        return NULL;
    }
    if ((given->traits ^ wanted->traits) & PM_IN_FORCE) {
        return check_other_constant(given, wanted);
    }
    if (given->traits & PM_IN_WEBERS && wanted->traits & ~given->traits & PM_IN_HERTZ) {
        given->scale *= PM_TURN;
    }
    if (!(wanted->traits & PM_IN_WEBERS)) {
        return NULL;
    }
    if (given->power[PM_ANGLE] || given->traits & (PM_IN_MINUTES | PM_PER_TIME)) {
        return "is a voltage per speed, which differs from a flux linkage by the pole pairs if the "
               "speed is mechanical; use one of the back_emf keys, or write Wb or Vs";
    }
    if (given->traits & ~wanted->traits &
        PM_IN_HERTZ) { /* a flux linkage is per electrical radian */
        given->scale /= PM_TURN;
        given->traits &= ~(unsigned)PM_IN_HERTZ;
    }
    return NULL;
}

/* Neither unit names an angle. */
static const char *check_cycles(const pm_unit *given, const pm_unit *wanted) {
    /* In a period, and in a current loop's integral gain, Hz is no more than 1/s. */
    if (given->traits & ~wanted->traits & PM_IN_HERTZ && !has_dimension_of(wanted, "s", PM_ANGLE) &&
        !has_dimension_of(wanted, "ohm/s", PM_ANGLE)) {
        return "may or may not hold a factor of 2 pi; write it with seconds, as in 1/s or rad/s, "
               "in place of Hz";
    }
    static const char *const with_speed[] = {"V s", "1/(V s)", "Nm s", "Nm s^2"};
    for (size_t i = 0; i < PM_COUNT(with_speed); i++) {
        if ((given->traits ^ wanted->traits) & PM_IN_MINUTES &&
            has_dimension_of(given, with_speed[i], PM_ANGLE)) {
            return "could count turns or radians; write the speed in rpm or rad/s";
        }
    }
    return NULL;
}

/* Gives `bare` the angle that it leaves out, to that power. */
static const char *supply_angle(pm_unit *bare, int power) {
    if (bare->traits & PM_PER_RADIAN && power == -1) {
        return NULL;
    }
    const bool is_speed = power == 1 && has_dimension_of(bare, "Hz", PM_ANGLE);
    if (bare->traits & PM_IN_HERTZ && !is_speed) {
        return "could be per electrical or per mechanical Hz, which differ by the pole pairs; "
               "write the shaft's speed in rpm, rev/s or rad/s";
    }
    if (bare->traits & (PM_IN_HERTZ | PM_IN_MINUTES) && bare->power[PM_TIME] != 0) {
        bare->scale *= pow(PM_TURN, power);
        return NULL;
    }
    if (bare->traits & PM_PER_TIME && !(bare->traits & PM_IN_GRAMS)) {
        return "could count turns or radians; write rev/s or rad/s in place of 1/s";
    }
    /* "V s" for V/(rad/s): the radian goes without saying. */
    return bare->power[PM_MASS] ? NULL : OTHER_KIND;
}

static const char *match_angle(pm_unit *given, pm_unit *wanted) {
    const int has = given->power[PM_ANGLE], needs = wanted->power[PM_ANGLE];
    if (has == needs) {
        return has ? NULL : check_cycles(given, wanted);
    }
    if (has == 0) {
        return supply_angle(given, needs);
    }
    if (needs != 0) {
        return OTHER_KIND;
    }
    const bool is_rate = has == 1 && has_dimension_of(wanted, "1/s", PM_ANGLE);
    if (wanted->traits & PM_IN_MINUTES && (is_rate || wanted->power[PM_MASS])) {
        return supply_angle(wanted, has);
    }
    const bool is_pole =
        is_rate && given->traits & PM_IN_RADIANS && !(wanted->traits & PM_IN_HERTZ);
    const bool is_inertia = has == -1 && has_dimension_of(wanted, "kg m^2", PM_ANGLE) &&
                            given->traits & PM_IN_FORCE; /* Nm/(rad/s^2) */
    return is_pole || is_inertia ? NULL : OTHER_KIND;
}

static const char *convert(const char *from, const char *to, pm_conversion *conversion) {
    pm_unit given;
    pm_unit wanted;
    if (!pm_unit_parse(from, &given) || !pm_unit_parse(to, &wanted)) {
        return strncasecmp(from, "erpm", 4) == 0
                   ? "is an electrical speed; divide it by the pole pairs, and write rpm"
                   : UNKNOWN;
    }
    if (!match_dimension(&given, &wanted)) {
        return OTHER_KIND;
    }
    const char *problem = check_motor_constant(&given, &wanted);
    problem = problem ? problem : match_angle(&given, &wanted);
    problem = problem ? problem : check_marks(given.traits, wanted.traits);
    if (!problem) {
        const bool is_kelvin = strcmp(to, "degC") == 0 && strchr(from, 'K');
        *conversion = (pm_conversion){given.scale / wanted.scale, is_kelvin ? -273.15 : 0};
    }
    return problem;
}

/* Says what `from` is and what was wanted. The hint repeats `number` only where a single letter
 * has slipped, as in "16 mV" for "16 mH": with any other unit, it would have another size. */
static bool refuse_unit(const char *shown, const char *from, const char *to, const char *number,
                        const char *problem, pm_error *error) {
    if (problem != UNKNOWN && problem != OTHER_KIND) {
        return PM_REFUSE(error, "\"%.60s\" %s", shown, problem);
    }
    pm_unit given;
    pm_unit wanted;
    const size_t has =
        problem == OTHER_KIND && pm_unit_parse(from, &given) ? kind_of(&given) : PM_COUNT(kinds);
    const size_t needs = pm_unit_parse(to, &wanted) ? kind_of(&wanted) : PM_COUNT(kinds);
    char hint[160];
    if (needs == PM_COUNT(kinds)) {
        snprintf(hint, sizeof hint, "a unit such as %.60s", to);
    } else if (*number && has < PM_COUNT(kinds) && strlen(from) == 2 && strchr("mu", *from) &&
               strchr("AVH", from[1]) && strlen(to) == 1 && strchr("AVH", *to)) {
        snprintf(hint, sizeof hint, "%s, such as \"%s %c%s\"", kinds[needs].name, number, *from,
                 to);
    } else {
        snprintf(hint, sizeof hint, "%s%s%s", kinds[needs].name,
                 *kinds[needs].examples ? ", in a unit such as " : "", kinds[needs].examples);
    }
    return PM_REFUSE(error, "\"%.60s\" %s%s; expected %s", shown,
                     has < PM_COUNT(kinds) ? "is " : "",
                     has < PM_COUNT(kinds) ? kinds[has].name : problem, hint);
}

bool pm_unit_conversion(const char *from, const char *to, pm_conversion *conversion,
                        pm_error *error) {
    const char *const problem = convert(from, to, conversion);
    return !problem || refuse_unit(from, from, to, "", problem, error);
}

/* Divides by a whole power of ten, so that "12.7 mH" is the very double 0.0127. */
static double apply(const char *number, double value, const pm_conversion *conversion) {
    const double decades = round(log10(conversion->scale));
    if (!strpbrk(number, "eE") && fabs(conversion->scale / pow(10, decades) - 1) < 1e-14) {
        char shifted[64];
        snprintf(shifted, sizeof shifted, "%se%d", number, (int)decades);
        return strtod(shifted, NULL) + conversion->offset;
    }
    return value * conversion->scale + conversion->offset;
}

bool pm_parse_quantity(const char *text, const char *unit_wanted, double *value, pm_error *error) {
    char number[40];
    const char *const start = text + strspn(text, " \t");
    const size_t used = pm_scan_number(start, strlen(start), '.', value);
    if (used == 0 || used >= sizeof number) {
        return PM_REFUSE(error, "\"%.60s\" is not a finite number", text);
    }
    const char *const rest = start + used + strspn(start + used, " \t");
    if (*rest == ',') {
        return PM_REFUSE(error, "\"%.60s\" has a comma; write decimals with a point", text);
    }
    /* A level in dB converts to no other unit. */
    if (*rest == '\0' || (strcmp(rest, "dB") == 0 && strcmp(unit_wanted, "dB") == 0)) {
        return true;
    }
    snprintf(number, sizeof number, "%.*s", (int)used, start);
    pm_conversion conversion = {1, 0};
    const bool is_second_number = isdigit((unsigned char)*rest) && strncmp(rest, "1/", 2) != 0 &&
                                  strncmp(rest, "10^", 3) != 0;
    const char *const problem =
        is_second_number ? UNKNOWN : convert(rest, unit_wanted, &conversion);
    if (problem) {
        return refuse_unit(text, rest, unit_wanted, number, problem, error);
    }
    *value = apply(number, *value, &conversion);
    return isfinite(*value) || PM_REFUSE(error, "\"%.60s\" is not a finite number", text);
}
