/* What no single key can say: defaults that follow from other keys, and values that conflict. */
#ifndef PM_SCENARIO_CHECKS_H
#define PM_SCENARIO_CHECKS_H

#include "scenario/scenario.h"

bool pm_complete_plant(pm_scenario *scenario, pm_error *error);
bool pm_complete_control(pm_scenario *scenario, pm_error *error);
bool pm_complete_analysis(pm_scenario *scenario, pm_error *error);

/* Parts of pm_complete_plant. */
bool pm_complete_motor(pm_scenario *scenario, pm_error *error);
bool pm_complete_datasheet(pm_scenario *scenario, pm_error *error);
bool pm_convert_back_emf_harmonics(pm_scenario *scenario, pm_error *error);
void pm_linearise_flux_map(pm_scenario *scenario);
bool pm_complete_load(pm_scenario *scenario, pm_error *error);

/* Takes out the keys that the model's own have replaced. */
void pm_forget_datasheet(pm_motor_spec *motor);

#endif
