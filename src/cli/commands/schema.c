#include "scenario/schema.h"
#include "cli/loading.h"
#include "io/json_output.h"

static bool schema(const pm_arguments *arguments, pm_error *error) {
    const pm_catalogue *const catalogue = pm_load_catalogue(arguments, error);
    if (!catalogue) {
        return false;
    }
    if (pm_option_given(arguments, "markdown")) {
        pm_schema_markdown(stdout, catalogue);
        return true;
    }
    cJSON *const json = pm_schema_json(catalogue);
    fputs(pm_json_print(arguments->arena, json), stdout);
    cJSON_Delete(json);
    return true;
}

static const pm_option options[] = {
    {.name = "markdown", .help = "print the reference page of the keys instead"},
    {.include = pm_catalogue_options},
    {0}};

static const pm_example examples[] = {
    {"pmsim schema > pmsim.schema.json", "save the schema for an editor"},
    {"pmsim schema --markdown | grep dead_time", "look a key up"},
    {0}};

const pm_cli_command pm_schema_command = {
    .name = "schema",
    .rank = 210,
    .summary = "print the JSON Schema of scenarios, or the reference of their keys",
    .description = "Prints the JSON Schema of scenario files, with which an editor can complete "
                   "and check keys as you type.",
    .examples = examples,
    .options = options,
    .run = schema,
};
