/* The firmware's use of the Hall switches, of the encoder's latency and of the terminal voltages.
 */
#ifndef PM_DESIGN_POSITION_SENSOR_H
#define PM_DESIGN_POSITION_SENSOR_H

#include "design/design.h"

/* The block for the drive's slot `sensor`. Its type is NULL if the plain encoder serves. */
pm_block pm_position_sensor_of(pm_scenario *scenario);

/* Sets the drive's `terminal_gain`, if the estimators are to get the measured voltage. */
void pm_design_terminal_voltage(pm_design *design);

/* rad/s, of the Hall observer that feeds a speed loop of this bandwidth. */
double pm_usual_hall_bandwidth(const pm_design *design, double speed_bandwidth);

#endif
