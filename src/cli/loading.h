/* Where every command gets its block types and its scenarios. */
#ifndef PM_CLI_LOADING_H
#define PM_CLI_LOADING_H

#include "cli/arguments.h"
#include "sim/setup.h"

/* For a command's table, as {.include = ...}. The first holds the options that change the
 * catalogue; the second holds those and --set. */
extern const pm_option pm_catalogue_options[], pm_scenario_options[];

/* NULL on failure. It lasts until the program ends. Worker threads share the one that the main
 * thread got, and pass it to pm_setup_load themselves. */
const pm_catalogue *pm_load_catalogue(const pm_arguments *arguments, pm_error *error);

/* Reads a file or a shipped scenario, with --set applied. Free the setup in either case. */
bool pm_load_setup(const pm_arguments *arguments, const char *path, pm_setup *setup,
                   pm_error *error);

#endif
