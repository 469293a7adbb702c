/* Turns a log's rows into what estimators get, and into signals. Private to src/replay. */
#ifndef PM_REPLAY_READINGS_H
#define PM_REPLAY_READINGS_H

#include "replay/replay.h"

/* So many rows before and after the one that is read must be at hand. */
enum { PM_ROW_MARGIN = PM_MAX_VOLTAGE_LAG + 2 };

typedef struct {
    const pm_log *log;
    double pole_pairs, period, offset;
    double scales[PM_LOG_ENCODER_COUNT]; /* to an electrical angle or a mechanical speed */
    int whole_lag;
    float lag_share;   /* of one row more */
    double angle_mech; /* unwrapped */
} pm_log_reader;

pm_log_reader pm_log_reader_start(const pm_log *log, const pm_scenario *scenario,
                                  const pm_replay_options *options);

/* Takes each row in turn. `values` get the measured signals, by their index. Without an encoder,
 * the measurement's angle and speed are NAN. */
void pm_read_log_row(pm_log_reader *reader, const pm_log_row *row, bool is_first,
                     pm_measurement *measurement, double *values);

/* Adds the phase currents and the signals in the rotor's frame. */
void pm_derive_log_signals(const pm_log_reader *reader, double *values);

#endif
