#include "sweep/key_lookup.h"

#include <stdlib.h>
#include <string.h>

#include "io/units.h"

static const pm_number_key no_number = {.value = NAN};

static pm_number_key in_section(const pm_key *keys, const void *section, char *path);

static pm_number_key quantity(const pm_key *key, double value) {
    const char *const unit = key->unit ? key->unit : "";
    return (pm_number_key){strcmp(unit, PM_UNIT_OF_SIGNAL) == 0 ? NULL : unit, value,
                           key->whole || key->kind == PM_KEY_WHOLE};
}

static pm_number_key in_block(const pm_block *block, char *path) {
    return in_section(block->type->keys, block->tuning, path);
}

static pm_number_key in_list(const pm_key *key, const void *field, char *path) {
    pm_any_list list;
    memcpy(&list, field, sizeof list);
    const char *const step = strsep(&path, ".");
    for (size_t i = 0; step && key->kind == PM_KEY_ESTIMATORS && i < list.count; i++) {
        const pm_block *const block = (const pm_block *)list.items + i;
        if (strcmp(block->name, step) == 0) {
            return in_block(block, path);
        }
    }
    const size_t index = step ? strtoul(step, NULL, 10) : list.count;
    if (key->kind == PM_KEY_ESTIMATORS || index >= list.count) {
        return no_number;
    }
    return key->kind == PM_KEY_NUMBERS
               ? quantity(key, ((const double *)list.items)[index])
               : in_section(key->keys, (const char *)list.items + index * key->size, path);
}

/* The whole of a constant profile, or "POINT.0" for a time and "POINT.1" for a value. */
static pm_number_key in_profile(const pm_key *key, const pm_profile *profile, const char *path) {
    if (!path) {
        return quantity(key, profile->count == 1 ? profile->value[0] : NAN);
    }
    if (pm_ends_with(path, ".0")) {
        return (pm_number_key){.unit = "s", .value = NAN};
    }
    return pm_ends_with(path, ".1") ? quantity(key, NAN) : no_number;
}

static pm_number_key in_section(const pm_key *keys, const void *section, char *path) {
    const pm_key *const key = path ? pm_key_find(keys, strsep(&path, ".")) : NULL;
    if (!key) {
        return no_number;
    }
    const void *const field = (const char *)section + key->offset;
    switch (key->kind) {
    case PM_KEY_NUMBER:
        return quantity(key, *(const double *)field);
    case PM_KEY_WHOLE:
        return quantity(key, *(const int *)field == PM_UNSET ? NAN : (double)*(const int *)field);
    case PM_KEY_PROFILE:
        return in_profile(key, field, path);
    case PM_KEY_SECTION:
        return in_section(key->keys, field, path);
    case PM_KEY_CONTROLLER:
        return in_block(field, path);
    case PM_KEY_NUMBERS:
    case PM_KEY_LIST:
    case PM_KEY_ESTIMATORS:
        return in_list(key, field, path);
    default:
        return no_number;
    }
}

pm_number_key pm_look_up_number(const pm_scenario *scenario, const char *key) {
    pm_arena scratch = {0};
    pm_number_key found = in_section(pm_scenario_keys, scenario, pm_format(&scratch, "%s", key));
    pm_arena_free(&scratch);
    const cJSON *const written = pm_document_get(&scenario->document, key);
    pm_error ignored;
    if (cJSON_IsNumber(written)) {
        found.value = written->valuedouble;
    } else if (cJSON_IsString(written) &&
               !pm_parse_quantity(written->valuestring, found.unit ? found.unit : "", &found.value,
                                  &ignored)) {
        found.value = NAN;
    }
    return found;
}
