#include "plant/stepping.h"

static const double MOST_ANGLE_PER_PERIOD = 100; /* rad, electrical */
static const double STRIBECK_SPEEDS_PER_STEP = 0.2;

static double present_time(const pm_plant *plant) {
    return pm_period_start(plant) + plant->state.time;
}

bool pm_fail_not_finite(const pm_plant *plant, const char *signal, pm_error *error) {
    return PM_FAIL(error, "the run diverged at t = %.9g s: %s is not finite", present_time(plant),
                   signal);
}

/* Says why a period has run out of steps. */
static bool give_up(const pm_plant *plant, const pm_plant_state *reached, pm_error *error) {
    if (!isfinite(reached->current[0]) || !isfinite(reached->current[1])) {
        return pm_fail_not_finite(plant, isfinite(reached->current[0]) ? "i_q" : "i_d", error);
    }
    if (!isfinite(reached->speed)) {
        return pm_fail_not_finite(plant, "speed_mech", error);
    }
    const pm_plant_model *const model = &plant->model;
    if (fabs(reached->speed) * model->pole_pairs * model->period > MOST_ANGLE_PER_PERIOD) {
        return PM_FAIL(error,
                       "the run diverged at t = %.9g s: speed_mech is %.4g rad/s, which is over %g "
                       "electrical radians in a control period",
                       present_time(plant), reached->speed, MOST_ANGLE_PER_PERIOD);
    }
    return PM_FAIL(error,
                   "the plant is too stiff at t = %.9g s, where i_q is %.4g A and speed_mech is "
                   "%.4g rad/s: a control period needs over %d solver steps; check the units of "
                   "the inductances and the inertia",
                   present_time(plant), reached->current[1], reached->speed,
                   PM_MOST_STEPS_PER_PERIOD);
}

/* Steps per second, so that the speed neither jumps over the Stribeck curve nor rings on it. */
static double stribeck_demand(const pm_plant *plant) {
    const pm_plant_model *const model = &plant->model;
    const pm_torques torques = pm_full_torques(model, &plant->inputs, &plant->state);
    const double acceleration =
        (fabs(torques.drive - torques.friction) + model->stribeck_torque) * model->mobility;
    const double room = fabs(plant->state.speed) - PM_STRIBECK_REACH / 2.0 * model->stribeck_speed;
    return acceleration / pm_greater(room / 2, STRIBECK_SPEEDS_PER_STEP * model->stribeck_speed);
}

static double step_demand(const pm_plant *plant) {
    const bool on_curve = plant->model.stribeck_torque > 0 && plant->inputs.mobility > 0;
    const double stribeck = on_curve ? stribeck_demand(plant) : 0;
    return pm_greater(pm_smooth_demand(plant), stribeck * stribeck);
}

/* A step is too long if the inductances change much during it. */
static bool follows_map(const pm_plant *plant, const pm_plant_step *step) {
    const pm_flux_map *const map = plant->model.map;
    const pm_pair move = step->end.current - plant->state.current;
    return !map || (fabs(move[0]) <= map->axes[0].stride && fabs(move[1]) <= map->axes[1].stride);
}

static bool is_off_map(const pm_flux_map *map, pm_pair current) {
    return map && (current[0] < map->axes[0].low || current[0] > map->axes[0].high ||
                   current[1] < map->axes[1].low || current[1] > map->axes[1].high);
}

/* Tries the longest sound step towards `until`. */
static bool next_step(pm_plant *plant, double until, pm_plant_step *step, pm_error *error) {
    const pm_plant_model *const model = &plant->model;
    const double remaining = until - plant->state.time;
    const double demand = step_demand(plant);
    double length = remaining;
    if (remaining * remaining * demand > 1) {
        if (fabs(plant->state.speed) * model->pole_pairs * model->period > MOST_ANGLE_PER_PERIOD) {
            return give_up(plant, &plant->state, error);
        }
        length /= ceil(remaining * sqrt(demand));
    }
    for (;;) {
        pm_try_step(plant, length, step);
        if (--plant->steps_left >= 0 && pm_is_sound(plant, step, length) &&
            follows_map(plant, step)) {
            break;
        }
        length /= 2;
        if (plant->steps_left < 0 || plant->state.time + length <= plant->state.time) {
            return give_up(plant, &step->end, error);
        }
    }
    if (length == remaining) {
        step->end.time = until;
    }
    return true;
}

bool pm_run_stretch(pm_plant *plant, double until, const pm_watch *watch, pm_error *error) {
    bool event = false;
    while (!event && plant->state.time < until) {
        pm_plant_step step;
        if (!next_step(plant, until, &step, error)) {
            return false;
        }
        pm_guards guards = pm_guards_at(plant, &step.end);
        event = pm_guard_broken(&guards);
        plant->events_in_a_row = event ? plant->events_in_a_row + 1 : 0;
        if (event) {
            pm_find_event(plant, &step, &guards);
        }
        if (watch) {
            pm_show_step(plant, &step, watch);
        }
        pm_take_step(plant, &step, PM_ALL_TERMS);
        if (is_off_map(plant->model.map, plant->state.current) && !pm_note_off_map(plant, error)) {
            return false;
        }
        if (event) {
            pm_stop_at_zero(plant, &guards);
        } else if (plant->inputs.bridge.clamped != PM_NONE_CLAMPED) {
            pm_zero_clamped_current(plant);
        }
    }
    return true;
}
