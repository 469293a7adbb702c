#include "io/unit_parse.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/constants.h"

enum { LONGEST_UNIT = 48 };

#define POUND_FORCE (0.45359237 * PM_STANDARD_GRAVITY)

static const struct {
    const char *spellings; /* those of three letters or more match in any case */
    pm_unit meaning;
} symbols[] = {
    {"s S sec secs second seconds", {1, {0, 0, 1}, 0}},
    {"min minute minutes", {60, {0, 0, 1}, PM_IN_MINUTES}},
    {"h hour hours", {3600, {0, 0, 1}, 0}},
    {"Hz hz HZ hertz", {1, {0, 0, -1}, PM_IN_HERTZ}},
    {"m metre meter", {1, {0, 1}, 0}},
    {"in In IN inch inches", {0.0254, {0, 1}, PM_IN_INCHES | PM_LIKE_A_NAME}},
    {"ft Ft FT foot feet", {0.3048, {0, 1}, PM_IN_INCHES | PM_LIKE_A_NAME}},
    {"g", {1e-3, {1}, PM_IN_GRAMS}},
    {"A amp amps ampere amperes", {1, {0, 0, 0, 1}, PM_IN_AMPERES}},
    {"V volt volts", {1, {1, 2, -3, -1}, PM_IN_VOLTS}},
    {"ohm ohms \u03a9 \u2126", {1, {1, 2, -3, -2}, 0}},
    {"H henry", {1, {1, 2, -2, -2}, 0}},
    {"F farad", {1, {-1, -2, 4, 2}, 0}},
    {"Wb weber", {1, {1, 2, -2, -1}, PM_IN_WEBERS}},
    {"Vs Vsec", {1, {1, 2, -2, -1}, PM_IN_VOLTS}},
    {"N", {1, {1, 1, -2}, PM_IN_FORCE}},
    {"gf", {1e-3 * PM_STANDARD_GRAVITY, {1, 1, -2}, PM_IN_FORCE | PM_LIKE_A_NAME}},
    {"lbf", {POUND_FORCE, {1, 1, -2}, PM_IN_FORCE | PM_LIKE_A_NAME}},
    {"ozf", {POUND_FORCE / 16, {1, 1, -2}, PM_IN_FORCE | PM_LIKE_A_NAME}},
    {"lb Lb LB lbs", {POUND_FORCE, {1, 1, -2}, PM_IN_FORCE | PM_IN_POUNDS | PM_LIKE_A_NAME}},
    {"oz Oz OZ", {POUND_FORCE / 16, {1, 1, -2}, PM_IN_FORCE | PM_IN_POUNDS | PM_LIKE_A_NAME}},
    {"Nm", {1, {1, 2, -2}, PM_IN_FORCE}},
    {"J", {1, {1, 2, -2}, 0}},
    {"Ncm", {1e-2, {1, 2, -2}, PM_IN_FORCE}},
    {"Nmm", {1e-3, {1, 2, -2}, PM_IN_FORCE}},
    {"Nms", {1, {1, 2, -1}, PM_IN_FORCE | PM_PER_RADIAN}},
    {"ozin inoz", {7.0615518142260e-3, {1, 2, -2}, PM_IN_FORCE}},
    {"lbin inlb", {POUND_FORCE * 0.0254, {1, 2, -2}, PM_IN_FORCE}},
    {"W watt watts", {1, {1, 2, -3}, 0}},
    {"K degC \u00b0C \u2103 celsius", {1, {0, 0, 0, 0, 1}, 0}},
    {"rad rads radian radians", {1, {0, 0, 0, 0, 0, 1}, PM_IN_RADIANS}},
    {"deg degs degree degrees \u00b0 \u00ba", {PM_PI / 180, {0, 0, 0, 0, 0, 1}, 0}},
    {"rev r turn turns", {PM_TURN, {0, 0, 0, 0, 0, 1}, 0}},
    {"rpm", {PM_RPM, {0, 0, -1, 0, 0, 1}, 0}},
    {"rps", {PM_TURN, {0, 0, -1, 0, 0, 1}, 0}},
    {"% percent", {0.01, {0}, 0}},
    {"1", {1, {0}, 0}},
};

static const struct {
    const char *text;
    double scale;
} prefixes[] = {{"", 1},          {"p", 1e-12}, {"n", 1e-9},     {"u", 1e-6},     {"\u00b5", 1e-6},
                {"\u03bc", 1e-6}, {"m", 1e-3},  {"c", 1e-2},     {"k", 1e3},      {"K", 1e3},
                {"M", 1e6},       {"G", 1e9},   {"milli", 1e-3}, {"micro", 1e-6}, {"nano", 1e-9}};

/* What may follow a volt or an ampere, in any case. Of two that begin alike, the longer is first.
 */
