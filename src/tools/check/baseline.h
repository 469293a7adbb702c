/* What a run is remembered by: its metrics and orders, each with the least change that counts. */
#ifndef PM_CHECK_BASELINE_H
#define PM_CHECK_BASELINE_H

#include "run/results.h"

/* The metrics before thd. The later ones follow from these and the orders, or jump with noise. */
enum { PM_BASELINE_METRICS = PM_METRIC_THD };

typedef struct {
    double value, phase; /* a metric has no phase */
    double floor;        /* rounding and quantisation alone can move the value this far */
} pm_held_value;

/* A signal's metrics, or one of its spectra. */
typedef struct {
    const char *signal;
    const char *angle;     /* NULL for metrics */
    pm_held_value *values; /* by pm_metric, or by order from 0 */
    size_t count;
} pm_held_group;

/* Tells whether a section of the scenario has been edited. */
typedef struct {
    const char *section, *hash;
} pm_fingerprint;

typedef struct {
    PM_LIST_OF(pm_fingerprint) fingerprints;
    PM_LIST_OF(pm_held_group) groups;
    const char *version; /* of the pmsim that wrote the file; releases before 1.2 name none */
} pm_baseline;

/* With floors of 0. All of it is copied into the arena. */
pm_baseline pm_baseline_of(pm_arena *arena, const pm_scenario *scenario, const pm_results *results);

/* The group with the same signal and angle, or NULL. */
const pm_held_group *pm_baseline_find(const pm_baseline *baseline, const pm_held_group *like);

/* The names of the sections that differ, with commas between them; "" if none does. */
const char *pm_edited_sections(pm_arena *arena, const pm_baseline *before, const pm_baseline *now);

/* A baseline as text, with one value on each line. docs/check.md shows the format. */

enum { PM_BASELINE_FORMAT = 1 };

/* NAME.baseline for NAME.json. */
const char *pm_baseline_path(pm_arena *arena, const char *scenario);

const char *pm_baseline_text(pm_arena *arena, const pm_baseline *baseline);

/* `is_newer` tells a file of a later format from a damaged one. */
bool pm_baseline_read(pm_arena *arena, const char *path, pm_baseline *baseline, bool *is_newer,
                      pm_error *error);

#endif
