/* One control period. It is cut into stretches at gate edges and at the points of profiles, and a
 * stretch into steps. A step in which a mode changes ends there, and so does its stretch. */
#include "plant/modes.h"

enum { STEPS_BETWEEN_WRAPS = 128, MOST_STEPS_PER_PERIOD = 100000 };

static const double MOST_ANGLE_PER_PERIOD = 100; /* rad, electrical */

static bool fail_not_finite(const pm_plant *plant, const char *signal, pm_error *error) {
    return PM_FAIL(error, "the run diverged at t = %.9g s: %s is not finite", pm_plant_time(plant),
                   signal);
}

static bool is_too_fast(const pm_plant *plant, double speed) {
    return fabs(speed) * plant->system.motor.pole_pairs * plant->schedule.period >
           MOST_ANGLE_PER_PERIOD;
}

/* Says why a period has run out of steps. */
static bool give_up(const pm_plant *plant, const pm_state *reached, pm_error *error) {
    const pm_pair current = reached->motor.current;
    const double speed = reached->shaft.speed;
    if (!isfinite(current[0]) || !isfinite(current[1])) {
        return fail_not_finite(plant, isfinite(current[0]) ? "i_q" : "i_d", error);
    }
    if (!isfinite(speed)) {
        return fail_not_finite(plant, "speed_mech", error);
    }
    if (is_too_fast(plant, speed)) {
        return PM_FAIL(error,
                       "the run diverged at t = %.9g s: speed_mech is %.4g rad/s, which is over %g "
                       "electrical radians in a control period",
                       pm_plant_time(plant), speed, MOST_ANGLE_PER_PERIOD);
    }
    return PM_FAIL(error,
                   "the plant is too stiff at t = %.9g s, where i_q is %.4g A and speed_mech is "
                   "%.4g rad/s: a control period needs over %d solver steps; check the units of "
                   "the inductances and the inertia",
                   pm_plant_time(plant), current[1], speed, MOST_STEPS_PER_PERIOD);
}

/* Raises the demand of a fast motor if it has little current. */
PM_INLINE double idle_demand(const pm_plant *plant, double speed_squared, double demand) {
    const pm_pair current = plant->now->state.motor.current;
    const double pole_pairs = plant->system.motor.pole_pairs;
    const double turning = pole_pairs * pole_pairs * speed_squared;
    const double ripple = plant->demand.ripple_per_speed_squared * speed_squared;
    const double square = pm_dot(current, current) + ripple * ripple;
    const double error = plant->demand.idle_current_squared * turning * turning;
    return error > square * demand * demand ? sqrt(error / square) : demand;
}

/* The square of the steps per second that the present state needs. */
PM_INLINE double step_demand(const pm_plant *plant, bool is_fast) {
    const pm_step_demand *const rule = &plant->demand;
    const pm_shaft *const shaft = &plant->system.shaft;
    const pm_pair current = plant->now->state.motor.current;
    const double speed = fabs(plant->now->state.shaft.speed);
    const double coupling =
        rule->coupling + rule->coupling_per_current_squared * pm_dot(current, current);
    double turning = rule->per_speed_squared * speed * speed;
    if (is_fast) {
        /* With no current the guard has corners, which its curve follows only over short steps. */
        const double floating = plant->system.inverter.clamped == PM_ALL_CLAMPED ? turning : 0;
        turning = pm_fmax(
            pm_fmax(rule->high_per_speed_squared * speed, rule->high_per_speed) * speed, floating);
        turning = idle_demand(plant, speed * speed, turning);
    }
    double steps = pm_fmax(pm_fmax(rule->at_rest, coupling), turning);
    if (shaft->stribeck_torque > 0 && shaft->present_inverse_inertia > 0) {
        const pm_evaluation at = pm_evaluate_fully(&plant->system, plant->now);
        const double rate =
            pm_stribeck_step_rate(shaft, plant->now->state.shaft.speed, pm_driving_torque(&at));
        steps = pm_fmax(steps, rate * rate);
    }
    return steps;
}

/* A step is too long if the speed grew so much during it that it turned the rotor too far, or if
 * the inductances changed much. */
PM_INLINE bool is_sound(const pm_plant *plant, const pm_state *end, double most_angle) {
    const pm_flux_map *const map = plant->system.motor.map;
    const pm_pair move = end->motor.current - plant->now->state.motor.current;
    /* A current that is not finite makes the speed so, even that of a shaft that is held. */
    return fabs(end->shaft.speed) * plant->step.length * plant->system.motor.pole_pairs <=
               most_angle &&
           (!map || (fabs(move[0]) <= map->axes[0].stride && fabs(move[1]) <= map->axes[1].stride));
}

PM_INLINE bool is_off_map(const pm_flux_map *map, pm_pair current) {
    return map && (current[0] < map->axes[0].low || current[0] > map->axes[0].high ||
                   current[1] < map->axes[1].low || current[1] > map->axes[1].high);
}

/* With the reference solver, the fast one has only shown where a guard may dip. */
static void retake_with_reference(pm_plant *plant) {
    if (isfinite(plant->next->rotor[0])) {
        pm_step_again(plant, plant->next, &plant->step);
        plant->step.suspects |= pm_broken_guards(&plant->step.curves[3]);
    }
}

