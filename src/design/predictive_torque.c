#include "firmware/control/predictive_torque.h"

#include "design/block_types.h"
#include "design/motion.h"
#include "design/ratings.h"

typedef struct {
    pm_motion_tuning motion;
    double flux_reference, flux_weight;
    int mean_torque;
} predictive_tuning;

static const pm_key keys[] = {PM_MOTION_KEYS,
                              {PM_KEY(predictive_tuning, mean_torque, FLAG),
                               .help = "direct mean torque control (DMTC): an active vector for "
                                       "part of the period, then a zero vector"},
                              {PM_KEY(predictive_tuning, flux_reference, NUMBER), .unit = "Wb",
                               PM_RANGE(1e-9, 1e4), PM_OPTIONAL,
                               .help = "reference for the stator flux magnitude; without it, MTPA "
                                       "and field weakening set the flux"},
                              {PM_KEY(predictive_tuning, flux_weight, NUMBER), PM_RANGE(0, 1e15),
                               PM_COMPUTED("equal weight on radial and tangential flux error"),
                               .help = "weighting factor of the squared flux error (Wb) against "
                                       "the squared torque error (Nm) in the cost function"},
                              {0}};

static const pm_signal_info signals[] = {
    {"torque", "Nm", "torque reference"}, {"flux", "Wb", "stator flux reference"}, {0}};

static bool design_predictive(pm_design *design, const pm_block *block, void *parameters,
                              pm_error *error) {
    predictive_tuning *const tuning = block->tuning;
    pm_predictive_torque_params *const params = parameters;
    const pm_reference_spec *const reference = &design->scenario->reference;
    if (reference->i_d.count || reference->i_q.count) {
        return PM_REFUSE_BLOCK(
            design, block, "", error,
            "predictive_torque follows a torque, speed or angle; for i_d and i_q use foc");
    }
    design->loop = design->loop == PM_LOOP_CURRENT ? PM_LOOP_TORQUE : design->loop;
    if (!pm_design_motion(design, block, pm_default_current_bandwidth(design), &params->motion,
                          &params->point, error)) {
        return false;
    }
    const double current = 0.3 * design->current_limit;
    const double per_ampere = pm_rated_at(design, current, true).torque / current;
    params->prediction = pm_design_prediction(design);
    params->flux_reference = pm_given(tuning->flux_reference) ? (float)tuning->flux_reference : 0;
    params->flux_weight = (float)pm_default(
        &tuning->flux_weight, fmin(pow(per_ampere / design->model->inductance_q, 2), 1e15));
    params->excess_weight = (float)pow(10 * per_ampere, 2);
    /* One vector a period cannot hold the circle that a modulator can. */
    params->voltage_share = (float)(0.9 * (1 - tuning->motion.voltage_margin));
    params->controls_mean = tuning->mean_torque;
    /* Plain control cannot hold the current more finely than this. */
    const double step = design->voltage * (2 / sqrt(3)) *
                        fmaxf(params->prediction.gain.d, params->prediction.gain.q);
    PM_NOTE(design, block->name, "current_step", "A", step);
    if (!tuning->mean_torque && step > tuning->motion.current_limit) {
        pm_arena *const arena = &design->scenario->arena;
        pm_texts_add(arena, &design->warnings,
                     pm_format(arena,
                               "one period of a vector moves the current by %.3g A, more than "
                               "current_limit, %.3g A, so predictive_torque may never apply one; "
                               "set control.controller.mean_torque to true, or sample faster",
                               step, tuning->motion.current_limit));
    }
    return true;
}

const pm_block_type pm_predictive_torque_type = {
    .name = "predictive_torque",
    .help = "finite-control-set model predictive control (FCS-MPC) of torque and flux (Sarajian et "
            "al.)",
    .keys = keys,
    .tuning_size = sizeof(predictive_tuning),
    .signals = signals,
    .design = design_predictive,
    PM_FIRMWARE(control, "control", predictive_torque)};
