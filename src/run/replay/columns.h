/* Which columns of a log hold the currents, the voltages and the encoder. */
#ifndef PM_RUN_REPLAY_COLUMNS_H
#define PM_RUN_REPLAY_COLUMNS_H

#include <stdint.h>

#include "io/paths.h"
#include "io/table.h"

/* S. Rows that are further apart do not follow a drive's current loop. */
#define PM_SLOW_LOG_PERIOD 1.05e-3

/* What the user says about a log's columns. A zeroed one finds them by their usual names. */
typedef struct {
    pm_texts columns;   /* each "QUANTITY=COLUMN" */
    pm_texts scales;    /* each "QUANTITY=VALUE": what 1 in that column stands for */
    int encoder_counts; /* if not 0, the angle is a mechanical one, in so many counts a turn */
    double period;      /* s; if not 0, the rows are so far apart, and no time is read */
    bool ignores_encoder;
    bool takes_dq;           /* the caller can use a log of dq values */
    bool is_power_invariant; /* its alpha and beta are sqrt(3/2) times pmsim's */
} pm_log_format;

/* The encoder's quantities. "Fed" ones go to the estimators, and errors are against the "true"
 * ones. They differ only in a simulated trace that has both. */
enum { PM_LOG_ANGLE, PM_LOG_SPEED, PM_LOG_FED_ANGLE, PM_LOG_FED_SPEED, PM_LOG_ENCODER_COUNT };

/* In SI units, with the log's own timing, direction and zero of the angle. */
typedef struct {
    double time;
    float current[2], voltage[2]; /* alpha and beta, or else d and q */
    double encoder[PM_LOG_ENCODER_COUNT];
    float dc_voltage; /* beside dq values; 0 if the log has none */
    uint32_t line;    /* in the file */
} pm_log_row;

/* Selections that stand side by side and make one quantity. */
typedef struct {
    int form;
    size_t first, count; /* none if the log lacks the quantity */
    bool is_mechanical;
} pm_column_group;

typedef struct {
    pm_selection selections[PM_MAX_SELECTED];
    size_t count;
    pm_column_group current, voltage, dc_voltage, encoder[PM_LOG_ENCODER_COUNT];
    bool is_dq;              /* currents and voltages are in the rotor frame; there is no angle */
    bool has_time_of_day;    /* which starts again at midnight */
    bool has_sensed_voltage; /* sensed.u_alpha, which is that of the period before its row */
    bool has_sensed_angle;   /* sensed.angle_elec, from which control.encoder_offset is taken off */
    const char *description; /* the columns that are read, for the user */
} pm_log_columns;

/* The description goes into `arena`. */
bool pm_choose_log_columns(pm_table *table, const pm_log_format *format, pm_arena *arena,
                           pm_log_columns *columns, pm_error *error);

/* `values` are those of the selections. */
pm_log_row pm_log_row_of(const pm_log_columns *columns, const double *values);

#endif
