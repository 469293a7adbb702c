/* The options of every command that reads a measured log. */
#ifndef PM_CLI_LOG_OPTIONS_H
#define PM_CLI_LOG_OPTIONS_H

#include "cli/arguments.h"
#include "run/replay/replay.h"

/* For a command's table, as {.include = ...}. */
extern const pm_option pm_log_options[];

/* Reads the log as those options say. Close it whether or not this succeeds. */
bool pm_load_log(const pm_arguments *arguments, const char *path, pm_log *log,
                 pm_replay_options *options, pm_error *error);

/* The same, but the log may also be one of dq values. */
bool pm_load_fit_log(const pm_arguments *arguments, const char *path, pm_log *log,
                     pm_replay_options *options, pm_error *error);

#endif
