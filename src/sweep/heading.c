#include "sweep/heading.h"

#include <string.h>

#include "io/constants.h"
#include "sweep/fields.h"
#include "sweep/fingerprint.h"
#include "sweep/shell.h"

static const char format_name[] = "pmsim sweep journal 1";

static const char *shared_command(pm_arena *arena, const pm_sweep *sweep, pm_texts options) {
    const char *const path = sweep->request.path;
    const char *command =
        pm_shell_add(arena, "pmsim run", *path == '-' ? pm_format(arena, "./%s", path) : path);
    for (size_t i = 0; i < options.count; i++) {
        command = pm_shell_add(arena, command, options.items[i]);
    }
    return pm_shell_add_settings(arena, command, sweep->early_settings);
}

pm_heading pm_heading_of(pm_arena *arena, const pm_sweep *sweep, pm_shard shard,
                         pm_texts plug_in_options) {
    const size_t count = sweep->variations.count;
    const pm_heading heading = {.program = pm_program_fingerprint(arena, plug_in_options),
                                .input = pm_input_fingerprint(arena, sweep),
                                .choice = pm_cases_fingerprint(arena, sweep),
                                .cases = sweep->cases,
                                .shard = shard,
                                .title = sweep->title,
                                .command = shared_command(arena, sweep, plug_in_options),
                                .keys = {PM_NEW(arena, pm_varied_key, count), count}};
    for (size_t i = 0; i < count; i++) {
        const pm_variation *const variation = &sweep->variations.items[i];
        heading.keys.items[i] = (pm_varied_key){.key = variation->key,
                                                .unit = sweep->units[i] ? sweep->units[i] : "",
                                                .count = variation->count,
                                                .is_random = variation->kind != PM_LISTED,
                                                .is_log = variation->spans.count == 1 &&
                                                          variation->spans.items[0].is_log};
    }
    return heading;
}

char *pm_heading_line(pm_arena *arena, const pm_heading *heading) {
    const char *const first[] = {format_name,
                                 heading->program,
                                 heading->input,
                                 heading->choice,
                                 pm_format(arena, "%zu", heading->cases),
                                 pm_format(arena, "%zu", heading->shard.index),
                                 pm_format(arena, "%zu", heading->shard.count),
                                 heading->title,
                                 heading->command};
    pm_texts fields = {0};
    for (size_t i = 0; i < PM_COUNT(first); i++) {
        pm_texts_add(arena, &fields, first[i]);
    }
    for (size_t i = 0; i < heading->keys.count; i++) {
        const pm_varied_key *const key = &heading->keys.items[i];
        pm_texts_add(arena, &fields, key->key);
        pm_texts_add(arena, &fields, key->unit);
        pm_texts_add(arena, &fields, pm_format(arena, "%zu", key->count));
        pm_texts_add(arena, &fields, key->is_random ? "random" : key->is_log ? "log" : "listed");
    }
    return pm_fields_join(arena, fields);
}

bool pm_heading_read(pm_arena *arena, char *line, pm_heading *heading) {
    if (!pm_fields_are_sound(line, strlen(line))) {
        return false;
    }
    pm_texts fields = pm_fields_split(arena, line);
    bool ok = strcmp(pm_fields_take(&fields), format_name) == 0;
    heading->program = pm_fields_take(&fields);
    heading->input = pm_fields_take(&fields);
    heading->choice = pm_fields_take(&fields);
    heading->cases = pm_fields_take_count(&fields, PM_MAX_CASES);
    heading->shard.index = pm_fields_take_count(&fields, PM_MAX_CASES);
    heading->shard.count = pm_fields_take_count(&fields, PM_MAX_CASES);
    heading->title = pm_fields_take(&fields);
    heading->command = pm_fields_take(&fields);
    heading->keys.items = PM_NEW(arena, pm_varied_key, fields.count);
    double points = 1;
    for (heading->keys.count = 0; fields.count; heading->keys.count++) {
        pm_varied_key *const key = &heading->keys.items[heading->keys.count];
        key->key = pm_fields_take(&fields);
        key->unit = pm_fields_take(&fields);
        key->count = pm_fields_take_count(&fields, PM_MAX_CASES);
        const char *const kind = pm_fields_take(&fields);
        key->is_random = strcmp(kind, "random") == 0;
        key->is_log = strcmp(kind, "log") == 0;
        points *= (double)key->count;
    }
    ok = ok && points >= 1 && points <= (double)heading->cases;
    return ok && heading->shard.index && heading->shard.index <= heading->shard.count;
}

const char *pm_heading_difference(const pm_heading *a, const pm_heading *b) {
    if (strcmp(a->choice, b->choice) != 0 || a->cases != b->cases) {
        return "--vary, --samples or --seed differs";
    }
    if (strcmp(a->input, b->input) != 0) {
        return "the scenario, a --set or a data file differs";
    }
    return strcmp(a->program, b->program) != 0 ? "the build of pmsim or a plug-in differs" : NULL;
}

size_t pm_heading_rows(const pm_heading *heading) {
    return (heading->cases + heading->shard.count - heading->shard.index) / heading->shard.count;
}
