/* What the plant tells of itself: true values, the energy balance and warnings. */
#include <stdio.h>

#include "plant/internals.h"

enum { MANY_STEPS_PER_PERIOD = 200 };

static void describe_state(const pm_plant *plant, const pm_plant_state *state, pm_truth *truth) {
    const pm_plant_model *const model = &plant->model;
    const pm_plant_inputs *const inputs = &plant->inputs;
    const pm_field field = pm_field_at(model, state, PM_ALL_TERMS);
    const pm_windings windings = pm_windings_at(model, state->current, PM_ALL_TERMS);
    const pm_torques torques = pm_torques_at(model, inputs, state, &field, &windings, PM_ALL_TERMS);
    const pm_pair stator_current = pm_pair_turn(state->current, state->rotor);
    const pm_pair flux = field.flux + windings.flux;
    const double angle_elec = model->pole_pairs * state->angle;
    const double wrapped =
        angle_elec - (double)pm_nearest_whole(angle_elec * (1 / PM_TURN)) * PM_TURN;
    const bool stuck = pm_is_stuck(plant);
    double phases[3];
    pm_to_phases(stator_current, phases);
    truth->time = pm_period_start(plant) + state->time;
    truth->i_a = phases[0];
    truth->i_b = phases[1];
    truth->i_c = phases[2];
    truth->i_alpha = stator_current[0];
    truth->i_beta = stator_current[1];
    truth->i_d = state->current[0];
    truth->i_q = state->current[1];
    truth->speed_mech = state->speed;
    truth->angle_mech = pm_unwrapped_angle(inputs, state);
    truth->angle_elec = pm_within(wrapped, -PM_PI, PM_PI);
    truth->torque = torques.motor;
    truth->torque_cogging = torques.cogging;
    truth->torque_load = torques.load + torques.behind_belt * model->inverse_gear_ratio;
    truth->angle_load = pm_load_angle(model, inputs, state, PM_ALL_TERMS);
    truth->speed_load = pm_load_speed(model, state, PM_ALL_TERMS);
    truth->torque_belt = torques.belt;
    truth->torque_friction =
        stuck ? pm_within(torques.drive, -model->static_friction, model->static_friction)
              : torques.friction;
    truth->flux = sqrt(pm_pair_dot(flux, flux));
    truth->dc_voltage = pm_ramp_at(inputs->dc_voltage, state->time);
}

static void describe_voltages(const pm_plant *plant, const pm_flows *flows, double scale,
                              pm_truth *truth) {
    truth->u_alpha = flows->stator_voltage[0] * scale;
    truth->u_beta = flows->stator_voltage[1] * scale;
    truth->u_d = flows->rotor_voltage[0] * scale;
    truth->u_q = flows->rotor_voltage[1] * scale;
    truth->switching_frequency =
        pm_pulse_rate(&plant->gating_before, &plant->gating, plant->model.period);
}

void pm_plant_read_state(const pm_plant *plant, pm_truth *truth) {
    describe_state(plant, &plant->state, truth);
}

void pm_plant_read_period(const pm_plant *plant, pm_truth *truth) {
    describe_voltages(plant, &plant->flows, 1 / plant->model.period, truth);
}

void pm_show_step(const pm_plant *plant, const pm_plant_step *step, const pm_watch *watch) {
    pm_plant_step half;
    pm_try_step(plant, (step->end.time - plant->state.time) / 2, &half);
    const pm_plant_state *const states[] = {&plant->state, &half.end, &step->end};
    pm_truth samples[3];
    for (int i = 0; i < 3; i++) {
        const pm_rates rates = pm_full_rates(&plant->model, &plant->inputs, states[i]);
        describe_state(plant, states[i], &samples[i]);
        describe_voltages(plant, &rates.flows, 1, &samples[i]);
    }
    watch->on_step(watch->context, samples);
}

static double kinetic_gain(double inertia, double initial, double speed) {
    return inertia / 2 * (speed - initial) * (speed + initial);
}

pm_energy pm_plant_energy(const pm_plant *plant) {
    const pm_plant_model *const model = &plant->model;
    const pm_flows *const flows = &plant->flows;
    const pm_pair belt = plant->state.belt;
    const double initial = plant->initial_speed;
    const double supply = 1.5 * pm_pair_sum(flows->supply);
    const bool lossless = model->ideal_legs && !model->resistive_legs;
    /* The supply comes first; the rest is where its energy went. */
    const pm_energy_term terms[] = {
        {"supply", supply},
        {"inverter_loss", lossless ? 0 : supply - 1.5 * pm_pair_sum(flows->terminal)},
        {"copper_loss", pm_copper_loss(plant)},
        {"friction_loss", flows->braking[0]},
        {"load", flows->braking[1] + flows->belt[1]},
        {"dynamometer", model->held ? flows->driving[1] : 0},
        {"cogging", 0 - flows->driving[0]},
        {"magnetic", model->map ? pm_flux_map_energy(model->map, plant->state.current)
                                : pm_magnetic_energy(plant)},
        {"kinetic",
         kinetic_gain(model->inertia, initial, plant->state.speed) +
             kinetic_gain(model->drum.inertia, initial * model->inverse_gear_ratio, belt[1])},
        {"belt_loss", flows->belt[0]},
        {"elastic", model->drum.stiffness / 2 * belt[0] * belt[0]}};
    pm_energy energy = {.count = PM_COUNT(terms) - (model->drum.elastic ? 0 : 2)};
    /* Without losses, energy may go to and fro and leave every term near zero. */
    double scale = plant->peak_magnetic_energy;
    for (size_t i = 0; i < energy.count; i++) {
        energy.terms[i] = terms[i];
        energy.residual += i ? -terms[i].joules : terms[i].joules;
        scale = fmax(scale, fabs(terms[i].joules));
    }
    energy.relative_residual = scale > 0 ? fabs(energy.residual) / scale : 0;
    return energy;
}

const char *pm_plant_warning(pm_plant *plant, pm_plant_concern concern) {
    const pm_current_sensors *const sensors = &plant->sensors.current;
    if (concern == PM_OFF_MAP && plant->off_map.share > 0) {
        pm_describe_off_map(plant, plant->warning, sizeof plant->warning);
        return plant->warning;
    }
    if (concern == PM_CLIPPED && sensors->clipped) {
        (void)snprintf(plant->warning, sizeof plant->warning,
                       "%lld current readings clipped at sensors.current.range, %g A, the first at "
                       "t = %g s",
                       sensors->clipped, sensors->range, sensors->first_clip_time);
        return plant->warning;
    }
    if (concern == PM_STIFF && plant->tick && plant->steps / plant->tick > MANY_STEPS_PER_PERIOD) {
        (void)snprintf(plant->warning, sizeof plant->warning,
                       "the plant needs %lld solver steps for each control period, which makes the "
                       "run slow; check the units of the inductances, the inertia and the speed",
                       plant->steps / plant->tick);
        return plant->warning;
    }
    return NULL;
}
