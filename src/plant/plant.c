/* Sets the plant up, with the length of its steps. */
#include <stdlib.h>

#include "plant/internals.h"

/* Electrical rad in one step, once a period turns the rotor too far for one step of the current. At
 * such speeds the back-EMF dwarfs the resistive drop, so that a small error in voltage is a large
 * one in current. The flux is then stepped, whose error grows with the angle times the share of a
 * time constant; or with a flux map the current, in short steps. */
static const double FLUX_ANGLE_PER_STEP = 0.4;
static const double ANGLE_TIMES_DYNAMICS = 0.003;
static const double MAP_ANGLE_PER_STEP = 0.03;

/* In a salient motor, a step of the flux by an angle x errs in power by x^4 times the copper loss
 * of the short-circuit current, times the saliency and about 6e-3. That shows only on an idle
 * drive, so there x is cut to keep it under 1.5e-3 of the loss that the current and its ripple
 * make. */
static const double IDLE_ERROR = 6e-3 / 1.5e-3;

static double squared(double value) {
    return value * value;
}

pm_step_demand pm_step_demand_of(const pm_system *system, double period) {
    const pm_motor *const motor = &system->motor;
    const pm_dynamics dynamics = pm_system_dynamics(system);
    const double pole_pairs = motor->pole_pairs, per_radian = dynamics.steps_per_radian;
    const double least = pm_motor_least_inductance(motor);
    const double most = fmax(motor->inductance[0], motor->inductance[1]);
    /* With the stator's flux frozen, the rotor swings in it as on a spring. Its stiffness
     * has a term in flux times current, which the mean of their squares bounds. */
    const double spring =
        1.5 * squared(pole_pairs / PM_DYNAMICS_PER_STEP) * system->shaft.inverse_inertia / least;
    const double at_rest =
        fmax(squared(dynamics.decay), dynamics.ringing_squared) / squared(PM_DYNAMICS_PER_STEP);
    const double coupling = spring * 1.5 * squared(pm_motor_largest_emf(motor, &system->harmonics));
    const double angle = motor->map ? MAP_ANGLE_PER_STEP : FLUX_ANGLE_PER_STEP;
    const double short_circuit = motor->flux_linkage / least;
    const bool can_idle = !motor->map && !system->inverter.is_switching;
    return (pm_step_demand){
        .idle_current_squared =
            can_idle ? IDLE_ERROR * (1 - least / most) * squared(short_circuit) : 0,
        .ripple_per_speed_squared = short_circuit * squared(pole_pairs * period) / 12,
        .at_rest = at_rest,
        .coupling = coupling,
        .coupling_per_current_squared = spring * (1.5 * most - least) * most,
        .high_speed = PM_DYNAMICS_PER_STEP / (pole_pairs * period),
        .per_speed_squared = squared(fmax(per_radian, pole_pairs / PM_DYNAMICS_PER_STEP)),
        .high_per_speed_squared = squared(fmax(per_radian, pole_pairs / angle)),
        .high_per_speed = fmax(dynamics.decay, sqrt(coupling) * PM_DYNAMICS_PER_STEP / 2) *
                          pole_pairs / ANGLE_TIMES_DYNAMICS};
}

static void choose_solvers(pm_plant *plant, pm_terms terms) {
    plant->terms = terms;
    const pm_terms flux = plant->system.motor.map ? terms : terms | PM_STATOR_FLUX;
    plant->solvers = (pm_solvers){.slow = pm_fast_solver_for(terms),
                                  .fast = pm_fast_solver_for(flux),
                                  .one_floats = pm_fast_solver_for(flux | PM_ONE_FLOATS),
                                  .all_float = pm_fast_solver_for(flux | PM_ALL_FLOAT)};
}

void pm_follow_profiles(pm_plant *plant) {
    plant->schedule.time = plant->now->time;
    pm_system_follow(&plant->system, &plant->now->state, &plant->schedule);
    if (plant->system.link.source.slope != 0 && !(plant->terms & PM_DC_RAMP)) {
        choose_solvers(plant, plant->terms | PM_DC_RAMP);
    }
}

pm_instant pm_instant_within(const pm_plant *plant, double time) {
    pm_instant instant = *plant->now;
    pm_step part;
    part.length = time - plant->now->time;
    part.purpose = PM_STEP_TO_EVENT;
    pm_step_again(plant, &instant, &part);
    return instant;
}

void pm_wrap_angle(pm_plant *plant) {
    pm_state *const state = &plant->now->state;
    const int64_t turns = pm_round(state->shaft.angle * (1 / PM_TURN));
    plant->system.shaft.turns += turns;
    state->shaft.angle -= (double)turns * PM_TURN;
    pm_set_phasors(&plant->system, plant->now);
    plant->peak_magnetic_energy =
        pm_fmax(plant->peak_magnetic_energy,
                pm_linear_magnetic_energy(&plant->system.motor, state->motor.current));
}

pm_plant *pm_plant_new(const pm_plant_spec *spec, pm_error *error) {
    const bool reference = spec->solver.method == PM_SOLVER_REFERENCE;
    pm_plant *const plant = calloc(1, sizeof *plant);
    if (plant && reference) {
        plant->reference = pm_reference_solver_new(spec->solver.tolerance);
    }
    if (!plant || (reference && !plant->reference)) {
        free(plant);
        pm_error_set(error, PM_RUN_FAILED, "out of memory for the plant");
        return NULL;
    }
    plant->now = &plant->instants[0];
    plant->next = &plant->instants[1];
    plant->system = pm_system_of(spec, plant->now, &plant->arena);
    choose_solvers(plant, plant->system.terms);
    plant->demand = pm_step_demand_of(&plant->system, spec->period);
    plant->step.purpose = reference ? PM_STEP_FOR_CURVES : PM_STEP_ONWARD;
    plant->trial.purpose = PM_STEP_TO_EVENT;
    plant->schedule.period = spec->period;
    pm_follow_profiles(plant);
    pm_wrap_angle(plant);
    *plant->next = *plant->now;
    plant->view.rotor = plant->now->rotor;
    plant->sensors =
        pm_sensors_of(spec, plant->system.shaft.turns, &plant->now->state.shaft, &plant->arena);
    return plant;
}

void pm_plant_set_current(pm_plant *plant, pm_pair current) {
    pm_inverter *const inverter = &plant->system.inverter;
    plant->view.current = plant->now->state.motor.current = current;
    pm_inverter_set_ideal(inverter, inverter->has_ideal_legs,
                          pm_rotate(current, plant->now->rotor));
}

void pm_plant_free(pm_plant *plant) {
    if (plant) {
        pm_reference_solver_free(plant->reference);
        pm_arena_free(&plant->arena);
        free(plant);
    }
}
