/* A fit on slow logs, by the voltage equation in the rotor frame. docs/slow-logs.md has the method.
 */
#ifndef PM_TOOLS_FIT_DQ_FIT_H
#define PM_TOOLS_FIT_DQ_FIT_H

#include "tools/fit/fit.h"

/* Whether the log has dq values, or else rows far apart from which those can be had. */
bool pm_is_slow_log(const pm_log *log);

/* False for a drive whose own control period is that slow. */
bool pm_needs_dq_fit(const pm_fit_request *request, const pm_scenario *scenario);

/* For a fit that has its scenario and its model. */
bool pm_fit_dq_logs(const pm_fit_request *request, pm_identification *fit, pm_error *error);

#endif
