#include "cli/arguments.h"
#include "cli/terminal.h"

static const char *const topics[] = {"include", "examples", "models", "scenarios", NULL};

static bool where(const pm_arguments *arguments, pm_error *error) {
    int topic = 0;
    if (!pm_parse_choice(arguments->operands.items[0], topics, &topic, error)) {
        return false;
    }
    const char *const folder = pm_data_path(arguments->arena, topics[topic]);
    if (!pm_is_folder(folder)) {
        return PM_FAIL(error, "pmsim's installation is not complete: %s is missing", folder);
    }
    pm_print("%s\n", pm_absolute_path(arguments->arena, folder));
    return true;
}

static const pm_option options[] = {{0}};

static const pm_example examples[] = {
    {"cc -shared -fPIC -I\"$(pmsim where include)\" mine.c -o mine.so", "build a plug-in"},
    {"pmsim where examples", "find the example plug-ins"},
    {0}};

const pm_cli_command pm_where_command = {
    .name = "where",
    .rank = 205,
    .summary = "print the folder of shipped files, such as the plug-in header",
    .operands = "TOPIC",
    .min_operands = 1,
    .max_operands = 1,
    .operand_choices = topics,
    .description = "Prints one of pmsim's own folders, wherever it is built or installed. TOPIC is "
                   "include, examples, models or scenarios.",
    .examples = examples,
    .options = options,
    .run = where,
};
