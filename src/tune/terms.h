/* What a tuning is judged by: the terms of its cost, and those that may not get much worse. */
#ifndef PM_TUNE_TERMS_H
#define PM_TUNE_TERMS_H

#include "sim/setup.h"

typedef struct {
    const char *name, *unit; /* as in "ekf.angle_elec_error rms" */
    pm_expect_spec measure;
    bool is_cost;
    double margin; /* by which it may grow beyond the slack, in its unit; may be INFINITY */
} pm_term;

typedef PM_LIST_OF(pm_term) pm_terms;

/* Each of `costs` and `holds` is SIGNAL, SIGNAL:METRIC or SIGNAL:ORDER. */
typedef struct {
    pm_texts costs, holds;
    const char *estimator; /* whose errors are the default cost, and are held; may be NULL */
} pm_term_request;

/* `available` says which signals a log gives; it is NULL for a simulation. */
bool pm_make_terms(pm_arena *arena, const pm_setup *setup, const bool *available,
                   const pm_term_request *request, pm_terms *terms, pm_error *error);

/* Whether the entry needs whole turns. */
bool pm_needs_orders(const pm_expect_spec *entry);

#endif
