/* Turns a column of angles, as logged, into radians that do not wrap. */
#ifndef PM_MEASURED_ANGLE_H
#define PM_MEASURED_ANGLE_H

#include "measured/record.h"

/* Works in place. If the record states no `turn`, it is inferred and set, or the column refused. */
bool pm_unwrap_angle(pm_record *record, pm_error *error);

#endif
