/* Something that the design worked out and reports: gains, poles, a base speed. */
#ifndef PM_DESIGN_NOTE_H
#define PM_DESIGN_NOTE_H

#include <stddef.h>

enum { PM_MAX_NOTE_VALUES = 8 };

typedef struct {
    const char *owner; /* "motor", "controller", or an estimator's name */
    const char *name, *unit;
    double values[PM_MAX_NOTE_VALUES];
    double imaginary[PM_MAX_NOTE_VALUES]; /* all 0 unless the values are complex */
    size_t count;
} pm_design_note;

typedef struct {
    pm_design_note *items;
    size_t count;
} pm_design_notes;

#endif
