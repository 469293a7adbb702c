/* Puts the differences between a baseline and a run into words and pictures. */
#ifndef PM_REGRESSION_FINDINGS_H
#define PM_REGRESSION_FINDINGS_H

#include "regression/case.h"
#include "regression/compare.h"

typedef struct {
    const pm_setup *setup;
    const pm_results *results;
    const pm_tolerance *tolerances; /* of each of the setup's signals */
    pm_baseline before, now;
} pm_comparison;

/* Adds findings, notes and panels to the case. Returns the number of differences. */
size_t pm_report_differences(pm_case *item, const pm_comparison *comparison);

/* Notes the orders that stand out in a new baseline, but whose floors would hide a change of 5 %.
 */
void pm_report_loose_orders(pm_case *item, const pm_comparison *comparison);

#endif
