/* The keys that are searched, and the map from a point of the search to their values. */
#ifndef PM_TUNE_KNOBS_H
#define PM_TUNE_KNOBS_H

#include "scenario/document.h"
#include "tune/search.h"

typedef struct {
    const char *key;
    pm_numbers values; /* at the start */
    bool is_list;
} pm_knob;

/* One number of a knob. Its coordinate is log10 of its size, or a share of a range that has 0. */
typedef struct {
    size_t knob, entry;
    double low, high;
    bool is_log;
} pm_knob_axis;

typedef struct {
    pm_knob items[PM_MAX_DIMENSIONS];
    pm_knob_axis axes[PM_MAX_DIMENSIONS];
    size_t count, dimensions;
} pm_knobs;

/* `text` is KEY or KEY=LOW:HIGH, for a number, a list of numbers or one entry of such a list.
 * `resolved` has the values to start from. */
bool pm_knobs_add(pm_knobs *knobs, pm_arena *arena, const pm_document *resolved, const char *text,
                  pm_error *error);

void pm_knobs_box(const pm_knobs *knobs, pm_point *low, pm_point *high);

/* Where a resolved scenario lies; where the search starts, for a number that it lacks. */
pm_point pm_knobs_locate(const pm_knobs *knobs, const pm_document *resolved);

/* A setting for each knob. Values have four digits, so that what is written is what was tried. With
 * a NULL point they are those at the start. */
pm_texts pm_knobs_settings(const pm_knobs *knobs, pm_arena *arena, const pm_point *point);

/* Whether a number of that knob is at an end of its range. */
bool pm_knobs_at_end(const pm_knobs *knobs, const pm_point *point, size_t knob);

#endif