static const struct {
    const char *spellings;
    unsigned traits;
} marks[] = {{"peak-to-peak peak-peak pk-pk pkpk p-p pp", PM_MARKED_PEAK_TO_PEAK | PM_LIKE_A_NAME},
             {"line-to-neutral l-n ln", PM_MARKED_PHASE | PM_LIKE_A_NAME},
             {"line-to-line line-line phase-to-phase phase-phase ph-ph line l-l ll",
              PM_MARKED_LINE | PM_LIKE_A_NAME},
             {"phase ph", PM_MARKED_PHASE | PM_LIKE_A_NAME},
             {"rms r.m.s. eff", PM_MARKED_RMS},
             {"ac", PM_MARKED_RMS | PM_LIKE_A_NAME},
             {"dc", PM_MARKED_DC | PM_LIKE_A_NAME},
             {"peak pk 0-peak 0-pk 0-p o-p", PM_MARKED_PEAK},
             {"p", PM_MARKED_PEAK | PM_LIKE_A_NAME}};

/* Typeset signs in ASCII, run-together words opened up, and the brackets that makers leave out. */
static const char *const forms[][2] = {{"\u00b7", " "},
                                       {"\u22c5", " "},
                                       {"\u2219", " "},
                                       {"\u2022", " "},
                                       {"\u30fb", " "},
                                       {"\u00a0", " "},
                                       {"\u202f", " "},
                                       {"\u2009", " "},
                                       {"\t", " "},
                                       {"*", " "},
                                       {".", " "},
                                       {"\u00d7", " "},
                                       {"x10", " 10"},
                                       {"x 10", " 10"},
                                       {"\u2212", "-"},
                                       {"\u2013", "-"},
                                       {"\u207b", "^-"},
                                       {"\u00b9", "1"},
                                       {"\u00b2", "2"},
                                       {"\u00b3", "3"},
                                       {"\u2074", "4"},
                                       {"\u2075", "5"},
                                       {"\u2076", "6"},
                                       {"\u2077", "7"},
                                       {"^(-1)", "^-1"},
                                       {"gm", "g m"},
                                       {"gcm", "g cm"},
                                       {"gfm", "gf m"},
                                       {"gfcm", "gf cm"},
                                       {"mVmin", "mV min"},
                                       {"Nms2", "Nm s2"},
                                       {"Nms^2", "Nm s2"},
                                       {"Nms\u00b2", "Nm s2"},
                                       {"N-m", "Nm"},
                                       {"/oz-in", "/ozin"},
                                       {"moz-in", "mozin"},
                                       {"U/min", "rpm"},
                                       {"tr/min", "rpm"},
                                       {"/rad/sec", "/(rad/s)"},
                                       {"/rad/s", "/(rad/s)"},
                                       {"/rev/s", "/rps"},
                                       {"/rev/min", "/rpm"},
                                       {"/r/min", "/rpm"},
                                       {"/1/min", "/rpm"},
                                       {"/1000/min", "/krpm"},
                                       {"1000 r/min", "krpm"},
                                       {"1000r/min", "krpm"}};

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

static bool find_symbol(const char *word, size_t length, pm_unit *found) {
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
                /* Whoever writes "kmin^-1" means 1000/min, and not 1/(1000 min). */
                return !skip || !(found->traits & (PM_IN_MINUTES | PM_IN_INCHES | PM_IN_POUNDS));
            }
        }
    }
    return false;
}

void pm_unit_multiply(pm_unit *product, const pm_unit *factor, int exponent) {
    product->scale *= pow(factor->scale, exponent);
    product->traits |= factor->traits;
    for (int i = 0; i < PM_DIMENSIONS; i++) {
        product->power[i] += exponent * factor->power[i];
    }
}

/* The length of the mark that `text` begins with, or 0. */
static size_t take_mark(const char *text, unsigned *traits) {
    for (size_t i = 0; i < PM_COUNT(marks); i++) {
        for (const char *at = marks[i].spellings; *at; at += *at == ' ') {
            const size_t size = strcspn(at, " ");
            if (strncasecmp(at, text, size) == 0) {
                *traits |= marks[i].traits;
                return size;
            }
            at += size;
        }
    }
    return 0;
}

/* The length of a run of marks after `before`, as in "Arms", "V_pk" or "V (rms, l-l)", or 0. */
static size_t take_marks(const char *text, char before, unsigned *traits) {
    size_t taken = 0;
    unsigned found = 0;
    bool is_open = false;
    for (size_t at = 0, size = 1; size;) {
        at += strspn(text + at, " _,-");
        const bool opens = !is_open && text[at] == '(';
        size = take_mark(text + at + opens, &found);
        if (at + opens == 0 && size < 3 && before != 'V' && before != 'A') {
            return 0; /* the "p" of "amp" */
        }
        at += opens + size;
        is_open = is_open || opens;
        if (size && is_open && text[at] == ')') {
            is_open = false;
            at++;
        }
        if (size && !is_open && !isalpha((unsigned char)text[at])) {
            taken = at;
            *traits |= found;
        }
    }
    return taken;
}

