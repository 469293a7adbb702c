#include "plant/modes.h"

/* The voltages between which a leg without current floats. At `low` a positive current starts, at
 * `high` a negative one. */
typedef struct {
    double low, high;
} window;

static window window_of(const pm_plant *plant, int leg, double time) {
    const pm_inverter_spec *const inverter = &plant->model.inverter;
    const double dc_voltage = pm_ramp_at(plant->inputs.dc_voltage, time);
    const pm_leg_path out = pm_leg_path_of(inverter, plant->legs.on[leg], PM_LEG_POSITIVE);
    const pm_leg_path in = pm_leg_path_of(inverter, plant->legs.on[leg], PM_LEG_NEGATIVE);
    return (window){out.share * dc_voltage - out.drop, in.share * dc_voltage - in.drop};
}

/* With no current at all: each leg's window less its back-EMF, which is where that leg would allow
 * the star point to be. Returns the width of what the three have in common. */
static double star_windows(const pm_plant *plant, const pm_plant_state *state, window star[3]) {
    const pm_plant_model *const model = &plant->model;
    const pm_field field = pm_field_at(model, state, PM_ALL_TERMS);
    const pm_windings windings = pm_windings_at(model, state->current, PM_ALL_TERMS);
    const pm_pair induced =
        pm_motional_flux(&field, &windings) * (model->pole_pairs * state->speed);
    double emf[3];
    pm_to_phases(pm_pair_turn(induced, state->rotor), emf);
    window common = {-INFINITY, INFINITY};
    for (int leg = 0; leg < 3; leg++) {
        const window own = window_of(plant, leg, state->time);
        star[leg] = (window){own.low - emf[leg], own.high - emf[leg]};
        common.low = pm_greater(common.low, star[leg].low);
        common.high = pm_lesser(common.high, star[leg].high);
    }
    return common.high - common.low;
}

static double clamp_voltage(const pm_plant *plant, const pm_plant_state *state) {
    return pm_rates_at(&plant->model, &plant->inputs, state, PM_ALL_TERMS).clamp_voltage;
}

static double clamp_margin(const pm_plant *plant, const pm_plant_state *state) {
    const int clamped = plant->inputs.bridge.clamped;
    if (clamped == PM_ALL_CLAMPED) {
        window star[3];
        return star_windows(plant, state, star);
    }
    const window own = window_of(plant, clamped, state->time);
    const double voltage = clamp_voltage(plant, state);
    return pm_lesser(voltage - own.low, own.high - voltage);
}

pm_guards pm_guards_at(const pm_plant *plant, const pm_plant_state *state) {
    pm_guards guards = pm_sign_guards(plant, state);
    const int clamped = plant->inputs.bridge.clamped;
    if (clamped != PM_NONE_CLAMPED) {
        guards.margin[clamped == PM_ALL_CLAMPED ? 0 : clamped] = clamp_margin(plant, state);
    }
    if (pm_is_stuck(plant)) {
        const double drive = pm_full_torques(&plant->model, &plant->inputs, state).drive;
        guards.margin[PM_SHAFT_GUARD] = plant->model.static_friction - fabs(drive);
    }
    return guards;
}

static pm_pair response_to(const pm_plant *plant, pm_pair voltage) {
    const pm_windings windings = pm_windings_at(&plant->model, plant->state.current, PM_ALL_TERMS);
    return pm_response(&plant->model, &windings, voltage, PM_ALL_TERMS);
}

void pm_zero_clamped_current(pm_plant *plant) {
    pm_plant_state *const state = &plant->state;
    const int clamped = plant->inputs.bridge.clamped;
    if (clamped == PM_ALL_CLAMPED) {
        state->current = (pm_pair){0, 0};
    } else if (clamped != PM_NONE_CLAMPED) {
        const pm_pair axis = pm_pair_turn_back(pm_phase_axis(clamped), state->rotor);
        /* As a pulse of voltage on that leg would, which leaves the stored energy as it is. */
        const pm_pair response = response_to(plant, axis);
        state->current -=
            response * (pm_pair_dot(axis, state->current) / pm_pair_dot(axis, response));
    }
}

