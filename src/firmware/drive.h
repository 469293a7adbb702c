/* The whole firmware: one tick takes what a board senses, and returns duties. Blocks are reached
 * through the parameters, so those that a drive does not use are not linked. */
#ifndef PM_FIRMWARE_DRIVE_H
#define PM_FIRMWARE_DRIVE_H

#include "blocks.h"
#include "control/encoder.h"
#include "control/modulator.h"
#include "control/shunts.h"
#include "position_source.h"
#include "sensors/terminal_voltage.h"

enum { PM_NO_ESTIMATOR = -1 };

/* Bits of the status. While any is set the duties are 0.5, and the settings may turn the gates off
 * or short the motor with duties of 0. The drive carries on when its inputs are sound again. After
 * the last four it needs a restart, or to be disabled and enabled. */
enum {
    PM_FAULT_SENSOR = 1,        /* a reading is not finite, is beyond 1e10, or is no Hall state */
    PM_FAULT_RAILED = 2,        /* a current is at the end of its range */
    PM_FAULT_DC_VOLTAGE = 4,    /* there is none */
    PM_FAULT_REFERENCE = 8,     /* a reference is not finite, or is beyond 1e10 */
    PM_FAULT_ESTIMATE = 16,     /* an estimate that the controller needs is not finite */
    PM_FAULT_COMMAND = 32,      /* the controller's output is not finite */
    PM_FAULT_OVER_CURRENT = 64, /* a phase current has reached trip_current */
    PM_FAULT_OVER_VOLTAGE = 128 /* the DC voltage has reached trip_voltage */
};

/* A block, and where in the caller's memory it keeps its state. */
typedef struct {
    pm_block_init *init;
    pm_controller_step *step; /* NULL if the drive has no such block */
    const void *params;
    uint32_t state_offset;
} pm_controller_slot;

typedef struct {
    pm_block_init *init;
    pm_estimator_step *step;
    const void *params;
    uint32_t state_offset;
} pm_estimator_slot;

typedef struct {
    pm_block_init *init;
    pm_sensor_step *step; /* NULL if the drive takes the encoder as it reads */
    const void *params;
    uint32_t state_offset;
} pm_sensor_slot;

#define PM_DRIVE_SETTINGS_MEMBERS(X)                                                           \
    X(pm_encoder_params, encoder)                                                              \
    X(pm_inverter_error, inverter)                                                             \
    X(pm_position, start)             /* within half a turn of the shaft at init */            \
    X(float, current_rail)            /* A at which a reading counts as railed */              \
    X(float, voltage_share)           /* of the DC voltage, for the controller */              \
    X(float, speed_keep)              /* share of the filtered speed's lag left by a sample */ \
    X(int32_t, current_sensors)       /* 2 or 3 */                                             \
    X(int32_t, delay)                 /* samples from a tick until its duties act */           \
    X(int32_t, compensates_inverter)  /* 1 for dead-time compensation */                       \
    X(int32_t, corrects_voltage)      /* 1 corrects the estimators' voltage likewise */        \
    X(int32_t, estimator_count)       /* entries of `estimators` */                            \
    X(int32_t, angle_source)          /* an estimator's index, or PM_NO_ESTIMATOR */           \
    X(int32_t, speed_source)          /* an estimator's index, or PM_NO_ESTIMATOR */           \
    X(int32_t, load_source)           /* an estimator's index, or PM_NO_ESTIMATOR */           \
    X(int32_t, averages_first_speeds) /* 0 starts the speed filter from one reading */         \
    X(float, trip_current)            /* A; 0 for no trip */                                   \
    X(float, trip_voltage)            /* V; 0 for no trip */                                   \
    X(int32_t, opens_on_fault)        /* 1 turns the gates off during a fault */               \
    X(int32_t, starts_open)           /* 1 keeps the gates off until the first duties act */   \
    X(int32_t, modulation)            /* a pm_modulation */                                    \
    X(pm_shunt_params, shunts)                                                                 \
    X(float, terminal_gain)       /* see terminal_voltage.h; 0 takes the duties' voltage */    \
    X(int32_t, follows_estimator) /* 1: the angle's source injects and gives offsets */        \
    X(int32_t, shorts_on_fault)   /* 1 holds the three low sides on during a fault */
