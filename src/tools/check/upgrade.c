#include "tools/check/upgrade.h"

#include <string.h>

#include "base/constants.h"
#include "tools/check/changes.h"
#include "tools/check/compare.h"

static const char *const earlier_releases[] = {"1.1", "1.0"}; /* the latest first */
static const char see_page[] = "See docs/upgrading.md in the manual.";

typedef struct {
    pm_arena *arena;
    const pm_failed_scenario *failed;
    pm_release_changes changes;
    bool *is_undone; /* for each change */
} trial;

/* A baseline that names no version is from release 1.0 or 1.1, which cannot be told apart. */
static bool may_predate_upgrade(pm_arena *arena, const pm_failed_scenario *failed) {
    const pm_baseline *const before = failed->baseline;
    const pm_baseline now = pm_baseline_of(arena, &failed->setup->scenario, &(pm_results){0});
    return !before->groups.count || (!before->version && !*pm_edited_sections(arena, before, &now));
}

static bool is_excused(const trial *self, const char *signal) {
    for (size_t i = 0; i < self->changes.count; i++) {
        const pm_release_change *const change = &self->changes.items[i];
        if (self->is_undone[i] && change->moves && change->moves(signal)) {
            return true;
        }
    }
    return false;
}

static bool results_hold(const trial *self, const pm_setup *setup, const pm_results *results) {
    const pm_baseline *const before = self->failed->baseline;
    const pm_baseline now = pm_baseline_of(self->arena, &setup->scenario, results);
    pm_tolerance *tolerances = NULL;
    pm_error ignored;
    bool holds = pm_read_tolerances(self->arena, setup, &tolerances, &ignored) &&
                 (!before->groups.count || before->groups.count == now.groups.count);
    for (size_t i = 0; holds && i < results->verdicts.count; i++) {
        const pm_verdict *const verdict = &results->verdicts.items[i];
        holds = verdict->passed || is_excused(self, verdict->spec->signal);
    }
    for (size_t i = 0; holds && i < before->groups.count; i++) {
        const pm_held_group *const was = &before->groups.items[i];
        const pm_held_group *const is = pm_baseline_find(&now, was);
        const int signal = pm_signal_index(&setup->signals, was->signal);
        holds = is && is->count == was->count &&
                (is_excused(self, was->signal) ||
                 !pm_compare_group(self->arena, was, is, &tolerances[signal]).count);
    }
    return holds;
}

static bool passes(const trial *self) {
    pm_texts settings = {0};
    for (size_t i = 0; i < self->changes.count; i++) {
        if (self->is_undone[i] && self->changes.items[i].setting) {
            pm_texts_add(self->arena, &settings, self->changes.items[i].setting);
        }
    }
    pm_setup setup;
    pm_results results = {0};
    pm_error ignored;
    bool ok = pm_setup_from_document(&setup, &self->failed->setup->scenario.document, settings,
                                     self->failed->catalogue, &ignored);
    for (size_t i = 0; ok && i < self->changes.count; i++) {
        if (self->is_undone[i] && self->changes.items[i].undo) {
            self->changes.items[i].undo(setup.design);
        }
    }
    ok = ok && pm_run(&setup, &self->failed->options, &results, &ignored) &&
         results_hold(self, &setup, &results);
    pm_results_free(&results);
    pm_setup_free(&setup);
    return ok;
}

/* Undoes every change since the release. False if that adds none to those that were undone. */
static bool go_back_to(const trial *self, const char *release) {
    bool has_more = false;
    for (size_t i = 0; i < self->changes.count; i++) {
        if (!self->is_undone[i] && strverscmp(self->changes.items[i].old_release, release) >= 0) {
            self->is_undone[i] = has_more = true;
        }
    }
    return has_more;
}

static void note_needed_changes(const trial *self, pm_texts *notes) {
    /* From the end of the list, which has those that no key undoes. */
    for (size_t i = self->changes.count; i-- > 0;) {
        if (self->is_undone[i]) {
            self->is_undone[i] = false;
            self->is_undone[i] = !passes(self);
        }
    }
    const char *settings = "";
    bool needs_more_than_keys = false;
    for (size_t i = 0; i < self->changes.count; i++) {
        const pm_release_change *const change = &self->changes.items[i];
        if (self->is_undone[i]) {
            pm_texts_add(self->arena, notes, change->text);
            needs_more_than_keys = needs_more_than_keys || !change->setting;
            if (change->setting) {
                settings = pm_append(self->arena, settings, " and ",
                                     pm_format(self->arena, "'%s'", change->setting));
            }
        }
    }
    const char *advice = pm_format(self->arena, "For the old result, set %s.", settings);
    if (needs_more_than_keys) {
        advice = *settings
                     ? pm_format(self->arena, "Only a part of that is undone by %s.", settings)
                     : "No key gives the old result.";
        advice = pm_append(self->arena, advice, " ",
                           self->failed->baseline->groups.count ? "--update accepts the new result."
                                                                : "Adapt the expect list.");
    }
    if (needs_more_than_keys || *settings) {
        pm_texts_add(self->arena, notes,
                     pm_format(self->arena, "That explains the failure. %s %s", advice, see_page));
    }
}

void pm_explain_by_upgrade(pm_arena *arena, const pm_failed_scenario *failed, pm_texts *notes) {
    if (!may_predate_upgrade(arena, failed)) {
        return;
    }
    const pm_release_changes changes =
        pm_changes_bearing_on(arena, failed->setup, failed->baseline);
    const trial self = {arena, failed, changes, PM_NEW(arena, bool, changes.count)};
    for (size_t i = 0; i < PM_COUNT(earlier_releases); i++) {
        if (go_back_to(&self, earlier_releases[i]) && passes(&self)) {
            note_needed_changes(&self, notes);
            return;
        }
    }
}

void pm_explain_refusal(pm_arena *arena, const pm_failed_scenario *failed, const pm_error *error,
                        pm_texts *notes) {
    /* The baseline proves that an earlier release accepted the scenario as it stands. */
    const pm_document *const document = &failed->setup->scenario.document;
    const char *const change = pm_refused_unit_change(arena, document, error);
    if (change && may_predate_upgrade(arena, failed)) {
        pm_texts_add(arena, notes, pm_append(arena, change, " ", see_page));
    }
}
