#include "sweep/fingerprint.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "io/hash.h"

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

const char *pm_program_fingerprint(pm_arena *arena, pm_texts plug_ins) {
    uint64_t hash = hash_file(pm_hash_text(PM_HASH_START, PM_VERSION), "/proc/self/exe");
    for (size_t i = 0; i < plug_ins.count; i++) {
        hash = hash_file(hash, plug_ins.items[i]);
    }
    return as_text(arena, hash);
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

const char *pm_cases_fingerprint(pm_arena *arena, const pm_sweep *sweep) {
    uint64_t hash = pm_hash_text(PM_HASH_START,
                                 pm_format(arena, "%zu %d", sweep->samples, sweep->request.seed));
    for (size_t i = 0; i < sweep->request.variations.count; i++) {
        hash = pm_hash_text(hash, sweep->request.variations.items[i]);
    }
    return as_text(arena, hash);
}
