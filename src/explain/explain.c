#include "explain/explain.h"

#include <string.h>

#include "explain/causes.h"
#include "explain/variant.h"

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
    plan_run(plan, 0, true, true, "with every fault");
    plan->none = plan_run(plan, 0, false, false, "without faults");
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
    const pm_study_options study = {.on_progress = pm_worker_progress, .context = worker};
    if (pm_variant_run(&run->variant, &plan->resolved, plan->catalogue,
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
    plan.causes = pm_list_causes(plan.arena, &setup->scenario);
    plan_runs(&plan);
    pm_parallel_options parallel = *options;
    const pm_study_options first = {.on_progress = at_the_start, .context = &parallel};

    /* The first run is from the user's own document, so that errors name the user's lines. */
    const bool ok = pm_variant_run(&plan.runs.items[WITH_ALL].variant, &setup->scenario.document,
                                   catalogue, NULL, &first, error) &&
                    pm_scenario_resolve(&setup->scenario, &plan.resolved, error) &&
                    pm_parallel_run(plan.runs.count - 1, run_variant, &plan, &parallel, error);
    if (ok) {
        conclude(&plan, &setup->scenario, explanation);
    }
    for (size_t i = 0; i < plan.runs.count; i++) {
        pm_variant_free(&plan.runs.items[i].variant);
    }
    pm_document_free(&plan.resolved);
    return ok;
}

void pm_explanation_free(pm_explanation *explanation) {
    pm_arena_free(&explanation->arena);
    *explanation = (pm_explanation){0};
}
