#include "cli/help.h"
#include "cli/arguments.h"

static bool help(const pm_arguments *arguments, pm_error *error) {
    if (pm_option_given(arguments, "man")) {
        pm_print_manual(arguments->arena);
    } else if (pm_option_given(arguments, "completion")) {
        pm_print_completion(arguments->arena);
    } else if (arguments->operands.count == 0) {
        pm_print_overview(arguments->arena);
    } else {
        const pm_cli_command *const command =
            pm_find_command(arguments->arena, arguments->operands.items[0], error);
        if (!command) {
            return false;
        }
        pm_print_help(arguments->arena, command);
    }
    return true;
}

static const pm_option options[] = {
    {.name = "man", .help = "print the manual page, in roff"},
    {.name = "completion", .help = "print a completion script for bash"},
    {0}};

static const pm_example examples[] = {
    {"source <(pmsim help --completion)", "complete commands, options and scenarios in this shell"},
    {0}};

const pm_cli_command pm_help_command = {
    .name = "help",
    .rank = 220,
    .summary = "explain a command",
    .operands = "[COMMAND]",
    .max_operands = 1,
    .description = "Explains a command, or lists them all.",
    .examples = examples,
    .options = options,
    .run = help,
};
