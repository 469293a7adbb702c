#include "tools/check/baseline.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/constants.h"
#include "base/text_stream.h"
#include "io/number_parse.h"
#include "io/text_reader.h"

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

enum { MOST_WORDS = 8, MOST_GROUPS = 2048, MOST_FINGERPRINTS = 64, MOST_BYTES = 64 << 20 };

const char *pm_baseline_path(pm_arena *arena, const char *scenario) {
    const size_t cut = pm_ends_with(scenario, ".json") ? strlen(".json") : 0;
    return pm_format(arena, "%.*s.baseline", (int)(strlen(scenario) - cut), scenario);
}

static void put_group(FILE *out, const pm_held_group *group) {
    fputc('\n', out);
    for (size_t i = 0; i < group->count; i++) {
        const pm_held_value *const held = &group->values[i];
        const double value = held->value + 0.0; /* no "-0" */
        if (group->angle) {
            fprintf(out, "order %s %s %zu %.7g %.4f %.2g\n", group->signal, group->angle, i, value,
                    round(held->phase * 1e4) / 1e4 + 0.0, held->floor);
        } else {
            fprintf(out, "metric %s %s %.7g %.2g\n", group->signal, pm_metric_names[i], value,
                    held->floor);
        }
    }
}

const char *pm_baseline_text(pm_arena *arena, const pm_baseline *baseline) {
    pm_text_stream stream;
    FILE *const out = pm_text_stream_open(&stream);
    fprintf(out,
            "pmsim baseline %d\n"
            "# version " PM_VERSION "\n"
            "# Written by `pmsim check --update`. Values are in SI units.\n"
            "# metric SIGNAL NAME VALUE FLOOR\n"
            "# order SIGNAL ANGLE ORDER AMPLITUDE PHASE FLOOR\n\n",
            PM_BASELINE_FORMAT);
    for (size_t i = 0; i < baseline->fingerprints.count; i++) {
        const pm_fingerprint *const print = &baseline->fingerprints.items[i];
        fprintf(out, "section %s %s\n", print->section, print->hash);
    }
    for (size_t i = 0; i < baseline->groups.count; i++) {
        put_group(out, &baseline->groups.items[i]);
    }
    fputs("\nend\n", out);
    return pm_text_stream_close(&stream, arena);
}

typedef struct {
    pm_arena *arena;
    pm_baseline *baseline;
    pm_error *error;
    const char *words[MOST_WORDS];
    size_t count;
    bool has_started, has_ended, is_newer;
} parser;

static bool is_line(const parser *state, const char *first, size_t count) {
    return state->count == count && strcmp(state->words[0], first) == 0;
}

static bool read_number(const parser *state, size_t place, double least, double *value) {
    const char *const word = state->words[place];
    if (pm_scan_number(word, strlen(word), '.', value) != strlen(word)) {
        return PM_REFUSE(state->error, "\"%.40s\" is not a number", word);
    }
    return *value >= least || PM_REFUSE(state->error, "%.40s is less than %g", word, least);
}

static bool read_format(parser *state) {
    double format = 0;
    if (!is_line(state, "pmsim", 3) || strcmp(state->words[1], "baseline") != 0) {
        return PM_REFUSE(state->error, "expected \"pmsim baseline %d\"", PM_BASELINE_FORMAT);
    }
    if (!read_number(state, 2, 1, &format)) {
        return false;
    }
    state->has_started = true;
    state->is_newer = format > PM_BASELINE_FORMAT;
    return !state->is_newer ||
           PM_REFUSE(state->error, "%g is newer than baseline format %d, which this pmsim reads",
                     format, PM_BASELINE_FORMAT);
}

static pm_held_group *last_group(const parser *state) {
    const size_t count = state->baseline->groups.count;
    return count ? &state->baseline->groups.items[count - 1] : NULL;
}

static bool check_last_group(const parser *state) {
    const pm_held_group *const last = last_group(state);
    return !last || last->angle || last->count == PM_BASELINE_METRICS ||
           PM_REFUSE(state->error, "%.60s lacks its %s", last->signal,
                     pm_metric_names[last->count]);
}

/* The group that this line goes on with, or a new one. NULL on failure. */
static pm_held_group *group_of_line(const parser *state, const char *angle) {
    const pm_held_group like = {.signal = state->words[1], .angle = angle};
    pm_baseline *const baseline = state->baseline;
    const pm_held_group *const known = pm_baseline_find(baseline, &like);
    if (known && known == last_group(state)) {
        return last_group(state);
    }
    if (!check_last_group(state) ||
        (known && !PM_REFUSE(state->error, "%.60s is listed twice", like.signal)) ||
        (baseline->groups.count == MOST_GROUPS &&
         !PM_REFUSE(state->error, "more than %d signals and spectra", MOST_GROUPS))) {
        return NULL;
    }
    baseline->groups.items[baseline->groups.count++] = like;
    return last_group(state);
}

static void append(pm_arena *arena, pm_held_group *group, pm_held_value held) {
    group->values = pm_with_room(arena, group->values, group->count, sizeof *group->values);
    group->values[group->count++] = held;
}

