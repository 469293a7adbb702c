/* Reads the spelling of a unit. units.h decides what it may be converted to. */
#ifndef PM_IO_UNIT_PARSE_H
#define PM_IO_UNIT_PARSE_H

#include <stdbool.h>

#define PM_STANDARD_GRAVITY 9.80665 /* m/s^2, as it defines the kilogram-force and pound-force */

/* The angle counts as a dimension, so that rad/s is never taken for Hz. */
enum { PM_MASS, PM_LENGTH, PM_TIME, PM_CURRENT, PM_TEMPERATURE, PM_ANGLE, PM_DIMENSIONS };

/* What the spelling tells beyond the dimension: Nm/A, V s and Wb have the same one. */
typedef enum {
    PM_IN_VOLTS = 1 << 0,
    PM_IN_AMPERES = 1 << 1,
    PM_IN_WEBERS = 1 << 2,
    PM_IN_FORCE = 1 << 3,
    PM_IN_GRAMS = 1 << 4,  /* a mass that may stand for its weight */
    PM_IN_POUNDS = 1 << 5, /* a weight that may stand for its mass */
    PM_IN_INCHES = 1 << 6,
    PM_IN_HERTZ = 1 << 7,
    PM_IN_MINUTES = 1 << 8,
    PM_IN_RADIANS = 1 << 9,
    PM_PER_TIME = 1 << 10,
    PM_MARKED_RMS = 1 << 11,
    PM_MARKED_PEAK = 1 << 12,
    PM_MARKED_PEAK_TO_PEAK = 1 << 13,
    PM_MARKED_DC = 1 << 14,
    PM_MARKED_LINE = 1 << 15,
    PM_MARKED_PHASE = 1 << 16,
    PM_LIKE_A_NAME = 1 << 17, /* "in" or "Vdc": without a number, more likely a word than a unit */
    PM_PER_RADIAN = 1 << 18   /* "Nms" stands for Nm/(rad/s) */
} pm_unit_trait;

typedef struct {
    double scale;
    int power[PM_DIMENSIONS];
    unsigned traits;
} pm_unit;

bool pm_unit_parse(const char *text, pm_unit *result);

void pm_unit_multiply(pm_unit *product, const pm_unit *factor, int exponent);

#endif
