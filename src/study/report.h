/* Turns a plan whose fits are solved into results. Private to src/study. */
#ifndef PM_STUDY_REPORT_H
#define PM_STUDY_REPORT_H

#include "study/plan.h"
#include "study/results.h"

/* Fills in the window, the signals, the spectra and the verdicts. */
bool pm_report_plan(const pm_plan *plan, pm_results *results, pm_error *error);

#endif
