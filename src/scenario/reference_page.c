/* The key tables as Markdown: docs/keys.md. */
#include "base/arena.h"
#include "scenario/schema.h"

static const char *describe_value(pm_arena *arena, const pm_key *key) {
    static const char *const forms[] = {
        [PM_KEY_NUMBER] = "",           [PM_KEY_WHOLE] = "whole",  [PM_KEY_FLAG] = "true, false",
        [PM_KEY_CHOICE] = "",           [PM_KEY_TEXT] = "text",    [PM_KEY_FILE] = "file",
        [PM_KEY_NUMBERS] = "list",      [PM_KEY_TEXTS] = "names",  [PM_KEY_PROFILE] = "profile",
        [PM_KEY_SECTION] = "object",    [PM_KEY_LIST] = "list",    [PM_KEY_CONTROLLER] = "object",
        [PM_KEY_ESTIMATORS] = "object", [PM_KEY_OBJECT] = "object"};
    const char *text = key->may_be_flag ? "true, false, file" : forms[key->kind];
    if (pm_key_takes_one_number(key)) {
        text = key->max_count == 1 ? "" : "number or list";
    } else if (key->min_count > 1 && key->min_count == key->max_count) {
        text = pm_format(arena, "list of %d", key->min_count);
    }
    if (key->whole) {
        text = pm_append(arena, text, ", ", "whole");
    }
    for (const char *const *choice = key->choices; choice && *choice; choice++) {
        text = pm_append(arena, text, ", ", *choice);
    }
    if (key->unit) {
        text = pm_append(arena, text, ", ", key->unit);
    }
    if (key->min < key->max && key->min > -PM_LARGEST_VALUE) {
        text = pm_append(arena, text, ", ",
                         key->max >= PM_LARGEST_VALUE
                             ? pm_format(arena, "from %g", key->min)
                             : pm_format(arena, "%g to %g", key->min, key->max));
    }
    return *text ? text : "number";
}

static const char *describe_default(pm_arena *arena, const pm_key *key) {
    if (key->required || key->computed) {
        return key->required ? "required" : key->computed;
    }
    if (key->kind > PM_KEY_CHOICE || !pm_given(key->fallback)) {
        return "";
    }
    if (key->kind == PM_KEY_FLAG) {
        return key->fallback != 0 ? "true" : "false";
    }
    return key->choices ? key->choices[(int)key->fallback] : pm_format(arena, "%g", key->fallback);
}

static void put_rows(FILE *out, pm_arena *arena, const char *path, const pm_key *keys,
                     bool go_deep) {
    for (const pm_key *key = keys; key->name; key++) {
        const char *const name = pm_append(arena, path, ".", key->name);
        fprintf(out, "| `%s` | %s | %s | ", name, describe_value(arena, key),
                describe_default(arena, key));
        for (const char *at = key->help; *at; at++) {
            fprintf(out, "%s%c", *at == '*' || *at == '|' ? "\\" : "", *at);
        }
        fputs(" |\n", out);
        if (key->keys && go_deep) {
            put_rows(out, arena, key->kind == PM_KEY_LIST ? pm_format(arena, "%s[]", name) : name,
                     key->keys, true);
        }
    }
}

static void put_table(FILE *out, pm_arena *arena, const pm_key *keys, bool go_deep) {
    fputs("\n| key | value | default | meaning |\n|---|---|---|---|\n", out);
    put_rows(out, arena, "", keys, go_deep);
}

static void put_blocks(FILE *out, pm_arena *arena, const char *role,
                       const pm_block_type *const *types) {
    for (; *types; types++) {
        fprintf(out, "\n## %s `%s`\n\nThe %s.\n", role, (*types)->name, (*types)->help);
        put_table(out, arena, (*types)->keys, true);
    }
}

void pm_schema_markdown(FILE *out, const pm_catalogue *catalogue) {
    pm_arena arena = {0};
    fputs("# Scenario keys\n\nPrinted by `pmsim schema --markdown`. [Scenarios](scenarios.md) "
          "explains "
          "quantities, profiles and `extends`.\n",
          out);
    put_table(out, &arena, pm_scenario_keys, false);
    for (const pm_key *key = pm_scenario_keys; key->name; key++) {
        if (key->keys) {
            fprintf(out, "\n## `%s`\n", key->name);
            put_table(out, &arena, key->keys, true);
        }
    }
    put_blocks(out, &arena, "Controller", catalogue->controllers);
    put_blocks(out, &arena, "Estimator", catalogue->estimators);
    pm_arena_free(&arena);
}
