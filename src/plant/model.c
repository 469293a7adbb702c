#include "plant/model.h"

/* The most that one step may span: of a time constant or a radian of the motor's own dynamics,
 * and in radians of the highest harmonic. */
static const double DYNAMICS_PER_STEP = 0.1;
static const double HARMONIC_PER_STEP = 0.5;

/* rad, electrical, once a period turns the rotor too far for one step. At such speeds the back-EMF
 * dwarfs the resistive drop, so that a small error in voltage is a large one in current. */
static const double HIGH_SPEED_ANGLE_PER_STEP = 0.03;
static const double FLUX_ANGLE_PER_STEP = 0.05; /* as exact, where the flux can be stepped */

/* A step spans about one piece of a table, taken to have this many at least and at most. */
static const double FEWEST_PIECES = 128;
static const double MOST_PIECES = 1024;

static double squared(double value) {
    return value * value;
}

static double pieces_per_radian(const pm_angle_table *table) {
    return table ? pm_within((double)table->count, FEWEST_PIECES, MOST_PIECES) / PM_TURN : 0;
}

/* Nm/rad, as the steps see it: a jump in the table counts as spread over one piece. */
static double table_stiffness(const pm_angle_table *table) {
    double largest_rise = 0;
    for (size_t i = 0; table && i < table->count; i++) {
        const double width = (table->angle[i + 1] - table->angle[i]) * MOST_PIECES / PM_TURN;
        const double rise = fabs(table->value[i + 1] - table->value[i]);
        largest_rise = fmax(largest_rise, rise / fmax(width, 1));
    }
    return largest_rise * MOST_PIECES / PM_TURN;
}

/* What the mechanics ask of the steps. */
typedef struct {
    double decay, swing_squared; /* 1/s, and its square */
    double per_radian;           /* of the rotor */
} shaft_demand;

static shaft_demand load_shaft_demand(const pm_plant_model *model) {
    const pm_drum *const drum = &model->drum;
    const double rotor = model->mobility * squared(model->inverse_gear_ratio);
    const double own = drum->elastic ? drum->mobility : rotor;
    const double stiffness = table_stiffness(model->load_table) + table_stiffness(drum->tumbling) +
                             hypot(drum->unbalance[0], drum->unbalance[1]);
    const double pieces =
        own > 0 ? fmax(pieces_per_radian(model->load_table), pieces_per_radian(drum->tumbling)) : 0;
    return (shaft_demand){.decay = pm_tumbling_slope(drum) * own + drum->damping * (own + rotor),
                          .swing_squared = stiffness * own + drum->stiffness * (own + rotor),
                          .per_radian = fmax(pieces, drum->unbalanced / DYNAMICS_PER_STEP) *
                                        model->inverse_gear_ratio};
}

static double largest_share(const pm_motor_spec *motor, const pm_profile *temperature,
                            double coefficient) {
    const double worst =
        coefficient > 0 ? pm_profile_highest(temperature) : pm_profile_lowest(temperature);
    return temperature->count ? 1 + coefficient * (worst - motor->reference_temperature) : 1;
}

static pm_step_demand step_demand(const pm_plant_model *model, const pm_motor_spec *motor) {
    const pm_series *const series = &model->series;
    const double least = model->map ? model->map->least_inductance
                                    : fmin(model->inductance[0], model->inductance[1]);
    const double most = fmax(model->inductance[0], model->inductance[1]);
    const double resistance = model->resistance * largest_share(motor, &motor->winding_temperature,
                                                                motor->resistance_coefficient);
    const double device =
        fmax(model->inverter.transistor_resistance, model->inverter.diode_resistance);
    const shaft_demand load = load_shaft_demand(model);
    const double decay =
        fmax((resistance + device) / least, model->viscous_friction * model->mobility + load.decay);
    const double cogging_stiffness = table_stiffness(model->cogging_table) * model->cogging_repeats;
    const double cogging_pieces =
        model->held ? 0 : pieces_per_radian(model->cogging_table) * model->cogging_repeats;
    const double swing_squared =
        (series->stiffness + cogging_stiffness) * model->mobility + load.swing_squared;

    double emf = model->flux_linkage;
    for (size_t i = 0; i < series->count; i++) {
        emf += hypot(series->terms[i].cosine.emf[1], series->terms[i].sine.emf[1]);
    }
    emf *= largest_share(motor, &motor->magnet_temperature, motor->flux_coefficient);
    const double highest_order = series->count ? series->terms[series->count - 1].order : 0;
    const double per_radian =
        fmax(highest_order / HARMONIC_PER_STEP, fmax(load.per_radian, cogging_pieces));

    /* With the stator's flux frozen, the rotor swings in it as on a spring. Its stiffness
     * has a term in flux times current, which the mean of their squares bounds. */
    const double spring =
        1.5 * squared(model->pole_pairs / DYNAMICS_PER_STEP) * model->mobility / least;
    return (pm_step_demand){
        .at_rest = fmax(squared(decay), swing_squared) / squared(DYNAMICS_PER_STEP),
        .per_speed_squared =
            {[PM_SLOW] = squared(fmax(per_radian, model->pole_pairs / DYNAMICS_PER_STEP)),
             [PM_FAST_FLUX] = squared(fmax(per_radian, model->pole_pairs / FLUX_ANGLE_PER_STEP)),
             [PM_FAST_CURRENT] =
                 squared(fmax(per_radian, model->pole_pairs / HIGH_SPEED_ANGLE_PER_STEP))},
        .high_speed = DYNAMICS_PER_STEP / (model->pole_pairs * model->period),
        .coupling = spring * 1.5 * emf * emf,
        .coupling_per_current_squared = spring * (1.5 * most - least) * most};
}

