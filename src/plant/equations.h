/* The differential equations, written once for both solvers. docs/plant.md derives them.
 * `terms` is a constant at each call, so the groups that it leaves out compile away. */
#ifndef PM_PLANT_EQUATIONS_H
#define PM_PLANT_EQUATIONS_H

#include "plant/windings.h"

typedef struct {
    pm_pair current;     /* A, d and q */
    pm_pair rotor, base; /* phasors: of the electrical angle, and for the series */
    double speed, angle; /* mechanical; the angle leaves out the whole turns of pm_inputs */
    double time;         /* s since the control period began */
    pm_pair drum;        /* phasor of the load shaft's angle, if it is unbalanced */
    pm_pair belt;        /* its twist, and the load shaft's speed, if it is elastic */
} pm_plant_state;

/* A value that is linear in the time since the period began. */
typedef struct {
    double start, slope;
} pm_ramp;

/* Between these two lie the numbers of the legs, for the one leg whose current is held at zero. */
enum { PM_NONE_CLAMPED = -1, PM_ALL_CLAMPED = 3 };

/* The inverter as the motor sees it, in the stator frame. A clamped leg adds nothing here. */
typedef struct {
    pm_pair share;         /* of the DC voltage */
    pm_pair drop;          /* V */
    pm_pair resistance[2]; /* ohm: the voltage lost to a current along alpha, and along beta */
    int clamped;
} pm_bridge;

/* What is fixed from one edge, event or profile point to the next. */
typedef struct {
    pm_bridge bridge;
    pm_ramp dc_voltage, load;
    double direction;    /* of sliding: 1, -1, or 0 at rest */
    double mobility;     /* 1/inertia, or 0 while the shaft is stuck or held */
    double acceleration; /* imposed */
    int64_t turns;
} pm_plant_inputs;

/* What is integrated beside the state. The first three are dot products, not yet summed or scaled.
 */
typedef struct {
    pm_pair supply, terminal, current_squared;
    pm_pair braking; /* power of friction, and of the load */
    pm_pair driving; /* power of cogging, and of the net torque */
    pm_pair stator_voltage, rotor_voltage;
    pm_pair belt; /* power of its damper, and of the load behind it */
} pm_flows;

typedef struct {
    double motor, cogging, load, friction;
    double drive;             /* the sum of all but friction */
    double belt, behind_belt; /* at the load shaft; `load` has only what acts on the rotor */
} pm_torques;

typedef struct {
    pm_pair current;
    double acceleration;
    pm_pair belt;
    pm_flows flows;
    double clamp_voltage; /* V above the negative rail, of the one clamped leg */
} pm_rates;

PM_INLINE double pm_ramp_at(pm_ramp ramp, double time) {
    return ramp.start + ramp.slope * time;
}

PM_INLINE void pm_add_flows(pm_flows *sum, const pm_flows *part, double weight, pm_terms terms) {
    sum->supply += part->supply * weight;
    sum->terminal += part->terminal * weight;
    sum->current_squared += part->current_squared * weight;
    sum->braking += part->braking * weight;
    sum->driving += part->driving * weight;
    sum->stator_voltage += part->stator_voltage * weight;
    sum->rotor_voltage += part->rotor_voltage * weight;
    if (terms & PM_DRUM) {
        sum->belt += part->belt * weight;
    }
}

PM_INLINE double pm_unwrapped_angle(const pm_plant_inputs *inputs, const pm_plant_state *state) {
    return (double)inputs->turns * PM_TURN + state->angle;
}

PM_INLINE bool pm_has_belt(const pm_plant_model *model, pm_terms terms) {
    return (terms & PM_DRUM) && model->drum.elastic;
}

PM_INLINE double pm_load_angle(const pm_plant_model *model, const pm_plant_inputs *inputs,
                               const pm_plant_state *state, pm_terms terms) {
    const double geared = pm_unwrapped_angle(inputs, state) * model->inverse_gear_ratio;
    return pm_has_belt(model, terms) ? geared - state->belt[0] : geared;
}

