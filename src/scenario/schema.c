#include "scenario/schema.h"

#include "base/constants.h"
#include "io/json_output.h"

static cJSON *section_schema(const pm_key *keys, const pm_catalogue *catalogue, bool may_extend);

/* null is allowed everywhere, as it takes out an inherited key. */
static cJSON *of_types(const char *first, const char *second, const char *third) {
    const char *const types[] = {first, second, third, "null"};
    cJSON *const schema = cJSON_CreateObject();
    cJSON *const list = cJSON_AddArrayToObject(schema, "type");
    for (size_t i = 0; i < PM_COUNT(types); i++) {
        if (types[i]) {
            cJSON_AddItemToArray(list, cJSON_CreateString(types[i]));
        }
    }
    return schema;
}

static cJSON *number_schema(const pm_key *key) {
    const bool whole = key->kind == PM_KEY_WHOLE || key->whole;
    cJSON *const schema = of_types(whole ? "integer" : "number", "string", NULL);
    if (key->min < key->max) {
        pm_json_add_number(schema, "minimum", key->min);
        pm_json_add_number(schema, "maximum", key->max);
    }
    return schema;
}

static cJSON *list_schema(cJSON *item, int min_count, int max_count) {
    cJSON *const schema = of_types("array", NULL, NULL);
    cJSON_AddItemToObject(schema, "items", item);
    if (max_count) {
        pm_json_add_number(schema, "minItems", min_count);
        pm_json_add_number(schema, "maxItems", max_count);
    }
    return schema;
}

static cJSON *numbers_schema(const pm_key *key) {
    cJSON *const list = list_schema(number_schema(key), key->min_count, key->max_count);
    if (!pm_key_takes_one_number(key)) {
        return list;
    }
    cJSON *const schema = cJSON_CreateObject();
    cJSON *const forms = cJSON_AddArrayToObject(schema, "anyOf");
    cJSON_AddItemToArray(forms, list);
    cJSON_AddItemToArray(forms, number_schema(key));
    return schema;
}

static cJSON *profile_schema(const pm_key *key) {
    static const pm_key file_keys[] = {
        {.name = "file", .kind = PM_KEY_FILE, .help = "CSV of time and value"},
        {.name = "column", .kind = PM_KEY_TEXT, .help = "the value's column, if there are several"},
        {0}};
    cJSON *const schema = cJSON_CreateObject();
    cJSON *const forms = cJSON_AddArrayToObject(schema, "anyOf");
    cJSON_AddItemToArray(forms, number_schema(key));
    cJSON_AddItemToArray(forms,
                         list_schema(list_schema(of_types("number", "string", NULL), 2, 2), 0, 0));
    cJSON_AddItemToArray(forms, section_schema(file_keys, NULL, false));
    return schema;
}

/* The keys of a plug-in that is not loaded are unknown, so any pass. */
static cJSON *any_plugin_schema(void) {
    return cJSON_Parse("{\"type\": \"object\", \"required\": [\"type\"], "
                       "\"properties\": {\"type\": {\"const\": \"" PM_PLUGIN_TYPE "\"}}, "
                       "\"description\": \"your own code, loaded with --plugin\"}");
}

static cJSON *block_schema(const pm_block_type *const *types) {
    cJSON *const schema = cJSON_CreateObject();
    cJSON *const forms = cJSON_AddArrayToObject(schema, "anyOf");
    for (; *types; types++) {
        cJSON *const form = section_schema((*types)->keys, NULL, true);
        cJSON *const properties = cJSON_GetObjectItemCaseSensitive(form, "properties");
        cJSON_AddStringToObject(cJSON_AddObjectToObject(properties, "type"), "const",
                                (*types)->name);
        cJSON_AddStringToObject(form, "description", (*types)->help);
        cJSON_AddItemToArray(forms, form);
    }
    cJSON_AddItemToArray(forms, any_plugin_schema());
    return schema;
}

