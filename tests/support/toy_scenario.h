/* Scenarios on a catalogue of toy blocks, for tests of reading alone. */
#ifndef PM_TESTS_TOY_SCENARIO_H
#define PM_TESTS_TOY_SCENARIO_H

#include "scenario/scenario.h"
#include "support/sandbox.h"

/* The keys of the controller "toy" and of the estimator "watcher". */
typedef struct {
    double limit;
} toy_tuning;

extern const pm_catalogue toy_catalogue;

/* Writes JSON with single quotes for double ones. */
const char *toy_write(const char *path, const char *json);

/* Writes base.json, a complete scenario, and a.json: `members`, from line 2, over that base. */
const char *toy_extend(const char *members);

/* `setting` may be NULL. The caller frees the scenario. */
pm_scenario *toy_load(const char *path, const char *setting);
void toy_refuses(const char *path, const char *setting, const char *message);

#endif
