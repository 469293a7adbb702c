/* Finds the instant at which a guard breaks, by secants kept within a bracket. */
#include "plant/modes.h"

enum { TRUSTED_SECANTS = 6, MOST_TRIALS = 80, PATIENT_EVENTS = 16 };

typedef struct {
    double length;
    pm_guards guards;
} trial;

/* The earliest zero of the guards that are broken at the bracket's far end, by the line through
 * the last two trials. One that falls outside the bracket counts as its middle. */
static double first_zero(const trial *older, const trial *newer, double safe, const trial *broken) {
    double first = broken->length;
    for (int i = 0; i < PM_GUARD_COUNT; i++) {
        if (broken->guards.margin[i] < 0) {
            const double margin = newer->guards.margin[i];
            const double zero = newer->length - margin * (newer->length - older->length) /
                                                    (margin - older->guards.margin[i]);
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
    trial older = {0, pm_guards_at(plant, &plant->state)};
    trial newer = broken;
    double safe = 0;
    const double tolerance = share_of_step(plant) * broken.length;
    for (int i = 0; i < MOST_TRIALS; i++) {
        const bool bisect = i >= TRUSTED_SECANTS && i % 2 == 0;
        const double zero =
            bisect ? (safe + broken.length) / 2 : first_zero(&older, &newer, safe, &broken);
        if (broken.length - zero <= tolerance) {
            break;
        }
        /* Aim a little late, as the step must end on the far side. */
        const double length = zero + tolerance / 2;
        pm_plant_step shorter;
        pm_try_step(plant, length, &shorter);
        older = newer;
        newer = (trial){length, pm_guards_at(plant, &shorter.end)};
        if (pm_guard_broken(&newer.guards)) {
            broken = newer;
            *step = shorter;
        } else {
            safe = length;
        }
    }
    *guards = broken.guards;
}