PM_INLINE double pm_load_speed(const pm_plant_model *model, const pm_plant_state *state,
                               pm_terms terms) {
    return pm_has_belt(model, terms) ? state->belt[1] : state->speed * model->inverse_gear_ratio;
}

PM_INLINE double pm_twist_rate(const pm_plant_model *model, const pm_plant_state *state) {
    return state->speed * model->inverse_gear_ratio - state->belt[1];
}

/* All that brakes the load shaft, at that shaft. */
PM_INLINE double pm_load_shaft_torque(const pm_plant_model *model, const pm_plant_inputs *inputs,
                                      const pm_plant_state *state, pm_terms terms) {
    const double angle = pm_load_angle(model, inputs, state, terms);
    double torque = model->load_table ? pm_angle_table_at(model->load_table, angle) : 0;
    if (terms & PM_DRUM) {
        torque += pm_pair_dot(model->drum.unbalance, state->drum);
        if (model->drum.tumbling) {
            torque += pm_tumbling_torque(&model->drum, angle, pm_load_speed(model, state, terms));
        }
    }
    return torque;
}

PM_INLINE pm_field pm_field_at(const pm_plant_model *model, const pm_plant_state *state,
                               pm_terms terms) {
    pm_field field = {.flux = {model->flux_linkage, 0}, .emf = {0, model->flux_linkage}};
    if ((terms & PM_FAULTS) && model->series.count) {
        const pm_field harmonics = pm_series_at(&model->series, state->base);
        field.flux += harmonics.flux * model->magnet_share;
        field.emf += harmonics.emf * model->magnet_share;
        field.torque = harmonics.torque;
    }
    if ((terms & PM_FAULTS) && model->cogging_table) {
        field.torque[0] +=
            pm_angle_table_at(model->cogging_table, state->angle * model->cogging_repeats);
    }
    return field;
}

/* The voltage that each electrical rad/s induces in d and q, by the magnet and by the currents. */
PM_INLINE pm_pair pm_motional_flux(const pm_field *field, const pm_windings *windings) {
    return field->emf + windings->across;
}

/* Beyond this many Stribeck speeds, the exponential is under 3e-16. */
#define PM_STRIBECK_REACH 6

PM_INLINE pm_torques pm_torques_at(const pm_plant_model *model, const pm_plant_inputs *inputs,
                                   const pm_plant_state *state, const pm_field *field,
                                   const pm_windings *windings, pm_terms terms) {
    const pm_pair motional = pm_motional_flux(field, windings);
    pm_torques torques = {.motor = pm_pair_dot(motional, 1.5 * model->pole_pairs * state->current),
                          .load = pm_ramp_at(inputs->load, state->time)};
    double sliding = model->coulomb_friction;
    if (pm_has_belt(model, terms)) {
        torques.behind_belt = pm_load_shaft_torque(model, inputs, state, terms);
        torques.belt = model->drum.stiffness * state->belt[0] +
                       model->drum.damping * pm_twist_rate(model, state);
    } else if ((terms & model->terms & PM_DRUM) || ((terms & PM_FAULTS) && model->load_table)) {
        torques.load +=
            pm_load_shaft_torque(model, inputs, state, terms) * model->inverse_gear_ratio;
    }
    if (terms & PM_FAULTS) {
        torques.cogging = field->torque[0];
        torques.load += field->torque[1];
        if (model->stribeck_torque > 0 &&
            fabs(state->speed) < PM_STRIBECK_REACH * model->stribeck_speed) {
            const double ratio = state->speed / model->stribeck_speed;
            sliding += model->stribeck_torque * exp(-ratio * ratio);
        }
    }
    torques.friction = inputs->direction * sliding + model->viscous_friction * state->speed;
    torques.drive = torques.motor - (torques.load - torques.cogging);
    if (pm_has_belt(model, terms)) {
        torques.drive -= torques.belt * model->inverse_gear_ratio;
    }
    return torques;
}

