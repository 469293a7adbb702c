/* The shaft behind the gear: a belt, an unbalance and laundry. docs/washer.md has the equations.
 * Angles, speeds and torques here are those of that shaft. */
#ifndef PM_PLANT_DRUM_H
#define PM_PLANT_DRUM_H

#include "plant/pair.h"
#include "scenario/scenario.h"

typedef struct {
    bool elastic, unbalanced;
    double inertia, mobility; /* both 0 without a belt, when the rotor carries the inertia */
    double stiffness, damping;
    pm_pair unbalance; /* Nm for the cosine and the sine of the angle */

    const pm_angle_table *tumbling; /* or NULL */
    double sticking_speed, stuck_speed, inverse_sticking_span;
    double slip_speed_squared;
} pm_drum;

pm_drum pm_drum_of(const pm_load_spec *load);

/* Nm/(rad/s): a bound on the slope of the tumbling torque over the speed. */
double pm_tumbling_slope(const pm_drum *drum);

/* Laundry brakes either direction, and the drum lifts none of it that sticks to the wall. */
PM_INLINE double pm_tumbling_torque(const pm_drum *drum, double angle, double speed) {
    if (fabs(speed) >= drum->stuck_speed) {
        return 0;
    }
    const double past =
        pm_greater(fabs(speed) - drum->sticking_speed, 0) * drum->inverse_sticking_span;
    const double loose = 1 - past * past * (3 - 2 * past);
    const double direction = speed / sqrt(speed * speed + drum->slip_speed_squared);
    return loose * direction * pm_angle_table_at(drum->tumbling, speed < 0 ? -angle : angle);
}

#endif
