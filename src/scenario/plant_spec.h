/* The hardware as a scenario describes it, in SI. plant_keys.c says what each field means. */
#ifndef PM_SCENARIO_PLANT_SPEC_H
#define PM_SCENARIO_PLANT_SPEC_H

#include "scenario/keys.h"
#include "scenario/profile.h"

typedef struct {
    int order;
    double amplitude, phase;
} pm_harmonic;

typedef PM_LIST_OF(pm_harmonic) pm_harmonics;

typedef struct {
    pm_harmonics native, additional_rotor, additional_stator; /* orders are per mechanical turn */
} pm_cogging_spec;

typedef struct {
    const char *description;
    int pole_pairs, slots;
    double resistance, inductance_d, inductance_q, flux_linkage;
    pm_harmonics flux_harmonics;
    pm_cogging_spec cogging;
} pm_motor_spec;

typedef enum { PM_INVERTER_AVERAGE, PM_INVERTER_SWITCHING } pm_inverter_model;

typedef struct {
    double amplitude, frequency, phase;
} pm_ripple_spec;

typedef struct {
    const char *description;
    int model;
    pm_profile dc_voltage;
    pm_ripple_spec dc_ripple;
    double switching_frequency, dead_time;
    double transistor_drop, diode_drop, transistor_resistance, diode_resistance;
} pm_inverter_spec;

typedef struct {
    int phases, bits;
    pm_numbers offset, gain;
    double noise, range;
} pm_current_sensor_spec;

typedef struct {
    int counts, counter_bits;
    double offset, eccentricity, eccentricity_phase;
    double speed_noise, speed_noise_time_constant, speed_noise_correlation;
} pm_encoder_spec;

typedef struct {
    pm_current_sensor_spec current;
    pm_encoder_spec encoder;
} pm_sensors_spec;

typedef struct {
    double inertia, viscous_friction, coulomb_friction, static_friction, stribeck_speed;
    double initial_speed, initial_angle;
    pm_profile imposed_speed;
} pm_mechanics_spec;

typedef struct {
    double stiffness, damping;
} pm_belt_spec;

typedef struct {
    double radius, unbalance, unbalance_angle;
    const char *tumbling;
    double sticking_speed, stuck_speed;
    pm_angle_table tumbling_points;
} pm_drum_spec;

typedef struct {
    pm_profile torque;
    pm_harmonics harmonics;
    const char *table;
    double gear_ratio, noise, inertia;
    pm_belt_spec belt;
    pm_drum_spec drum;
    pm_angle_table table_points;
} pm_load_spec;

#endif
