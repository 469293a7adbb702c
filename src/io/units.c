#include "io/units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "io/constants.h"
#include "io/number_parse.h"

/* The angle counts as a dimension, so that rad/s is never taken for Hz. */
enum { MASS, LENGTH, TIME, CURRENT, TEMPERATURE, ANGLE, DIMENSIONS };
enum { LONGEST_UNIT = 48 };

typedef struct {
    double scale;
    int power[DIMENSIONS];
} unit;

typedef struct {
    const char *spellings; /* those of three letters or more match in any case */
    unit meaning;
} symbol;

static const symbol symbols[] = {
    {"s S sec secs second seconds", {1, {0, 0, 1}}},
    {"min minute minutes", {60, {0, 0, 1}}},
    {"h hour hours", {3600, {0, 0, 1}}},
    {"Hz hz HZ hertz", {1, {0, 0, -1}}},
    {"m metre meter", {1, {0, 1}}},
    {"g", {1e-3, {1}}},
    {"A amp amps ampere amperes", {1, {0, 0, 0, 1}}},
    {"V volt volts", {1, {1, 2, -3, -1}}},
    {"ohm ohms \u03a9 \u2126", {1, {1, 2, -3, -2}}},
    {"H henry", {1, {1, 2, -2, -2}}},
    {"Wb Vs weber", {1, {1, 2, -2, -1}}},
    {"N", {1, {1, 1, -2}}},
    {"Nm J", {1, {1, 2, -2}}},
    {"Ncm", {1e-2, {1, 2, -2}}},
    {"Nmm", {1e-3, {1, 2, -2}}},
    {"Nms", {1, {1, 2, -1}}},
    {"ozin oz-in", {7.0615518142260e-3, {1, 2, -2}}},
    {"W watt watts", {1, {1, 2, -3}}},
    {"K degC \u00b0C \u2103 celsius", {1, {0, 0, 0, 0, 1}}},
    {"rad rads radian radians", {1, {0, 0, 0, 0, 0, 1}}},
    {"deg degs degree degrees \u00b0 \u00ba", {PM_PI / 180, {0, 0, 0, 0, 0, 1}}},
    {"rev r turn turns", {PM_TURN, {0, 0, 0, 0, 0, 1}}},
    {"rpm", {PM_RPM, {0, 0, -1, 0, 0, 1}}},
    {"rps", {PM_TURN, {0, 0, -1, 0, 0, 1}}},
    {"% percent", {0.01, {0}}},
    {"1", {1, {0}}},
};

static const struct {
    const char *text;
    double scale;
} prefixes[] = {{"", 1},          {"p", 1e-12}, {"n", 1e-9},     {"u", 1e-6},     {"\u00b5", 1e-6},
                {"\u03bc", 1e-6}, {"m", 1e-3},  {"c", 1e-2},     {"k", 1e3},      {"K", 1e3},
                {"M", 1e6},       {"G", 1e9},   {"milli", 1e-3}, {"micro", 1e-6}, {"nano", 1e-9}};

static const struct {
    const char *unit, *name, *example;
} kinds[] = {{"", "a plain number", ""},
             {"s", "a time", "ms"},
             {"Hz", "a frequency", "kHz"},
             {"m", "a length", "mm"},
             {"kg", "a mass", "kg"},
             {"A", "a current", "A"},
             {"V", "a voltage", "V"},
             {"ohm", "a resistance", "ohm"},
             {"H", "an inductance", "mH"},
             {"Wb", "a flux linkage", "mWb"},
             {"Nm", "a torque", "Nm"},
             {"W", "a power", "W"},
             {"degC", "a temperature", "degC"},
             {"rad", "an angle", "deg"},
             {"rad/s", "a speed", "rpm"},
             {"kg m^2", "an inertia", "kg cm^2"}};

static const char large_units[] = "Hz hz HZ ohm \u03a9 \u2126 W Nm";

