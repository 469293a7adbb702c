/* The hardware as a scenario describes it, in SI. The key tables in src/scenario say what each
 * field means. */
#ifndef PM_PLANT_SPEC_H
#define PM_PLANT_SPEC_H

#include "base/texts.h"
#include "base/values.h"
#include "plant/flux_ripple.h"
#include "plant/profile.h"

typedef struct {
    int order;
    double amplitude, phase;
} pm_harmonic;

typedef PM_LIST_OF(pm_harmonic) pm_harmonics;

typedef struct {
    pm_harmonics native, additional_rotor, additional_stator; /* orders are per mechanical turn */
    const char *table;
    pm_texts table_columns;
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
    const char *i_d, *i_q, *psi_d, *psi_q, *current, *current_angle;
    const char *angle_elec, *angle_mech, *torque;
    int amplitude, angle_from;
    const char *i_a, *i_b, *i_c, *psi_a, *psi_b, *psi_c;
} pm_map_format;

typedef struct {
    const char *description, *source;
    int pole_pairs, slots;
    double resistance, inductance_d, inductance_q, flux_linkage;
    pm_numbers resistance_unbalance;
    pm_harmonics flux_harmonics;
    pm_cogging_spec cogging;
    const char *flux_map;
    pm_map_format flux_map_format;
    int flux_map_harmonics;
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
    pm_flux_map map;            /* the mean over the angle */
    pm_flux_ripple ripple;
    pm_linearised linearised;
} pm_motor_spec;

/* The factor on a value that is stated at the reference temperature; 1 without a profile. */
static inline double pm_temperature_factor(const pm_motor_spec *motor,
                                           pm_profile_cursor *temperature, double coefficient,
                                           double time) {
    return temperature->profile->count
               ? 1 + coefficient * (pm_profile_at(temperature, time) - motor->reference_temperature)
               : 1;
}

typedef enum { PM_INVERTER_AVERAGE, PM_INVERTER_SWITCHING } pm_inverter_model;

typedef struct {
    double amplitude, frequency, phase;
} pm_ripple_spec;

typedef enum {
    PM_SUPPLY_BATTERY,
    PM_SUPPLY_DIODE,
    PM_SUPPLY_SINGLE_PHASE,
    PM_SUPPLY_THREE_PHASE
} pm_supply;

typedef struct {
    double resistance, on_voltage, off_voltage; /* NAN without a chopper */
} pm_brake_spec;

typedef struct {
    double capacitance; /* NAN without a link */
    int supply;
    double resistance, inductance, mains_voltage, mains_frequency;
    pm_brake_spec brake;
} pm_dc_link_spec;

static inline bool pm_has_mains(const pm_dc_link_spec *link) {
    return link->supply >= PM_SUPPLY_SINGLE_PHASE;
}

typedef struct {
    const char *description;
    int model;
    pm_profile dc_voltage;
    pm_ripple_spec dc_ripple;
    pm_dc_link_spec dc_link;
    double switching_frequency, dead_time;
    double transistor_drop, diode_drop, transistor_resistance, diode_resistance;
} pm_inverter_spec;

typedef enum { PM_SENSE_PHASE, PM_SENSE_LOW_SIDE, PM_SENSE_DC_LINK } pm_sensor_placement;

typedef struct {
    int placement, phases, bits;
    pm_numbers offset, gain;
    double noise, range, min_window, bandwidth;
} pm_current_sensor_spec;

typedef struct {
    int counts, counter_bits;
    double offset, eccentricity, eccentricity_phase;
    double speed_noise, speed_noise_time_constant, speed_noise_correlation;
    double delay;
    pm_harmonics harmonics;
} pm_encoder_spec;

typedef struct {
    pm_numbers offsets;
    double hysteresis; /* NAN without the switches */
} pm_hall_spec;

typedef struct {
    double bandwidth, noise; /* NAN without the sensors */
    pm_numbers gain, offset;
} pm_voltage_sensor_spec;

typedef struct {
    pm_current_sensor_spec current;
    pm_encoder_spec encoder;
    pm_hall_spec hall;
    pm_voltage_sensor_spec voltage;
} pm_sensors_spec;

static inline bool pm_has_hall_switches(const pm_sensors_spec *sensors) {
    return pm_given(sensors->hall.hysteresis);
}

static inline bool pm_has_voltage_sensors(const pm_sensors_spec *sensors) {
    return pm_given(sensors->voltage.bandwidth);
}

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
    pm_texts table_columns;
    double gear_ratio, noise, inertia, quadratic;
    pm_belt_spec belt;
    pm_drum_spec drum;
    pm_angle_table table_points;
} pm_load_spec;

typedef enum { PM_SOLVER_FAST, PM_SOLVER_REFERENCE } pm_solver_method;

typedef struct {
    int method;
    double tolerance;
} pm_solver_spec;

/* All that the plant is made from. */
typedef struct {
    const pm_motor_spec *motor;
    const pm_inverter_spec *inverter;
    const pm_sensors_spec *sensors;
    const pm_mechanics_spec *mechanics;
    const pm_load_spec *load;
    pm_solver_spec solver;
    double period;    /* s, of the control */
    int half_periods; /* of the carrier, in that period */
    double seed;
    bool skips_means; /* pm_plant_read_period will not be called */
} pm_plant_spec;

#endif