/* Adds the voltage that keeps the clamped currents at zero. */
PM_INLINE void pm_hold_clamped(const pm_plant_model *model, int clamped,
                               const pm_plant_state *state, const pm_windings *windings,
                               pm_pair induced, pm_rates *rates, pm_terms terms) {
    if (clamped == PM_ALL_CLAMPED) {
        rates->current = (pm_pair){0, 0};
        rates->flows.rotor_voltage = induced;
        rates->flows.stator_voltage = pm_pair_turn(induced, state->rotor);
        return;
    }
    const pm_pair axis = pm_pair_turn_back(pm_phase_axis(clamped), state->rotor);
    const pm_pair response = pm_response(model, windings, axis, terms);
    const pm_pair turning = pm_pair_across(state->current) * (model->pole_pairs * state->speed);
    const double along =
        pm_pair_dot(axis, rates->current + turning) * (-1 / pm_pair_dot(axis, response));
    rates->current += response * along;
    rates->flows.rotor_voltage += axis * along;
    rates->flows.stator_voltage += pm_phase_axis(clamped) * along;
    rates->clamp_voltage = 1.5 * along;
}

PM_INLINE pm_rates pm_rates_at(const pm_plant_model *model, const pm_plant_inputs *inputs,
                               const pm_plant_state *state, pm_terms terms) {
    const pm_bridge *const bridge = &inputs->bridge;
    const pm_field field = pm_field_at(model, state, terms);
    const pm_pair current = state->current;
    const pm_windings windings = pm_windings_at(model, current, terms);
    const pm_pair stator_current = pm_pair_turn(current, state->rotor);
    const pm_pair supplied =
        bridge->share * (terms & PM_FAULTS ? pm_ramp_at(inputs->dc_voltage, state->time)
                                           : inputs->dc_voltage.start);
    pm_pair voltage = supplied - bridge->drop;
    if ((terms & PM_FAULTS) && model->resistive_legs) {
        voltage -=
            bridge->resistance[0] * stator_current[0] + bridge->resistance[1] * stator_current[1];
    }
    const pm_pair induced =
        pm_motional_flux(&field, &windings) * (model->pole_pairs * state->speed);

    pm_rates rates;
    rates.flows.stator_voltage = voltage;
    rates.flows.rotor_voltage = pm_pair_turn_back(voltage, state->rotor);
    rates.current =
        pm_response(model, &windings,
                    rates.flows.rotor_voltage - (model->resistance * current + induced), terms);
    rates.clamp_voltage = 0;
    if ((terms & PM_FAULTS) && bridge->clamped != PM_NONE_CLAMPED) {
        pm_hold_clamped(model, bridge->clamped, state, &windings, induced, &rates, terms);
    }

    const pm_torques torques = pm_torques_at(model, inputs, state, &field, &windings, terms);
    double net = torques.motor - (torques.load - torques.cogging + torques.friction);
    rates.belt = rates.flows.belt = (pm_pair){0, 0};
    if (pm_has_belt(model, terms)) {
        const double twisting = pm_twist_rate(model, state);
        net -= torques.belt * model->inverse_gear_ratio;
        rates.belt =
            (pm_pair){twisting, (torques.belt - torques.behind_belt) * model->drum.mobility};
        rates.flows.belt = (pm_pair){model->drum.damping * twisting * twisting,
                                     torques.behind_belt * state->belt[1]};
    }
    rates.acceleration = net * inputs->mobility + inputs->acceleration;
    rates.flows.supply = supplied * stator_current;
    rates.flows.terminal = rates.flows.rotor_voltage * current;
    rates.flows.current_squared = current * current;
    rates.flows.braking = (pm_pair){torques.friction, torques.load} * state->speed;
    rates.flows.driving = (pm_pair){torques.cogging, net} * state->speed;
    return rates;
}

/* The same, compiled once, for use outside the hot loop. */
pm_rates pm_full_rates(const pm_plant_model *model, const pm_plant_inputs *inputs,
                       const pm_plant_state *state);
pm_torques pm_full_torques(const pm_plant_model *model, const pm_plant_inputs *inputs,
                           const pm_plant_state *state);

/* Works out the phasors afresh from the angle. */
void pm_set_phasors(const pm_plant_model *model, const pm_plant_inputs *inputs,
                    pm_plant_state *state);

#endif
