#include "tools/explain/explain.h"

#include <string.h>

#include "base/constants.h"
#include "design/design.h"
#include "design/ratings.h"
#include "firmware/control/motion_loop.h"
#include "run/non_idealities.h"
#include "run/run.h"
#include "scenario/scenario.h"

/* A cause that harmonics are split among, and how to take it out. */
typedef struct {
    const char *key;
    const char *removal; /* a setting */
    double mean_load;    /* Nm that go with it, as far as is known before a run */
    const char *with;    /* a setting that the removal needs, or NULL */
} pm_cause;

typedef PM_LIST_OF(pm_cause) pm_causes;

enum { CORRECTIONS = 2 };

static double table_mean(const pm_load_spec *load) {
    const pm_angle_table *const table = &load->table_points;
    double area = 0;
    for (size_t i = 0; i < table->count; i++) {
        area += (table->angle[i + 1] - table->angle[i]) * (table->value[i] + table->value[i + 1]);
    }
    return area / (2 * PM_TURN * load->gear_ratio);
}

static pm_cause cause_of(pm_arena *arena, const pm_scenario *scenario, const char *key) {
    pm_cause cause = {.key = key, .removal = pm_format(arena, "%s=null", key)};
    if (strcmp(key, "sensors.encoder.offset") == 0) {
        /* Only what the firmware does not know of is a non-ideality. */
        cause.removal = pm_format(arena, "%s=%.17g", key, scenario->control.encoder_offset);
    } else if (strcmp(key, "sensors.encoder.delay") == 0) {
        cause.removal = pm_format(arena, "%s=%.17g", key, scenario->control.encoder_delay);
    } else if (strcmp(key, "sensors.encoder.counts") == 0) {
        cause.with = "sensors.encoder.counter_bits=null"; /* an ideal encoder needs them all */
    } else if (strcmp(key, "inverter.dc_link") == 0 &&
               pm_key_find(scenario->control.controller.type->keys, "max_dc_voltage")) {
        cause.with = "control.controller.max_dc_voltage=null";
    } else if (strcmp(key, "sensors.hall.hysteresis") == 0) {
        cause.removal = pm_format(arena, "%s=%.17g", key, scenario->control.hall.hysteresis);
    } else if (strcmp(key, "sensors.hall.offsets") == 0 && scenario->control.hall.offsets.count) {
        const double *const known = scenario->control.hall.offsets.items;
        cause.removal =
            pm_format(arena, "%s=[%.17g,%.17g,%.17g]", key, known[0], known[1], known[2]);
    } else if (strcmp(key, "motor.flux_map_harmonics") == 0) {
        cause.removal = pm_format(arena, "%s=false", key);
    } else if (strcmp(key, "load.table") == 0) {
        cause.mean_load = table_mean(&scenario->load);
    }
    return cause;
}

/* The firmware keeps its beliefs in every run, so on an ideal inverter its corrections are errors.
 * As causes of their own they show how much of the inverter's part they cancel. */
static void add_corrections(const pm_control_spec *control, pm_causes *causes) {
    const pm_model_spec *const model = &control->model;
    if (model->dead_time + model->device_drop + model->device_resistance == 0) {
        return;
    }
    if (control->dead_time_compensation) {
        causes->items[causes->count++] = (pm_cause){
            "control.dead_time_compensation", "control.dead_time_compensation=false", 0, NULL};
    }
    if (control->voltage_correction && control->estimators.count) {
        causes->items[causes->count++] =
            (pm_cause){"control.voltage_correction", "control.voltage_correction=false", 0, NULL};
    }
}

/* Firmware on the virtual board is written for its scales and its single shunt. */
static bool is_built_in(const pm_scenario *scenario, const char *key) {
    return scenario->control.controller.type->runs_on_board &&
           (strcmp(key, "sensors.encoder.counts") == 0 ||
            strcmp(key, "sensors.current.bits") == 0 ||
            (strcmp(key, "sensors.current.placement") == 0 &&
             scenario->sensors.current.placement == PM_SENSE_DC_LINK));
}

