/* A measured log, read and scanned once. Its rows wait in a temporary file, so memory does not
 * grow with them, and any number of threads may replay them at once. */
#ifndef PM_RUN_REPLAY_LOG_H
#define PM_RUN_REPLAY_LOG_H

#include "run/replay/turning.h"

typedef struct {
    long long count;
    double first, total; /* s: when the first begins, and the time that they all leave out */
    double threshold;    /* s; a longer step is a gap */
} pm_log_gaps;

typedef struct {
    const char *name;  /* for messages */
    const char *note;  /* what was left out, or NULL */
    const char *place; /* what a row's `line` counts: "line", or "row" in a file without lines */
    pm_log_columns columns;
    long long rows;
    double start;        /* s, the first row's time in the file. Rows count their time from it. */
    double duration;     /* s from the first row to the last */
    double period;       /* s, the mean step without the gaps */
    double peak_voltage; /* V, the longest vector */
    double dc_voltage;   /* V, the median of the first rows of dq values; 0 if it is not logged */
    pm_log_gaps gaps;
    pm_turning turning;

    FILE *spool;
    pm_arena arena;
} pm_log;

/* "-" is standard input. Close the log whether or not this succeeds. `on_progress` may be NULL; it
 * gets the share that is read, and false from it stops the reading. */
bool pm_log_open(pm_log *log, const char *path, const pm_log_format *format,
                 bool (*on_progress)(void *context, double share), void *context, pm_error *error);
void pm_log_close(pm_log *log);

/* Copies `count` rows, all of which must exist. */
bool pm_log_read(const pm_log *log, long long first, size_t count, pm_log_row *rows,
                 pm_error *error);

static inline bool pm_log_has_angle(const pm_log *log) {
    return log->columns.encoder[PM_LOG_ANGLE].count > 0;
}

/* Measured, or else from the angle. */
static inline bool pm_log_has_speed(const pm_log *log) {
    return log->columns.encoder[PM_LOG_SPEED].count > 0 || pm_log_has_angle(log);
}

#endif