static cJSON *key_schema(const pm_key *key, const pm_catalogue *catalogue) {
    cJSON *schema = NULL;
    switch (key->kind) {
    case PM_KEY_NUMBER:
    case PM_KEY_WHOLE:
        schema = number_schema(key);
        if (!key->required && pm_given(key->fallback)) {
            pm_json_add_number(schema, "default", key->fallback);
        }
        return schema;
    case PM_KEY_FLAG:
        return of_types("boolean", NULL, NULL);
    case PM_KEY_CHOICE:
        schema = cJSON_CreateObject();
        cJSON *const choices = cJSON_AddArrayToObject(schema, "enum");
        for (const char *const *choice = key->choices; *choice; choice++) {
            cJSON_AddItemToArray(choices, cJSON_CreateString(*choice));
        }
        cJSON_AddItemToArray(choices, cJSON_CreateNull());
        return schema;
    case PM_KEY_NUMBERS:
        return numbers_schema(key);
    case PM_KEY_TEXTS:
        return list_schema(of_types("string", NULL, NULL), 0, 0);
    case PM_KEY_PROFILE:
        return profile_schema(key);
    case PM_KEY_SECTION:
        return section_schema(key->keys, catalogue, true);
    case PM_KEY_LIST:
        return list_schema(section_schema(key->keys, catalogue, false), key->min_count,
                           key->max_count);
    case PM_KEY_CONTROLLER:
        return catalogue ? block_schema(catalogue->controllers) : cJSON_CreateObject();
    case PM_KEY_ESTIMATORS:
        schema = of_types("object", "string", NULL);
        if (catalogue) {
            cJSON_AddItemToObject(schema, "additionalProperties",
                                  block_schema(catalogue->estimators));
        }
        return schema;
    case PM_KEY_OBJECT:
        return of_types("object", NULL, NULL);
    default:
        return of_types("string", key->may_be_flag ? "boolean" : NULL, NULL);
    }
}

/* Only list entries have required keys here: any other may come from a file that is extended. */
static cJSON *section_schema(const pm_key *keys, const pm_catalogue *catalogue, bool may_extend) {
    pm_arena scratch = {0};
    cJSON *const schema = of_types("object", may_extend ? "string" : NULL, NULL);
    cJSON_AddFalseToObject(schema, "additionalProperties");
    cJSON *const properties = cJSON_AddObjectToObject(schema, "properties");
    cJSON *const required = may_extend ? NULL : cJSON_AddArrayToObject(schema, "required");
    if (may_extend) {
        cJSON_AddItemToObject(properties, "extends", of_types("string", NULL, NULL));
    }
    for (; keys->name; keys++) {
        cJSON *const property = key_schema(keys, catalogue);
        cJSON_AddStringToObject(property, "description",
                                keys->unit ? pm_format(&scratch, "%s (%s)", keys->help, keys->unit)
                                           : keys->help);
        cJSON_AddItemToObject(properties, keys->name, property);
        if (required && keys->required) {
            cJSON_AddItemToArray(required, cJSON_CreateString(keys->name));
        }
    }
    pm_arena_free(&scratch);
    return schema;
}

cJSON *pm_schema_json(const pm_catalogue *catalogue) {
    cJSON *const schema = section_schema(pm_scenario_keys, catalogue, true);
    cJSON_ReplaceItemInObjectCaseSensitive(schema, "type", cJSON_CreateString("object"));
    cJSON_AddStringToObject(schema, "$schema", "http://json-schema.org/draft-07/schema#");
    cJSON_AddStringToObject(schema, "title", "pmsim scenario");
    /* Without these, VS Code marks as errors what pmsim reads. */
    cJSON_AddTrueToObject(schema, "allowComments");
    cJSON_AddTrueToObject(schema, "allowTrailingCommas");
    cJSON_AddItemToObject(cJSON_GetObjectItemCaseSensitive(schema, "properties"), "$schema",
                          of_types("string", NULL, NULL));
    return schema;
}
