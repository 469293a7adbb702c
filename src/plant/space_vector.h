/* The plant's own arithmetic on space vectors and phasors. */
#ifndef PM_PLANT_SPACE_VECTOR_H
#define PM_PLANT_SPACE_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/constants.h"
#include "base/pair.h"

PM_INLINE double pm_pair_sum(pm_pair v) {
    return v[0] + v[1];
}

PM_INLINE double pm_dot(pm_pair a, pm_pair b) {
    return pm_pair_sum(a * b);
}

PM_INLINE double pm_length(pm_pair v) {
    return sqrt(pm_dot(v, v));
}

/* Multiplies by j. */
PM_INLINE pm_pair pm_quarter_turn(pm_pair v) {
    return (pm_pair){v[1], v[0]} * (pm_pair){-1, 1};
}

/* With the rotor's phasor, this is the inverse Park transform, and the next the Park transform. */
PM_INLINE pm_pair pm_rotate(pm_pair v, pm_pair phasor) {
    return v * phasor[0] + pm_quarter_turn(v) * phasor[1];
}

PM_INLINE pm_pair pm_rotate_back(pm_pair v, pm_pair phasor) {
    return v * phasor[0] - pm_quarter_turn(v) * phasor[1];
}

PM_INLINE pm_pair pm_exact_phasor(double angle) {
    return (pm_pair){cos(angle), sin(angle)};
}

/* Taylor series: within 2e-13 at 0.1 rad, and 4e-10 at half of PM_SMALL_ANGLE. With `is_wide` it
 * has a term more, and is that exact up to PM_SMALL_ANGLE. */
#define PM_SMALL_ANGLE 0.5
PM_INLINE pm_pair pm_small_phasor(double angle, bool is_wide) {
    const double square = angle * angle, fourth = square * square;
    const pm_pair head = (pm_pair){1, 1} - (pm_pair){1.0 / 2, 1.0 / 6} * square;
    pm_pair tail = (pm_pair){1.0 / 24, 1.0 / 120} - (pm_pair){1.0 / 720, 1.0 / 5040} * square;
    if (is_wide) {
        tail += (pm_pair){1.0 / 40320, 1.0 / 362880} * fourth;
    }
    return (head + tail * fourth) * (pm_pair){1, angle};
}

/* The direction of phase a, b or c in the stator frame. */
PM_INLINE pm_pair pm_phase_axis(int phase) {
    static const pm_pair axes[3] = {{1, 0}, {-0.5, PM_SQRT3 / 2}, {-0.5, -PM_SQRT3 / 2}};
    return axes[phase];
}

PM_INLINE void pm_vector_to_phases(pm_pair stator, double phases[3]) {
    phases[0] = stator[0];
    phases[1] = -0.5 * stator[0] + PM_SQRT3 / 2 * stator[1];
    phases[2] = -0.5 * stator[0] - PM_SQRT3 / 2 * stator[1];
}

/* The amplitude-invariant Clarke transform. What the three have in common drops out exactly. */
PM_INLINE pm_pair pm_phases_to_vector(const double phases[3]) {
    return (pm_pair){(phases[0] - phases[1]) + (phases[0] - phases[2]), phases[1] - phases[2]} *
           (pm_pair){1.0 / 3, 1 / PM_SQRT3};
}

/* The voltage that three phase resistances take from a current along alpha, and along beta. */
PM_INLINE void pm_resistance_matrix(double a, double b, double c, pm_pair columns[2]) {
    columns[0] = pm_phases_to_vector((double[]){a, -b / 2, -c / 2});
    columns[1] = pm_phases_to_vector((double[]){0, b, -c}) * (PM_SQRT3 / 2);
}

/* fmin, fmax and llround are library calls on the baseline x86-64; these are not. */
PM_INLINE double pm_fmin(double a, double b) {
    return a < b ? a : b;
}

PM_INLINE double pm_fmax(double a, double b) {
    return a > b ? a : b;
}

PM_INLINE double pm_fclamp(double value, double low, double high) {
    return pm_fmin(pm_fmax(value, low), high);
}

#endif
