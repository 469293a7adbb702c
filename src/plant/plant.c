/* Sets the plant up, and keeps its inputs on their profiles. */
#include <stdlib.h>

#include "plant/internals.h"

/* Events are placed to within this share of a step. */
static const double FAST_EVENT_TOLERANCE = 1e-5;
static const double REFERENCE_EVENT_TOLERANCE = 1e-10;

static pm_ramp ramp_from(pm_profile_cursor *cursor, double period_start, double into_period) {
    const double value = pm_profile_at(cursor, period_start + into_period);
    return (pm_ramp){value - cursor->slope * into_period, cursor->slope};
}

static double sign_of(double value) {
    return (value > 0) - (value < 0);
}

static double ripple_at(const pm_plant_model *model, long long tick) {
    const pm_ripple_spec *const ripple = &model->inverter.dc_ripple;
    const double cycles = ripple->frequency * model->period * (double)tick;
    return ripple->amplitude * cos(PM_TURN * (cycles - floor(cycles)) + ripple->phase);
}

/* The ripple is exact at each tick, and a straight line between ticks. */
static void add_ripple(pm_plant *plant) {
    pm_plant_profiles *const profiles = &plant->profiles;
    double *const ripple = profiles->ripple;
    if (profiles->ripple_tick != plant->tick) {
        profiles->ripple_tick = plant->tick;
        ripple[0] = ripple[1];
        ripple[1] = ripple_at(&plant->model, plant->tick + 1);
    }
    plant->inputs.dc_voltage.start += ripple[0];
    plant->inputs.dc_voltage.slope += (ripple[1] - ripple[0]) / plant->model.period;
    profiles->varying = true;
}

/* The share of a stated value that heat leaves, half way to the next tick or point. */
static double heated_share(pm_plant *plant, pm_profile_cursor *temperature, double coefficient) {
    if (!temperature->profile->count) {
        return 1;
    }
    const double start = pm_period_start(plant);
    const double now = start + plant->state.time;
    const double present = pm_profile_at(temperature, now);
    const double ahead = (pm_lesser(temperature->until, start + plant->model.period) - now) / 2;
    plant->profiles.next_point = pm_lesser(plant->profiles.next_point, temperature->until);
    plant->profiles.varying = plant->profiles.varying || temperature->slope != 0;
    return 1 + coefficient *
                   (present + temperature->slope * ahead - plant->heated->reference_temperature);
}

static void follow_heat(pm_plant *plant) {
    const pm_motor_spec *const motor = plant->heated;
    pm_plant_profiles *const profiles = &plant->profiles;
    pm_plant_model *const model = &plant->model;
    plant->earlier_copper_loss = pm_copper_loss(plant);
    plant->flows.current_squared = (pm_pair){0, 0};
    model->resistance = motor->resistance * heated_share(plant, &profiles->winding_temperature,
                                                         motor->resistance_coefficient);
    model->magnet_share =
        heated_share(plant, &profiles->magnet_temperature, motor->flux_coefficient);
    model->flux_linkage = motor->flux_linkage * model->magnet_share;
}

void pm_follow_profiles(pm_plant *plant) {
    pm_plant_profiles *const profiles = &plant->profiles;
    pm_plant_inputs *const inputs = &plant->inputs;
    const double start = pm_period_start(plant);
    const double time = plant->state.time;
    inputs->dc_voltage = ramp_from(&profiles->dc_voltage, start, time);
    inputs->load = ramp_from(&profiles->load, start, time);
    inputs->load.start += plant->load_noise * plant->load_draw;
    if (plant->model.held) {
        const double speed = pm_profile_at(&profiles->speed, start + time);
        plant->state.speed = speed;
        inputs->acceleration = profiles->speed.slope;
        inputs->direction = sign_of(speed != 0 ? speed : inputs->acceleration);
    }
    profiles->next_point = pm_lesser(pm_lesser(profiles->dc_voltage.until, profiles->load.until),
                                     profiles->speed.until);
    profiles->varying = inputs->dc_voltage.slope != 0 || inputs->load.slope != 0 ||
                        inputs->acceleration != 0 || plant->load_noise > 0;
    if (plant->model.inverter.dc_ripple.amplitude > 0) {
        add_ripple(plant);
    }
    if (plant->heated) {
        follow_heat(plant);
    }
}

