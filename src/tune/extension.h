/* Writes a scenario that extends another with a tuning. */
#ifndef PM_TUNE_EXTENSION_H
#define PM_TUNE_EXTENSION_H

#include "tune/trial.h"

/* The JSON of a file in `folder`, which must exist, that runs as the condition does with `tuning`.
 * `name` is what the user called the condition's document. NULL on failure. */
const char *pm_extension_text(pm_arena *arena, const pm_condition *condition, const char *name,
                              pm_texts tuning, const char *folder, pm_error *error);

#endif
