/* A command line, parsed by its command's table. Options are asked for by their long names; one
 * that the command does not have reads as not given. */
#ifndef PM_CLI_ARGUMENTS_H
#define PM_CLI_ARGUMENTS_H

#include "cli/command.h"

struct pm_arguments {
    const pm_cli_command *command;
    pm_texts operands;
    pm_options options;
    pm_texts *values; /* for each option */
    pm_arena *arena;  /* lasts until the program ends; commands may use it, from the main thread */
};

/* `words` start with the command's name. With --help, nothing is required. */
bool pm_parse_arguments(pm_arguments *arguments, pm_arena *arena, const pm_cli_command *command,
                        int count, char **words, pm_error *error);

bool pm_option_given(const pm_arguments *arguments, const char *name);
pm_texts pm_option_texts(const pm_arguments *arguments, const char *name);
const char *pm_option_text(const pm_arguments *arguments, const char *name, const char *fallback);

/* The index in the option's `choices`. */
int pm_option_choice(const pm_arguments *arguments, const char *name, int fallback);

/* Both leave `value` as it is if the option is not given. */
bool pm_option_whole(const pm_arguments *arguments, const char *name, int min, int max, int *value,
                     pm_error *error);
bool pm_option_quantity(const pm_arguments *arguments, const char *name, const char *unit,
                        double *value, pm_error *error);

/* For operands, and parts of values. */
bool pm_parse_whole(const char *text, int min, int max, int *value, pm_error *error);
bool pm_parse_choice(const char *text, const char *const *choices, int *index, pm_error *error);

/* Choices, ended by NULL, as one text. */
const char *pm_join_words(pm_arena *arena, const char *const *words, const char *separator);

#endif
