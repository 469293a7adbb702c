#include "tools/check/judge.h"

#include <string.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/constants.h"
#include "run/report/peaks.h"
#include "run/report/plots.h"
#include "run/report/text.h"
#include "tools/check/baseline.h"
#include "tools/check/compare.h"
#include "tools/check/upgrade.h"

/* Puts the differences between a baseline and a run into words and pictures. */

typedef struct {
    const pm_setup *setup;
    const pm_results *results;
    const pm_tolerance *tolerances; /* of each of the setup's signals */
    pm_baseline before, now;
} pm_comparison;

enum { MOST_LINES_A_GROUP = 8, MOST_PANELS = 8 };

static const double promised_change = 0.05;

/* The same metrics or spectrum, in the baseline and in the run. */
typedef struct {
    const pm_held_group *before, *now;
    const char *unit;
    const pm_spectrum_result *spectrum; /* the run's; NULL for metrics */
} pair;

static const char *group_name(pm_arena *arena, const pm_held_group *group) {
    return group->angle ? pm_format(arena, "%s spectrum over %s", group->signal, group->angle)
                        : pm_format(arena, "%s metrics", group->signal);
}

static const char *quantity(pm_arena *arena, int digits, double value, const char *unit) {
    return pm_quantity_text(arena, digits, value + 0.0, unit); /* no "-0" */
}

static const char *change_in_words(pm_arena *arena, const pair *both, const pm_change *change) {
    const pm_held_value *const before = &both->before->values[change->index];
    const pm_held_value *const now = &both->now->values[change->index];
    if (change->kind == PM_CHANGE_PHASE) {
        const bool is_flipped = cos(now->phase - before->phase) < -0.95;
        return pm_format(arena, "phase was %.3f rad, now %.3f rad (%sallowed %.2g rad), at %s",
                         before->phase, now->phase, is_flipped ? "a flipped sign; " : "",
                         change->allowed, quantity(arena, 5, now->value, both->unit));
    }
    const char *how = "";
    if (change->kind != PM_CHANGE_VALUE) {
        how = change->kind == PM_CHANGE_NEW_ORDER ? "a new order; " : "the order is gone; ";
    } else if (fabs(now->value + before->value) < 0.1 * fabs(before->value)) {
        how = "a flipped sign; ";
    } else if (now->value * before->value > 0 && fabs(now->value) < 10 * fabs(before->value)) {
        how = pm_format(arena, "%+.3g %%; ", 100 * (now->value / before->value - 1));
    }
    return pm_format(arena, "was %s, now %s (%sallowed %s)",
                     quantity(arena, 5, before->value, both->unit),
                     quantity(arena, 5, now->value, both->unit), how,
                     quantity(arena, 2, change->allowed, both->unit));
}

static const char *change_line(pm_arena *arena, const pair *both, const pm_change *change) {
    const char *const signal = both->now->signal;
    const char *const words = change_in_words(arena, both, change);
    if (!both->spectrum) {
        return pm_format(arena, "%s %s: %s", signal, pm_metric_names[change->index], words);
    }
    const char *const sources = both->spectrum->orders[change->index].sources;
    const bool is_mech = strcmp(both->now->angle, pm_angle_names[PM_ANGLE_MECH]) == 0;
    const char *const line =
        pm_format(arena, "%s order %zu%s%s: %s", signal, change->index, is_mech ? "" : " of ",
                  is_mech ? "" : both->now->angle, words);
    return sources && *sources ? pm_append(arena, line, "; likely causes: ", sources) : line;
}

/* A copy that outlives the run's results. */
static pm_spectrum_result drawable(pm_arena *arena, const pair *both, const pm_held_group *group) {
    const pm_spectrum_result spectrum = {.signal = group->signal,
                                         .unit = pm_format(arena, "%s", both->unit),
                                         .angle = group->angle,
                                         .orders = PM_NEW(arena, pm_order_result, group->count),
                                         .highest = (int)group->count - 1,
                                         .frequency = both->spectrum->frequency};
    for (size_t i = 0; i < group->count; i++) {
        spectrum.orders[i].amplitude = group->values[i].value;
    }
    return spectrum;
}

