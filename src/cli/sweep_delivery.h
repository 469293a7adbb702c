/* How sweep and merge end. */
#ifndef PM_CLI_SWEEP_DELIVERY_H
#define PM_CLI_SWEEP_DELIVERY_H

#include "cli/arguments.h"
#include "sweep/publish.h"

/* For a command's table, as {.include = ...}. */
extern const pm_option pm_sweep_report_options[];

/* What the command line asks for: the table, and pictures unless --no-plot. */
bool pm_wanted_publishing(const pm_arguments *arguments, pm_publishing *publishing,
                          pm_error *error);

/* Writes the files and prints the report. */
bool pm_deliver_sweep(const pm_arguments *arguments, pm_journal *journal,
                      const pm_publishing *publishing, pm_output *output, pm_error *error);

#endif
