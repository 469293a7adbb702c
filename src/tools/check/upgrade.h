/* Finds out whether an upgrade of pmsim is why a scenario fails. */
#ifndef PM_CHECK_UPGRADE_H
#define PM_CHECK_UPGRADE_H

#include "run/run.h"
#include "tools/check/baseline.h"

typedef struct {
    const pm_setup *setup;
    const pm_catalogue *catalogue;
    const pm_baseline *baseline; /* empty if the scenario has none */
    pm_run_options options;
} pm_failed_scenario;

/* Runs the scenario again as each earlier release would have. If it then passes, notes the changes
 * that this needs, and how to get the old result. */
void pm_explain_by_upgrade(pm_arena *arena, const pm_failed_scenario *failed, pm_texts *notes);

/* The same for a scenario that has a baseline, and now fails to load with this error. */
void pm_explain_refusal(pm_arena *arena, const pm_failed_scenario *failed, const pm_error *error,
                        pm_texts *notes);

#endif
