/* What passes between the tick and its blocks: one controller and any number of estimators. Each
 * block has const parameters, state that the caller owns, an init and a step. */
#ifndef PM_FIRMWARE_BLOCKS_H
#define PM_FIRMWARE_BLOCKS_H

#include "math/frames.h"
#include "math/position.h"

enum {
    PM_MAX_DELAY = 8, /* samples from a tick until its duties act */
    PM_MAX_EXTRA = 16 /* signals of a block's own */
};

/* What an estimator gets. */
typedef struct {
    pm_alpha_beta current; /* A, sampled now */
    pm_alpha_beta voltage; /* V, the mean from the last sample to this one */
    float angle_elec;      /* rad, from the encoder */
    pm_phasor rotor;       /* of that angle */
    float speed_mech;      /* rad/s, from the encoder, not filtered */
} pm_measurement;

/* Holds for the instant of the sample. */
typedef struct {
    float speed_mech, angle_elec, torque_load;
    float injection; /* A, that the estimator asks to have added on the d axis */
    float extra[PM_MAX_EXTRA];
} pm_estimate;

/* What the drive is asked for. A controller reads the part that its loop needs. */
typedef struct {
    pm_position position;
    float speed_mech, torque;
    pm_dq current;
    pm_abc duty;
} pm_reference;

/* What a controller gets. Angles and speed are those of the feedback source. */
typedef struct {
    const pm_reference *reference;
    pm_alpha_beta current;
    float angle_elec;
    pm_phasor rotor; /* of angle_elec */
    pm_position position;
    float speed_mech;
    float dc_voltage;
    float voltage_limit;          /* V, the longest vector that the modulator takes */
    float torque_feedforward;     /* Nm */
    float injection;              /* A, to add on the d axis */
    const pm_alpha_beta *pending; /* V, for each sample of the delay; the first acts now */
    bool was_saturated;           /* the last command was */
} pm_feedback;

/* Where each leg's high time lies in the period. */
typedef enum { PM_PULSE_CENTRED, PM_PULSE_FIRST, PM_PULSE_LAST } pm_pulse_place;

/* A controller asks for a voltage, which the tick modulates, or sets the duties itself. */
typedef struct {
    pm_alpha_beta voltage;
    pm_alpha_beta
        current; /* expected while it acts; the sensed one unless the controller sets it */
    pm_abc duty;
    bool has_duty;
    bool is_saturated; /* the controller is at a limit of current or voltage */
    pm_pulse_place place;
    float extra[PM_MAX_EXTRA];
} pm_command;

/* The start-up block's state begins with this. */
typedef enum { PM_ALIGNING, PM_JUST_ALIGNED, PM_RAMPING, PM_STARTED } pm_startup_stage;

/* Init sets the whole state, and may be called again to start afresh. */
typedef void pm_block_init(void *state, const void *params);
typedef void pm_controller_step(void *state, const void *params, const pm_feedback *feedback,
                                pm_command *command);
typedef void pm_estimator_step(void *state, const void *params, const pm_measurement *measurement,
                               pm_estimate *estimate);

#endif