static void add_panel(pm_case *item, const pair *both) {
    static const char *const labels[] = {"this run", "baseline"};
    const pm_spectrum_result spectra[] = {drawable(&item->arena, both, both->now),
                                          drawable(&item->arena, both, both->before)};
    if (item->panel_count < MOST_PANELS) {
        item->panels[item->panel_count++] =
            pm_spectra_panel(&item->arena, spectra, labels, PM_COUNT(spectra));
    }
}

static size_t report_pair(pm_case *item, const pair *both, const pm_tolerance *tolerance) {
    pm_arena *const arena = &item->arena;
    const char *const name = group_name(arena, both->now);
    const pm_changes changes = pm_compare_group(arena, both->before, both->now, tolerance);
    const bool is_resized = both->before->count != both->now->count;
    for (size_t i = 0; i < changes.count && i < MOST_LINES_A_GROUP; i++) {
        pm_texts_add(arena, &item->findings, change_line(arena, both, &changes.items[i]));
    }
    if (changes.count > MOST_LINES_A_GROUP) {
        pm_texts_add(arena, &item->findings,
                     pm_format(arena, "%s: %zu more, with smaller changes", name,
                               changes.count - MOST_LINES_A_GROUP));
    }
    if (is_resized) {
        pm_texts_add(arena, &item->findings,
                     pm_format(arena, "%s: ended at order %zu, now at %zu", name,
                               both->before->count - 1, both->now->count - 1));
    }
    if (both->spectrum && (changes.count || is_resized)) {
        add_panel(item, both);
    }
    return changes.count + is_resized;
}

static const pm_spectrum_result *spectrum_of(const pm_results *results,
                                             const pm_held_group *group) {
    for (size_t i = 0; group->angle && i < results->spectra.count; i++) {
        const pm_spectrum_result *const spectrum = &results->spectra.items[i];
        if (strcmp(spectrum->signal, group->signal) == 0 &&
            strcmp(spectrum->angle, group->angle) == 0 &&
            (size_t)spectrum->highest + 1 == group->count) {
            return spectrum;
        }
    }
    return NULL;
}

static size_t report_pairs(pm_case *item, const pm_comparison *comparison, bool of_spectra) {
    const pm_signals *const signals = &comparison->setup->signals;
    size_t count = 0;
    for (size_t i = 0; i < comparison->now.groups.count; i++) {
        const pm_held_group *const now = &comparison->now.groups.items[i];
        const int signal = pm_signal_index(signals, now->signal);
        const char *const unit = signals->items[signal].unit;
        const pair both = {pm_baseline_find(&comparison->before, now), now, unit ? unit : "",
                           spectrum_of(comparison->results, now)};
        if (both.before && of_spectra == (now->angle != NULL)) {
            count += report_pair(item, &both, &comparison->tolerances[signal]);
        }
    }
    return count;
}

static size_t report_unmatched(pm_case *item, const pm_baseline *these, const pm_baseline *others,
                               const char *remark) {
    size_t count = 0;
    for (size_t i = 0; i < these->groups.count; i++) {
        const pm_held_group *const group = &these->groups.items[i];
        if (!pm_baseline_find(others, group)) {
            pm_texts_add(&item->arena, &item->findings,
                         pm_append(&item->arena, group_name(&item->arena, group), ": ", remark));
            count++;
        }
    }
    return count;
}

/* Adds findings, notes and panels to the case. Returns the number of differences. */
static size_t report_differences(pm_case *item, const pm_comparison *comparison) {
    pm_arena *const arena = &item->arena;
    const pm_baseline *const before = &comparison->before;
    const pm_baseline *const now = &comparison->now;
    item->panels = PM_NEW(arena, pm_panel, MOST_PANELS);
    size_t count = report_unmatched(item, before, now, "in the baseline, but gone from this run");
    count += report_unmatched(item, now, before, "new, and not in the baseline");
    count += report_pairs(item, comparison, true);
    count += report_pairs(item, comparison, false);
    if (count) {
        const char *const edited = pm_edited_sections(arena, before, now);
        pm_texts_add(arena, &item->notes,
                     *edited ? pm_format(arena, "Edited since the baseline: %s.", edited)
                             : "The scenario's keys are as they were, so the likely cause is in "
                               "the firmware, the simulator or a data file.");
    }
    return count;
}