static pm_causes list_causes(pm_arena *arena, const pm_scenario *scenario) {
    size_t known = 0;
    while (pm_non_idealities[known].key) {
        known++;
    }
    pm_causes causes = {PM_NEW(arena, pm_cause, known + CORRECTIONS), 0};
    for (const pm_non_ideality *cause = pm_non_idealities; cause->key; cause++) {
        if (cause->is_present(scenario) && !is_built_in(scenario, cause->key)) {
            causes.items[causes.count++] = cause_of(arena, scenario, cause->key);
        }
    }
    add_corrections(&scenario->control, &causes);
    return causes;
}

/* Runs a scenario with some causes taken out, at the operating point that it has with all of them.
 */

/* Over the whole turns that are analysed. */
typedef struct {
    double speed;         /* rad/s, the mean over time */
    double torque, load;  /* Nm, means over the angle */
    double torque_ripple; /* Nm, the standard deviation */
} pm_mean_state;

typedef struct {
    pm_texts removals; /* settings */
    double load_trim;  /* Nm, added to load.torque; the caller gives a first guess */

    pm_mean_state state;
    bool has_drifted;   /* no trim brought it near the target */
    pm_setup setup;     /* its first spectra are the scenario's own */
    pm_results results; /* of the last run */
} pm_variant;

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

/* The document needs a spectrum, and no default that the removals move. With a NULL target the
 * variant runs once, untrimmed. Free it whether or not this succeeds. */
static bool variant_run(pm_variant *variant, const pm_document *document,
                        const pm_catalogue *catalogue, const pm_mean_state *target,
                        const pm_run_options *options, pm_error *error) {
    pm_scenario *const scenario = &variant->setup.scenario;
    if (!pm_setup_from_document(&variant->setup, document, variant->removals, catalogue, error)) {
        return false;
    }
    add_probes(scenario);
    shift(&scenario->arena, &scenario->load.torque, variant->load_trim);
    int runs = 0;
    do {
        pm_results_free(&variant->results);
        if (!pm_run(&variant->setup, options, &variant->results, error)) {
            return false;
        }
        variant->state = mean_state_of(variant);
    } while (target && ++runs < MOST_RUNS && trim(variant, target));
    variant->has_drifted = target && !is_within(variant, target, tolerance);
    return true;
}

static void variant_free(pm_variant *variant) {
    pm_results_free(&variant->results);
    pm_setup_free(&variant->setup);
}

typedef struct {
    const char *name; /* as in "the run with load.table alone" */
    bool *keeps;      /* for each cause */
    pm_variant variant;
    pm_error failure; /* PM_DONE if it ran */
} rerun;

enum { WITH_ALL };

typedef struct {
    const pm_catalogue *catalogue;
    pm_document resolved;
    pm_causes causes;
    PM_LIST_OF(rerun) runs;
    const rerun *none, **alone, **without;
    pm_arena *arena;
} experiment;

/* The run in which one cause is as `keeps_it` says, and the others as `keeps_others`. With one or
 * two causes, several of these are the same run. */
static const rerun *plan_run(experiment *plan, size_t cause, bool keeps_it, bool keeps_others,
                             const char *name) {
    const size_t count = plan->causes.count;
    rerun run = {.name = name, .keeps = PM_NEW(plan->arena, bool, count)};
    for (size_t i = 0; i < count; i++) {
        run.keeps[i] = i == cause ? keeps_it : keeps_others;
        if (!run.keeps[i]) {
            pm_texts_add(plan->arena, &run.variant.removals, plan->causes.items[i].removal);
            if (plan->causes.items[i].with) {
                pm_texts_add(plan->arena, &run.variant.removals, plan->causes.items[i].with);
            }
            run.variant.load_trim += plan->causes.items[i].mean_load;
        }
    }
    for (size_t i = 0; i < plan->runs.count; i++) {
        if (memcmp(plan->runs.items[i].keeps, run.keeps, count * sizeof(bool)) == 0) {
            return &plan->runs.items[i];
        }
    }
    plan->runs.items[plan->runs.count] = run;
    return &plan->runs.items[plan->runs.count++];
}

