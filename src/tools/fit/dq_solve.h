/* Finds the unknowns of the dq voltage equation from the rows of slow logs. */
#ifndef PM_TOOLS_FIT_DQ_SOLVE_H
#define PM_TOOLS_FIT_DQ_SOLVE_H

#include "tools/fit/dq_rows.h"

typedef struct {
    pm_dq_model model;
    pm_unknowns unknowns;
    pm_dq_rows *logs;
    size_t log_count;
    bool knows_dc_voltage;
    const pm_parallel_options *parallel;
} pm_dq_problem;

/* The caller sets the model's scenario, and the unknowns up to PM_FIT_DEAD_TIME. That one stays
 * PM_FITTED unless it is held, and may come out negative. An unknown that is not determined keeps
 * its estimate too. The rows get their verdicts. */
bool pm_solve_dq_problem(pm_dq_problem *problem, pm_error *error);

#endif
