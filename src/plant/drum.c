#include "plant/drum.h"

/* The tumbling torque changes its sign over this share of the sticking speed. */
static const double SLIP_SHARE = 0.05;

pm_drum pm_drum_of(const pm_load_spec *load) {
    const pm_drum_spec *const spec = &load->drum;
    pm_drum drum = {.elastic = pm_given(load->belt.stiffness), .unbalanced = spec->unbalance > 0};
    if (drum.elastic) {
        drum.inertia = load->inertia;
        drum.mobility = 1 / load->inertia;
        drum.stiffness = load->belt.stiffness;
        drum.damping = load->belt.damping;
    }
    if (drum.unbalanced) {
        drum.unbalance = (pm_pair){sin(spec->unbalance_angle), cos(spec->unbalance_angle)} *
                         (spec->unbalance * PM_GRAVITY * spec->radius);
    }
    if (spec->tumbling) {
        drum.tumbling = &spec->tumbling_points;
        drum.sticking_speed = spec->sticking_speed;
        drum.stuck_speed = spec->stuck_speed;
        drum.inverse_sticking_span = 1 / (spec->stuck_speed - spec->sticking_speed);
        drum.slip_speed_squared = pow(SLIP_SHARE * spec->sticking_speed, 2);
    }
    return drum;
}

double pm_tumbling_slope(const pm_drum *drum) {
    return drum->tumbling
               ? pm_angle_table_largest(drum->tumbling) *
                     fmax(1 / sqrt(drum->slip_speed_squared), 1.5 * drum->inverse_sticking_span)
               : 0;
}
