#include "plant/internals.h"

static pm_current_sensors current_sensors_of(const pm_scenario *scenario, pm_arena *arena) {
    const pm_current_sensor_spec *const spec = &scenario->sensors.current;
    pm_current_sensors sensors = {.phases = spec->phases,
                                  .ideal = !spec->gain.count && !spec->offset.count &&
                                           spec->noise == 0 && !pm_given(spec->range),
                                  .noise = spec->noise,
                                  .range = pm_given(spec->range) ? spec->range : INFINITY};
    if (spec->bits != PM_UNSET) {
        sensors.step = ldexp(2 * spec->range, -spec->bits);
        sensors.steps_per_amp = 1 / sensors.step;
    }
    for (int i = 0; i < spec->phases; i++) {
        sensors.gain[i] = spec->gain.count ? spec->gain.items[i] : 1;
        sensors.offset[i] = spec->offset.count ? spec->offset.items[i] : 0;
        sensors.sources[i] =
            pm_noise_source(arena, scenario->seed, (pm_noise_stream)(PM_NOISE_CURRENT_A + i));
    }
    return sensors;
}

/* The nearest count to an angle within a few turns of zero. */
PM_INLINE int64_t count_at(const pm_encoder *encoder, double angle) {
    double seen = angle + encoder->offset;
    if (encoder->eccentricity != 0) {
        seen += encoder->eccentricity * sin(angle + encoder->eccentricity_phase);
    }
    return pm_nearest_whole(seen * encoder->counts_per_radian);
}

/* Unsigned sums wrap as the counter does. */
PM_INLINE uint32_t counter_at(const pm_encoder *encoder, int64_t turns, double angle) {
    const uint64_t whole = (uint64_t)turns * encoder->counts + encoder->shift;
    return (uint32_t)(whole + (uint64_t)count_at(encoder, angle)) & encoder->mask;
}

static pm_encoder encoder_of(const pm_encoder_spec *spec, int64_t turns, double angle) {
    const int64_t counts = spec->counts == PM_UNSET ? INT64_C(1) << 32U : spec->counts;
    pm_encoder encoder = {.counts = (uint64_t)counts,
                          .mask = UINT32_MAX >> (unsigned)(32 - spec->counter_bits),
                          .counts_per_radian = (double)counts / PM_TURN,
                          .offset = spec->offset,
                          .eccentricity = spec->eccentricity,
                          .eccentricity_phase = spec->eccentricity_phase};
    const int64_t count = count_at(&encoder, angle);
    const int64_t within_turn = (count % counts + counts) % counts;
    encoder.shift = (uint64_t)(within_turn - count) - (uint64_t)turns * encoder.counts;
    encoder.first_counter = counter_at(&encoder, turns, angle);
    return encoder;
}

static pm_speed_noise speed_noise_of(const pm_scenario *scenario, pm_arena *arena) {
    const pm_encoder_spec *const spec = &scenario->sensors.encoder;
    if (spec->speed_noise == 0) {
        return (pm_speed_noise){0};
    }
    const double time_constant = spec->speed_noise_time_constant;
    const double memory =
        time_constant > 0 ? exp(-scenario->control.sample_time / time_constant) : 0;
    const double correlation = spec->speed_noise_correlation;
    gsl_rng *const source = pm_noise_source(arena, scenario->seed, PM_NOISE_SPEED);
    return (pm_speed_noise){.source = source,
                            .size = spec->speed_noise,
                            .memory = memory,
                            .renewal = sqrt(1 - memory * memory),
                            .from_load = correlation,
                            .from_source = sqrt(1 - correlation * correlation),
                            .value = pm_gaussian(source)};
}

pm_sensors pm_sensors_of(const pm_scenario *scenario, int64_t turns, double angle,
                         pm_arena *arena) {
    return (pm_sensors){current_sensors_of(scenario, arena),
                        encoder_of(&scenario->sensors.encoder, turns, angle),
                        speed_noise_of(scenario, arena)};
}

PM_INLINE double read_current(pm_plant *plant, int phase, double current) {
    pm_current_sensors *const sensors = &plant->sensors.current;
    double offset = sensors->offset[phase];
    if (sensors->noise > 0) {
        offset += sensors->noise * pm_gaussian(sensors->sources[phase]);
    }
    const double reading = sensors->gain[phase] * current + offset;
    if (fabs(reading) > sensors->range) {
        if (!sensors->clipped++) {
            sensors->first_clip_time = pm_period_start(plant);
        }
        return copysign(sensors->range, reading);
    }
    return sensors->step > 0
               ? (double)pm_nearest_whole(reading * sensors->steps_per_amp) * sensors->step
               : reading;
}

static double draw_speed_noise(pm_speed_noise *noise, double load_draw) {
    const double fresh =
        noise->from_load * load_draw + noise->from_source * pm_gaussian(noise->source);
    noise->value = noise->memory * noise->value + noise->renewal * fresh;
    return noise->size * noise->value;
}

void pm_plant_sense(pm_plant *plant, pm_readings *readings) {
    pm_sensors *const sensors = &plant->sensors;
    const pm_plant_state *const state = &plant->state;
    pm_to_phases(pm_pair_turn(state->current, state->rotor), readings->current);
    if (!sensors->current.ideal) {
        for (int phase = 0; phase < sensors->current.phases; phase++) {
            readings->current[phase] = read_current(plant, phase, readings->current[phase]);
        }
    }
    if (sensors->current.phases == 2) {
        readings->current[2] = 0;
    }
    readings->dc_voltage = plant->inputs.dc_voltage.start;
    readings->counter = counter_at(&sensors->encoder, plant->inputs.turns, state->angle);
    readings->speed_noise = sensors->speed_noise.source
                                ? draw_speed_noise(&sensors->speed_noise, plant->load_draw_before)
                                : 0;
}

uint32_t pm_plant_first_counter(const pm_plant *plant) {
    return plant->sensors.encoder.first_counter;
}
