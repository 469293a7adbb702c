/* Runs a scenario's estimators over a log. Many threads may share one log, and one setup. */
#ifndef PM_REPLAY_REPLAY_H
#define PM_REPLAY_REPLAY_H

#include "replay/log.h"
#include "study/study.h"

enum { PM_MAX_VOLTAGE_LAG = 10 }; /* rows, either way */

typedef struct {
    /* Rows by which the log's voltage is late. With 0 it acts from its row to the next, and with 1
     * from the row before. NAN is 0, or 1 for sensed.u_alpha. */
    double voltage_lag;
    double encoder_offset; /* rad, electrical; added after any reversal */
    bool reverses_encoder;
    double min_speed_mech, min_speed_elec; /* rad/s; slower rows stay out of the metrics */
} pm_replay_options;

/* As pm_setup_from_document, but the log supplies what only a simulation needs, the duration, and
 * the sample time unless the scenario's agrees. It refuses estimators that the log cannot serve. */
bool pm_replay_setup(pm_setup *setup, const pm_document *document, pm_texts settings,
                     const pm_catalogue *catalogue, const pm_log *log, pm_error *error);

/* As pm_study_run, for a setup from pm_replay_setup. */
bool pm_replay_run(const pm_setup *setup, const pm_log *log, const pm_replay_options *options,
                   const pm_study_options *study, pm_results *results, pm_error *error);

/* For each of the setup's signals, whether a replay of the log has it. */
const bool *pm_replay_signals(pm_arena *arena, const pm_setup *setup, const pm_log *log);

/* The lag in force. */
double pm_replay_voltage_lag(const pm_log *log, const pm_replay_options *options);

#endif
