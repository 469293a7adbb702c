#include "plant/solver.h"

/* The slopes of the state, of one stage or summed over several. */
typedef struct {
    pm_pair current;
    double acceleration, speed;
} slopes;

PM_INLINE pm_plant_state moved(const pm_plant_model *model, const pm_plant_state *start,
                               slopes slope, double weight, double time, bool full) {
    const double turned = slope.speed * weight;
    pm_plant_state state = {
        .current = start->current + slope.current * weight,
        .rotor = pm_pair_turn(start->rotor, pm_small_phasor(model->pole_pairs * turned)),
        .base = start->base,
        .speed = start->speed + slope.acceleration * weight,
        .angle = start->angle + turned,
        .time = start->time + time};
    if (full && model->series.count) {
        state.base = pm_pair_turn(start->base, pm_small_phasor(model->series.base_order * turned));
    }
    return state;
}

/* Returns the slopes at a stage, and adds them and the flows to their sums. */
PM_INLINE slopes stage(const pm_plant_model *model, const pm_plant_inputs *inputs,
                       pm_plant_state state, double weight, slopes *sum, pm_flows *flows,
                       bool full) {
    const pm_rates rates = pm_rates_at(model, inputs, &state, full);
    sum->current += rates.current * weight;
    sum->acceleration += rates.acceleration * weight;
    sum->speed += state.speed * weight;
    pm_add_flows(flows, &rates.flows, weight);
    return (slopes){rates.current, rates.acceleration, state.speed};
}

/* Sums start from minus zero, as the compiler may leave out adding that, but not plus zero. */
#define NOTHING \
    { -0.0, -0.0 }
static const slopes NO_SLOPES = {NOTHING, -0.0, -0.0};
static const pm_flows NO_FLOWS = {NOTHING, NOTHING, NOTHING, NOTHING, NOTHING, NOTHING, NOTHING};

PM_INLINE void runge_kutta(const pm_plant_model *model, const pm_plant_inputs *inputs,
                           const pm_plant_state *start, double length, pm_plant_step *step,
                           bool full) {
    const double half = length / 2;
    const double sixth = length * (1.0 / 6);
    slopes sum = NO_SLOPES;
    pm_flows flows = NO_FLOWS;
    slopes k = stage(model, inputs, *start, 1, &sum, &flows, full);
    k = stage(model, inputs, moved(model, start, k, half, half, full), 2, &sum, &flows, full);
    k = stage(model, inputs, moved(model, start, k, half, half, full), 2, &sum, &flows, full);
    stage(model, inputs, moved(model, start, k, length, length, full), 1, &sum, &flows, full);
    step->end = moved(model, start, sum, sixth, length, full);
    step->flows = NO_FLOWS;
    pm_add_flows(&step->flows, &flows, sixth);
}

void pm_step_plain(const pm_plant_model *model, const pm_plant_inputs *inputs,
                   const pm_plant_state *start, double length, pm_plant_step *step) {
    runge_kutta(model, inputs, start, length, step, false);
}

void pm_step_full(const pm_plant_model *model, const pm_plant_inputs *inputs,
                  const pm_plant_state *start, double length, pm_plant_step *step) {
    runge_kutta(model, inputs, start, length, step, true);
}
