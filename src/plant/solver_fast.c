#include "plant/runge_kutta.h"

void pm_step_plain(const pm_plant_model *model, const pm_plant_inputs *inputs,
                   const pm_plant_state *start, double length, pm_plant_step *step) {
    pm_runge_kutta(model, inputs, start, length, step, false);
}

void pm_step_full(const pm_plant_model *model, const pm_plant_inputs *inputs,
                  const pm_plant_state *start, double length, pm_plant_step *step) {
    pm_runge_kutta(model, inputs, start, length, step, true);
}
