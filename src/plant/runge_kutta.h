/* The classical fourth-order method, for inlining. It steps either the rotor-frame current, or the
 * flux in a frame that stands still. The second is dearer, but free of the turning that spoils the
 * first at high speed: that flux changes only by the voltage less the resistive drop. */
#ifndef PM_PLANT_RUNGE_KUTTA_H
#define PM_PLANT_RUNGE_KUTTA_H

#include "plant/solver.h"

typedef enum { PM_STEP_CURRENT, PM_STEP_FLUX } pm_stepped;

/* The slopes of the state, of one stage or summed over several. */
typedef struct {
    pm_pair current; /* or the flux */
    double acceleration, speed;
    pm_pair belt;
} pm_slopes;

PM_INLINE pm_pair pm_fundamental_flux(const pm_plant_model *model, pm_pair current) {
    return model->inductance * current + (pm_pair){model->flux_linkage, 0};
}

/* From the change of the standing flux, and the rotor's turn, to the change of the current. */
PM_INLINE pm_pair pm_current_change_of(const pm_plant_model *model, pm_pair start, pm_pair change,
                                       pm_pair turn) {
    const pm_pair flux = pm_fundamental_flux(model, start);
    return (pm_pair_turn_back(change, turn) + pm_pair_turn_back(flux, turn - (pm_pair){1, 0})) *
           model->inverse_inductance;
}

/* A state, and the rotor's turn since the step began. */
typedef struct {
    pm_plant_state state;
    pm_pair turn;
} pm_stage_point;

PM_INLINE pm_stage_point pm_moved(const pm_plant_model *model, const pm_plant_state *start,
                                  pm_slopes slope, double weight, double time, pm_terms terms,
                                  pm_stepped stepped) {
    const double turned = slope.speed * weight;
    const pm_pair turn = pm_small_phasor(slope.speed * (model->pole_pairs * weight));
    const pm_pair change = slope.current * weight;
    pm_plant_state state = {
        .current = start->current + (stepped == PM_STEP_FLUX
                                         ? pm_current_change_of(model, start->current, change, turn)
                                         : change),
        .rotor = pm_pair_turn(start->rotor, turn),
        .base = start->base,
        .speed = start->speed + slope.acceleration * weight,
        .angle = start->angle + turned,
        .time = start->time + time,
        .drum = start->drum,
        .belt = start->belt};
    if ((terms & PM_FAULTS) && model->series.count) {
        state.base = pm_pair_turn(start->base, pm_small_phasor(model->series.base_order * turned));
    }
    if (terms & PM_DRUM) {
        const pm_pair twist = slope.belt * weight;
        state.belt += twist;
        state.drum = pm_pair_turn(start->drum,
                                  pm_small_phasor(turned * model->inverse_gear_ratio - twist[0]));
    }
    return (pm_stage_point){state, turn};
}

/* Returns the slopes at a stage, and adds them and the flows to their sums. */
PM_INLINE pm_slopes pm_stage(const pm_plant_model *model, const pm_plant_inputs *inputs,
                             pm_stage_point point, double weight, pm_slopes *sum, pm_flows *flows,
                             pm_terms terms, pm_stepped stepped) {
    const pm_plant_state state = point.state;
    pm_rates rates = pm_rates_at(model, inputs, &state, terms);
    if (stepped == PM_STEP_FLUX) {
        const pm_pair turning = pm_pair_across(pm_fundamental_flux(model, state.current)) *
                                (model->pole_pairs * state.speed);
        rates.current = pm_pair_turn(model->inductance * rates.current + turning, point.turn);
    }
    sum->current += rates.current * weight;
    sum->acceleration += rates.acceleration * weight;
    sum->speed += state.speed * weight;
    sum->belt += rates.belt * weight;
    pm_add_flows(flows, &rates.flows, weight, terms);
    return (pm_slopes){rates.current, rates.acceleration, state.speed, rates.belt};
}

/* Sums start from minus zero, as the compiler may leave out adding that, but not plus zero. */
#define PM_NOTHING \
    { -0.0, -0.0 }
static const pm_slopes PM_NO_SLOPES = {PM_NOTHING, -0.0, -0.0, PM_NOTHING};
static const pm_flows PM_NO_FLOWS = {PM_NOTHING, PM_NOTHING, PM_NOTHING, PM_NOTHING,
                                     PM_NOTHING, PM_NOTHING, PM_NOTHING, PM_NOTHING};

PM_INLINE void pm_runge_kutta(const pm_plant_model *model, const pm_plant_inputs *inputs,
                              const pm_plant_state *start, double length, pm_plant_step *step,
                              pm_terms terms, pm_stepped stepped) {
    const double half = length / 2;
    const double sixth = length * (1.0 / 6);
    pm_slopes sum = PM_NO_SLOPES;
    pm_flows flows = PM_NO_FLOWS;
    pm_slopes k =
        pm_stage(model, inputs, (pm_stage_point){*start, {1, 0}}, 1, &sum, &flows, terms, stepped);
    k = pm_stage(model, inputs, pm_moved(model, start, k, half, half, terms, stepped), 2, &sum,
                 &flows, terms, stepped);
    k = pm_stage(model, inputs, pm_moved(model, start, k, half, half, terms, stepped), 2, &sum,
                 &flows, terms, stepped);
    pm_stage(model, inputs, pm_moved(model, start, k, length, length, terms, stepped), 1, &sum,
             &flows, terms, stepped);
    step->end = pm_moved(model, start, sum, sixth, length, terms, stepped).state;
    step->flows = PM_NO_FLOWS;
    pm_add_flows(&step->flows, &flows, sixth, terms);
}

#endif
