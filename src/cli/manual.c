/* The command tables as a manual page. */
#include <stdio.h>

#include "cli/help.h"

/* The leading \& keeps a line that starts with a dot or a quote from being a request. */
static void put_line(const char *request, const char *text) {
    printf("%s\\&", request);
    for (; *text; text++) {
        switch (*text) {
        case '\\':
            fputs("\\e", stdout);
            break;
        case '-':
            fputs("\\-", stdout);
            break;
        case '\'':
            fputs("\\(aq", stdout);
            break;
        case '"':
            fputs("\\(dq", stdout);
            break;
        case '\n':
            fputs("\n.PP\n\\&", stdout);
            break;
        default:
            putchar(*text);
        }
    }
    putchar('\n');
}

static void put_item(const char *name, const char *text) {
    put_line(".TP\n.B ", name);
    put_line("", text ? text : "");
}

static void put_command(pm_arena *arena, const pm_cli_command *command) {
    put_line(".SS ", pm_usage_line(arena, command));
    put_line("", command->description ? command->description : command->summary);
    const pm_options options = pm_command_options(arena, command);
    for (size_t i = 0; i + 1 < options.count; i++) { /* --help is described once */
        put_item(pm_option_form(arena, options.items[i]), options.items[i]->help);
    }
    for (const pm_example *example = command->examples; example && example->line; example++) {
        fputs(example == command->examples ? ".PP\nExamples:\n" : "", stdout);
        put_item(example->line, example->help);
    }
}

void pm_print_manual(pm_arena *arena) {
    puts(".TH PMSIM 1 \"\" \"pmsim " PM_VERSION "\" \"User Commands\"\n.nh\n.ad l\n"
         ".SH NAME\npmsim \\- " PM_TAGLINE "\n"
         ".SH SYNOPSIS\n.B pmsim\n.I COMMAND\n.RI [ ARGUMENT ]...\n.SH DESCRIPTION");
    const pm_commands commands = pm_all_commands(arena);
    for (size_t i = 0; i < commands.count; i++) {
        put_item(commands.items[i]->name, commands.items[i]->summary);
    }
    puts(".SH OPTIONS");
    put_item("-h, --help", "show the help of pmsim, or of the command before it");
    put_item("--version", "show the version");
    puts(".SH COMMANDS");
    for (size_t i = 0; i < commands.count; i++) {
        put_command(arena, commands.items[i]);
    }
    puts(".SH EXIT STATUS");
    for (int status = PM_DONE; status <= PM_RUN_FAILED; status++) {
        put_item(pm_format(arena, "%d", status), pm_status_meanings[status]);
    }
    puts(".SH ENVIRONMENT");
    put_item("PMSIM_DATA", "a folder with models/, scenarios/ and scripts/, used in place of the "
                           "shipped ones");
    puts(".SH SEE ALSO\n.BR gnuplot (1)");
}
