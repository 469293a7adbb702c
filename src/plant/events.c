/* Finds the instant at which a guard breaks, by parabolas kept within a bracket. */
#include "plant/modes.h"

enum { TRUSTED_TRIALS = 6, MOST_TRIALS = 80, PATIENT_EVENTS = 16 };

typedef struct {
    double length;
    pm_guards guards;
} trial;

/* Where the parabola through the last three trials, newest first, falls through zero (Muller's
 * method). A guard that starts at zero, as after a release, would lead a secant back to the start.
 * While the two older trials are one, the parabola is a line. */
static double falling_zero(const trial last[3], int guard) {
    const double margin = last[0].guards.margin[guard];
    const double near = last[0].length - last[1].length;
    const double far = last[1].length - last[2].length;
    const double slope = (margin - last[1].guards.margin[guard]) / near;
    const double rise = last[1].guards.margin[guard] - last[2].guards.margin[guard];
    const double bend = far != 0 ? (slope - rise / far) / (near + far) : 0;
    const double tangent = slope + bend * near;
    return last[0].length + 2 * margin / (sqrt(tangent * tangent - 4 * bend * margin) - tangent);
}

/* The earliest zero of the guards that are broken at the bracket's far end. One that falls outside
 * the bracket counts as its middle. */
static double first_zero(const trial last[3], double safe, const trial *broken) {
    double first = broken->length;
    for (int i = 0; i < PM_GUARD_COUNT; i++) {
        if (broken->guards.margin[i] < 0) {
            const double zero = falling_zero(last, i);
            const bool inside = zero > safe && zero <= broken->length;
            first = pm_lesser(first, inside ? zero : (safe + broken->length) / 2);
        }
    }
    return first;
}

/* Each event of a long row is placed half as finely as the last, so chatter cannot stop time. */
static double share_of_step(const pm_plant *plant) {
    const int excess = plant->events_in_a_row - PATIENT_EVENTS;
    return excess > 0 ? ldexp(plant->event_tolerance, excess) : plant->event_tolerance;
}

void pm_find_event(const pm_plant *plant, pm_plant_step *step, pm_guards *guards) {
    trial broken = {step->end.time - plant->state.time, *guards};
    const trial start = {0, pm_guards_at(plant, &plant->state)};
    trial last[3] = {broken, start, start};
    double safe = 0;
    const double tolerance = share_of_step(plant) * broken.length;
    for (int i = 0; i < MOST_TRIALS; i++) {
        const bool bisect = i >= TRUSTED_TRIALS && i % 2 == 0;
        const double zero = bisect ? (safe + broken.length) / 2 : first_zero(last, safe, &broken);
        if (broken.length - zero <= tolerance) {
            break;
        }
        /* Aim a little late, as the step must end on the far side. */
        const double length = zero + tolerance / 2;
        pm_plant_step shorter;
        pm_try_step(plant, length, &shorter);
        last[2] = last[1];
        last[1] = last[0];
        last[0] = (trial){length, pm_guards_at(plant, &shorter.end)};
        if (pm_guard_broken(&last[0].guards)) {
            broken = last[0];
            *step = shorter;
        } else {
            safe = length;
        }
    }
    *guards = broken.guards;
}
