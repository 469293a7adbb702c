/* Before and after a tuning, as text and as a table. */
#ifndef PM_TUNE_REPORT_H
#define PM_TUNE_REPORT_H

#include "io/output.h"
#include "tune/tune.h"

/* The cost and the constraints, which are known before the search. */
const char *pm_tuning_goal_text(pm_arena *arena, const pm_tuning *tuning);

const char *pm_tuning_text(pm_arena *arena, const pm_tuning *tuning);

/* What the user should know before using the result. */
pm_texts pm_tuning_warnings(pm_arena *arena, const pm_tuning *tuning);

/* Stages tune.csv. */
bool pm_tuning_write_table(pm_output *output, const pm_tuning *tuning, pm_error *error);

#endif
