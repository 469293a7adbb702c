#include "regression/findings.h"

#include <string.h>

#include "io/constants.h"
#include "report/peaks.h"
#include "report/spectrum_plot.h"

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

size_t pm_report_differences(pm_case *item, const pm_comparison *comparison) {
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

void pm_report_loose_orders(pm_case *item, const pm_comparison *comparison) {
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
