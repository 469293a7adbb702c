/* What a dotted key holds in a scenario, if that is a number. */
#ifndef PM_SWEEP_KEY_LOOKUP_H
#define PM_SWEEP_KEY_LOOKUP_H

#include "scenario/scenario.h"

typedef struct {
    const char *unit; /* SI; NULL unless the key tables say that the key takes a quantity */
    double value;     /* as written, or else its default; NAN if it has no single one */
    bool is_whole;
} pm_number_key;

pm_number_key pm_look_up_number(const pm_scenario *scenario, const char *key);

#endif
