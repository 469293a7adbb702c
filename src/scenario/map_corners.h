/* An FEA run converges worst, and a bench gets hottest, in the corners of a map's currents. */
#ifndef PM_SCENARIO_MAP_CORNERS_H
#define PM_SCENARIO_MAP_CORNERS_H

#include "scenario/map_points.h"

/* Makes the motor's map and ripple of the points. If that fails for a few in the corners alone,
 * they are left out, with a note in `scratch`. */
bool pm_fit_map_points(pm_arena *arena, pm_arena *scratch, const pm_map_points *points,
                       pm_motor_spec *motor, pm_texts *notes, pm_error *error);

#endif
