#include "regression/compare.h"

#include <gsl/gsl_sort.h>

#include "io/constants.h"
#include "io/units.h"

/* An order that grows or shrinks by this factor is called new or gone. */
static const double sea_change = 10;

static double given_or(double value, double fallback) {
    return pm_given(value) ? value : fallback;
}

static bool read_entry(pm_arena *arena, const pm_setup *setup, size_t index,
                       pm_tolerance *tolerances, pm_error *error) {
    const pm_document *const document = &setup->scenario.document;
    const pm_tolerance_spec *const entry = &setup->scenario.baseline.signals.items[index];
    const char *key = pm_format(arena, "baseline.signals[%zu].signal", index);
    int signal = 0;
    if (!pm_find_signal(&setup->signals, entry->signal, &signal, error)) {
        pm_document_blame(document, key, error);
        return false;
    }
    pm_tolerance *const tolerance = &tolerances[signal];
    *tolerance = (pm_tolerance){given_or(entry->relative, tolerance->relative),
                                given_or(entry->phase, tolerance->phase),
                                given_or(entry->absolute, tolerance->absolute)};
    key = pm_format(arena, "baseline.signals[%zu].absolute", index);
    const char *const quantity = cJSON_GetStringValue(pm_document_get(document, key));
    if (quantity && !pm_parse_quantity(quantity, setup->signals.items[signal].unit,
                                       &tolerance->absolute, error)) {
        pm_document_blame(document, key, error);
        return false;
    }
    return !(tolerance->absolute < 0) ||
           PM_REFUSE_KEY(&setup->scenario, error, key, "a tolerance cannot be negative");
}

bool pm_read_tolerances(pm_arena *arena, const pm_setup *setup, pm_tolerance **tolerances,
                        pm_error *error) {
    const pm_baseline_spec *const spec = &setup->scenario.baseline;
    *tolerances = PM_NEW(arena, pm_tolerance, setup->signals.count);
    for (size_t i = 0; i < setup->signals.count; i++) {
        (*tolerances)[i] = (pm_tolerance){spec->relative, spec->phase, spec->absolute};
    }
    for (size_t i = 0; i < spec->signals.count; i++) {
        if (!read_entry(arena, setup, i, *tolerances, error)) {
            return false;
        }
    }
    return true;
}

static pm_change compare_value(const pm_held_value *before, const pm_held_value *now,
                               bool is_harmonic, const pm_tolerance *tolerance) {
    const double least = given_or(tolerance->absolute, before->floor);
    pm_change change = {.allowed = fmax(tolerance->relative * fabs(before->value), least)};
    if (!(fabs(now->value - before->value) <= change.allowed)) {
        change.kind = PM_CHANGE_VALUE;
        if (is_harmonic && now->value > sea_change * before->value) {
            change.kind = PM_CHANGE_NEW_ORDER;
        } else if (is_harmonic && before->value > sea_change * now->value) {
            change.kind = PM_CHANGE_LOST_ORDER;
        }
        return change;
    }
    /* A turn counts only if it carries the phasor's tip further than the floor. */
    const double radius = fmin(before->value, now->value);
    if (is_harmonic && 2 * radius > least) {
        change.allowed = fmax(tolerance->phase, 2 * asin(least / (2 * radius)));
        if (fabs(remainder(now->phase - before->phase, PM_TURN)) > change.allowed) {
            change.kind = PM_CHANGE_PHASE;
        }
    }
    return change;
}

/* Between the tips of two phasors. */
static double distance(const pm_held_value *a, const pm_held_value *b) {
    return hypot(a->value - b->value * cos(b->phase - a->phase),
                 b->value * sin(b->phase - a->phase));
}

pm_changes pm_compare_group(pm_arena *arena, const pm_held_group *before, const pm_held_group *now,
                            const pm_tolerance *tolerance) {
    const size_t count = before->count < now->count ? before->count : now->count;
    double *const ranks = PM_NEW(arena, double, count);
    size_t *const ranked = PM_NEW(arena, size_t, count);
    for (size_t i = 0; i < count; i++) {
        ranks[i] = before->angle ? -distance(&before->values[i], &now->values[i]) : (double)i;
    }
    gsl_sort_index(ranked, ranks, 1, count);
    pm_changes changes = {PM_NEW(arena, pm_change, count), 0};
    for (size_t rank = 0; rank < count; rank++) {
        const size_t i = ranked[rank];
        pm_change change =
            compare_value(&before->values[i], &now->values[i], before->angle && i > 0, tolerance);
        change.index = i;
        if (change.kind != PM_CHANGE_NONE) {
            changes.items[changes.count++] = change;
        }
    }
    return changes;
}
