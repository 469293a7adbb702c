/* A checked scenario. The key tables say what each field means. */
#ifndef PM_SCENARIO_SCENARIO_H
#define PM_SCENARIO_SCENARIO_H

#include "io/paths.h"
#include "plant/spec.h"
#include "scenario/block.h"
#include "scenario/document.h"

enum { PM_SCENARIO_FORMAT = 1 };

/* What the firmware believes. */
typedef struct {
    double resistance, inductance_d, inductance_q, flux_linkage, inertia, viscous_friction;
    double dead_time, device_drop, device_resistance, settling_time, voltage_bandwidth;
    const char *flux_map;
    pm_map_format flux_map_format;
    const pm_flux_map *map; /* derived from that; NULL if the firmware is linear */
} pm_model_spec;

typedef enum { PM_START_DIRECT, PM_START_ALIGN, PM_START_RAMP, PM_START_AUTO } pm_startup_method;

typedef struct {
    int method;
    double current, align_time, ramp_time, handover_speed;
} pm_startup_spec;

typedef struct {
    pm_numbers orders;
    double turns, torque_limit;
} pm_cancellation_spec;

typedef enum { PM_ON_FAULT_GATES_OFF, PM_ON_FAULT_SHORT } pm_fault_response;

typedef struct {
    double over_current, over_voltage;
} pm_trip_spec;

typedef struct {
    pm_numbers offsets;
    double hysteresis, bandwidth;
} pm_hall_tuning;

typedef enum { PM_VOLTAGE_FROM_DUTIES, PM_VOLTAGE_MEASURED } pm_voltage_source;

typedef struct {
    double sample_time, speed_filter, encoder_offset;
    int delay, delay_compensation, dead_time_compensation, voltage_correction, overmodulation;
    int modulation, shunt_correction, trip_on_railed_sensor, on_fault;
    pm_trip_spec trip;
    pm_model_spec model;
    pm_block controller;
    PM_LIST_OF(pm_block) estimators;
    const char *feedback, *feedforward;
    pm_startup_spec startup;
    pm_cancellation_spec harmonic_cancellation;
    double encoder_delay;
    int voltage_source;
    pm_hall_tuning hall;
    bool uses_hall; /* derived from `feedback` */
} pm_control_spec;

/* Orders index pm_phase_orders, and sets of phases are bits. Each may be PM_UNSET. */
typedef struct {
    int motor, currents, inverted_currents, halls, inverted_halls, reversed_encoder;
} pm_wiring_spec;
extern const char *const pm_phase_orders[];

typedef struct {
    int timer_top, adc_bits;
    double current_range, voltage_range, read_time;
    pm_profile trip_input;
    pm_wiring_spec wiring;
} pm_board_spec;

typedef struct {
    pm_profile angle, speed, torque, i_d, i_q, enable;
} pm_reference_spec;

typedef struct {
    pm_texts signals;
    double from, to;
} pm_waveform_spec;

typedef struct {
    pm_texts signals; /* NULL items: not given */
    int every;
    pm_waveform_spec waveform;
} pm_record_spec;

typedef enum { PM_ANGLE_MECH, PM_ANGLE_ELEC, PM_ANGLE_LOAD } pm_angle_base;
extern const char *const pm_angle_names[];

typedef struct {
    const char *signal;
    int orders, angle;
} pm_spectrum_spec;

typedef struct {
    const char *signal;
    int orders, angle, turns;
    double from, to;
} pm_order_map_spec;

typedef struct {
    double from, to;
    int between_samples;
    PM_LIST_OF(pm_spectrum_spec) spectra;
    PM_LIST_OF(pm_order_map_spec) order_maps;
} pm_analysis_spec;