/* Notes the orders that stand out in a new baseline, but whose floors would hide a change of 5 %.
 */
static void report_loose_orders(pm_case *item, const pm_comparison *comparison) {
    pm_arena *const arena = &item->arena;
    for (size_t g = 0; g < comparison->now.groups.count; g++) {
        const pm_held_group *const group = &comparison->now.groups.items[g];
        const pm_spectrum_result *const spectrum = spectrum_of(comparison->results, group);
        const int signal = pm_signal_index(&comparison->setup->signals, group->signal);
        if (!spectrum || pm_given(comparison->tolerances[signal].absolute)) {
            continue;
        }
        const pm_peaks peaks = pm_find_peaks(spectrum);
        const char *loose = "";
        for (size_t i = 0; i < peaks.count; i++) {
            const pm_held_value *const held = &group->values[peaks.orders[i]];
            if (held->floor > promised_change * held->value && held->floor < held->value) {
                loose = pm_append(arena, loose, ", ",
                                  pm_format(arena, "order %d to %.0f %%", peaks.orders[i],
                                            ceil(100 * held->floor / held->value)));
            }
        }
        if (*loose) {
            pm_texts_add(arena, &item->notes,
                         pm_format(arena,
                                   "%s is noisy, so it is held loosely: %s. A longer window "
                                   "helps.",
                                   group->signal, loose));
        }
    }
}

typedef struct {
    pm_case *item;
    pm_worker *worker;
    int runs_done, runs;
    const char *baseline_path;
    bool has_baseline;
    pm_setup setup;
    pm_results results;
    pm_comparison comparison;
} case_run;

static bool on_progress(void *context, double share) {
    const case_run *const state = context;
    return pm_worker_progress(state->worker, fmin((state->runs_done + share) / state->runs, 1));
}

/* A damaged baseline may be written anew. One from a later pmsim is never written over. */
static bool read_baseline(case_run *state, bool update, pm_error *error) {
    pm_arena *const arena = &state->item->arena;
    struct stat status; /* lstat: a dangling link is a problem, not the lack of a baseline */
    bool is_newer = false;
    state->baseline_path = pm_baseline_path(arena, state->item->path);
    if (lstat(state->baseline_path, &status) != 0) {
        return true;
    }
    state->has_baseline =
        pm_baseline_read(arena, state->baseline_path, &state->comparison.before, &is_newer, error);
    return state->has_baseline || (update && !is_newer);
}

static void report_run(pm_case *item, const pm_results *results) {
    pm_arena *const arena = &item->arena;
    for (size_t i = 0; i < results->verdicts.count; i++) {
        if (!results->verdicts.items[i].passed) {
            const char *const text = pm_verdict_text(arena, &results->verdicts.items[i]);
            pm_texts_add(arena, &item->findings, text + strspn(text, "FAIL") + strlen("  "));
        }
    }
    for (size_t i = 0; i < results->outcome.warnings.count; i++) {
        pm_texts_add(arena, &item->notes,
                     pm_format(arena, "warning: %s", results->outcome.warnings.items[i]));
    }
    if (results->verdicts.count) {
        item->summary =
            pm_format(arena, "%zu of %zu expect entries hold",
                      results->verdicts.count - results->failed, results->verdicts.count);
    }
    item->status = results->failed ? PM_CHECK_FAILED : PM_DONE;
}

static void sum_up(pm_case *item, const char *words) {
    item->summary = pm_append(&item->arena, item->summary, ", ", words);
}

static void hold_to_baseline(case_run *state) {
    pm_case *const item = state->item;
    if (!state->has_baseline) {
        sum_up(item, "no baseline");
        return;
    }
    const size_t count = report_differences(item, &state->comparison);
    if (count) {
        item->status = PM_CHECK_FAILED;
    }
    sum_up(item, count ? pm_format(&item->arena, "%zu difference%s from the baseline", count,
                                   pm_plural(count))
                       : "the baseline holds");
}

