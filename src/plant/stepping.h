/* Steps through a stretch of time in which no gate changes and no profile has a point. */
#ifndef PM_PLANT_STEPPING_H
#define PM_PLANT_STEPPING_H

#include "plant/modes.h"
#include "plant/runge_kutta.h"

enum { PM_STEPS_BETWEEN_TIDYING = 128, PM_MOST_STEPS_PER_PERIOD = 100000 };

/* Runs to `until`, or to the first event before it. */
bool pm_run_stretch(pm_plant *plant, double until, const pm_watch *watch, pm_error *error);

/* Fails the run for a signal that is not finite. */
bool pm_fail_not_finite(const pm_plant *plant, const char *signal, pm_error *error);

/* The square of the steps per second that the present state needs, Stribeck friction aside. */
PM_INLINE double pm_smooth_demand(const pm_plant *plant) {
    const pm_step_demand *const demand = &plant->model.demand;
    const pm_plant_state *const state = &plant->state;
    const double coupling = demand->coupling + demand->coupling_per_current_squared *
                                                   pm_pair_dot(state->current, state->current);
    const double turning =
        demand->per_speed_squared[pm_present_pace(plant)] * state->speed * state->speed;
    return pm_greater(pm_greater(demand->at_rest, turning), coupling);
}

/* A step is too long if the speed grew so much during it that it turned the rotor too far. */
PM_INLINE bool pm_is_sound(const pm_plant *plant, const pm_plant_step *step, double length) {
    const pm_plant_state *const end = &step->end;
    return fabs(end->speed) * length * plant->model.pole_pairs <= PM_SMALL_ANGLE &&
           isfinite(pm_pair_sum(end->current));
}

PM_INLINE void pm_take_step(pm_plant *plant, const pm_plant_step *step, pm_terms terms) {
    plant->state = step->end;
    pm_add_flows(&plant->flows, &step->flows, 1, terms);
    if (++plant->steps % PM_STEPS_BETWEEN_TIDYING == 0) {
        pm_tidy_angle(plant);
    }
}

/* Most stretches are one plain step with no event. This takes such a step without leaving the
 * registers, to the same bits as pm_run_stretch. False, with nothing changed, for any other. */
PM_INLINE bool pm_run_simple_stretch(pm_plant *plant, double until) {
    const double length = until - plant->state.time;
    if (plant->reference || pm_present_terms(plant) != PM_PLAIN || pm_is_stuck(plant) ||
        pm_present_pace(plant) != PM_SLOW || length * length * pm_smooth_demand(plant) > 1) {
        return false;
    }
    pm_plant_step step;
    pm_runge_kutta(&plant->model, &plant->inputs, &plant->state, length, &step, PM_PLAIN,
                   PM_STEP_CURRENT);
    const pm_guards guards = pm_sign_guards(plant, &step.end);
    if (!pm_is_sound(plant, &step, length) || pm_guard_broken(&guards)) {
        return false;
    }
    step.end.time = until;
    plant->events_in_a_row = 0;
    pm_take_step(plant, &step, PM_PLAIN);
    return true;
}

#endif
