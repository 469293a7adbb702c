/* A baseline as text, with one value on each line. docs/check.md shows the format. */
#ifndef PM_REGRESSION_BASELINE_FILE_H
#define PM_REGRESSION_BASELINE_FILE_H

#include "regression/baseline.h"

enum { PM_BASELINE_FORMAT = 1 };

/* NAME.baseline for NAME.json. */
const char *pm_baseline_path(pm_arena *arena, const char *scenario);

const char *pm_baseline_text(pm_arena *arena, const pm_baseline *baseline);

/* `is_newer` tells a file of a later format from a damaged one. */
bool pm_baseline_read(pm_arena *arena, const char *path, pm_baseline *baseline, bool *is_newer,
                      pm_error *error);

#endif