/* Applies the forms, and moves the marks from the text to `traits`. */
static void make_plain(const char *text, char plain[2 * LONGEST_UNIT], unsigned *traits) {
    for (const char *const start = text; *text;) {
        const size_t marked = text > start ? take_marks(text, text[-1], traits) : 0;
        size_t i = 0;
        while (i < PM_COUNT(forms) && strncmp(text, forms[i][0], strlen(forms[i][0])) != 0) {
            i++;
        }
        if (marked) {
            text += marked;
        } else if (i < PM_COUNT(forms)) {
            plain = stpcpy(plain, forms[i][1]);
            text += strlen(forms[i][0]);
        } else {
            *plain++ = *text++;
        }
    }
    *plain = '\0';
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

/* The "1000" of "V/1000 rpm", or the "10^-4" of "10^-4 kg m^2"; 1 if there is none. */
static double take_multiplier(const char **at) {
    const char *rest = *at;
    double multiplier = 1;
    if (strncmp(rest, "1000", 4) == 0) {
        multiplier = 1000;
        rest += 4;
    } else if (strncmp(rest, "10^", 3) == 0 || strncmp(rest, "10-", 3) == 0) {
        rest += rest[2] == '^' ? 3 : 2;
        const int sign = *rest == '-' ? -1 : 1;
        rest += sign < 0;
        if (!isdigit((unsigned char)*rest)) {
            return 1;
        }
        multiplier = pow(10, sign * (*rest++ - '0'));
    }
    if (isdigit((unsigned char)*rest)) {
        return 1;
    }
    *at = rest + strspn(rest, " ");
    return multiplier;
}

static size_t word_length(const char *at) {
    return *at == '1' ? 1 : strcspn(at, " /()^-0123456789");
}

/* A slash divides by the one factor after it; brackets nest one deep. */
static bool parse_plain(const char *at, pm_unit *result, int *factors) {
    pm_unit level[2] = {*result, {1, {0}, 0}};
    int sign[2] = {1, 1};
    int depth = 0;
    for (at += strspn(at, " "); *at; at += strspn(at, " ")) {
        pm_unit factor = level[1];
        if (*at == '/' && sign[depth] == 1) {
            sign[depth] = -1;
            at++;
            continue;
        }
        if (*at == '(' && depth == 0) {
            level[++depth] = (pm_unit){1, {0}, 0};
            at++;
            continue;
        }
        const double multiplier = take_multiplier(&at);
        if (*at == ')' && depth == 1 && sign[1] == 1 && multiplier == 1) {
            depth = 0;
            at++;
        } else if (find_symbol(at, word_length(at), &factor)) {
            at += word_length(at);
            ++*factors;
        } else {
            return false;
        }
        const int exponent = take_exponent(&at);
        if (factor.power[PM_TIME] > 0 && !factor.power[PM_MASS] &&
            (exponent < 0 || sign[depth] < 0)) {
            factor.traits |= PM_PER_TIME;
        }
        pm_unit_multiply(&level[depth], &factor, sign[depth] * exponent);
        level[depth].scale *= pow(multiplier, sign[depth]);
        sign[depth] = 1;
        if (isdigit((unsigned char)*at)) {
            return false;
        }
        at += *at == '-' && isalpha((unsigned char)at[1]); /* "lb-in" */
    }
    *result = level[0];
    return depth == 0 && sign[0] == 1 && isnormal(result->scale);
}

bool pm_unit_parse(const char *text, pm_unit *result) {
    if (strlen(text) >= LONGEST_UNIT) {
        return false;
    }
    char plain[2 * LONGEST_UNIT] = "";
    unsigned marked = 0;
    int factors = 0;
    make_plain(text, plain, &marked);
    *result = (pm_unit){1, {0}, marked};
    if (!parse_plain(plain, result, &factors)) {
        return false;
    }
    const unsigned traits = result->traits;
    if (factors > 1) {
        result->traits &= ~(unsigned)PM_LIKE_A_NAME;
    }
    /* "ADC" counts an A/D converter's steps, and the "in" of "U/V in V" is a word. */
    const unsigned markable = marked & PM_MARKED_DC ? PM_IN_VOLTS : PM_IN_VOLTS | PM_IN_AMPERES;
    return (!marked || traits & markable) &&
           (!(traits & PM_IN_INCHES) || factors == 1 || traits & (PM_IN_FORCE | PM_IN_GRAMS));
}
