/* A command and its options, declared once. The tables drive parsing, --help, the manual page and
 * completion. To add a command, define `const pm_cli_command pm_NAME_command` in commands/NAME.c.
 */
#ifndef PM_CLI_COMMAND_H
#define PM_CLI_COMMAND_H

#include "io/paths.h"

typedef struct pm_option {
    const char *name;  /* without the dashes */
    char letter;       /* 0 for no short form */
    const char *value; /* what help calls it; NULL for a flag. FILE and DIR complete as such. */
    const char *const *choices; /* ended by NULL; any other value is refused */
    bool repeats, required;
    const char *help;
    const struct pm_option *include; /* a shared table that stands in this entry's place */
} pm_option;

typedef struct {
    const char *line, *help; /* a whole command line, and what it does */
} pm_example;

typedef struct pm_arguments pm_arguments;

enum { PM_ANY_NUMBER = 1 << 30 };

/* Each table may be NULL, and ends with a zeroed entry. */
typedef struct {
    const char *name;
    int rank; /* its place in the help: run is 10, list 200 */
    const char *summary;
    const char *operands; /* as in "SCENARIO [LOG]" */
    size_t min_operands, max_operands;
    const char *const *operand_choices; /* words that completion offers for the first operand */
    const char *description;            /* paragraphs, with one "\n" between them */
    const pm_example *examples;
    const pm_option *options;

    /* On failure the error's message is printed, unless empty, and its status is the program's. */
    bool (*run)(const pm_arguments *arguments, pm_error *error);
} pm_cli_command;

typedef struct {
    const pm_cli_command **items;
    size_t count;
} pm_commands;

typedef struct {
    const pm_option **items;
    size_t count;
} pm_options;

/* By rank. */
pm_commands pm_all_commands(pm_arena *arena);

/* An unknown name is refused with the nearest known one. */
const pm_cli_command *pm_find_command(pm_arena *arena, const char *name, pm_error *error);

/* With shared tables laid out in place, and --help at the end. */
pm_options pm_command_options(pm_arena *arena, const pm_cli_command *command);

#endif
