/* Keeps the default speed loop from feeding the resonance of an elastic belt. */
#ifndef PM_DESIGN_BELT_H
#define PM_DESIGN_BELT_H

#include "design/design.h"

/* True if a loop with `bandwidth` and a position sensor would be unstable at a speed that the
 * reference holds. It then gives the highest bandwidth that is stable, and sets the defaults of
 * control.speed_filter and control.hall.bandwidth that go with it. */
bool pm_stabilise_belt(pm_design *design, double torque_bandwidth, double *bandwidth);

#endif