PM_STRUCT(pm_drive_settings, PM_DRIVE_SETTINGS_MEMBERS);

typedef struct {
    pm_drive_settings settings;
    pm_controller_slot controller;
    pm_controller_slot startup; /* a pm_startup, which runs until it hands over */
    pm_controller_slot shaper;  /* adds extra[0] to the torque that is fed forward */
    const pm_estimator_slot *estimators;
    const pm_flux_table *flux_table; /* for the blocks that know of saturation; may be NULL */
    pm_sensor_slot sensor;           /* reads Hall switches, or corrects the encoder */
} pm_drive_params;

typedef struct {
    pm_abc current; /* A; c is not read with two sensors. A single shunt's samples are a and b */
    float dc_voltage;
    uint32_t counter;   /* of the encoder */
    float speed_offset; /* rad/s added to the encoder's speed; 0 on most boards */
    pm_reference reference;
    uint32_t is_disabled; /* turns the gates off and clears a trip; the drive then starts afresh */
    pm_hall_input hall;   /* read only by a drive on Hall switches */
    pm_abc terminal_voltage; /* V, after the dividers' low-pass; read only with terminal_gain */
} pm_drive_input;

#define PM_DRIVE_OUTPUT_MEMBERS(X)                                                    \
    X(pm_abc, duty)          /* 0 to 1 */                                             \
    X(uint32_t, place)       /* a pm_pulse_place */                                   \
    X(uint32_t, status)      /* PM_FAULT_ bits */                                     \
    X(uint32_t, gates_off)   /* 1: all gates are off, from now until the next tick */ \
    X(pm_sampling, sampling) /* for a single shunt */
PM_STRUCT(pm_drive_output, PM_DRIVE_OUTPUT_MEMBERS);

typedef struct {
    unsigned char *states;  /* the caller's, for the blocks */
    pm_estimate *estimates; /* the caller's, one for each estimator */
    pm_encoder encoder;
    pm_measurement measurement;
    pm_feedback feedback;
    pm_command command, shaping;
    pm_position angle_elec;          /* unwrapped, when an estimator gives it */
    pm_abc duties[PM_MAX_DELAY + 1]; /* the first have just acted */
    pm_alpha_beta pending[PM_MAX_DELAY + 1];
    bool has_started;
    bool logs_voltage; /* set it after init to get measurement.voltage without any estimator */
    uint32_t speeds_averaged;
    uint32_t open_periods; /* a bit for each of `duties`: the gates are off in its place */
    uint32_t trips;        /* the faults that are latched */
    bool was_disabled;
    int32_t shunt_ticks;     /* since init, until the first of their windows has been sampled */
    float shunt_reading;     /* A, the largest magnitude in this tick */
    pm_rotor_reading sensed; /* by the encoder or the sensor block */
    pm_terminal_voltage terminals;
    pm_shunt_calibration shunt_calibration;
} pm_drive;

/* `counter` is the encoder's, one sample before the first tick. */
PM_API void pm_drive_init(pm_drive *drive, const pm_drive_params *params, void *states,
                          pm_estimate *estimates, uint32_t counter);

/* Starts every block afresh. It keeps the position sensor's angle and turns, which a new init could
 * not tell from a counter that has wrapped. */
PM_API void pm_drive_restart(pm_drive *drive, const pm_drive_params *params);

PM_API pm_drive_output pm_drive_tick(pm_drive *drive, const pm_drive_params *params,
                                     const pm_drive_input *input);

/* The estimators' part of the tick, on `drive->measurement`. If one of them is the source of the
 * angle, the others get its angle and speed in place of the encoder's. */
PM_API void pm_drive_estimate(pm_drive *drive, const pm_drive_params *params);

#endif