static void plan_runs(experiment *plan) {
    pm_arena *const arena = plan->arena;
    const size_t count = plan->causes.count;
    plan->runs.items = PM_NEW(arena, rerun, 2 * count + 2);
    plan->alone = PM_NEW(arena, const rerun *, count);
    plan->without = PM_NEW(arena, const rerun *, count);
    plan_run(plan, 0, true, true, "with every non-ideality");
    plan->none = plan_run(plan, 0, false, false, "without non-idealities");
    for (size_t i = 0; i < count; i++) {
        const char *const key = plan->causes.items[i].key;
        plan->alone[i] = plan_run(plan, i, true, false, pm_format(arena, "with %s alone", key));
        plan->without[i] = plan_run(plan, i, false, true, pm_format(arena, "without %s", key));
    }
}

/* A run that fails costs only its own part, unless every part needs it. */
static bool run_variant(void *context, size_t index, pm_worker *worker, pm_error *error) {
    const experiment *const plan = context;
    rerun *const run = &plan->runs.items[index + 1];
    const pm_run_options study = {.on_progress = pm_worker_progress, .context = worker};
    if (variant_run(&run->variant, &plan->resolved, plan->catalogue,
                    &plan->runs.items[WITH_ALL].variant.state, &study, &run->failure)) {
        run->failure.status = PM_DONE;
    } else if (run == plan->none) {
        return PM_FAIL(error, "the run %s failed, so there is nothing to compare with: %s",
                       run->name, run->failure.message);
    }
    return true;
}

static double complex *phasors_of(pm_arena *arena, const rerun *run, size_t spectrum, int highest) {
    if (run->failure.status != PM_DONE) {
        return NULL;
    }
    const pm_order_result *const orders = run->variant.results.spectra.items[spectrum].orders;
    double complex *const phasors = PM_NEW(arena, double complex, (size_t)highest + 1);
    for (int n = 0; n <= highest; n++) {
        phasors[n] = orders[n].amplitude * cexp(I * orders[n].phase);
    }
    return phasors;
}

/* Where the sampling limits the orders, a slightly faster run may have one fewer. */
static int common_orders(const experiment *plan, size_t spectrum) {
    int highest = PM_MAX_ORDERS;
    for (size_t i = 0; i < plan->runs.count; i++) {
        const rerun *const run = &plan->runs.items[i];
        if (run->failure.status == PM_DONE) {
            highest = (int)fmin(highest, run->variant.results.spectra.items[spectrum].highest);
        }
    }
    return highest;
}

static pm_split split_spectrum(const experiment *plan, size_t index) {
    pm_arena *const arena = plan->arena;
    const rerun *const all = &plan->runs.items[WITH_ALL];
    const pm_spectrum_result *const spectrum = &all->variant.results.spectra.items[index];
    const int highest = common_orders(plan, index);
    pm_split split = {.signal = pm_format(arena, "%s", spectrum->signal),
                      .unit = pm_format(arena, "%s", spectrum->unit),
                      .angle = spectrum->angle,
                      .highest = highest,
                      .total = phasors_of(arena, all, index, highest),
                      .parts.items = PM_NEW(arena, pm_part, plan->causes.count + 2)};
    double complex *const ideal = phasors_of(arena, plan->none, index, highest);
    double complex *const rest = phasors_of(arena, all, index, highest);
    for (size_t i = 0; i < plan->causes.count; i++) {
        double complex *const own = phasors_of(arena, plan->alone[i], index, highest);
        for (int n = 0; own && n <= highest; n++) {
            own[n] -= ideal[n];
            rest[n] -= own[n];
        }
        if (own) {
            split.parts.items[split.parts.count++] =
                (pm_part){plan->causes.items[i].key, own,
                          phasors_of(arena, plan->without[i], index, highest)};
        }
    }
    for (int n = 0; n <= highest; n++) {
        rest[n] -= ideal[n];
    }
    split.causes = split.parts.count;
    split.parts.items[split.parts.count++] = (pm_part){"reference", ideal, NULL};
    split.parts.items[split.parts.count++] = (pm_part){"interaction", rest, NULL};
    return split;
}

