#include "scenario/bind.h"

#include <ctype.h>
#include <string.h>

#include "io/suggest.h"
#include "io/units.h"
#include "scenario/data_files.h"

#define REFUSE_AT(binder, node, path, ...)                     \
    (pm_error_set((binder)->error, PM_BAD_INPUT, __VA_ARGS__), \
     pm_document_blame_node((binder)->document, node, path, (binder)->error), false)

const pm_key *pm_key_find(const pm_key *keys, const char *name) {
    for (; keys && keys->name; keys++) {
        if (strcmp(keys->name, name) == 0) {
            return keys;
        }
    }
    return NULL;
}

/* Places an error that some other reader has already worded. */
static bool blame(const pm_binder *binder, const cJSON *node, const char *path) {
    pm_document_blame_node(binder->document, node, path, binder->error);
    return false;
}

static const char *within(const pm_binder *binder, const char *path, const char *name) {
    return pm_append(binder->arena, path, ".", name);
}

static const char *entry_of(const pm_binder *binder, const char *path, size_t index) {
    return pm_format(binder->arena, "%s[%zu]", path, index);
}

static bool check_range(const pm_key *key, double value, pm_error *error) {
    const bool bounded = key->min < key->max;
    const double min = bounded ? key->min : -PM_LARGEST_VALUE;
    const double max = bounded ? key->max : PM_LARGEST_VALUE;
    const char *const unit = key->unit ? key->unit : "";
    const char *const space = *unit ? " " : "";
    if (!isfinite(value)) {
        return PM_REFUSE(error, "the number is not finite");
    }
    if ((key->kind == PM_KEY_WHOLE || key->whole) && value != floor(value)) {
        return PM_REFUSE(error, "%g is not a whole number", value);
    }
    if (value < min || value > max) {
        return PM_REFUSE(error, "%.10g%s%s is out of range; it must be at %s %.10g%s%s", value,
                         space, unit, value < min ? "least" : "most", value < min ? min : max,
                         space, unit);
    }
    return true;
}

static bool bind_number(const pm_binder *binder, const cJSON *node, const char *path,
                        const pm_key *key, double *value) {
    if (cJSON_IsNumber(node)) {
        *value = node->valuedouble;
    } else if (!cJSON_IsString(node)) {
        return REFUSE_AT(binder, node, path, "expected a number%s%s", key->unit ? " in " : "",
                         key->unit ? key->unit : "");
    } else if (key->unit && strcmp(key->unit, PM_UNIT_OF_SIGNAL) == 0) {
        return true;
    } else if (!pm_parse_quantity(node->valuestring, key->unit ? key->unit : "", value,
                                  binder->error)) {
        return blame(binder, node, path);
    }
    return check_range(key, *value, binder->error) || blame(binder, node, path);
}

static bool bind_text(const pm_binder *binder, const cJSON *node, const char *path,
                      const char **text) {
    if (!cJSON_IsString(node)) {
        return REFUSE_AT(binder, node, path, "expected text in double quotes");
    }
    *text = node->valuestring;
    return true;
}

static bool bind_choice(const pm_binder *binder, const cJSON *node, const char *path,
                        const char *const *choices, int *choice) {
    const char *all = "";
    pm_suggestion suggestion = {.typed = cJSON_IsString(node) ? node->valuestring : ""};
    for (int i = 0; choices[i]; i++) {
        if (pm_is_choice(suggestion.typed, choices[i])) {
            *choice = i;
            return true;
        }
    }
    for (int i = 0; choices[i]; i++) {
        pm_suggestion_offer(&suggestion, choices[i]);
        all = pm_append(binder->arena, all, ", ", choices[i]);
    }
    return REFUSE_AT(binder, node, path, "\"%.60s\" is not one of %s%s", suggestion.typed, all,
                     suggestion.hint);
}

static bool bind_file(const pm_binder *binder, const cJSON *node, const char *path,
                      const char *shipped, const char **file) {
    if (!bind_text(binder, node, path, file)) {
        return false;
    }
    if (!pm_document_find_file(binder->document, binder->arena, node, shipped, ".csv", file,
                               binder->error)) {
        return blame(binder, node, path);
    }
    *file = pm_absolute_path(binder->arena, *file);
    return true;
}

static bool count_entries(const pm_binder *binder, const cJSON *node, const char *path,
                          const pm_key *key, size_t *count) {
    if (!cJSON_IsArray(node)) {
        return REFUSE_AT(binder, node, path, "expected a list%s in square brackets",
                         key->min_count > 1 && key->min_count == key->max_count
                             ? pm_format(binder->arena, " of %d entries", key->min_count)
                             : "");
    }
    const int size = cJSON_GetArraySize(node);
    const int most = key->max_count ? key->max_count : PM_MAX_LIST_ENTRIES;
    if (size < key->min_count || size > most) {
        const char *const bound = size > most ? "a limit of " : "at least ";
        return REFUSE_AT(binder, node, path, "has %d entries; expected %s%d", size,
                         most == key->min_count ? "" : bound, size > most ? most : key->min_count);
    }
    *count = (size_t)size;
    return true;
}