static bool read_metric(const parser *state) {
    pm_held_group *const group = group_of_line(state, NULL);
    pm_held_value held = {0};
    if (!group || !read_number(state, 3, -INFINITY, &held.value) ||
        !read_number(state, 4, 0, &held.floor)) {
        return false;
    }
    if (group->count == PM_BASELINE_METRICS ||
        strcmp(state->words[2], pm_metric_names[group->count]) != 0) {
        return PM_REFUSE(state->error, "the metric \"%.40s\" is out of place", state->words[2]);
    }
    append(state->arena, group, held);
    return true;
}

static bool read_order(const parser *state) {
    pm_held_group *const group = group_of_line(state, state->words[2]);
    pm_held_value held = {0};
    double order = 0;
    if (!group || !read_number(state, 3, 0, &order) ||
        !read_number(state, 4, order > 0 ? 0 : -INFINITY, &held.value) ||
        !read_number(state, 5, -INFINITY, &held.phase) || !read_number(state, 6, 0, &held.floor)) {
        return false;
    }
    if (order != (double)group->count || order > PM_MAX_ORDERS) {
        return PM_REFUSE(state->error, "order %g is out of place", order);
    }
    append(state->arena, group, held);
    return true;
}

static bool read_line(parser *state) {
    pm_baseline *const baseline = state->baseline;
    if (!state->has_started) {
        return read_format(state);
    }
    if (state->has_ended) {
        return PM_REFUSE(state->error, "there is text after \"end\"");
    }
    if (is_line(state, "section", 3) && baseline->fingerprints.count < MOST_FINGERPRINTS) {
        baseline->fingerprints.items[baseline->fingerprints.count++] =
            (pm_fingerprint){state->words[1], state->words[2]};
        return true;
    }
    if (is_line(state, "end", 1)) {
        state->has_ended = true;
        return check_last_group(state) &&
               (last_group(state) || PM_REFUSE(state->error, "there are no values"));
    }
    if (is_line(state, "metric", 5)) {
        return read_metric(state);
    }
    return is_line(state, "order", 7)
               ? read_order(state)
               : PM_REFUSE(state->error, "expected a whole section, metric or order line");
}

static bool parse(parser *state, const char *path, char *text) {
    size_t number = 0;
    for (char *line = NULL; (line = strsep(&text, "\n"));) {
        number++;
        state->count = 0;
        for (const char *word = NULL; state->count < MOST_WORDS && (word = strsep(&line, " \t"));) {
            state->words[state->count] = word;
            state->count += *word != '\0';
        }
        /* A comment, so that earlier releases can read the file. */
        if (is_line(state, "#", 3) && strcmp(state->words[1], "version") == 0) {
            state->baseline->version = state->words[2];
        }
        if (state->count && *state->words[0] != '#' && !read_line(state)) {
            pm_error_prefix(state->error, "%s:%zu", path, number);
            return false;
        }
    }
    return state->has_ended ||
           PM_REFUSE(state->error, "%s:%zu: the file stops before its \"end\" line", path, number);
}

/* Through the text reader, as a checkout on Windows changes the line ends. */
static bool read_text(pm_arena *arena, const char *path, char **text, pm_error *error) {
    pm_text_reader *const reader = PM_NEW(arena, pm_text_reader, 1);
    reader->name = path;
    reader->file = pm_open_input(path, error);
    if (!reader->file) {
        return false;
    }
    char *const block = PM_NEW(arena, char, PM_TEXT_BLOCK_DECODED);
    pm_text_stream stream;
    FILE *const out = pm_text_stream_open(&stream);
    bool ok = true;
    for (size_t total = 0, length = 0; ok && !reader->ended; total += length) {
        ok = pm_text_read(reader, block, &length, error) &&
             (!memchr(block, 0, length) || PM_REFUSE(error, "%s: is not text", path)) &&
             (total < MOST_BYTES || PM_REFUSE(error, "%s: is over %d MiB", path, MOST_BYTES >> 20));
        fwrite(block, 1, ok ? length : 0, out);
    }
    *text = pm_text_stream_close(&stream, arena);
    pm_text_close(reader);
    fclose(reader->file);
    return ok;
}

bool pm_baseline_read(pm_arena *arena, const char *path, pm_baseline *baseline, bool *is_newer,
                      pm_error *error) {
    *baseline =
        (pm_baseline){.fingerprints.items = PM_NEW(arena, pm_fingerprint, MOST_FINGERPRINTS),
                      .groups.items = PM_NEW(arena, pm_held_group, MOST_GROUPS)};
    parser state = {.arena = arena, .baseline = baseline, .error = error};
    char *text = NULL;
    const bool ok = read_text(arena, path, &text, error) && parse(&state, path, text);
    *is_newer = state.is_newer;
    return ok ||
           PM_REFUSE(error, "%s; %s", pm_format(arena, "%s", error->message),
                     state.is_newer ? "upgrade pmsim"
                                    : "restore this baseline, or write it anew with --update");
}