/* Tries the longest sound step towards `until`. */
PM_INLINE bool try_step(pm_plant *plant, double until, pm_error *error) {
    const pm_system *const system = &plant->system;
    pm_instant *const end = plant->next;
    pm_step *const step = &plant->step;
    const bool is_fast = fabs(plant->now->state.shaft.speed) > plant->demand.high_speed;
    const double remaining = step->length = until - plant->now->time;
    const double steps_squared = remaining * remaining * step_demand(plant, is_fast);
    if (steps_squared > 1) {
        if (is_too_fast(plant, plant->now->state.shaft.speed)) {
            return give_up(plant, &plant->now->state, error);
        }
        step->length /= ceil(sqrt(steps_squared));
    }
    const int clamped = system->inverter.clamped;
    plant->solver = clamped == PM_ALL_CLAMPED    ? &plant->solvers.all_float
                    : clamped != PM_NONE_CLAMPED ? &plant->solvers.one_floats
                    : is_fast                    ? &plant->solvers.fast
                                                 : &plant->solvers.slow;
    const double most_angle = is_fast && !system->motor.map ? PM_SMALL_ANGLE : PM_SMALL_ANGLE / 2;
    for (;;) {
        plant->solver->step(system, plant->now, end, step);
        if (plant->reference) {
            retake_with_reference(plant);
        }
        if (--plant->steps_left >= 0 && is_sound(plant, &end->state, most_angle)) {
            break;
        }
        step->length /= 2;
        if (plant->steps_left < 0 || plant->now->time + step->length <= plant->now->time) {
            return give_up(plant, &end->state, error);
        }
    }
    if (step->length == remaining) {
        end->time = until;
    }
    return true;
}

/* Runs to `until`, or to the first event before it. */
PM_INLINE bool run_stretch(pm_plant *plant, double until, const pm_watch *watch, pm_error *error) {
    unsigned event = 0;
    while (!event && plant->now->time < until) {
        if (!try_step(plant, until, error)) {
            return false;
        }
        event = plant->step.suspects ? pm_find_event(plant) : 0;
        plant->events_in_a_row = event ? plant->events_in_a_row + 1 : 0;
        pm_instant *const end = plant->next;
        if (watch) {
            pm_show_step(plant, end, watch);
        }
        if (plant->sensors.follows_steps) {
            pm_sensors_follow_step(plant, end);
        }
        plant->next = plant->now;
        plant->now = end;
        if (++plant->steps % STEPS_BETWEEN_WRAPS == 0) {
            pm_wrap_angle(plant);
        }
        if (is_off_map(plant->system.motor.map, end->state.motor.current) &&
            !pm_note_off_map(plant, error)) {
            return false;
        }
        if (event) {
            pm_stop_at_zero(plant, event);
        }
    }
    return true;
}

/* Runs to a time before which no profile has a point. */
PM_INLINE bool run_to(pm_plant *plant, double end, const pm_watch *watch, pm_error *error) {
    pm_inverter *const inverter = &plant->system.inverter;
    while (plant->now->time < end) {
        if (inverter->is_switching) {
            pm_inverter_read_gates(inverter, plant->schedule.tick, plant->now->time);
        }
        if (inverter->clamped != PM_NONE_CLAMPED) {
            pm_release_legs(plant);
        }
        if (pm_is_stuck(&plant->system.shaft)) {
            pm_release_shaft(plant);
        }
        pm_inverter_connect(inverter);
        if (plant->system.link.has_capacitor) {
            pm_dc_link_settle(&plant->system.link, &plant->now->state.link, plant->now->time,
                              pm_dc_current_at(&plant->system, plant->now));
        }
        const double until = inverter->is_switching ? pm_inverter_next_edge(inverter, end) : end;
        if (!run_stretch(plant, until, watch, error)) {
            return false;
        }
    }
    return true;
}

PM_INLINE bool begin_period(pm_plant *plant, const pm_gating *gating, pm_error *error) {
    static const char *const names[] = {"duty_a", "duty_b", "duty_c"};
    for (int leg = 0; !isfinite(gating->duty[0] + gating->duty[1] + gating->duty[2]) && leg < 3;
         leg++) {
        if (!isfinite(gating->duty[leg])) {
            return fail_not_finite(plant, names[leg], error);
        }
    }
    pm_inverter *const inverter = &plant->system.inverter;
    pm_motor_state *const motor = &plant->now->state.motor;
    pm_inverter_begin_period(inverter, gating);
    if (pm_can_be_ideal(inverter, gating) != inverter->has_ideal_legs) {
        pm_inverter_set_ideal(inverter, !inverter->has_ideal_legs,
                              pm_rotate(motor->current, plant->now->rotor));
    }
    plant->system.link.brake_duty = gating->brake_duty;
    motor->stator_volt_seconds = motor->rotor_volt_seconds = (pm_pair){0, 0};
    plant->now->state.inverter.charge = (pm_pair){0, 0};
    plant->now->state.link.supply_charge = 0;
    plant->steps_left = MOST_STEPS_PER_PERIOD;
    return true;
}

PM_INLINE void end_period(pm_plant *plant) {
    pm_schedule *const schedule = &plant->schedule;
    schedule->period_start = (double)++schedule->tick * schedule->period;
    plant->now->time = 0;
    plant->view = (pm_plant_view){plant->now->state.motor.current, plant->now->rotor,
                                  plant->now->state.link.voltage};
    pm_load_draw_noise(&plant->system.load);
    if (schedule->is_varying ||
        pm_time_with_slack(schedule->period_start) >= schedule->next_point) {
        pm_follow_profiles(plant);
    }
}

bool pm_plant_advance(pm_plant *plant, const pm_gating *gating, const pm_watch *watch,
                      pm_error *error) {
    if (!begin_period(plant, gating, error)) {
        return false;
    }
    const double period = plant->schedule.period;
    const double start = plant->schedule.period_start;
    for (;;) {
        const double point = plant->schedule.next_point;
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
