#include "firmware/control/foc.h"

#include "design/block_types.h"
#include "design/motion.h"
#include "design/ratings.h"

typedef struct {
    pm_motion_tuning motion;
    double current_bandwidth, current_kp, current_ki;
} foc_tuning;

static const pm_key keys[] = {
    PM_MOTION_KEYS,
    {PM_KEY(foc_tuning, current_bandwidth, NUMBER), .unit = "rad/s", PM_RANGE(1e-3, 1e9),
     PM_COMPUTED("0.3 / ((delay + 0.5) * sample_time), and at most 0.3 / sample_time"),
     .help = "of the current loops"},
    {PM_KEY(foc_tuning, current_kp, NUMBER), .unit = "V/A", PM_RANGE(1e-9, 1e9), PM_OPTIONAL,
     .help = "proportional gain of a plain PI on both axes, in place of that design"},
    {PM_KEY(foc_tuning, current_ki, NUMBER), .unit = "V/(A s)", PM_NOT_NEGATIVE, PM_OPTIONAL,
     .help = "its integral gain"},
    {0}};

static const pm_signal_info signals[] = {{"i_d", "A", "reference of the d current loop"},
                                         {"i_q", "A", "reference of the q current loop"},
                                         {"torque", "Nm", "the torque that they stand for"},
                                         {0}};

/* The PI's zero cancels the winding's pole. Where that pole is slow, an active resistance first
 * moves it to a fifth of the bandwidth, and disturbances fade at that rate. */
static pm_pi_params design_axis(const pm_design *design, const foc_tuning *tuning,
                                double inductance, float *active_resistance) {
    const double resistance = design->model->resistance;
    const double step = tuning->current_bandwidth * design->sample_time;
    double proportional = step / pm_current_gain(design, inductance);
    double integral = step * resistance;
    if (pm_given(tuning->current_kp) || pm_given(tuning->current_ki)) {
        proportional = pm_given(tuning->current_kp) ? tuning->current_kp : proportional;
        integral =
            pm_given(tuning->current_ki) ? tuning->current_ki * design->sample_time : integral;
    } else {
        const double active = fmax(0, tuning->current_bandwidth * inductance / 5 - resistance);
        *active_resistance = (float)active;
        integral += step * active;
    }
    return (pm_pi_params){(float)proportional, (float)integral,
                          (float)fmin(integral / proportional, 1)};
}

static bool design_foc(pm_design *design, const pm_block *block, void *parameters,
                       pm_error *error) {
    foc_tuning *const tuning = block->tuning;
    pm_foc_params *const params = parameters;
    const pm_model_spec *const model = design->model;
    const double bandwidth =
        pm_default(&tuning->current_bandwidth,
                   pm_given(tuning->current_kp)
                       ? fmin(fmax(tuning->current_kp / model->inductance_q, 1e-3), 1e9)
                       : pm_default_current_bandwidth(design));
    params->d = design_axis(design, tuning, model->inductance_d, &params->active_resistance.d);
    params->q = design_axis(design, tuning, model->inductance_q, &params->active_resistance.q);
    params->lead = design->scenario->control.delay_compensation ? (float)design->lead : 0;
    params->voltage_share = (float)(1 - tuning->motion.voltage_margin);
    params->trim_rate = (float)(bandwidth * design->sample_time / 20);
    PM_NOTE(design, block->name, "current_bandwidth", "rad/s", bandwidth);
    return pm_design_motion(design, block, bandwidth, &params->motion, &params->point, error);
}

const pm_block_type pm_foc_type = {
    .name = "foc",
    .help = "field-oriented control of current, torque, speed or position",
    .keys = keys,
    .tuning_size = sizeof(foc_tuning),
    .signals = signals,
    .design = design_foc,
    PM_FIRMWARE(control, "control", foc)};
