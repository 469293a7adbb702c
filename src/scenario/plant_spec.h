/* The hardware as a scenario describes it, in SI. plant_keys.c says what each field means. */
#ifndef PM_SCENARIO_PLANT_SPEC_H
#define PM_SCENARIO_PLANT_SPEC_H

#include "scenario/flux_map.h"
#include "scenario/keys.h"
#include "scenario/profile.h"

typedef struct {
    int order;
    double amplitude, phase;
} pm_harmonic;

typedef PM_LIST_OF(pm_harmonic) pm_harmonics;

/* For the key of such a list. */
#define PM_HARMONIC_LIST(table) .keys = (table), .size = sizeof(pm_harmonic), .max_count = 200

typedef struct {
    pm_harmonics native, additional_rotor, additional_stator; /* orders are per mechanical turn */
    const char *table;
    int table_repeats;
    double torque_constant;
    pm_angle_table table_points; /* Nm, over table_repeats times the angle */
} pm_cogging_spec;

typedef struct {
    int order;
    double percent, phase;
} pm_emf_harmonic;

typedef struct {
    double current;           /* A, at which the inductances stand for the map */
    double most_current;      /* A, which the default current limit stays within */
    double incremental_share; /* the least share of them that a small change of current meets */
} pm_linearised;

typedef struct {
    const char *description, *source;
    int pole_pairs, slots;
    double resistance, inductance_d, inductance_q, flux_linkage;
    pm_harmonics flux_harmonics;
    pm_cogging_spec cogging;
    const char *flux_map;
    pm_profile winding_temperature, magnet_temperature;
    double reference_temperature, resistance_coefficient, flux_coefficient;

    /* As datasheets have them. They set the fields above, which are all that a run reads. */
    int poles;
    double resistance_line_to_line, inductance_line_to_line;
    double inductance_d_line_to_line, inductance_q_line_to_line;
    double back_emf_line_peak, back_emf_line_rms, back_emf_phase_peak, back_emf_phase_rms;
    double kv_line_peak, torque_constant_peak, torque_constant_rms;
    PM_LIST_OF(pm_emf_harmonic) back_emf_harmonics;

    /* Derived from the keys. */
    bool is_derived;            /* from a datasheet's */
    pm_harmonics back_emf_flux; /* back_emf_harmonics, as flux_harmonics has them */
    pm_flux_map map;
    pm_linearised linearised;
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
