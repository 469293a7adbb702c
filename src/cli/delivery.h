/* How a command that writes files ends. */
#ifndef PM_CLI_DELIVERY_H
#define PM_CLI_DELIVERY_H

#include "cli/arguments.h"
#include "io/output.h"
#include "study/results.h"

/* Commits the staged files unless the program has been interrupted. Then it prints `report` (which
 * may be NULL) and where the files went, unless --quiet, and says so if gnuplot was missing. */
bool pm_deliver(const pm_arguments *arguments, pm_output *output, const char *report,
                pm_error *error);

/* Adds the files of report/report.h to those staged, and delivers them with the run's report. An
 * expect entry that failed gives PM_CHECK_FAILED. */
bool pm_deliver_results(const pm_arguments *arguments, pm_output *output, const pm_setup *setup,
                        const pm_results *results, pm_error *error);

#endif
