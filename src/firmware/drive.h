/* The whole firmware: one tick takes what a board senses, and returns duties. Blocks are reached
 * through the parameters, so those that a drive does not use are not linked. */
#ifndef PM_FIRMWARE_DRIVE_H
#define PM_FIRMWARE_DRIVE_H

#include "blocks.h"
#include "control/encoder.h"
#include "control/modulator.h"

enum { PM_NO_ESTIMATOR = -1 };

/* Bits of the status. While any is set the duties are 0.5, which is zero voltage. The drive carries
 * on when its inputs are sound again; after the last two it needs a restart. */
enum {
    PM_FAULT_SENSOR = 1,     /* a reading is not finite, or is beyond 1e10 */
    PM_FAULT_RAILED = 2,     /* a current is at the end of its range */
    PM_FAULT_DC_VOLTAGE = 4, /* there is none */
    PM_FAULT_REFERENCE = 8,  /* a reference is not finite, or is beyond 1e10 */
    PM_FAULT_ESTIMATE = 16,  /* an estimate that the controller needs is not finite */
    PM_FAULT_COMMAND = 32    /* the controller's output is not finite */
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
    pm_encoder_params encoder;
    pm_inverter_error inverter;
    pm_position start;   /* within half a turn of the shaft's position at init */
    float current_rail;  /* A at which a reading counts as railed */
    float voltage_share; /* of the DC voltage, that a controller may ask for */
    float speed_keep;    /* share of the filtered speed's lag that one sample leaves */
    int32_t current_sensors, delay;
    int32_t compensates_inverter, corrects_voltage;
    int32_t estimator_count;
    int32_t angle_source, speed_source, load_source; /* an estimator's index, or PM_NO_ESTIMATOR */
} pm_drive_settings;

typedef struct {
    pm_drive_settings settings;
    pm_controller_slot controller;
    pm_controller_slot startup; /* a pm_startup, which runs until it hands over */
    pm_controller_slot shaper;  /* adds extra[0] to the torque that is fed forward */
    const pm_estimator_slot *estimators;
} pm_drive_params;

typedef struct {
    pm_abc current; /* A; c is not read with two sensors */
    float dc_voltage;
    uint32_t counter;   /* of the encoder */
    float speed_offset; /* rad/s added to the encoder's speed; 0 on most boards */
    pm_reference reference;
} pm_drive_input;

typedef struct {
    pm_abc duty;
    uint32_t place; /* a pm_pulse_place */
    uint32_t status;
} pm_drive_output;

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
} pm_drive;

/* `counter` is the encoder's, one sample before the first tick. */
PM_API void pm_drive_init(pm_drive *drive, const pm_drive_params *params, void *states,
                          pm_estimate *estimates, uint32_t counter);

/* Starts every block afresh. It keeps the encoder's angle and turns, which a new init could not
 * tell from a counter that has wrapped. */
PM_API void pm_drive_restart(pm_drive *drive, const pm_drive_params *params);

PM_API pm_drive_output pm_drive_tick(pm_drive *drive, const pm_drive_params *params,
                                     const pm_drive_input *input);

/* The estimators' part of the tick, on `drive->measurement`. If one of them is the source of the
 * angle, the others get its angle and speed in place of the encoder's. */
PM_API void pm_drive_estimate(pm_drive *drive, const pm_drive_params *params);

#endif
