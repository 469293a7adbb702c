#include "regression/baseline.h"

#include <inttypes.h>
#include <string.h>

#include "io/constants.h"

/* The sections that bear on the results. */
static const char *const sections[] = {"duration",  "seed",      "motor",   "inverter",
                                       "sensors",   "mechanics", "load",    "control",
                                       "reference", "solver",    "analysis"};

/* 32-bit FNV-1a. */
static const char *hash_of(pm_arena *arena, const cJSON *node) {
    char *const text = cJSON_PrintUnformatted(node);
    uint32_t hash = 2166136261U;
    for (const char *at = text; at && *at; at++) {
        hash = (hash ^ (unsigned char)*at) * 16777619U;
    }
    cJSON_free(text);
    return pm_format(arena, "%08" PRIx32, hash);
}

static pm_held_group metrics_of(pm_arena *arena, const pm_signal_result *signal) {
    const pm_held_group group = {pm_format(arena, "%s", signal->name), NULL,
                                 PM_NEW(arena, pm_held_value, PM_BASELINE_METRICS),
                                 PM_BASELINE_METRICS};
    for (size_t i = 0; i < group.count; i++) {
        group.values[i].value = signal->metrics[i];
    }
    return group;
}

static pm_held_group orders_of(pm_arena *arena, const pm_spectrum_result *spectrum) {
    const size_t count = (size_t)spectrum->highest + 1;
    const pm_held_group group = {pm_format(arena, "%s", spectrum->signal),
                                 pm_format(arena, "%s", spectrum->angle),
                                 PM_NEW(arena, pm_held_value, count), count};
    for (size_t i = 0; i < count; i++) {
        group.values[i].value = spectrum->orders[i].amplitude;
        group.values[i].phase = i ? spectrum->orders[i].phase : 0;
    }
    return group;
}

static pm_held_group *find(const pm_baseline *baseline, const pm_held_group *like) {
    for (size_t i = 0; i < baseline->groups.count; i++) {
        pm_held_group *const group = &baseline->groups.items[i];
        if (strcmp(group->signal, like->signal) == 0 &&
            strcmp(group->angle ? group->angle : "", like->angle ? like->angle : "") == 0) {
            return group;
        }
    }
    return NULL;
}

const pm_held_group *pm_baseline_find(const pm_baseline *baseline, const pm_held_group *like) {
    return find(baseline, like);
}

/* Of a spectrum that is asked for twice, the longer stays. */
static void add(pm_baseline *baseline, pm_held_group group) {
    pm_held_group *const same = find(baseline, &group);
    if (!same) {
        baseline->groups.items[baseline->groups.count++] = group;
    } else if (group.count > same->count) {
        *same = group;
    }
}

pm_baseline pm_baseline_of(pm_arena *arena, const pm_scenario *scenario,
                           const pm_results *results) {
    pm_baseline baseline = {
        .fingerprints.items = PM_NEW(arena, pm_fingerprint, PM_COUNT(sections)),
        .groups.items =
            PM_NEW(arena, pm_held_group, results->signals.count + results->spectra.count)};
    for (size_t i = 0; i < PM_COUNT(sections); i++) {
        const cJSON *const node = pm_document_get(&scenario->document, sections[i]);
        if (node) {
            baseline.fingerprints.items[baseline.fingerprints.count++] =
                (pm_fingerprint){sections[i], hash_of(arena, node)};
        }
    }
    for (size_t i = 0; i < results->signals.count; i++) {
        if (pm_given(results->signals.items[i].metrics[PM_METRIC_MEAN])) {
            add(&baseline, metrics_of(arena, &results->signals.items[i]));
        }
    }
    for (size_t i = 0; i < results->spectra.count; i++) {
        add(&baseline, orders_of(arena, &results->spectra.items[i]));
    }
    return baseline;
}

static const char *hash_in(const pm_baseline *baseline, const char *section) {
    for (size_t i = 0; i < baseline->fingerprints.count; i++) {
        if (strcmp(baseline->fingerprints.items[i].section, section) == 0) {
            return baseline->fingerprints.items[i].hash;
        }
    }
    return "";
}

const char *pm_edited_sections(pm_arena *arena, const pm_baseline *before, const pm_baseline *now) {
    const char *names = "";
    for (size_t i = 0; i < PM_COUNT(sections); i++) {
        if (strcmp(hash_in(before, sections[i]), hash_in(now, sections[i])) != 0) {
            names = pm_append(arena, names, ", ", sections[i]);
        }
    }
    return names;
}
