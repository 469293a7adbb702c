#include "plant/equations.h"

pm_rates pm_full_rates(const pm_plant_model *model, const pm_plant_inputs *inputs,
                       const pm_plant_state *state) {
    return pm_rates_at(model, inputs, state, true);
}

pm_torques pm_full_torques(const pm_plant_model *model, const pm_plant_inputs *inputs,
                           const pm_plant_state *state) {
    const pm_field field = pm_field_at(model, inputs, state, true);
    return pm_torques_at(model, inputs, state, &field, true);
}

void pm_set_phasors(const pm_plant_model *model, pm_plant_state *state) {
    state->rotor = pm_exact_phasor(model->pole_pairs * state->angle);
    if (model->series.count) {
        state->base = pm_exact_phasor(model->series.base_order * state->angle);
    }
}