static bool is_spelling(const char *spellings, const char *word, size_t length) {
    for (const char *at = spellings; *at; at += *at == ' ') {
        const size_t size = strcspn(at, " ");
        if (size == length && (size >= 3 ? strncasecmp : strncmp)(at, word, size) == 0) {
            return true;
        }
        at += size;
    }
    return false;
}

static bool find_symbol(const char *word, size_t length, unit *found) {
    for (size_t p = 0; p < PM_COUNT(prefixes); p++) {
        const size_t skip = strlen(prefixes[p].text);
        if (skip >= length || strncmp(word, prefixes[p].text, skip) != 0) {
            continue;
        }
        /* "MS", "MA" and "Grad" are slips or words, not millions of seconds, amperes or radians. */
        if (prefixes[p].scale > 1e3 && !is_spelling(large_units, word + skip, length - skip)) {
            continue;
        }
        for (size_t s = 0; s < PM_COUNT(symbols); s++) {
            if (is_spelling(symbols[s].spellings, word + skip, length - skip)) {
                *found = symbols[s].meaning;
                found->scale *= prefixes[p].scale;
                return true;
            }
        }
    }
    return false;
}

static void multiply(unit *product, const unit *factor, int exponent) {
    product->scale *= pow(factor->scale, exponent);
    for (int i = 0; i < DIMENSIONS; i++) {
        product->power[i] += exponent * factor->power[i];
    }
}

/* Writes the typeset signs for products and squares in ASCII, and opens up "kgm". */
static bool make_plain(const char *text, char plain[2 * LONGEST_UNIT]) {
    static const char *const forms[][2] = {
        {"\u00b7", " "}, {"\u22c5", " "}, {"\u00a0", " "},  {"\u202f", " "},
        {"\u00b2", "2"}, {"*", " "},      {".", " "},       {"gm", "g m"},
        {"gcm", "g cm"}, {"N-m", "Nm"},   {"U/min", "rpm"}, {"/rad/s", "/(rad/s)"}};
    if (strlen(text) >= LONGEST_UNIT) {
        return false;
    }
    while (*text) {
        size_t i = 0;
        while (i < PM_COUNT(forms) && strncmp(text, forms[i][0], strlen(forms[i][0])) != 0) {
            i++;
        }
        if (i < PM_COUNT(forms)) {
            plain = stpcpy(plain, forms[i][1]);
            text += strlen(forms[i][0]);
        } else {
            *plain++ = *text++;
        }
    }
    *plain = '\0';
    return true;
}

static int take_exponent(const char **at) {
    const char *digit = *at + (**at == '^');
    const int sign = *digit == '-' ? -1 : 1;
    digit += sign < 0;
    if (*digit < '1' || *digit > '3') {
        return 1;
    }
    *at = digit + 1;
    return sign * (*digit - '0');
}

static size_t word_length(const char *at) {
    size_t length = *at == '1';
    while (*at != '1' && at[length] && !strchr(" /()^", at[length]) &&
           !isdigit((unsigned char)at[length]) &&
           !(at[length] == '-' && isdigit((unsigned char)at[length + 1]))) {
        length++;
    }
    return length;
}

/* A slash divides by the one factor after it; brackets nest one deep. */
static bool parse_unit(const char *text, unit *result) {
    char plain[2 * LONGEST_UNIT] = "";
    if (!make_plain(text, plain)) {
        return false;
    }
    unit level[2] = {{1, {0}}, {1, {0}}};
    int sign[2] = {1, 1};
    int depth = 0;
    for (const char *at = plain + strspn(plain, " "); *at; at += strspn(at, " ")) {
        unit factor = level[1];
        if (*at == '/' && sign[depth] == 1) {
            sign[depth] = -1;
            at++;
            continue;
        }
        if (*at == '(' && depth == 0) {
            level[++depth] = (unit){1, {0}};
            at++;
            continue;
        }
        if (*at == ')' && depth == 1 && sign[1] == 1) {
            depth = 0;
            at++;
        } else if (find_symbol(at, word_length(at), &factor)) {
            at += word_length(at);
        } else {
            return false;
        }
        multiply(&level[depth], &factor, sign[depth] * take_exponent(&at));
        sign[depth] = 1;
        if (isdigit((unsigned char)*at)) {
            return false;
        }
    }
    *result = level[0];
    return depth == 0 && sign[0] == 1 && isnormal(result->scale);
}

