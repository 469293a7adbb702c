/* The rows of a slow log in the rotor frame, and the choice of those that a fit can use. */
#ifndef PM_TOOLS_FIT_DQ_ROWS_H
#define PM_TOOLS_FIT_DQ_ROWS_H

#include "run/replay/replay.h"
#include "tools/fit/dq_model.h"

typedef enum { PM_ROW_USED, PM_ROW_TRANSIENT, PM_ROW_GARBLED } pm_row_verdict;

/* Rows with the gates off, or below the least speed, are not among these. */
typedef struct {
    const pm_log *log;
    size_t count;
    pm_log_row *rows; /* with d and q for alpha and beta */
    pm_dq_point *points;
    pm_row_verdict *verdicts;
    double peak_current, peak_voltage, peak_speed; /* without spikes */
} pm_dq_rows;

/* Rows far beyond the peaks count as garbled for a start. */
bool pm_read_dq_rows(pm_arena *arena, const pm_log *log, const pm_scenario *scenario,
                     const pm_replay_options *options, pm_dq_rows *rows, pm_error *error);

/* Gives all rows new verdicts, by how they fit the model. */
void pm_judge_dq_rows(pm_dq_rows *rows, const pm_dq_model *model, const pm_unknowns *unknowns);

/* Of `length` rows from `first`, as far as there are any, the means of `size` used rows each.
 * Returns their number. */
size_t pm_average_dq_rows(const pm_dq_rows *rows, size_t first, size_t length, size_t size,
                          pm_dq_point *means);

#endif
