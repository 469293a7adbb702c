#include "firmware/control/startup.h"

#include "design/block_types.h"
#include "design/motion.h"
#include "design/ratings.h"

static void design_ramp(const pm_design *design, pm_startup_spec *spec, double torque,
                        pm_startup_params *params) {
    const double base = design->voltage / (design->motor.pole_pairs * design->model->flux_linkage);
    const double asked = pm_profile_largest(&design->scenario->reference.speed);
    const double speed =
        pm_default(&spec->handover_speed, fmax(fmin(fmin(0.1 * base, 0.5 * asked), 1e6), 1e-6));
    const double time = pm_default(
        &spec->ramp_time, fmin(fmax(5 * design->model->inertia * speed / torque, 0.02), 1000));
    params->handover_speed = (float)speed * design->motor.pole_pairs;
    params->speed_step = (float)(params->handover_speed * design->sample_time / time);
}

/* A weak magnet on a heavy shaft takes seconds, in which the drive seems to ignore its reference.
 */
static void note_times(pm_design *design, const pm_block *block) {
    const pm_startup_spec *const spec = block->tuning;
    double total = spec->align_time;
    PM_NOTE(design, block->name, "align_time", "s", spec->align_time);
    if (spec->method == PM_START_RAMP) {
        PM_NOTE(design, block->name, "ramp_time", "s", spec->ramp_time);
        total += spec->ramp_time;
    }
    if (total >= design->scenario->duration) {
        pm_arena *const arena = &design->scenario->arena;
        pm_texts_add(arena, &design->warnings,
                     pm_format(arena,
                               "the start-up takes %.3g s, so the controller never takes over; "
                               "give a longer duration, or shorter times in control.startup",
                               total));
    }
}

static bool design_startup(pm_design *design, const pm_block *block, void *parameters,
                           pm_error *error) {
    pm_startup_spec *const spec = block->tuning;
    pm_startup_params *const params = parameters;
    const pm_model_spec *const model = design->model;
    if (!pm_needs_inertia(design, block, error) || !pm_needs_magnet(design, block, error)) {
        return false;
    }
    if (spec->method == PM_START_RAMP && design->loop != PM_LOOP_SPEED) {
        return PM_REFUSE_BLOCK(design, block, "method", error,
                               "a ramp follows reference.speed; without one, use align");
    }
    /* On a salient motor more current would push the rotor off the d axis. */
    const double saliency = model->inductance_q - model->inductance_d;
    const double current = pm_default(
        &spec->current,
        fmax(0.5 * fmin(design->current_limit, model->flux_linkage / fmax(saliency, 0)), 1e-6));
    const double flux = fmax(model->flux_linkage - saliency * current, 0.1 * model->flux_linkage);
    const double torque =
        1.5 * design->motor.pole_pairs * flux * current; /* Nm per electrical rad */
    const double swing = sqrt(design->motor.pole_pairs * torque / model->inertia); /* rad/s */

    /* The back-EMF of the swing drives a braking current through this resistance. */
    const double bandwidth = pm_default_current_bandwidth(design);
    const double smaller = fmin(model->inductance_d, model->inductance_q);
    const double best = 0.7 * swing * (flux / current + model->inductance_q);
    const double resistance = fmax(model->resistance, fmin(best, bandwidth * smaller));
    const double braking = flux * swing * swing / (current * resistance); /* 1/s */
    const double share =
        pow(resistance, 2) / (pow(resistance, 2) + pow(swing * model->inductance_q, 2));
    const double decay = fmin(0.5 * braking * share, swing * swing / braking);
    const double time = pm_default(&spec->align_time, fmin(fmax(12 / decay, 0.02), 10));

    const double step = bandwidth * design->sample_time;
    const double proportional = step / pm_current_gain(design, smaller);
    const double integral = step * fmax(model->resistance, bandwidth * smaller / 10);
    *params = (pm_startup_params){
        .motor = design->motor,
        .along = {(float)proportional, (float)integral, (float)fmin(integral / proportional, 1)},
        .damping = (float)(resistance - model->resistance),
        .current = (float)current,
        .align_samples = (uint32_t)fmin(ceil(0.5 * time / design->sample_time), 2e9),
        .sample_time = (float)design->sample_time,
        .lead = (float)design->lead};
    if (spec->method == PM_START_RAMP) {
        design_ramp(design, spec, torque, params);
    }
    note_times(design, block);
    return true;
}

const pm_block_type pm_startup_type = {
    .name = "the start-up", .design = design_startup, PM_FIRMWARE(control, "control", startup)};
