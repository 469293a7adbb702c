/* A start from an unknown rotor angle. A current pulls the magnet to -90 degrees and then to 0, so
 * that no angle is a dead point for both, and then drags it up to the hand-over speed. */
#ifndef PM_FIRMWARE_STARTUP_H
#define PM_FIRMWARE_STARTUP_H

#include "../blocks.h"
#include "../math/motor_model.h"
#include "pi.h"

typedef struct {
    pm_motor_model motor;
    pm_pi_params along;     /* holds the current */
    float damping;          /* ohm across it, where a swinging rotor drives a braking current */
    float current;          /* A */
    uint32_t align_samples; /* for each of the two pulls */
    float speed_step;       /* rad/s electrical that the ramp gains in one sample */
    float handover_speed;   /* rad/s electrical; 0 hands over once aligned */
    float sample_time, lead;
} pm_startup_params;

typedef struct {
    pm_startup_stage stage; /* first, where the tick reads it */
    uint32_t samples;
    pm_pi along;
    float angle_elec, speed_elec;
} pm_startup;

PM_API pm_block_init pm_startup_init;
PM_API pm_controller_step pm_startup_step;

#endif
