#include "plant/system.h"

/* The most radians of the highest harmonic that one step may span. */
static const double HARMONIC_PER_STEP = 0.5;

static pm_terms terms_of(const pm_system *system, const pm_plant_spec *spec) {
    const bool is_non_ideal = system->harmonics.count || system->load.table ||
                              system->motor.cogging_table || system->motor.ripple ||
                              system->shaft.stribeck_torque > 0 ||
                              system->inverter.has_lossy_devices || system->motor.is_unbalanced ||
                              system->load.quadratic > 0;
    return (is_non_ideal ? PM_NON_IDEAL : 0U) | (system->load.has_drum ? PM_DRUM : 0U) |
           (system->motor.map ? PM_SATURATION : 0U) | (spec->skips_means ? 0U : PM_MEANS) |
           (system->shaft.can_stick || system->shaft.is_held ? PM_STICTION : 0U) |
           (system->link.has_capacitor ? PM_DC_LINK : 0U);
}

pm_system pm_system_of(const pm_plant_spec *spec, pm_instant *start, pm_arena *arena) {
    pm_system system = {.inverter = pm_inverter_of(spec),
                        .motor = pm_motor_of(spec->motor),
                        .load = pm_load_of(spec, arena),
                        .harmonics = pm_fourier_of(spec, arena)};
    const double geared_inertia = spec->load->inertia / pow(spec->load->gear_ratio, 2);
    *start = (pm_instant){0};
    system.shaft = pm_shaft_of(
        spec->mechanics, spec->mechanics->inertia + (system.load.has_belt ? 0 : geared_inertia),
        &start->state.shaft);
    start->state.load = pm_load_start(&system.load, start->state.shaft.speed);
    system.link = pm_dc_link_of(spec, &start->state.link);
    system.terms = terms_of(&system, spec);
    return system;
}

void pm_system_follow(pm_system *system, pm_state *state, pm_schedule *schedule) {
    schedule->next_point = INFINITY;
    schedule->is_varying = false;
    pm_dc_link_follow(&system->link, &state->link, schedule);
    pm_motor_follow(&system->motor, schedule);
    pm_shaft_follow(&system->shaft, &state->shaft, schedule);
    pm_load_follow(&system->load, schedule);
}

/* All that acts on the one shaft adds up. */
pm_dynamics pm_system_dynamics(const pm_system *system) {
    const pm_inverter_spec *const inverter = &system->inverter.spec;
    const pm_fourier *const harmonics = &system->harmonics;
    const double inverse_inertia = system->shaft.inverse_inertia;
    const pm_dynamics motor = pm_motor_dynamics(
        &system->motor, fmax(inverter->transistor_resistance, inverter->diode_resistance),
        inverse_inertia);
    const pm_dynamics load = pm_load_dynamics(&system->load, inverse_inertia);
    const pm_dynamics link =
        pm_dc_link_dynamics(&system->link, pm_motor_least_inductance(&system->motor));
    const double highest_order =
        harmonics->count ? harmonics->terms[harmonics->count - 1].order : 0;
    return (pm_dynamics){
        .decay = fmax(fmax(motor.decay, link.decay),
                      system->shaft.viscous_friction * inverse_inertia + load.decay),
        .ringing_squared =
            fmax(link.ringing_squared, harmonics->stiffness * inverse_inertia +
                                           motor.ringing_squared + load.ringing_squared),
        .steps_per_radian = fmax(highest_order / HARMONIC_PER_STEP,
                                 fmax(motor.steps_per_radian, load.steps_per_radian))};
}

void pm_system_energy(const pm_system *system, const pm_state *state, pm_energy *energy) {
    if (system->link.has_capacitor) {
        pm_dc_link_energy(&system->link, &state->link, energy);
    }
    pm_inverter_energy(&state->inverter, !system->link.has_capacitor, energy);
    pm_motor_energy(&system->motor, &state->motor, state->shaft.angle, energy);
    pm_shaft_energy(&system->shaft, &state->shaft, energy);
    pm_load_energy(&system->load, &state->load, energy);
}

void pm_set_phasors(const pm_system *system, pm_instant *instant) {
    const pm_state *const state = &instant->state;
    instant->rotor = pm_exact_phasor(system->motor.pole_pairs * state->shaft.angle);
    if (system->harmonics.count) {
        instant->harmonic = pm_exact_phasor(system->harmonics.base_order * state->shaft.angle);
    }
    if (system->load.has_unbalance) {
        const double rotor_angle = pm_unwrapped_angle(&system->shaft, &state->shaft);
        instant->drum =
            pm_exact_phasor(pm_load_angle(&system->load, &state->load, rotor_angle, PM_ALL_TERMS));
    }
}

pm_evaluation pm_evaluate_fully(const pm_system *system, const pm_instant *at) {
    return pm_evaluate(system, at, PM_ALL_TERMS);
}