static void warn_of_run(const rerun *run, const pm_variant *all, pm_explanation *explanation) {
    pm_arena *const arena = &explanation->arena;
    const pm_variant *const variant = &run->variant;
    if (run->failure.status != PM_DONE) {
        pm_texts_add(arena, &explanation->warnings,
                     pm_format(arena, "the run %s failed, and is left out: %s", run->name,
                               run->failure.message));
        return;
    }
    if (variant->has_drifted) {
        pm_texts_add(arena, &explanation->warnings,
                     pm_format(arena,
                               "the run %s could not be held at the operating point: it has %.4g "
                               "rad/s and %.4g Nm",
                               run->name, variant->state.speed, variant->state.torque));
    }
    const pm_texts *const own = &variant->results.outcome.warnings;
    const bool is_news = variant == all || !all->results.outcome.warnings.count;
    for (size_t i = 0; is_news && i < own->count; i++) {
        pm_texts_add(arena, &explanation->warnings,
                     pm_format(arena, "in the run %s, %s", run->name, own->items[i]));
    }
}

static void conclude(const experiment *plan, const pm_scenario *scenario,
                     pm_explanation *explanation) {
    const pm_variant *const all = &plan->runs.items[WITH_ALL].variant;
    explanation->title = pm_format(plan->arena, "%s", scenario->title);
    explanation->speed = all->state.speed;
    explanation->torque = all->state.torque;
    explanation->variants = plan->runs.count;
    explanation->splits.count = scenario->analysis.spectra.count;
    explanation->splits.items = PM_NEW(plan->arena, pm_split, explanation->splits.count);
    for (size_t i = 0; i < explanation->splits.count; i++) {
        explanation->splits.items[i] = split_spectrum(plan, i);
    }
    for (size_t i = 0; i < plan->runs.count; i++) {
        warn_of_run(&plan->runs.items[i], all, explanation);
    }
}

/* The first run is a small share of the work, and may still be interrupted. */
static bool at_the_start(void *context, double share) {
    const pm_parallel_options *const options = context;
    (void)share;
    return !options->on_progress || options->on_progress(options->context, 0);
}

bool pm_explain(const pm_setup *setup, const pm_catalogue *catalogue,
                const pm_parallel_options *options, pm_explanation *explanation, pm_error *error) {
    *explanation = (pm_explanation){0};
    experiment plan = {.catalogue = catalogue, .arena = &explanation->arena};
    plan.causes = list_causes(plan.arena, &setup->scenario);
    plan_runs(&plan);
    pm_parallel_options parallel = *options;
    const pm_run_options first = {.on_progress = at_the_start, .context = &parallel};

    /* The first run is from the user's own document, so that errors name the user's lines. */
    const bool ok = variant_run(&plan.runs.items[WITH_ALL].variant, &setup->scenario.document,
                                catalogue, NULL, &first, error) &&
                    pm_scenario_resolve(&setup->scenario, &plan.resolved, error) &&
                    pm_parallel_run(plan.runs.count - 1, run_variant, &plan, &parallel, error);
    if (ok) {
        conclude(&plan, &setup->scenario, explanation);
    }
    for (size_t i = 0; i < plan.runs.count; i++) {
        variant_free(&plan.runs.items[i].variant);
    }
    pm_document_free(&plan.resolved);
    return ok;
}

void pm_explanation_free(pm_explanation *explanation) {
    pm_arena_free(&explanation->arena);
    *explanation = (pm_explanation){0};
}
