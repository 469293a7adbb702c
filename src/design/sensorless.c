#include "design/sensorless.h"

#include "design/ratings.h"

pm_voltage_doubt pm_design_doubt(const pm_design *design, pm_sensorless_tuning *tuning) {
    const pm_model_spec *const model = design->model;
    const double flux = 3e-4 * model->flux_linkage;
    const double mean = 2 * flux / (model->inductance_d + model->inductance_q);
    const double measured = pow(fmax(1 * mean, pm_current_noise(design)), 2);
    return (pm_voltage_doubt){
        flux,
        {pow(flux / model->inductance_d, 2), pow(flux / model->inductance_q, 2)},
        {measured, measured},
        pm_default(&tuning->filter.bandwidth, 0.1 / design->sample_time)};
}

pm_current_step_params pm_design_current_step(const pm_design *design, bool mid_period) {
    return (pm_current_step_params){pm_design_current_gain(design, mid_period),
                                    mid_period ? (float)(design->sample_time / 2) : 0};
}