typedef enum {
    PM_METRIC_MEAN,
    PM_METRIC_RMS,
    PM_METRIC_STD,
    PM_METRIC_MIN,
    PM_METRIC_MAX,
    PM_METRIC_PEAK_TO_PEAK,
    PM_METRIC_THD,
    PM_METRIC_MAX_ABS,
    PM_METRIC_MEAN_ABS,
    PM_METRIC_TIME_OF_MIN,
    PM_METRIC_TIME_OF_MAX,
    PM_METRIC_COUNT
} pm_metric;
extern const char *const pm_metric_names[];

typedef struct {
    const char *signal, *claim;
    int order, metric, angle;  /* each may be PM_UNSET */
    double min, max, from, to; /* each may be NAN */
} pm_expect_spec;

/* It bounds a figure of a loop's frequency response, such as "bode.speed.phase_margin". */
bool pm_is_margin_entry(const pm_expect_spec *entry);

typedef struct {
    const char *signal;
    double relative, absolute, phase; /* each may be NAN */
} pm_tolerance_spec;

typedef struct {
    double relative, absolute, phase;
    PM_LIST_OF(pm_tolerance_spec) signals;
} pm_baseline_spec;

typedef struct {
    int format;
    const char *title, *description;
    double duration, seed;
    pm_motor_spec motor;
    pm_inverter_spec inverter;
    pm_sensors_spec sensors;
    pm_mechanics_spec mechanics;
    pm_load_spec load;
    pm_control_spec control;
    pm_board_spec board;
    pm_reference_spec reference;
    pm_solver_spec solver;
    pm_record_spec record;
    pm_analysis_spec analysis;
    PM_LIST_OF(pm_expect_spec) expect;
    pm_baseline_spec baseline;

    /* Derived from the keys. */
    long long ticks;  /* control periods; a trace has one row more */
    int half_periods; /* of the carrier, in a control period */
    pm_texts notes;   /* on how its files were understood */

    pm_document document; /* the merged JSON, which knows where each key was written */
    pm_arena arena;
} pm_scenario;

/* Reads a file or a shipped scenario's name, applies "KEY=VALUE" settings, and checks the result.
 * Free the scenario whether or not this succeeds. */
bool pm_scenario_load(pm_scenario *scenario, const char *path, pm_texts settings,
                      const pm_catalogue *catalogue, pm_error *error);

/* The same from a document that is already read, which stays the caller's and is not changed. */
bool pm_scenario_from_document(pm_scenario *scenario, const pm_document *document,
                               pm_texts settings, const pm_catalogue *catalogue, pm_error *error);

void pm_scenario_free(pm_scenario *scenario);

/* Refuses the scenario as "file:line: key: cause". `key` is a dotted path. False. */
#define PM_REFUSE_KEY(scenario, error, key, ...)     \
    (pm_error_set(error, PM_BAD_INPUT, __VA_ARGS__), \
     pm_document_blame(&(scenario)->document, key, error), false)

/* Every key with its value, computed defaults included once the design has run. It is a scenario
 * in its own right, and gives the same results. */
cJSON *pm_scenario_to_json(const pm_scenario *scenario);

/* Of the rotor and the load shaft together, as the motor feels it. NAN if none is given. */
double pm_total_inertia(const pm_scenario *scenario);

/* The same as a document, in which a setting moves no default. Free it in either case. */
bool pm_scenario_resolve(const pm_scenario *scenario, pm_document *resolved, pm_error *error);

/* V: the highest that the source gives, for which the firmware is designed. */
double pm_nominal_dc_voltage(const pm_scenario *scenario);

/* The value of one of the controller's keys, a plug-in's too. NAN if it has no such key or value.
 */
double pm_controller_number(const pm_scenario *scenario, const char *name);

/* A: the controller's current_limit, or INFINITY while that is not set. */
double pm_stated_current_limit(const pm_scenario *scenario);

/* Whether an estimator is of the type `sensorless`. */
bool pm_has_sensorless(const pm_control_spec *control);

/* It points into the scenario. */
pm_plant_spec pm_plant_spec_of(const pm_scenario *scenario);

/* The index of the estimator of that name, or PM_UNSET. */
int pm_find_estimator(const pm_scenario *scenario, const char *name);

#endif