bool pm_is_unit(const char *text) {
    unit ignored;
    return *text && parse_unit(text, &ignored);
}

static bool same_up_to(const unit *a, const unit *b, size_t dimensions) {
    return memcmp(a->power, b->power, dimensions * sizeof a->power[0]) == 0;
}

static size_t kind_of(const unit *given) {
    size_t i = 0;
    for (unit kind; i < PM_COUNT(kinds); i++) {
        if (parse_unit(kinds[i].unit, &kind) && same_up_to(&kind, given, DIMENSIONS)) {
            break;
        }
    }
    return i;
}

static bool convert(const char *from, const char *to, pm_conversion *conversion) {
    unit given;
    unit wanted;
    if (!parse_unit(from, &given) || !parse_unit(to, &wanted) ||
        !same_up_to(&given, &wanted, ANGLE)) {
        return false;
    }
    *conversion = (pm_conversion){given.scale / wanted.scale, 0};
    if (strcmp(to, "degC") == 0 && strchr(from, 'K')) {
        conversion->offset = -273.15;
    }
    if (given.power[ANGLE] == wanted.power[ANGLE]) {
        return true;
    }
    if (given.power[ANGLE] != 0) {
        return false;
    }
    if (strcmp(to, "rad/s") == 0) { /* Hz and 1/min count whole turns; 1/s could be either */
        conversion->scale *= PM_TURN;
        return strpbrk(from, "zZ") || strstr(from, "min");
    }
    return given.power[MASS] != 0; /* "Nms" for Nm/(rad/s): the radian goes without saying */
}

/* Says what `from` is and what was wanted. `number` is the text for the example. */
static bool refuse_unit(const char *shown, const char *from, const char *to, const char *number,
                        pm_error *error) {
    unit given;
    unit wanted = {1, {0}};
    parse_unit(to, &wanted);
    const size_t kind = kind_of(&wanted);
    const bool named = kind < PM_COUNT(kinds);
    const char *const example = named ? kinds[kind].example : to;
    const char *what = "has a unit that is not known";
    const char *name = "";
    if (parse_unit(from, &given)) {
        const size_t given_kind = kind_of(&given);
        what = given_kind < PM_COUNT(kinds) ? "is " : "has the wrong dimension";
        name = given_kind < PM_COUNT(kinds) ? kinds[given_kind].name : "";
    }
    return PM_REFUSE(error, "\"%.60s\" %s%s; expected %s, such as \"%s%s%s\"", shown, what, name,
                     named ? kinds[kind].name : "another unit", number,
                     *number && *example ? " " : "", example);
}

bool pm_unit_conversion(const char *from, const char *to, pm_conversion *conversion,
                        pm_error *error) {
    return convert(from, to, conversion) || refuse_unit(from, from, to, "", error);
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
    if (*rest == '\0') {
        return true;
    }
    snprintf(number, sizeof number, "%.*s", (int)used, start);
    pm_conversion conversion;
    const bool is_second_number = isdigit((unsigned char)*rest) && strncmp(rest, "1/", 2) != 0;
    if (is_second_number || !convert(rest, unit_wanted, &conversion)) {
        return refuse_unit(text, rest, unit_wanted, number, error);
    }
    *value = apply(number, *value, &conversion);
    return isfinite(*value) || PM_REFUSE(error, "\"%.60s\" is not a finite number", text);
}
