/* The plant's own arithmetic on space vectors and phasors. */
#ifndef PM_PLANT_PAIR_H
#define PM_PLANT_PAIR_H

#include <math.h>
#include <stdint.h>

#include "io/constants.h"
#include "io/pair.h"

PM_INLINE double pm_pair_sum(pm_pair v) {
    return v[0] + v[1];
}

PM_INLINE double pm_pair_dot(pm_pair a, pm_pair b) {
    return pm_pair_sum(a * b);
}

/* A quarter turn forward. */
PM_INLINE pm_pair pm_pair_across(pm_pair v) {
    return (pm_pair){v[1], v[0]} * (pm_pair){-1, 1};
}

PM_INLINE pm_pair pm_pair_turn(pm_pair v, pm_pair phasor) {
    return v * phasor[0] + pm_pair_across(v) * phasor[1];
}

PM_INLINE pm_pair pm_pair_turn_back(pm_pair v, pm_pair phasor) {
    return v * phasor[0] - pm_pair_across(v) * phasor[1];
}

PM_INLINE pm_pair pm_exact_phasor(double angle) {
    return (pm_pair){cos(angle), sin(angle)};
}

/* Taylor series: within 2e-13 at 0.1 rad, and 4e-10 at PM_SMALL_ANGLE. */
#define PM_SMALL_ANGLE 0.25
PM_INLINE pm_pair pm_small_phasor(double angle) {
    const double square = angle * angle;
    const pm_pair head = (pm_pair){1, 1} - (pm_pair){1.0 / 2, 1.0 / 6} * square;
    const pm_pair tail = (pm_pair){1.0 / 24, 1.0 / 120} - (pm_pair){1.0 / 720, 1.0 / 5040} * square;
    const pm_pair first = {1, angle};
    return head * first + tail * (first * (square * square));
}

/* The direction of phase a, b or c in the stator frame. */
PM_INLINE pm_pair pm_phase_axis(int phase) {
    static const pm_pair axes[3] = {{1, 0}, {-0.5, PM_SQRT3 / 2}, {-0.5, -PM_SQRT3 / 2}};
    return axes[phase];
}

PM_INLINE void pm_to_phases(pm_pair stator, double phases[3]) {
    phases[0] = stator[0];
    phases[1] = -0.5 * stator[0] + PM_SQRT3 / 2 * stator[1];
    phases[2] = -0.5 * stator[0] - PM_SQRT3 / 2 * stator[1];
}

/* Amplitude-invariant. What the three have in common drops out exactly. */
PM_INLINE pm_pair pm_from_phases(const double phases[3]) {
    return (pm_pair){(phases[0] - phases[1]) + (phases[0] - phases[2]), phases[1] - phases[2]} *
           (pm_pair){1.0 / 3, 1 / PM_SQRT3};
}

/* fmin, fmax and llround are library calls on the baseline x86-64; these are not. */
PM_INLINE double pm_lesser(double a, double b) {
    return a < b ? a : b;
}

PM_INLINE double pm_greater(double a, double b) {
    return a > b ? a : b;
}

PM_INLINE double pm_within(double value, double low, double high) {
    return pm_lesser(pm_greater(value, low), high);
}

PM_INLINE int64_t pm_nearest_whole(double value) {
    return (int64_t)(value + copysign(0.5, value));
}

#endif
