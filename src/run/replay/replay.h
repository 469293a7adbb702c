/* Runs a scenario's estimators over a log. Many threads may share one log, and one setup. */
#ifndef PM_RUN_REPLAY_REPLAY_H
#define PM_RUN_REPLAY_REPLAY_H

#include "run/replay/log.h"
#include "run/run.h"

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

/* As pm_run, for a setup from pm_replay_setup. */
bool pm_replay_run(const pm_setup *setup, const pm_log *log, const pm_replay_options *options,
                   const pm_run_options *study, pm_results *results, pm_error *error);

/* For each of the setup's signals, whether a replay of the log has it. */
const bool *pm_replay_signals(pm_arena *arena, const pm_setup *setup, const pm_log *log);

/* Settings for what a simulation needs and the document lacks, with values to suit the log. A
 * slow log says nothing of the sample time, and is too long to give the duration. */
pm_texts pm_settings_from_log(const pm_document *document, const pm_log *log, bool is_slow,
                              pm_arena *arena);

bool pm_check_replay_options(const pm_replay_options *options, pm_error *error);

/* Each adds a warning if the log's voltage does not fit: the encoder's speed, or the motor's flux.
 */
void pm_warn_of_encoder(pm_arena *arena, const pm_log *log, const pm_scenario *scenario,
                        const pm_replay_options *options, pm_texts *warnings);
void pm_warn_of_back_emf(pm_arena *arena, const pm_log *log, const pm_motor_spec *motor,
                         pm_texts *warnings);

/* The lag in force. */
double pm_replay_voltage_lag(const pm_log *log, const pm_replay_options *options);

#endif