static bool bind_list(const pm_binder *binder, const cJSON *node, const char *path,
                      const pm_key *key, void *field) {
    if (pm_key_takes_one_number(key) && !cJSON_IsArray(node)) {
        double *const number = PM_NEW(binder->arena, double, 1);
        *(pm_numbers *)field = (pm_numbers){number, 1};
        return bind_number(binder, node, path, key, number);
    }
    pm_any_list list = {0};
    if (!count_entries(binder, node, path, key, &list.count)) {
        return false;
    }
    const size_t size = key->kind == PM_KEY_LIST      ? key->size
                        : key->kind == PM_KEY_NUMBERS ? sizeof(double)
                                                      : sizeof(const char *);
    list.items = pm_allocate(binder->arena, 2 * list.count + 1, size); /* room for pm_texts_add */
    memcpy(field, &list, sizeof list);
    size_t index = 0;
    for (const cJSON *entry = node->child; entry; entry = entry->next, index++) {
        void *const item = (char *)list.items + index * size;
        const char *const entry_path = entry_of(binder, path, index);
        if (!(key->kind == PM_KEY_LIST ? pm_bind_section(binder, entry, entry_path, key->keys, item)
              : key->kind == PM_KEY_NUMBERS ? bind_number(binder, entry, entry_path, key, item)
                                            : bind_text(binder, entry, entry_path, item))) {
            return false;
        }
    }
    return true;
}

static bool bind_profile_file(const pm_binder *binder, const cJSON *node, const char *path,
                              const pm_key *key, pm_profile *profile) {
    static const pm_key file_keys[] = {{PM_KEY(pm_profile, file, FILE), .required = true},
                                       {PM_KEY(pm_profile, column, TEXT)},
                                       {0}};
    if (!pm_bind_section(binder, node, path, file_keys, profile)) {
        return false;
    }
    pm_texts notes = {0};
    if (!pm_read_profile(binder->arena, key, profile, &notes, binder->error)) {
        return blame(binder, node, path);
    }
    if (binder->notes) {
        pm_label_notes(binder->arena, path, profile->file, notes, binder->notes);
    }
    for (size_t i = 0; i < profile->count; i++) {
        if (!check_range(key, profile->value[i], binder->error)) {
            pm_error_prefix(binder->error, "%s at %g s", profile->file, profile->time[i]);
            return blame(binder, node, path);
        }
    }
    return true;
}

static bool bind_profile(const pm_binder *binder, const cJSON *node, const char *path,
                         const pm_key *key, pm_profile *profile) {
    static const pm_key time_key = {.name = "time", .unit = "s"};
    if (cJSON_IsObject(node)) {
        return bind_profile_file(binder, node, path, key, profile);
    }
    const size_t count = cJSON_IsArray(node) ? (size_t)cJSON_GetArraySize(node) : 1;
    double *const time = PM_NEW(binder->arena, double, count);
    double *const value = PM_NEW(binder->arena, double, count);
    *profile = (pm_profile){.time = time, .value = value, .count = count};
    if (!cJSON_IsArray(node)) {
        return bind_number(binder, node, path, key, value);
    }
    size_t i = 0;
    for (const cJSON *point = node->child; point; point = point->next, i++) {
        if (!cJSON_IsArray(point) || cJSON_GetArraySize(point) != 2) {
            return REFUSE_AT(binder, point, entry_of(binder, path, i), "expected [time, value]");
        }
        if (!bind_number(binder, point->child, path, &time_key, &time[i]) ||
            !bind_number(binder, point->child->next, path, key, &value[i])) {
            return false;
        }
        if (i && time[i] < time[i - 1]) {
            return REFUSE_AT(binder, point, entry_of(binder, path, i),
                             "time goes back, from %g to %g s", time[i - 1], time[i]);
        }
    }
    return count > 0 || REFUSE_AT(binder, node, path, "the list has no [time, value] points");
}

static bool bind_members(const pm_binder *binder, const cJSON *node, const char *path,
                         const pm_key *keys, const char *also_known, void *target);