void pm_tidy_angle(pm_plant *plant) {
    const int64_t turns = pm_nearest_whole(plant->state.angle * (1 / PM_TURN));
    plant->inputs.turns += turns;
    plant->state.angle -= (double)turns * PM_TURN;
    pm_set_phasors(&plant->model, &plant->inputs, &plant->state);
    plant->peak_magnetic_energy =
        pm_greater(plant->peak_magnetic_energy, pm_magnetic_energy(plant));
}

/* Speed noise that is correlated with the load's needs the draws even if the load has no noise. */
static void start_load_noise(pm_plant *plant, const pm_scenario *scenario) {
    plant->load_noise = scenario->load.noise;
    if (plant->load_noise > 0 || scenario->sensors.encoder.speed_noise_correlation != 0) {
        plant->load_noise_source = pm_noise_source(&plant->arena, scenario->seed, PM_NOISE_LOAD);
        plant->load_draw_before = pm_gaussian(plant->load_noise_source);
        plant->load_draw = pm_gaussian(plant->load_noise_source);
    }
}

static void start_shaft(pm_plant *plant, const pm_scenario *scenario) {
    const pm_mechanics_spec *const mechanics = &scenario->mechanics;
    const pm_motor_spec *const motor = &scenario->motor;
    const bool stuck = plant->model.sticks && mechanics->initial_speed == 0;
    plant->state.speed = mechanics->initial_speed;
    plant->state.angle = mechanics->initial_angle;
    plant->inputs.direction = sign_of(mechanics->initial_speed);
    plant->inputs.mobility = stuck ? 0 : plant->model.mobility;
    plant->heated =
        motor->winding_temperature.count || motor->magnet_temperature.count ? motor : NULL;
    plant->profiles =
        (pm_plant_profiles){.dc_voltage = pm_profile_start(&scenario->inverter.dc_voltage),
                            .load = pm_profile_start(&scenario->load.torque),
                            .speed = pm_profile_start(&mechanics->imposed_speed),
                            .winding_temperature = pm_profile_start(&motor->winding_temperature),
                            .magnet_temperature = pm_profile_start(&motor->magnet_temperature),
                            .ripple = {ripple_at(&plant->model, 0), ripple_at(&plant->model, 1)}};
    pm_follow_profiles(plant);
    plant->state.belt = (pm_pair){0, plant->state.speed * plant->model.inverse_gear_ratio};
    pm_tidy_angle(plant);
    plant->initial_speed = plant->state.speed;
}

/* Ideal legs are the same for either sign of current, so they keep one mode for good. */
static void start_legs(pm_plant *plant) {
    const bool ideal = plant->model.ideal_legs;
    plant->inputs.bridge.clamped = ideal ? PM_NONE_CLAMPED : PM_ALL_CLAMPED;
    for (int leg = 0; leg < 3; leg++) {
        plant->legs.mode[leg] = ideal ? PM_LEG_POSITIVE : PM_LEG_CLAMPED;
    }
}

pm_plant *pm_plant_new(const pm_scenario *scenario, pm_error *error) {
    const bool reference = scenario->solver.method == PM_SOLVER_REFERENCE;
    pm_plant *const plant = calloc(1, sizeof *plant);
    if (plant && reference) {
        plant->reference = pm_reference_solver_new(scenario->solver.tolerance);
    }
    if (!plant || (reference && !plant->reference)) {
        free(plant);
        pm_error_set(error, PM_RUN_FAILED, "out of memory for the plant");
        return NULL;
    }
    plant->event_tolerance = reference ? REFERENCE_EVENT_TOLERANCE : FAST_EVENT_TOLERANCE;
    plant->model = pm_plant_model_of(scenario, &plant->arena);
    start_load_noise(plant, scenario);
    start_shaft(plant, scenario);
    start_legs(plant);
    const double angle_before = plant->state.angle - plant->state.speed * plant->model.period;
    plant->sensors = pm_sensors_of(scenario, plant->inputs.turns, angle_before, &plant->arena);
    return plant;
}

void pm_plant_free(pm_plant *plant) {
    if (plant) {
        pm_reference_solver_free(plant->reference);
        pm_arena_free(&plant->arena);
        free(plant);
    }
}
