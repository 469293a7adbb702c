/* The current sensors and the encoder. */
#ifndef PM_PLANT_SENSORS_H
#define PM_PLANT_SENSORS_H

#include "plant/noise.h"
#include "scenario/scenario.h"

typedef struct {
    int phases;
    bool ideal;
    double gain[3], offset[3], noise;
    double range;               /* A; infinite if not given */
    double step, steps_per_amp; /* of the converter; 0 without one */
    gsl_rng *sources[3];
    long long clipped;      /* readings */
    double first_clip_time; /* s */
} pm_current_sensors;

typedef struct {
    uint64_t counts; /* per turn */
    uint64_t shift;  /* whole turns, in counts, that bring the first reading within one turn */
    uint32_t mask, first_counter;
    double counts_per_radian, offset, eccentricity, eccentricity_phase;
} pm_encoder;

/* Gaussian noise through a first-order low-pass, kept at a standard deviation of 1. */
typedef struct {
    gsl_rng *source; /* or NULL */
    double size;     /* rad/s */
    double memory, renewal, from_load, from_source;
    double value;
} pm_speed_noise;

typedef struct {
    pm_current_sensors current;
    pm_encoder encoder;
    pm_speed_noise speed_noise;
} pm_sensors;

/* The shaft's position, in whole turns and radians, is that of one period before t = 0. */
pm_sensors pm_sensors_of(const pm_scenario *scenario, int64_t turns, double angle, pm_arena *arena);

#endif
