/* What the plant tells of itself: true values, the energy balance and warnings. */
#include <stdio.h>

#include "plant/internals.h"

static const double ANGLE_PER_PIECE = 0.05; /* rad, electrical */

static void describe_motion(const pm_plant *plant, const pm_instant *at, pm_truth *truth) {
    const pm_system *const system = &plant->system;
    const pm_state *const state = &at->state;
    const pm_pair stator_current = pm_rotate(state->motor.current, at->rotor);
    const double angle_elec = system->motor.pole_pairs * state->shaft.angle;
    const double wrapped = angle_elec - (double)pm_round(angle_elec * (1 / PM_TURN)) * PM_TURN;
    double phases[3];
    pm_vector_to_phases(stator_current, phases);
    truth->time = plant->schedule.period_start + at->time;
    truth->i_a = phases[0];
    truth->i_b = phases[1];
    truth->i_c = phases[2];
    truth->i_alpha = stator_current[0];
    truth->i_beta = stator_current[1];
    truth->i_d = state->motor.current[0];
    truth->i_q = state->motor.current[1];
    truth->speed_mech = state->shaft.speed;
    truth->angle_mech = pm_unwrapped_angle(&system->shaft, &state->shaft);
    truth->angle_elec = pm_fclamp(wrapped, -PM_PI, PM_PI);
    truth->angle_load = pm_load_angle(&system->load, &state->load, truth->angle_mech, PM_ALL_TERMS);
    truth->speed_load = pm_load_speed(&system->load, &state->load, truth->speed_mech, PM_ALL_TERMS);
}

static void describe_instant(const pm_plant *plant, const pm_instant *at, pm_truth *truth) {
    const pm_system *const system = &plant->system;
    const pm_shaft *const shaft = &system->shaft;
    const pm_state *const state = &at->state;
    const pm_evaluation now = pm_evaluate(system, at, PM_ALL_TERMS);
    describe_motion(plant, at, truth);
    const pm_pair stator_current = {truth->i_alpha, truth->i_beta};
    truth->torque = now.magnetics.torque;
    truth->torque_cogging = now.magnetics.cogging;
    truth->torque_load = now.load.on_rotor + now.load.behind_belt * system->load.inverse_gear_ratio;
    truth->torque_belt = now.load.belt;
    truth->torque_friction =
        pm_is_stuck(shaft)
            ? pm_fclamp(pm_driving_torque(&now), -shaft->static_friction, shaft->static_friction)
            : pm_friction(shaft, state->shaft.speed, PM_ALL_TERMS);
    truth->flux = sqrt(pm_dot(now.magnetics.flux, now.magnetics.flux));
    truth->dc_voltage = pm_dc_voltage(&system->link, &state->link, at->time, PM_ALL_TERMS);
    truth->i_dc = truth->i_supply = pm_dc_current(&system->inverter, stator_current);
    truth->i_brake = 0;
    if (system->link.has_capacitor) {
        const pm_dc_link_point link =
            pm_dc_link_at(&system->link, &state->link, at->time, truth->i_dc);
        truth->i_supply = link.supply_current;
        truth->i_brake = link.brake_current;
    }
}

/* From the volt-seconds over a time, or from their slopes. */
static void describe_voltages(const pm_motor_state *motor, double scale, pm_truth *truth) {
    truth->u_alpha = motor->stator_volt_seconds[0] * scale;
    truth->u_beta = motor->stator_volt_seconds[1] * scale;
    truth->u_d = motor->rotor_volt_seconds[0] * scale;
    truth->u_q = motor->rotor_volt_seconds[1] * scale;
}

static void describe_switching(const pm_inverter *inverter, long long tick, pm_truth *truth) {
    truth->switching_frequency =
        pm_pulse_rate(&inverter->carrier, &inverter->gating_before, &inverter->gating, tick);
}

const pm_plant_view *pm_plant_view_of(const pm_plant *plant) {
    return &plant->view;
}

void pm_plant_read_state(const pm_plant *plant, pm_truth *truth) {
    describe_instant(plant, plant->now, truth);
}

void pm_plant_read_motion(const pm_plant *plant, pm_truth *truth) {
    describe_motion(plant, plant->now, truth);
}

void pm_plant_read_means(const pm_plant *plant, pm_truth *truth) {
    const pm_state *const state = &plant->now->state;
    const pm_dc_link *const link = &plant->system.link;
    const double rate = 1 / plant->schedule.period;
    describe_voltages(&state->motor, rate, truth);
    /* These currents repeat with each period, so their values at the ticks would be biased. */
    truth->i_dc = 1.5 * pm_pair_sum(state->inverter.charge) * rate;
    if (!pm_has_smooth_supply(link, plant->schedule.period)) {
        truth->i_supply = link->has_capacitor ? state->link.supply_charge * rate : truth->i_dc;
    }
}

void pm_plant_read_period(const pm_plant *plant, pm_truth *truth) {
    pm_plant_read_means(plant, truth);
    describe_switching(&plant->system.inverter, plant->schedule.tick - 1, truth);
}

/* The watch integrates by Simpson's rule, so a long step is shown in pieces. */
void pm_show_step(const pm_plant *plant, const pm_instant *end, const pm_watch *watch) {
    const double turned = plant->system.motor.pole_pairs *
                          fabs(end->state.shaft.angle - plant->now->state.shaft.angle);
    const int halves = 2 * (1 + (int)(turned / ANGLE_PER_PIECE));
    pm_truth samples[3];
    for (int i = 0; i <= halves; i++) {
        const double time = plant->now->time + (end->time - plant->now->time) * i / halves;
        const pm_instant instant = i == 0        ? *plant->now
                                   : i == halves ? *end
                                                 : pm_instant_within(plant, time);
        const pm_evaluation at = pm_evaluate_fully(&plant->system, &instant);
        pm_truth *const sample = &samples[i ? 2 - i % 2 : 0];
        describe_instant(plant, &instant, sample);
        describe_voltages(&at.slope.motor, 1, sample);
        describe_switching(&plant->system.inverter, plant->schedule.tick, sample);
        if (sample == &samples[2]) {
            watch->on_step(watch->context, samples);
            samples[0] = samples[2];
        }
    }
}

pm_energy pm_plant_energy(const pm_plant *plant) {
    pm_energy energy = {0};
    pm_energy_add(&energy, "supply", 0);
    pm_system_energy(&plant->system, &plant->now->state, &energy);
    /* Without losses, energy may go to and fro and leave every term near zero. */
    double scale = plant->peak_magnetic_energy;
    for (size_t i = 0; i < energy.count; i++) {
        energy.residual += i ? -energy.terms[i].joules : energy.terms[i].joules;
        scale = fmax(scale, fabs(energy.terms[i].joules));
    }
    energy.relative_residual = scale > 0 ? fabs(energy.residual) / scale : 0;
    return energy;
}

const char *pm_plant_warning(pm_plant *plant, pm_plant_concern concern) {
    const pm_current_sensors *const sensors = &plant->sensors.current;
    const long long ticks = plant->schedule.tick;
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
    if (concern == PM_STIFF && ticks && plant->steps / ticks > PM_MANY_STEPS_PER_PERIOD) {
        (void)snprintf(
            plant->warning, sizeof plant->warning,
            "the plant needs %lld solver steps for each control period, which makes the "
            "run slow; check the unit of the speed, the harmonic orders and the friction",
            plant->steps / ticks);
        return plant->warning;
    }
    return NULL;
}
