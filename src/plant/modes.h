/* Where the equations change: a leg's current or the shaft's speed reaches zero, or leaves it. */
#ifndef PM_PLANT_MODES_H
#define PM_PLANT_MODES_H

#include "plant/internals.h"

enum { PM_SHAFT_GUARD = 3, PM_GUARD_COUNT };

/* One for each leg and one for the shaft. The modes hold while none is negative. */
typedef struct {
    double margin[PM_GUARD_COUNT];
} pm_guards;

/* How far the clamped legs are from conducting, in volts, and a stuck shaft from moving, in Nm. */
double pm_clamp_margin(const pm_plant *plant, const pm_plant_state *state);
double pm_stuck_margin(const pm_plant *plant, const pm_plant_state *state);

PM_INLINE pm_guards pm_guards_at(const pm_plant *plant, const pm_plant_state *state) {
    pm_guards guards = {{1, 1, 1, 1}};
    if (!plant->model.ideal_legs) {
        double current[3];
        pm_to_phases(pm_pair_turn(state->current, state->rotor), current);
        const int clamped = plant->inputs.bridge.clamped;
        const double margin = clamped == PM_NONE_CLAMPED ? 0 : pm_clamp_margin(plant, state);
        for (int leg = 0; leg < 3; leg++) {
            const pm_leg_mode mode = plant->legs.mode[leg];
            guards.margin[leg] = mode == PM_LEG_CLAMPED ? margin : mode * current[leg];
        }
    }
    if (plant->model.sticks) {
        guards.margin[PM_SHAFT_GUARD] = plant->inputs.direction == 0
                                            ? pm_stuck_margin(plant, state)
                                            : plant->inputs.direction * state->speed;
    }
    return guards;
}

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
