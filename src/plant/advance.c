/* One control period, cut into stretches at gate edges and at the points of profiles. */
#include "plant/stepping.h"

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
        if (pm_is_stuck(plant)) {
            pm_release_shaft(plant);
        }
        pm_connect_legs(model, &plant->legs, &plant->inputs.bridge);
        const double until = model->switching ? next_edge_that_matters(plant, end) : end;
        const bool done = !watch && pm_run_simple_stretch(plant, until);
        if (!done && !pm_run_stretch(plant, until, watch, error)) {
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
                return pm_fail_not_finite(plant, names[leg], error);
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
    plant->steps_left = PM_MOST_STEPS_PER_PERIOD;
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

PM_HOT bool pm_plant_advance(pm_plant *plant, const pm_gating *gating, const pm_watch *watch,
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
