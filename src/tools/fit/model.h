/* What a fit can find: each unknown's key, its meaning in the plant, and how it is reported. */
#ifndef PM_TOOLS_FIT_MODEL_H
#define PM_TOOLS_FIT_MODEL_H

#include "tools/fit/firmware.h"
#include "tools/fit/least_squares.h"

/* The first of these are also their places among the unknowns. The harmonics follow them. */
typedef enum {
    PM_FIT_RESISTANCE,
    PM_FIT_INDUCTANCE_D,
    PM_FIT_INDUCTANCE_Q,
    PM_FIT_FLUX,
    PM_FIT_DEAD_TIME,
    PM_FIT_CURRENT_OFFSET,
    PM_FIT_CURRENT_GAIN,
    PM_FIT_ENCODER_OFFSET,
    PM_FIT_ENCODER_DELAY,
    PM_FIT_VOLTAGE_DELAY,
    PM_FIT_VOLTAGE_INSTANT,
    PM_FIT_CORRECTION, /* the dead time by which the firmware corrected the logged voltage */
    PM_FIT_INERTIA,
    PM_FIT_VISCOUS_FRICTION,
    PM_FIT_COULOMB_FRICTION,
    PM_FIT_QUADRATIC_LOAD,
    PM_FIT_ENCODER_HARMONIC,
    PM_FIT_FLUX_HARMONIC,
    PM_FIT_KIND_COUNT
} pm_fit_kind;

typedef struct {
    const char *key, *unit;
    const char *manoeuvre; /* that would determine it */
} pm_fit_key;

extern const pm_fit_key pm_fit_keys[PM_FIT_KIND_COUNT];

static inline bool pm_is_mechanical(pm_fit_kind kind) {
    return kind >= PM_FIT_INERTIA && kind <= PM_FIT_QUADRATIC_LOAD;
}

/* How the log's voltage drives the plant. */
typedef struct {
    double lag;    /* rows, as --voltage-lag */
    bool turns;    /* with the rotor during its row; else it stands still in the stator frame */
    bool switches; /* with the inverter's edges, wherever the rows fit the carrier */
    bool starts_at_peak; /* of the carrier, where a row has an odd number of its halves */
    pm_logged_voltage_kind kind;
} pm_voltage_drive;

/* A harmonic's two numbers are amplitude*cos(phase) and amplitude*sin(phase). Those of the current
 * sensors are changes from the scenario's values that leave their mean as it is. */
typedef struct {
    const pm_scenario *scenario;
    pm_unknowns unknowns;
    pm_fit_kind kinds[PM_MAX_UNKNOWNS];
    int orders[PM_MAX_UNKNOWNS];

    /* The log holds something else in this key's place. That is fitted for the sake of the other
     * unknowns, and the key stays as given. */
    bool is_hidden[PM_MAX_UNKNOWNS];
    pm_fit_firmware firmware;
    pm_voltage_drive drive;
    bool follows_torque; /* the smoothing spares the motion that the torque explains */
    size_t smoothing;    /* rows on either side, over which the rotor's angle is smoothed */
    pm_sensors_spec ideal_sensors; /* for the plant of a free run */
    pm_load_spec no_load;
} pm_fit_model;

/* Starts from the scenario's values. `held` and `freed` are keys, or sections of them. */
bool pm_fit_model_of(pm_arena *arena, const pm_scenario *scenario, pm_texts held, pm_texts freed,
                     pm_fit_model *model, pm_error *error);

/* Such as "motor.resistance" or "motor.flux_harmonics.5". */
const char *pm_unknown_name(pm_arena *arena, const pm_fit_model *model, size_t index);

#define PM_HIDDEN_DEAD_TIME_WARNING                                                              \
    "the scenario's dead time does not show in the log, and stays as given; a voltage that was " \
    "measured, or corrected by the firmware, hides it"

static inline size_t pm_current_sensor_count(const pm_scenario *scenario) {
    const pm_current_sensor_spec *const sensors = &scenario->sensors.current;
    return sensors->placement == PM_SENSE_DC_LINK ? 1 : (size_t)sensors->phases;
}

/* Each sensor's offset or gain, where that unknown has these numbers. */
void pm_sensor_values(const pm_scenario *scenario, pm_fit_kind kind, const double numbers[2],
                      double values[3]);

/* The harmonics of one kind that are not zero. `items` needs room for PM_MAX_UNKNOWNS. */
pm_harmonics pm_fit_harmonics(const pm_fit_model *model, const pm_unknowns *unknowns,
                              pm_fit_kind kind, pm_harmonic *items);

/* V that each leg loses for a second of dead time. */
static inline double pm_volts_per_dead_time(const pm_scenario *scenario) {
    return pm_nominal_dc_voltage(scenario) * scenario->inverter.switching_frequency;
}

#endif
