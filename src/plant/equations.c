#include "plant/equations.h"

pm_rates pm_full_rates(const pm_plant_model *model, const pm_plant_inputs *inputs,
                       const pm_plant_state *state) {
    return pm_rates_at(model, inputs, state, PM_ALL_TERMS);
}

pm_torques pm_full_torques(const pm_plant_model *model, const pm_plant_inputs *inputs,
                           const pm_plant_state *state) {
    const pm_field field = pm_field_at(model, state, PM_ALL_TERMS);
    const pm_windings windings = pm_windings_at(model, state->current, PM_ALL_TERMS);
    return pm_torques_at(model, inputs, state, &field, &windings, PM_ALL_TERMS);
}

void pm_set_phasors(const pm_plant_model *model, const pm_plant_inputs *inputs,
                    pm_plant_state *state) {
    state->rotor = pm_exact_phasor(model->pole_pairs * state->angle);
    if (model->series.count) {
        state->base = pm_exact_phasor(model->series.base_order * state->angle);
    }
    if (model->drum.unbalanced) {
        state->drum = pm_exact_phasor(pm_load_angle(model, inputs, state, PM_ALL_TERMS));
    }
}