static bool write_baseline(case_run *state, pm_error *error) {
    pm_case *const item = state->item;
    const pm_run_options options = {.on_progress = on_progress, .context = state};
    pm_baseline nudged[PM_NUDGED_RUNS];
    for (int run = 0; run < PM_NUDGED_RUNS; run++) {
        state->runs_done++;
        if (!pm_run_nudged(&item->arena, &state->setup, run, &options, &nudged[run], error)) {
            pm_error_prefix(error, "no baseline, as the run fails once its plant is nudged");
            return false;
        }
    }
    pm_set_floors(&state->comparison.now, &state->results, nudged, PM_NUDGED_RUNS);
    const char *const text = pm_baseline_text(&item->arena, &state->comparison.now);
    if (state->has_baseline &&
        strcmp(text, pm_baseline_text(&item->arena, &state->comparison.before)) == 0) {
        sum_up(item, "the baseline is unchanged");
        return true;
    }
    if (!pm_replace_file(state->baseline_path, text, error)) {
        return false;
    }
    if (state->has_baseline) { /* shows what has just been accepted */
        report_differences(item, &state->comparison);
        item->panel_count = 0;
    }
    report_loose_orders(item, &state->comparison);
    item->is_updated = true;
    sum_up(item, pm_format(&item->arena, "wrote %s", state->baseline_path));
    return true;
}

static bool update_baseline(case_run *state, pm_error *error) {
    if (state->results.failed) {
        sum_up(state->item, "so no baseline is written");
        return true;
    }
    if (!state->comparison.now.groups.count) {
        state->item->status = PM_CHECK_FAILED;
        state->item->summary = "nothing to check: no signal is recorded, analysed or expected";
        return true;
    }
    return write_baseline(state, error);
}

static void report_nothing_to_check(pm_case *item) {
    if (item->is_base) {
        item->skipped = "a base of other scenarios, with nothing of its own to check";
        return;
    }
    item->status = PM_CHECK_FAILED;
    item->summary = "nothing to check: add an expect list, or write a baseline with --update";
}

static bool run_and_judge(case_run *state, const pm_judging *judging, pm_error *error) {
    pm_case *const item = state->item;
    pm_setup *const setup = &state->setup;
    pm_tolerance *tolerances = NULL;
    const pm_run_options options = {.on_progress = on_progress, .context = state};
    const pm_failed_scenario failed = {setup, judging->catalogue, &state->comparison.before,
                                       options};
    if (!pm_setup_load(setup, item->path, judging->settings, judging->catalogue, error)) {
        pm_error ignored;
        if (read_baseline(state, false, &ignored) && state->has_baseline) {
            pm_explain_refusal(&item->arena, &failed, error, &item->notes);
        }
        return false;
    }
    item->title = pm_format(&item->arena, "%s", setup->scenario.title);
    if (!pm_read_tolerances(&item->arena, setup, &tolerances, error) ||
        !read_baseline(state, judging->update, error)) {
        return false;
    }
    if (!judging->update && !state->has_baseline && !setup->scenario.expect.count) {
        report_nothing_to_check(item);
        return true;
    }
    if (!pm_run(setup, &options, &state->results, error)) {
        return false;
    }
    report_run(item, &state->results);
    state->comparison =
        (pm_comparison){setup, &state->results, tolerances, state->comparison.before,
                        pm_baseline_of(&item->arena, &setup->scenario, &state->results)};
    if (judging->update) {
        return update_baseline(state, error);
    }
    hold_to_baseline(state);
    if (item->status == PM_CHECK_FAILED) {
        state->runs_done++;
        pm_explain_by_upgrade(&item->arena, &failed, &item->notes);
    }
    return true;
}

bool pm_judge_case(void *judging, size_t index, pm_worker *worker, pm_error *error) {
    const pm_judging *const all = judging;
    pm_case *const item = &all->cases.items[index];
    if (item->skipped || item->status != PM_DONE) {
        return true;
    }
    const double start = pm_seconds_now();
    case_run state = {.item = item, .worker = worker, .runs = all->update ? 1 + PM_NUDGED_RUNS : 1};
    if (!run_and_judge(&state, all, error)) {
        item->status = error->status;
        item->summary =
            error->status == PM_BAD_INPUT ? "bad input" : "the run or its output failed";
        pm_texts_add(&item->arena, &item->findings, pm_format(&item->arena, "%s", error->message));
    }
    pm_results_free(&state.results);
    pm_setup_free(&state.setup);
    item->seconds = pm_seconds_now() - start;
    return true;
}
