#include "cli/help.h"

#include <string.h>

#include "cli/arguments.h"
#include "cli/terminal.h"

enum { LINE_WIDTH = 80, OPTION_WIDTH = 24, COMMAND_WIDTH = 9 };

const char *const pm_status_meanings[] = {"done", "a check failed", "bad input or usage",
                                          "the run or its output failed"};

const char *pm_usage_line(pm_arena *arena, const pm_cli_command *command) {
    const char *line = pm_format(arena, "pmsim %s", command->name);
    if (command->operands) {
        line = pm_append(arena, line, " ", command->operands);
    }
    const pm_options options = pm_command_options(arena, command);
    for (size_t i = 0; i < options.count; i++) {
        const pm_option *const option = options.items[i];
        if (option->required) {
            line = pm_format(arena, "%s --%s %s", line, option->name, option->value);
        }
    }
    return options.count > 1 ? pm_append(arena, line, " ", "[OPTION]...") : line;
}

const char *pm_option_form(pm_arena *arena, const pm_option *option) {
    const char *const letter = option->letter ? pm_format(arena, "-%c, ", option->letter) : "";
    const char *const form = pm_format(arena, "%s--%s", letter, option->name);
    if (!option->value) {
        return form;
    }
    return pm_format(arena, "%s %s%s", form,
                     option->choices ? pm_join_words(arena, option->choices, "|") : option->value,
                     option->repeats ? " ..." : "");
}

/* The cursor is at `indent` already. */
static void print_wrapped(const char *text, int indent) {
    int column = indent;
    for (text += strspn(text, " \n"); *text;) {
        const int length = (int)strcspn(text, " \n");
        if (column > indent && column + 1 + length > LINE_WIDTH) {
            pm_print("\n%*s", indent, "");
            column = indent;
        }
        pm_print("%s%.*s", column > indent ? " " : "", length, text);
        column += length + (column > indent);
        const bool ends_paragraph = text[length] == '\n';
        text += length;
        text += strspn(text, " \n");
        if (ends_paragraph && *text) {
            pm_print("\n\n%*s", indent, "");
            column = indent;
        }
    }
    pm_print("\n");
}

void pm_print_entry(const char *name, int width, const char *text) {
    if (!*text) {
        pm_print("  %s\n", name);
        return;
    }
    if ((int)strlen(name) > width) {
        pm_print("  %s\n", name);
        name = "";
    }
    pm_print("  %-*s  ", width, name);
    print_wrapped(text, width + 4);
}

void pm_print_overview(pm_arena *arena) {
    pm_print("pmsim: " PM_TAGLINE "\n\nUsage: pmsim COMMAND [ARGUMENT]...\n\nCommands:\n");
    const pm_commands commands = pm_all_commands(arena);
    for (size_t i = 0; i < commands.count; i++) {
        pm_print_entry(commands.items[i]->name, COMMAND_WIDTH, commands.items[i]->summary);
    }
    pm_print("\nExit status:\n");
    for (int status = PM_DONE; status <= PM_RUN_FAILED; status++) {
        pm_print("  %d  %s\n", status, pm_status_meanings[status]);
    }
    pm_print(
        "\n" PM_FIRST_STEP "\n"
        "\"pmsim COMMAND --help\" explains a command; \"pmsim --version\" gives the version.\n");
}

void pm_print_help(pm_arena *arena, const pm_cli_command *command) {
    pm_print("Usage: %s\n\n", pm_usage_line(arena, command));
    print_wrapped(command->description ? command->description : command->summary, 0);
    pm_print("\nOptions:\n");
    const pm_options options = pm_command_options(arena, command);
    for (size_t i = 0; i < options.count; i++) {
        const pm_option *const option = options.items[i];
        pm_print_entry(
            pm_format(arena, "%s%s", option->letter ? "" : "    ", pm_option_form(arena, option)),
            OPTION_WIDTH, option->help);
    }
    for (const pm_example *example = command->examples; example && example->line; example++) {
        pm_print("%s  %s\n", example == command->examples ? "\nExamples:\n" : "", example->line);
        if (example->help) {
            pm_print_entry("", 2, example->help);
        }
    }
}
