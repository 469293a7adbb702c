/* Where the equations change: a leg's current or the shaft's speed reaches zero, or leaves it. */
#ifndef PM_PLANT_MODES_H
#define PM_PLANT_MODES_H

#include "plant/internals.h"

enum { PM_SHAFT_GUARD = 3, PM_GUARD_COUNT };

/* One for each leg and one for the shaft. The modes hold while none is negative. */
typedef struct {
    double margin[PM_GUARD_COUNT];
} pm_guards;

/* The guards of conducting legs and of a sliding shaft. The others are left at zero. */
PM_INLINE pm_guards pm_sign_guards(const pm_plant *plant, const pm_plant_state *state) {
    pm_guards guards = {0};
    if (!plant->model.ideal_legs) {
        double current[3];
        pm_to_phases(pm_pair_turn(state->current, state->rotor), current);
        for (int leg = 0; leg < 3; leg++) {
            guards.margin[leg] = (int)plant->legs.mode[leg] * current[leg];
        }
    }
    if (plant->model.sticks) {
        guards.margin[PM_SHAFT_GUARD] = plant->inputs.direction * state->speed;
    }
    return guards;
}

/* With those of clamped legs, in volts, and of a stuck shaft, in Nm. */
pm_guards pm_guards_at(const pm_plant *plant, const pm_plant_state *state);

PM_INLINE bool pm_guard_broken(const pm_guards *guards) {
    const double *const margin = guards->margin;
    return margin[0] < 0 || margin[1] < 0 || margin[2] < 0 || margin[3] < 0;
}

/* Shortens a step that breaks a guard, so that it ends just past the first break. */
void pm_find_event(const pm_plant *plant, pm_plant_step *step, pm_guards *guards);

/* Clamps or sticks whatever has broken its guard. The two functions below then decide its mode. */
void pm_stop_at_zero(pm_plant *plant, const pm_guards *guards);

/* Lets go of the clamped legs or the stuck shaft, if they cannot stay at zero. */
void pm_release_legs(pm_plant *plant);
void pm_release_shaft(pm_plant *plant);

/* Takes out what the solver's error has put into a clamped leg's current. */
void pm_zero_clamped_current(pm_plant *plant);

#endif
