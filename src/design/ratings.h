/* What follows from the motor that the firmware believes in. */
#ifndef PM_DESIGN_RATINGS_H
#define PM_DESIGN_RATINGS_H

#include "design/design.h"

typedef struct {
    double d, q, torque;
} pm_rated_point;

/* The most torque for a current of this size; without `mtpa`, with all of it on the q axis. */
pm_rated_point pm_rated_at(const pm_design *design, double current, bool mtpa);

/* Mechanical rad/s at which that point takes the whole voltage. */
double pm_base_speed(const pm_design *design, pm_rated_point point);

/* A current limit for a scenario that gives none. */
double pm_natural_current(const pm_design *design, bool mtpa);

/* A that one volt adds over one sample, with the resistance's effect over that time. */
double pm_current_gain(const pm_design *design, double inductance);

/* The same for both axes; unless `is_exact`, as Euler's step has it. */
pm_dq pm_design_current_gain(const pm_design *design, bool is_exact);

/* rad, the size of one count; 0 for an ideal encoder. */
double pm_encoder_resolution(const pm_design *design);

/* A, the standard deviation of a current reading. */
double pm_current_noise(const pm_design *design);

#endif
