/* The causes that a scenario's harmonics are split among, and how to take each one out. */
#ifndef PM_EXPLAIN_CAUSES_H
#define PM_EXPLAIN_CAUSES_H

#include "scenario/scenario.h"

typedef struct {
    const char *key;
    const char *removal; /* a setting */
    double mean_load;    /* Nm that go with it, as far as is known before a run */
} pm_cause;

typedef PM_LIST_OF(pm_cause) pm_causes;

pm_causes pm_list_causes(pm_arena *arena, const pm_scenario *scenario);

#endif
