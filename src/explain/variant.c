#include "explain/variant.h"

#include <string.h>

#include "design/design.h"
#include "design/ratings.h"
#include "firmware/control/motion_loop.h"
#include "io/constants.h"
#include "study/faults.h"

enum { MOST_RUNS = 6 };
enum { TORQUE_PROBE, LOAD_PROBE, PROBES };

/* Shares of the speed and of the torque: the miss that is trimmed, and the one that is told of. */
static const double aim = 1e-3, tolerance = 2e-2;

/* Nothing is recorded or judged, so the run ends with the window. Two more spectra give the means
 * over whole turns. */
static void add_probes(pm_scenario *scenario) {
    pm_analysis_spec *const analysis = &scenario->analysis;
    const size_t own = analysis->spectra.count;
    pm_spectrum_spec *const spectra = PM_NEW(&scenario->arena, pm_spectrum_spec, own + PROBES);
    memcpy(spectra, analysis->spectra.items, own * sizeof *spectra);
    spectra[own + TORQUE_PROBE] = (pm_spectrum_spec){"torque", 1, spectra->angle};
    spectra[own + LOAD_PROBE] = (pm_spectrum_spec){"torque_load", 1, spectra->angle};
    analysis->spectra.items = spectra;
    analysis->spectra.count += PROBES;
    scenario->ticks = (long long)fmin((double)scenario->ticks,
                                      ceil(analysis->to / scenario->control.sample_time) + 1);
    scenario->expect.count = 0;
    scenario->record.signals.count = scenario->record.waveform.signals.count = 0;
}

static pm_mean_state mean_state_of(const pm_variant *variant) {
    const pm_scenario *const scenario = &variant->setup.scenario;
    const pm_results *const results = &variant->results;
    const pm_spectrum_result *const probes =
        results->spectra.items + results->spectra.count - PROBES;
    const pm_angle_base angle = (pm_angle_base)scenario->analysis.spectra.items->angle;
    return (pm_mean_state){.speed = PM_TURN * probes->frequency / pm_angle_ratio(scenario, angle),
                           .torque = probes[TORQUE_PROBE].orders->amplitude,
                           .load = probes[LOAD_PROBE].orders->amplitude,
                           .torque_ripple =
                               pm_results_signal(results, "torque")->metrics[PM_METRIC_STD]};
}

static void shift(pm_arena *arena, pm_profile *profile, double amount) {
    static const double zero = 0;
    if (amount == 0) {
        return;
    }
    if (!profile->count) {
        *profile = (pm_profile){.time = &zero, .value = &zero, .count = 1};
    }
    double *const values = PM_NEW(arena, double, profile->count);
    for (size_t i = 0; i < profile->count; i++) {
        values[i] = profile->value[i] + amount;
    }
    profile->value = values;
}

/* A mean torque near zero is judged against its ripple, and against the rounding of the firmware.
 */
static double torque_scale(const pm_variant *variant, const pm_mean_state *target) {
    const pm_design *const design = variant->setup.design;
    const double rated = pm_rated_at(design, pm_natural_current(design, true), true).torque;
    return fmax(fmax(fabs(target->torque), target->torque_ripple), 1e-4 * rated);
}

static bool is_within(const pm_variant *variant, const pm_mean_state *target, double share) {
    return fabs(variant->state.speed - target->speed) <= share * fabs(target->speed) &&
           fabs(variant->state.torque - target->torque) <= share * torque_scale(variant, target);
}

/* False if the loop has no reference that would help. */
static bool trim_reference(pm_variant *variant, const pm_mean_state *target) {
    pm_scenario *const scenario = &variant->setup.scenario;
    pm_reference_spec *const reference = &scenario->reference;
    const pm_design *const design = variant->setup.design;
    const double speed = target->speed - variant->state.speed;
    const double torque = target->torque - variant->state.torque;
    const pm_model_spec *const model = design->model;
    const double i_d = reference->i_d.count ? reference->i_d.value[reference->i_d.count - 1] : 0;
    const double per_ampere =
        1.5 * scenario->motor.pole_pairs *
        (model->flux_linkage + (model->inductance_d - model->inductance_q) * i_d);
    if (strcmp(scenario->control.controller.type->name, "duty") == 0) {
        return false;
    }
    if (design->loop == PM_LOOP_SPEED && fabs(speed) > aim * fabs(target->speed)) {
        shift(&scenario->arena, &reference->speed, speed);
    } else if (design->loop == PM_LOOP_TORQUE) {
        shift(&scenario->arena, &reference->torque, torque);
    } else if (design->loop == PM_LOOP_CURRENT && per_ampere != 0) {
        shift(&scenario->arena, &reference->i_q, torque / per_ampere);
    } else {
        return false;
    }
    return true;
}

/* The load comes first: while it is off, the rest says little about the reference. */
static bool trim(pm_variant *variant, const pm_mean_state *target) {
    pm_scenario *const scenario = &variant->setup.scenario;
    const double load = target->load - variant->state.load;
    if (fabs(load) > aim * torque_scale(variant, target)) {
        shift(&scenario->arena, &scenario->load.torque, load);
        return true;
    }
    return !is_within(variant, target, aim) && trim_reference(variant, target);
}

bool pm_variant_run(pm_variant *variant, const pm_document *document, const pm_catalogue *catalogue,
                    const pm_mean_state *target, const pm_study_options *options, pm_error *error) {
    pm_scenario *const scenario = &variant->setup.scenario;
    if (!pm_setup_from_document(&variant->setup, document, variant->removals, catalogue, error)) {
        return false;
    }
    add_probes(scenario);
    shift(&scenario->arena, &scenario->load.torque, variant->load_trim);
    int runs = 0;
    do {
        pm_results_free(&variant->results);
        if (!pm_study_run(&variant->setup, options, &variant->results, error)) {
            return false;
        }
        variant->state = mean_state_of(variant);
    } while (target && ++runs < MOST_RUNS && trim(variant, target));
    variant->has_drifted = target && !is_within(variant, target, tolerance);
    return true;
}

void pm_variant_free(pm_variant *variant) {
    pm_results_free(&variant->results);
    pm_setup_free(&variant->setup);
}
