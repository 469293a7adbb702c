/* From a scenario to the firmware's parameters. Each block's design reads what is known so far,
 * and adds what later ones need. */
#ifndef PM_DESIGN_DESIGN_H
#define PM_DESIGN_DESIGN_H

#include "design/linear_systems.h"
#include "design/note.h"
#include "firmware/drive.h"
#include "firmware/math/motor_model.h"
#include "scenario/scenario.h"

/* A speed loop as a PI controller in front of a first-order lag of the torque. */
typedef struct {
    double proportional, integral; /* Nm per rad/s and per rad; 0 without a speed loop */
    double torque_bandwidth;       /* rad/s */
} pm_speed_response;

struct pm_design {
    pm_scenario *scenario;
    const pm_model_spec *model;
    pm_motor_model motor;                  /* the same, for the firmware */
    const pm_flux_table *controller_table; /* drive.flux_table, if the controller goes by it */
    int loop;                              /* a PM_LOOP_ value, from the reference that is given */
    double sample_time;
    double lead;          /* s from a sample to the middle of the period that its voltage acts in */
    double voltage;       /* V, the longest vector at the highest DC voltage */
    double current_limit; /* A: what suits the motor, until the controller's design sets it */

    double estimate_bandwidth; /* rad/s of a speed that is fed back; INFINITY for the encoder's */
    bool holds_standstill;     /* the angle that is fed back is known at rest */
    pm_speed_response response;
    pm_numbers playback[4]; /* time and three duties, for the open loop */

    pm_drive_params drive;
    const pm_block_type *startup_type, *shaper_type,
        *sensor_type;  /* of those slots, if they are used */
    size_t state_size; /* bytes, for all blocks */
    pm_design_notes notes;
    pm_texts warnings;         /* of a controller that may not do what it is asked */
    pm_texts earlier_defaults; /* "KEY=VALUE" that give the gains of release 1.1, if those differ */
};

/* The design lives in the scenario's arena, and fills in the scenario's computed defaults. */
pm_design *pm_design_drive(pm_scenario *scenario, pm_error *error);

/* The nearest position to an unwrapped angle. */
pm_position pm_position_of(double angle);

void pm_note(pm_design *design, const char *owner, const char *name, const char *unit, size_t count,
             const double *values);
#define PM_NOTE(design, owner, name, unit, ...)                                          \
    pm_note(design, owner, name, unit, sizeof((double[]){__VA_ARGS__}) / sizeof(double), \
            (double[]){__VA_ARGS__})

/* Notes the eigenvalues of a continuous system. False unless they are all stable. */
bool pm_note_poles(pm_design *design, const char *owner, const char *name, pm_matrix system);

/* Refuses one of a block's keys, or with "" the block. False. */
#define PM_REFUSE_BLOCK(design, block, key, error, ...)                                         \
    PM_REFUSE_KEY((design)->scenario, error,                                                    \
                  pm_append(&(design)->scenario->arena, (block)->path, *(key) ? "." : "", key), \
                  __VA_ARGS__)

/* Each refuses a block that the model cannot serve. */
bool pm_needs_inertia(pm_design *design, const pm_block *block, pm_error *error);
bool pm_needs_magnet(pm_design *design, const pm_block *block, pm_error *error);

/* Gives a list its computed default unless the scenario set it, and returns its entries. */
const double *pm_default_list(pm_design *design, pm_numbers *list, size_t count,
                              const double *values);

#endif