/* A scenario only chooses among the plug-ins that the command line has loaded. */
static bool choose_plugin(const pm_binder *binder, const cJSON *node, const char *path,
                          const pm_block_type *const *types, int *index) {
    const cJSON *const name = cJSON_GetObjectItemCaseSensitive(node, "name");
    const char *const kind = types[0]->control ? "controller" : "estimator";
    const char *wanted = NULL, *loaded = "";
    if (name && !cJSON_IsNull(name) &&
        !bind_text(binder, name, within(binder, path, "name"), &wanted)) {
        return false;
    }
    int matches = 0;
    for (int i = 0; types[i]; i++) {
        if (types[i]->plugin) {
            loaded = pm_append(binder->arena, loaded, ", ", types[i]->plugin);
        }
        if (types[i]->plugin && (!wanted || strcmp(wanted, types[i]->plugin) == 0)) {
            *index = i;
            matches++;
        }
    }
    if (matches > 1) {
        return REFUSE_AT(binder, node, within(binder, path, "name"),
                         "is missing; expected one of %s", loaded);
    }
    return matches == 1 ||
           REFUSE_AT(binder, node, path,
                     "no %s plug-in%s%.60s is loaded%s%s; give its library with --plugin FILE. A "
                     "scenario cannot load one",
                     kind, wanted ? " named " : "", wanted ? wanted : "", *loaded ? ", only " : "",
                     loaded);
}

static bool bind_block(const pm_binder *binder, const cJSON *node, const char *path,
                       const pm_block_type *const *types, bool needs_type, pm_block *block) {
    if (!types[0]) {
        return PM_REFUSE(binder->error, "%s: this pmsim was built without any such type", path);
    }
    if (node && !cJSON_IsObject(node)) {
        return REFUSE_AT(binder, node, path, "expected an object, such as {\"type\": \"%s\"}",
                         types[0]->name);
    }
    size_t count = 0;
    while (types[count] && !types[count]->plugin) {
        count++;
    }
    const char **const names = PM_NEW(binder->arena, const char *, count + 2);
    for (size_t i = 0; i <= count; i++) {
        names[i] = i < count ? types[i]->name : PM_PLUGIN_TYPE;
    }
    const cJSON *const type = cJSON_GetObjectItemCaseSensitive(node, "type");
    int index = 0;
    if (!type && needs_type) {
        return REFUSE_AT(binder, node, within(binder, path, "type"),
                         "is missing; see \"pmsim list\"");
    }
    if (type && !bind_choice(binder, type, within(binder, path, "type"), names, &index)) {
        return false;
    }
    if ((size_t)index == count && !choose_plugin(binder, node, path, types, &index)) {
        return false;
    }
    block->path = path;
    block->type = types[index];
    block->tuning = pm_allocate(binder->arena, 1, block->type->tuning_size);
    return bind_members(binder, node, path, block->type->keys, "type", block->tuning);
}

static bool is_plain_name(const char *name) {
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || name[length] == '_' || name[length] == '-') {
        length++;
    }
    return isalpha((unsigned char)*name) && !name[length] && length <= 40 &&
           strcmp(name, "encoder") != 0 && strcmp(name, "controller") != 0;
}

static bool bind_estimators(const pm_binder *binder, const cJSON *node, const char *path,
                            void *field) {
    if (!cJSON_IsObject(node) || cJSON_GetArraySize(node) > PM_MAX_ESTIMATORS) {
        return REFUSE_AT(binder, node, path,
                         "expected an object of named estimators, up to the limit of %d",
                         PM_MAX_ESTIMATORS);
    }
    pm_block *const blocks = PM_NEW(binder->arena, pm_block, (size_t)cJSON_GetArraySize(node));
    pm_any_list list = {blocks, 0};
    for (const cJSON *entry = node->child; entry; entry = entry->next) {
        const char *const entry_path = within(binder, path, entry->string);
        if (cJSON_IsNull(entry)) {
            continue;
        }
        if (!is_plain_name(entry->string)) {
            return REFUSE_AT(
                binder, entry, entry_path,
                "a name is a letter, then up to 39 letters, digits, '_' or '-', and is "
                "neither \"encoder\" nor \"controller\"");
        }
        pm_block *const block = &blocks[list.count++];
        block->name = entry->string;
        if (!bind_block(binder, entry, entry_path, binder->catalogue->estimators, true, block)) {
            return false;
        }
    }
    memcpy(field, &list, sizeof list);
    return true;
}

