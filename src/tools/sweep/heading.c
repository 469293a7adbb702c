#include "tools/sweep/heading.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/constants.h"
#include "base/hash.h"
#include "tools/sweep/fields.h"
#include "tools/sweep/shell.h"

static const char *as_text(pm_arena *arena, uint64_t hash) {
    return pm_format(arena, "%016" PRIx64, hash);
}

static uint64_t hash_file(uint64_t hash, const char *path) {
    struct stat status;
    const bool is_regular = stat(path, &status) == 0 && S_ISREG(status.st_mode);
    FILE *const file = is_regular ? fopen(path, "rbe") : NULL;
    char block[4096];
    for (size_t length = 0; file && (length = fread(block, 1, sizeof block, file)) > 0;) {
        hash = pm_hash_bytes(hash, block, length);
    }
    if (file) {
        fclose(file);
    }
    return hash;
}

/* Of the running program, which holds the firmware, and of the plug-ins' files. */
static const char *program_fingerprint(pm_arena *arena, pm_texts plug_ins) {
    uint64_t hash = hash_file(pm_hash_text(PM_HASH_START, PM_VERSION), "/proc/self/exe");
    for (size_t i = 0; i < plug_ins.count; i++) {
        hash = hash_file(hash, plug_ins.items[i]);
    }
    return pm_format(arena, "%s:%s", PM_VERSION, as_text(arena, hash));
}

/* Release 1.0 wrote the hash alone, and release 1.1 called itself 1.0.0. */
static pm_release release_of(const char *program) {
    if (!strchr(program, ':')) {
        return (pm_release){"1.0"};
    }
    pm_release release;
    snprintf(release.name, sizeof release.name, "%.*s", (int)strcspn(program, ":"), program);
    return strcmp(release.name, "1.0.0") == 0 ? (pm_release){"1.1"} : release;
}

pm_release pm_earlier_release(const char *program, const char *other_program) {
    const pm_release one = release_of(program), other = release_of(other_program);
    const int order = strverscmp(one.name, other.name);
    if (order == 0) {
        return (pm_release){""};
    }
    return order < 0 ? one : other;
}

/* Any text that names a file counts as that file, so a plug-in's own keys are covered too. */
static uint64_t hash_named_file(uint64_t hash, const pm_document *document, const cJSON *node) {
    const pm_key *const key = node->string ? pm_key_find(pm_load_keys, node->string) : NULL;
    pm_arena scratch = {0};
    const char *path = NULL;
    pm_error ignored;
    if (pm_document_find_file(document, &scratch, node, key ? key->shipped : NULL, ".csv", &path,
                              &ignored)) {
        hash = hash_file(hash, path);
    }
    pm_arena_free(&scratch);
    return hash;
}

static uint64_t hash_node(uint64_t hash, const pm_document *document, const cJSON *node) {
    if (!node) {
        return hash;
    }
    const char type = (char)node->type;
    hash = pm_hash_bytes(pm_hash_text(hash, node->string ? node->string : ""), &type, 1);
    if (cJSON_IsNumber(node)) {
        return pm_hash_bytes(hash, &node->valuedouble, sizeof node->valuedouble);
    }
    if (cJSON_IsString(node)) {
        return hash_named_file(pm_hash_text(hash, node->valuestring), document, node);
    }
    for (const cJSON *child = node->child; child; child = child->next) {
        hash = hash_node(hash, document, child);
    }
    return pm_hash_text(hash, "end");
}

/* What a setting brings into the document: a model's keys, or a table. The list entry that it is
 * meant for may exist only in some cases, so a value is also tried as a file's name. */
static uint64_t hash_setting(uint64_t hash, const pm_sweep *sweep, const char *setting) {
    pm_document document;
    pm_error ignored;
    pm_document_copy(&document, &sweep->document);
    if (pm_document_set(&document, setting, &ignored)) {
        const char *const key = pm_setting_key(&document.arena, setting);
        hash = hash_node(hash, &document, pm_document_get(&document, key));
    } else if (strchr(setting, '=')) {
        hash = hash_file(hash, strchr(setting, '=') + 1);
    }
    pm_document_free(&document);
    return hash;
}

static uint64_t hash_listed_files(uint64_t hash, const pm_sweep *sweep,
                                  const pm_variation *variation) {
    for (size_t i = 0; i < variation->spans.count; i++) {
        pm_arena scratch = {0};
        pm_written number;
        const char *const value = variation->spans.items[i].text;
        if (value && (!pm_read_written(&scratch, value, &number) || pm_is_file(value))) {
            hash = hash_setting(hash, sweep, pm_format(&scratch, "%s=%s", variation->key, value));
        }
        pm_arena_free(&scratch);
    }
    return hash;
}

const char *pm_input_fingerprint(pm_arena *arena, const pm_sweep *sweep) {
    uint64_t hash = hash_node(PM_HASH_START, &sweep->document, sweep->document.root);
    for (size_t i = 0; i < sweep->late_settings.count; i++) {
        const char *const setting = sweep->late_settings.items[i];
        hash = hash_setting(pm_hash_text(hash, setting), sweep, setting);
    }
    for (size_t i = 0; i < sweep->variations.count; i++) {
        hash = hash_listed_files(hash, sweep, &sweep->variations.items[i]);
    }
    return as_text(arena, hash);
}

/* Of the varied keys, their values, the samples and the seed. */
static const char *cases_fingerprint(pm_arena *arena, const pm_sweep *sweep) {
    uint64_t hash = pm_hash_text(PM_HASH_START,
                                 pm_format(arena, "%zu %d", sweep->samples, sweep->request.seed));
    for (size_t i = 0; i < sweep->request.variations.count; i++) {
        hash = pm_hash_text(hash, sweep->request.variations.items[i]);
    }
    return as_text(arena, hash);
}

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
    const pm_heading heading = {.program = program_fingerprint(arena, plug_in_options),
                                .input = pm_input_fingerprint(arena, sweep),
                                .choice = cases_fingerprint(arena, sweep),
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
    const bool is_same_program =
        strcmp(a->program, b->program) == 0 || *pm_earlier_release(a->program, b->program).name;
    return is_same_program ? NULL : "the build of pmsim or a plug-in differs";
}

size_t pm_heading_rows(const pm_heading *heading) {
    return (heading->cases + heading->shard.count - heading->shard.index) / heading->shard.count;
}