static void set_mechanics(pm_plant_model *model, const pm_scenario *scenario) {
    const pm_mechanics_spec *const mechanics = &scenario->mechanics;
    const double inertia = model->drum.elastic ? mechanics->inertia : pm_total_inertia(scenario);
    model->held = mechanics->imposed_speed.count > 0;
    model->inertia = model->held ? 0 : inertia;
    model->mobility = model->held ? 0 : 1 / inertia;
    model->viscous_friction = mechanics->viscous_friction;
    model->coulomb_friction = mechanics->coulomb_friction;
    model->static_friction = mechanics->static_friction;
    model->stribeck_torque = mechanics->static_friction - mechanics->coulomb_friction;
    model->stribeck_speed = mechanics->stribeck_speed;
    model->sticks = !model->held && mechanics->static_friction > 0;
}

static void set_inverter(pm_plant_model *model, const pm_inverter_spec *inverter) {
    model->inverter = *inverter;
    model->dead_share = inverter->dead_time / model->period;
    model->switching = inverter->model == PM_INVERTER_SWITCHING;
    model->dropping_legs = inverter->transistor_drop + inverter->diode_drop > 0;
    model->resistive_legs = inverter->transistor_resistance + inverter->diode_resistance > 0;
    model->ideal_legs =
        inverter->dead_time + inverter->transistor_drop + inverter->diode_drop == 0 &&
        inverter->transistor_resistance == inverter->diode_resistance;
}

static pm_terms terms_of(const pm_plant_model *model) {
    const bool faults = model->series.count || model->load_table || model->cogging_table ||
                        model->stribeck_torque > 0 || model->resistive_legs;
    const bool drum = model->drum.elastic || model->drum.unbalanced || model->drum.tumbling;
    return (faults ? PM_FAULTS : PM_PLAIN) | (drum ? PM_DRUM : PM_PLAIN) |
           (model->map ? PM_SATURATION : PM_PLAIN);
}

pm_plant_model pm_plant_model_of(const pm_scenario *scenario, pm_arena *arena) {
    const pm_motor_spec *const motor = &scenario->motor;
    const pm_load_spec *const load = &scenario->load;
    pm_plant_model model = {
        .period = scenario->control.sample_time,
        .pole_pairs = motor->pole_pairs,
        .resistance = motor->resistance,
        .flux_linkage = motor->flux_linkage,
        .magnet_share = 1,
        .inductance = {motor->inductance_d, motor->inductance_q},
        .inverse_inductance = {1 / motor->inductance_d, 1 / motor->inductance_q},
        .cross_inductance = {-motor->inductance_q, motor->inductance_d},
        .map = motor->flux_map ? &motor->map : NULL,
        .series = pm_series_of(scenario, arena),
        .cogging_table = motor->cogging.table ? &motor->cogging.table_points : NULL,
        .cogging_repeats = motor->cogging.table_repeats,
        .load_table = load->table_points.count ? &load->table_points : NULL,
        .inverse_gear_ratio = 1 / load->gear_ratio,
        .drum = pm_drum_of(load),
        .double_update = scenario->double_update};
    set_mechanics(&model, scenario);
    set_inverter(&model, &scenario->inverter);
    model.terms = terms_of(&model);
    model.demand = step_demand(&model, motor);
    return model;
}
