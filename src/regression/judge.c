#include "regression/judge.h"

#include <string.h>
#include <sys/stat.h>

#include "io/clock.h"
#include "regression/baseline_file.h"
#include "regression/findings.h"
#include "regression/floors.h"
#include "report/text.h"

typedef struct {
    pm_case *item;
    pm_worker *worker;
    int runs_done, runs;
    const char *baseline_path;
    bool has_baseline;
    pm_setup setup;
    pm_results results;
    pm_comparison comparison;
} hearing;

static bool on_progress(void *context, double share) {
    const hearing *const state = context;
    return pm_worker_progress(state->worker, (state->runs_done + share) / state->runs);
}

/* A damaged baseline may be written anew. One from a later pmsim is never written over. */
static bool read_baseline(hearing *state, bool update, pm_error *error) {
    pm_arena *const arena = &state->item->arena;
    struct stat status; /* lstat: a dangling link is a fault, not the lack of a baseline */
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

static void hold_to_baseline(hearing *state) {
    pm_case *const item = state->item;
    if (!state->has_baseline) {
        sum_up(item, "no baseline");
        return;
    }
    const size_t count = pm_report_differences(item, &state->comparison);
    if (count) {
        item->status = PM_CHECK_FAILED;
    }
    sum_up(item, count ? pm_format(&item->arena, "%zu difference%s from the baseline", count,
                                   pm_plural(count))
                       : "the baseline holds");
}

static bool write_baseline(hearing *state, pm_error *error) {
    pm_case *const item = state->item;
    const pm_study_options options = {.on_progress = on_progress, .context = state};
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
        pm_report_differences(item, &state->comparison);
        item->panel_count = 0;
    }
    pm_report_loose_orders(item, &state->comparison);
    item->is_updated = true;
    sum_up(item, pm_format(&item->arena, "wrote %s", state->baseline_path));
    return true;
}

static bool update_baseline(hearing *state, pm_error *error) {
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

static bool hear(hearing *state, const pm_judging *judging, pm_error *error) {
    pm_case *const item = state->item;
    pm_setup *const setup = &state->setup;
    pm_tolerance *tolerances = NULL;
    if (!pm_setup_load(setup, item->path, judging->settings, judging->catalogue, error)) {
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
    const pm_study_options options = {.on_progress = on_progress, .context = state};
    if (!pm_study_run(setup, &options, &state->results, error)) {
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
    return true;
}

bool pm_judge_case(void *judging, size_t index, pm_worker *worker, pm_error *error) {
    const pm_judging *const all = judging;
    pm_case *const item = &all->cases.items[index];
    if (item->skipped || item->status != PM_DONE) {
        return true;
    }
    const double start = pm_seconds_now();
    hearing state = {.item = item, .worker = worker, .runs = all->update ? 1 + PM_NUDGED_RUNS : 1};
    if (!hear(&state, all, error)) {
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