/* `node` is NULL for a key that is not given. */
static bool bind_key(const pm_binder *binder, const cJSON *node, const char *path,
                     const pm_key *key, void *field) {
    double number = key->fallback;
    if (!node && key->kind >= PM_KEY_WHOLE && key->kind <= PM_KEY_CHOICE) {
        *(int *)field = pm_given(number) ? (int)number : PM_UNSET;
        return true;
    }
    switch (key->kind) {
    case PM_KEY_NUMBER:
        *(double *)field = number;
        return !node || bind_number(binder, node, path, key, field);
    case PM_KEY_WHOLE:
        if (!bind_number(binder, node, path, key, &number)) {
            return false;
        }
        *(int *)field = (int)number;
        return true;
    case PM_KEY_FLAG:
        *(int *)field = cJSON_IsTrue(node);
        return cJSON_IsBool(node) || REFUSE_AT(binder, node, path, "expected true or false");
    case PM_KEY_CHOICE:
        return bind_choice(binder, node, path, key->choices, field);
    case PM_KEY_TEXT:
        return !node || bind_text(binder, node, path, field);
    case PM_KEY_FILE:
        if (key->may_be_flag && node && !cJSON_IsString(node)) {
            *(const char **)field = cJSON_IsTrue(node) ? PM_FILE_TRUE : PM_FILE_FALSE;
            return cJSON_IsBool(node) ||
                   REFUSE_AT(binder, node, path, "expected true, false or a file's name");
        }
        return !node || bind_file(binder, node, path, key->shipped, field);
    case PM_KEY_NUMBERS:
    case PM_KEY_TEXTS:
    case PM_KEY_LIST:
        return !node || bind_list(binder, node, path, key, field);
    case PM_KEY_PROFILE:
        return !node || bind_profile(binder, node, path, key, field);
    case PM_KEY_SECTION:
        return pm_bind_section(binder, node, path, key->keys, field);
    case PM_KEY_CONTROLLER:
        ((pm_block *)field)->name = key->name;
        return bind_block(binder, node, path, binder->catalogue->controllers, false, field);
    case PM_KEY_ESTIMATORS:
        return !node || bind_estimators(binder, node, path, field);
    case PM_KEY_OBJECT:
        *(const cJSON **)field = node;
        return !node || cJSON_IsObject(node) || REFUSE_AT(binder, node, path, "expected an object");
    }
    return true;
}

/* The sections that have a key of this name, or "". */
static const char *sections_with(const pm_binder *binder, const char *name) {
    const char *sections = "";
    for (const pm_key *section = pm_scenario_keys; section->name; section++) {
        if (section->kind == PM_KEY_SECTION && pm_key_find(section->keys, name)) {
            sections = pm_append(binder->arena, sections, " and ", section->name);
        }
    }
    return sections;
}

static bool refuse_unknown(const pm_binder *binder, const cJSON *member, const char *path,
                           const pm_key *keys, const char *also_known) {
    pm_suggestion suggestion = {.typed = member->string};
    const char *all = also_known;
    pm_suggestion_offer(&suggestion, also_known);
    for (; keys->name; keys++) {
        pm_suggestion_offer(&suggestion, keys->name);
        all = pm_append(binder->arena, all, ", ", keys->name);
    }
    const char *const sections = sections_with(binder, member->string);
    const char *hint = suggestion.hint;
    if (*sections) {
        hint = pm_format(binder->arena, "%s There is one of that name in %s", *hint ? hint : ".",
                         sections);
    } else if (!*hint) {
        hint = strlen(all) <= 250 ? pm_format(binder->arena, "; expected one of %s", all)
                                  : "; \"pmsim schema --markdown\" lists the keys";
    }
    return REFUSE_AT(binder, member, within(binder, path, member->string), "unknown key%s", hint);
}

static bool bind_members(const pm_binder *binder, const cJSON *node, const char *path,
                         const pm_key *keys, const char *also_known, void *target) {
    for (const cJSON *member = node ? node->child : NULL; member; member = member->next) {
        const bool is_aside = (*also_known && strcmp(member->string, also_known) == 0) ||
                              strcmp(member->string, "$schema") == 0;
        if (!is_aside && !pm_key_find(keys, member->string)) {
            return refuse_unknown(binder, member, path, keys, also_known);
        }
    }
    for (const pm_key *key = keys; key->name; key++) {
        const cJSON *member = cJSON_GetObjectItemCaseSensitive(node, key->name);
        member = cJSON_IsNull(member) ? NULL : member;
        const bool needs_path = member || key->required || key->kind >= PM_KEY_SECTION;
        const char *const key_path = needs_path ? within(binder, path, key->name) : "";
        if (!member && key->required) {
            return REFUSE_AT(binder, node ? node : binder->document->root, key_path,
                             "is missing (%s)", key->help ? key->help : "it is required");
        }
        if (!bind_key(binder, member, key_path, key, (char *)target + key->offset)) {
            return false;
        }
    }
    return true;
}

bool pm_bind_section(const pm_binder *binder, const cJSON *node, const char *path,
                     const pm_key *keys, void *target) {
    if (node && !cJSON_IsObject(node)) {
        return REFUSE_AT(binder, node, path, "expected an object in curly brackets");
    }
    return bind_members(binder, node, path, keys, "", target);
}
