/* The classical fourth-order method, for inlining. */
#ifndef PM_PLANT_RUNGE_KUTTA_H
#define PM_PLANT_RUNGE_KUTTA_H

#include "plant/solver.h"

/* The slopes of the state, of one stage or summed over several. */
typedef struct {
    pm_pair current;
    double acceleration, speed;
    pm_pair belt;
} pm_slopes;

PM_INLINE pm_plant_state pm_moved(const pm_plant_model *model, const pm_plant_state *start,
                                  pm_slopes slope, double weight, double time, pm_terms terms) {
    const double turned = slope.speed * weight;
    pm_plant_state state = {
        .current = start->current + slope.current * weight,
        .rotor =
            pm_pair_turn(start->rotor, pm_small_phasor(slope.speed * (model->pole_pairs * weight))),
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
        const pm_pair change = slope.belt * weight;
        state.belt += change;
        state.drum = pm_pair_turn(start->drum,
                                  pm_small_phasor(turned * model->inverse_gear_ratio - change[0]));
    }
    return state;
}

/* Returns the slopes at a stage, and adds them and the flows to their sums. */
PM_INLINE pm_slopes pm_stage(const pm_plant_model *model, const pm_plant_inputs *inputs,
                             pm_plant_state state, double weight, pm_slopes *sum, pm_flows *flows,
                             pm_terms terms) {
    const pm_rates rates = pm_rates_at(model, inputs, &state, terms);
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
                              pm_terms terms) {
    const double half = length / 2;
    const double sixth = length * (1.0 / 6);
    pm_slopes sum = PM_NO_SLOPES;
    pm_flows flows = PM_NO_FLOWS;
    pm_slopes k = pm_stage(model, inputs, *start, 1, &sum, &flows, terms);
    k = pm_stage(model, inputs, pm_moved(model, start, k, half, half, terms), 2, &sum, &flows,
                 terms);
    k = pm_stage(model, inputs, pm_moved(model, start, k, half, half, terms), 2, &sum, &flows,
                 terms);
    pm_stage(model, inputs, pm_moved(model, start, k, length, length, terms), 1, &sum, &flows,
             terms);
    step->end = pm_moved(model, start, sum, sixth, length, terms);
    step->flows = PM_NO_FLOWS;
    pm_add_flows(&step->flows, &flows, sixth, terms);
}

#endif
