/* What no single key can say: defaults that follow from other keys, and values that conflict. */
#ifndef PM_SCENARIO_CHECKS_H
#define PM_SCENARIO_CHECKS_H

#include "scenario/scenario.h"

bool pm_complete_plant(pm_scenario *scenario, pm_error *error);
bool pm_complete_load(pm_scenario *scenario, pm_error *error);
bool pm_complete_control(pm_scenario *scenario, pm_error *error);
bool pm_complete_analysis(pm_scenario *scenario, pm_error *error);

#endif
