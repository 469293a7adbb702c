/* summary.json. It holds no time of day and no timing, so one seed gives the same bytes. */
#ifndef PM_REPORT_SUMMARY_H
#define PM_REPORT_SUMMARY_H

#include "study/results.h"

enum { PM_SUMMARY_FORMAT = 1 };

/* The caller deletes it. */
cJSON *pm_summary_json(const pm_setup *setup, const pm_results *results, pm_texts files);

#endif
