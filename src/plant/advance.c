/* One control period: cut at edges and profile points into stretches, and those into steps. */
#include "plant/modes.h"

enum {
    STEPS_BETWEEN_TIDYING = 128,
    MOST_STEPS_PER_PERIOD = 100000,
    /* After this many events in a row a step is taken whole, so that chatter cannot stop time. */
    MOST_EVENTS_IN_A_ROW = 24
};

static const double MOST_ANGLE_PER_PERIOD = 100; /* rad, electrical */
static const double STRIBECK_SPEEDS_PER_STEP = 0.2;

static double present_time(const pm_plant *plant) {
    return pm_period_start(plant) + plant->state.time;
}

static bool not_finite(const pm_plant *plant, const char *signal, pm_error *error) {
    return PM_FAIL(error, "the run diverged at t = %.9g s: %s is not finite", present_time(plant),
                   signal);
}

/* Says why a period has run out of steps. */
static bool give_up(const pm_plant *plant, const pm_plant_state *reached, pm_error *error) {
    if (!isfinite(reached->current[0]) || !isfinite(reached->current[1])) {
        return not_finite(plant, isfinite(reached->current[0]) ? "i_q" : "i_d", error);
    }
    if (!isfinite(reached->speed)) {
        return not_finite(plant, "speed_mech", error);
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
                   present_time(plant), reached->current[1], reached->speed, MOST_STEPS_PER_PERIOD);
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

/* The square of the steps per second that the present state needs. */
PM_INLINE double step_demand(const pm_plant *plant) {
    const pm_step_demand *const demand = &plant->model.demand;
    const pm_plant_state *const state = &plant->state;
    const double current_squared = pm_pair_dot(state->current, state->current);
    const double coupling = demand->coupling[0] + demand->coupling[1] * sqrt(current_squared) +
                            demand->coupling[2] * current_squared;
    const double turning = demand->per_speed_squared * state->speed * state->speed;
    const double smooth = pm_greater(pm_greater(demand->at_rest, turning), coupling);
    if (plant->model.stribeck_torque > 0 && plant->inputs.mobility > 0) {
        const double stribeck = stribeck_demand(plant);
        return pm_greater(smooth, stribeck * stribeck);
    }
    return smooth;
}

/* A step is too long if the speed grew so much during it that it turned the rotor too far. */
PM_INLINE bool is_sound(const pm_plant *plant, const pm_plant_step *step, double length) {
    const pm_plant_state *const end = &step->end;
    return fabs(end->speed) * length * plant->model.pole_pairs <= PM_SMALL_ANGLE &&
           isfinite(pm_pair_sum(end->current));
}

/* Tries the longest sound step towards `until`. */
PM_INLINE bool next_step(pm_plant *plant, double until, pm_plant_step *step, pm_error *error) {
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
        if (--plant->steps_left >= 0 && is_sound(plant, step, length)) {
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

/* Runs to `until`, or to the first event before it. */
PM_INLINE bool run_stretch(pm_plant *plant, double until, const pm_watch *watch, pm_error *error) {
    bool event = false;
    while (!event && plant->state.time < until) {
        pm_plant_step step;
        if (!next_step(plant, until, &step, error)) {
            return false;
        }
        pm_guards guards = pm_guards_at(plant, &step.end);
        event = pm_guard_broken(&guards);
        if (event && ++plant->events_in_a_row <= MOST_EVENTS_IN_A_ROW) {
            pm_find_event(plant, &step, &guards);
        } else {
            plant->events_in_a_row = 0;
        }
        if (watch) {
            pm_show_step(plant, &step, watch);
        }
        plant->state = step.end;
        pm_add_flows(&plant->flows, &step.flows, 1);
        if (++plant->steps % STEPS_BETWEEN_TIDYING == 0) {
            pm_tidy_angle(plant);
        }
        if (event) {
            pm_stop_at_zero(plant, &guards);
        } else if (plant->inputs.bridge.clamped != PM_NONE_CLAMPED) {
            pm_zero_clamped_current(plant);
        }
    }
    return true;
}

PM_INLINE void read_gates(pm_plant *plant) {
    for (int leg = 0; leg < 3; leg++) {
        pm_leg_gates *const gates = &plant->gates[leg];
        plant->legs.on[leg] = (pm_leg_shares){pm_is_on(&gates->upper, plant->state.time),
                                              pm_is_on(&gates->lower, plant->state.time)};
    }
}

/* A current of one sign never takes the other sign's transistor, whose edges thus change nothing.
 * Should the sign change, that is an event, after which the gates are read again. */
PM_INLINE double next_edge_that_matters(const pm_plant *plant, double until) {
    for (int leg = 0; leg < 3; leg++) {
        const pm_leg_gates *const gates = &plant->gates[leg];
        if (plant->legs.mode[leg] != PM_LEG_NEGATIVE) {
            until = pm_lesser(until, gates->upper.times[gates->upper.passed]);
        }
        if (plant->legs.mode[leg] != PM_LEG_POSITIVE) {
            until = pm_lesser(until, gates->lower.times[gates->lower.passed]);
        }
    }
    return until;
}

/* Runs to a time before which no profile has a point. */
PM_INLINE bool run_to(pm_plant *plant, double end, const pm_watch *watch, pm_error *error) {
    const pm_plant_model *const model = &plant->model;
    while (plant->state.time < end) {
        if (model->switching) {
            read_gates(plant);
        }
        if (plant->inputs.bridge.clamped != PM_NONE_CLAMPED) {
            pm_release_legs(plant);
        }
        if (model->sticks && plant->inputs.direction == 0) {
            pm_release_shaft(plant);
        }
        pm_connect_legs(model, &plant->legs, &plant->inputs.bridge);
        const double until = model->switching ? next_edge_that_matters(plant, end) : end;
        if (!run_stretch(plant, until, watch, error)) {
            return false;
        }
    }
    return true;
}

PM_INLINE bool begin_period(pm_plant *plant, const pm_gating *gating, pm_error *error) {
    static const char *const names[] = {"duty_a", "duty_b", "duty_c"};
    const pm_plant_model *const model = &plant->model;
    const pm_gate_timing timing = pm_timing_at(model, gating->timing, plant->tick);
    /* Half of a carrier period has half of a pulse. */
    const double dead_share = timing == gating->timing ? model->dead_share : model->dead_share / 2;
    plant->gating_before = plant->gating;
    plant->gating.timing = timing;
    for (int leg = 0; leg < 3; leg++) {
        double duty = gating->duty[leg];
        if (!(duty >= 0 && duty <= 1)) {
            if (!isfinite(duty)) {
                return not_finite(plant, names[leg], error);
            }
            duty = pm_within(duty, 0, 1);
        }
        plant->gating.duty[leg] = duty;
        if (model->switching) {
            pm_plan_gates(&plant->gates[leg], model, duty, timing);
        } else {
            plant->legs.on[leg] = pm_averaged_shares(duty, dead_share);
        }
    }
    plant->flows.stator_voltage = plant->flows.rotor_voltage = (pm_pair){0, 0};
    plant->steps_left = MOST_STEPS_PER_PERIOD;
    return true;
}

PM_INLINE void end_period(pm_plant *plant) {
    plant->tick++;
    plant->state.time = 0;
    if (plant->load_noise_source) {
        plant->load_draw_before = plant->load_draw;
        plant->load_draw = pm_gaussian(plant->load_noise_source);
    }
    if (plant->profiles.varying ||
        pm_time_with_slack(pm_period_start(plant)) >= plant->profiles.next_point) {
        pm_follow_profiles(plant);
    }
}

bool pm_plant_advance(pm_plant *plant, const pm_gating *gating, const pm_watch *watch,
                      pm_error *error) {
    if (!begin_period(plant, gating, error)) {
        return false;
    }
    const double period = plant->model.period;
    const double start = pm_period_start(plant);
    for (;;) {
        const double point = plant->profiles.next_point;
        const bool last = pm_time_with_slack(point) >= start + period;
        if (!run_to(plant, last ? period : point - start, watch, error)) {
            return false;
        }
        if (last) {
            end_period(plant);
            return true;
        }
        pm_follow_profiles(plant);
    }
}
