/* Makes a log's rows from a table's, some of which may have cells that cannot be read. */
#ifndef PM_RUN_REPLAY_INTAKE_H
#define PM_RUN_REPLAY_INTAKE_H

#include "run/replay/columns.h"
#include "run/replay/garbled.h"

/* The caller sets the first three members, and zeroes the others. */
typedef struct {
    const pm_log_columns *columns;
    pm_arena *arena;
    pm_garbled_list *found;

    long long lines, unreadable; /* rows of the table: all, and those that lack a value */
    size_t first_unreadable_line;
    int first_unreadable_column;                      /* from 1; 0 if the whole row is unreadable */
    pm_log_row last, waiting[PM_LONGEST_GARBLED_RUN]; /* the last sound row, and those since */
    size_t waiting_count;
    double start; /* s, the first sound row's time */
    double step;  /* s, the last from one sound row to the next */
    size_t even_steps;
} pm_intake;

/* Returns the number of `rows` that are now complete. A few unreadable rows between sound ones keep
 * their places, with NAN for what they lack. Any others are dropped. */
size_t pm_intake_add(pm_intake *intake, const double *values, size_t line,
                     pm_log_row rows[PM_LONGEST_GARBLED_RUN + 1]);

/* After the last row: refuses a log with too many unreadable ones. */
bool pm_intake_check(const pm_intake *intake, const char *name, pm_error *error);

#endif