void pm_stop_at_zero(pm_plant *plant, const pm_guards *guards) {
    int *const clamped = &plant->inputs.bridge.clamped;
    for (int leg = 0; leg < 3; leg++) {
        if (guards->margin[leg] < 0 && plant->legs.mode[leg] != PM_LEG_CLAMPED) {
            *clamped = *clamped == PM_NONE_CLAMPED ? leg : PM_ALL_CLAMPED;
        }
    }
    for (int leg = 0; leg < 3; leg++) {
        if (*clamped == leg || *clamped == PM_ALL_CLAMPED) {
            plant->legs.mode[leg] = PM_LEG_CLAMPED;
        }
    }
    pm_zero_clamped_current(plant);
    if (guards->margin[PM_SHAFT_GUARD] < 0) {
        plant->state.speed = 0;
        plant->inputs.direction = 0;
        plant->inputs.mobility = 0;
    }
}

/* One way for currents to start from nothing. */
typedef struct {
    pm_pair slope; /* of the current, in d and q */
    double cost;
} departure;

/* One leg sources, one sinks, and the third floats as far as its window allows. */
static departure depart(const pm_plant *plant, const window star[3], int source, int sink) {
    const int third = 3 - source - sink;
    const pm_pair rotor = plant->state.rotor;
    const pm_pair axis = pm_pair_turn_back(pm_phase_axis(third), rotor);
    const pm_pair others = pm_pair_turn_back(
        pm_phase_axis(source) * star[source].low + pm_phase_axis(sink) * star[sink].high, rotor);
    const double floating = -pm_pair_dot(axis, response_to(plant, others)) /
                            pm_pair_dot(axis, response_to(plant, axis));
    const pm_pair voltage = others + axis * pm_within(floating, star[third].low, star[third].high);

    const pm_pair slope = response_to(plant, voltage);
    return (departure){slope, pm_pair_dot(slope, voltage)};
}

/* The three windows span a hexagon of voltages. Diodes settle on the point of it that is nearest
 * to the back-EMF, as measured by the inverse inductance, so each of its six sides is tried. */
static void release_two_legs(pm_plant *plant) {
    window star[3];
    if (star_windows(plant, &plant->state, star) >= 0) {
        return;
    }
    departure best = {.cost = INFINITY};
    for (int source = 0; source < 3; source++) {
        for (int offset = 1; offset < 3; offset++) {
            const departure next = depart(plant, star, source, (source + offset) % 3);
            best = next.cost < best.cost ? next : best;
        }
    }
    double slope[3];
    pm_to_phases(pm_pair_turn(best.slope, plant->state.rotor), slope);
    /* Rounding may decide the sign of the least slope, so that leg is judged by itself. */
    int least = 0;
    for (int leg = 1; leg < 3; leg++) {
        least = fabs(slope[leg]) < fabs(slope[least]) ? leg : least;
    }
    for (int leg = 0; leg < 3; leg++) {
        if (leg != least) {
            plant->legs.mode[leg] = slope[leg] > 0 ? PM_LEG_POSITIVE : PM_LEG_NEGATIVE;
        }
    }
    plant->inputs.bridge.clamped = least;
}

void pm_release_legs(pm_plant *plant) {
    if (plant->inputs.bridge.clamped == PM_ALL_CLAMPED) {
        release_two_legs(plant);
    }
    const int leg = plant->inputs.bridge.clamped;
    if (leg == PM_ALL_CLAMPED) {
        return;
    }
    pm_connect_legs(&plant->model, &plant->legs, &plant->inputs.bridge);
    const window own = window_of(plant, leg, plant->state.time);
    const double voltage = clamp_voltage(plant, &plant->state);
    if (voltage < own.low || voltage > own.high) {
        plant->legs.mode[leg] = voltage < own.low ? PM_LEG_POSITIVE : PM_LEG_NEGATIVE;
        plant->inputs.bridge.clamped = PM_NONE_CLAMPED;
    }
}

void pm_release_shaft(pm_plant *plant) {
    const double drive = pm_full_torques(&plant->model, &plant->inputs, &plant->state).drive;
    if (fabs(drive) > plant->model.static_friction) {
        plant->inputs.direction = copysign(1, drive);
        plant->inputs.mobility = plant->model.mobility;
    }
}
