/* Options that many commands share. Those for scenarios are in loading.h. */
#ifndef PM_CLI_COMMON_OPTIONS_H
#define PM_CLI_COMMON_OPTIONS_H

#include "cli/arguments.h"
#include "io/plot.h"

/* An entry of a command's table: {PM_OUTPUT_OPTION("out/NAME")}. */
#define PM_OUTPUT_OPTION(fallback)                   \
    .name = "output", .letter = 'o', .value = "DIR", \
    .help = "folder for the files (default: " fallback ")"

/* For a command's table, as {.include = ...}: --no-plot and --format; --jobs; --quiet. */
extern const pm_option pm_plot_options[], pm_jobs_options[], pm_quiet_options[];

/* --output, or else out/NAME and then `suffix`, where NAME is the stem of `input`. */
const char *pm_output_folder(const pm_arguments *arguments, const char *input, const char *suffix);

bool pm_wants_plots(const pm_arguments *arguments);
pm_picture_format pm_wanted_format(const pm_arguments *arguments);

/* --jobs, or else the number of usable cores. */
bool pm_wanted_jobs(const pm_arguments *arguments, int *jobs, pm_error *error);

bool pm_is_quiet(const pm_arguments *arguments);

#endif
