/* Learns, for each listed order of the shaft's angle, the torque that takes that order out of the
 * speed. Each order's error is turned back through the speed loop's response, so all of them fade
 * at one rate, at any speed and in either direction. */
#ifndef PM_FIRMWARE_CANCELLATION_H
#define PM_FIRMWARE_CANCELLATION_H

#include "../blocks.h"

enum { PM_MAX_CANCELLED = 32 };

typedef struct {
    float orders[PM_MAX_CANCELLED];
    int32_t count;
    float sample_time;
    float inertia, proportional, integral; /* of the speed loop, in SI */
    float torque_lag, lead;                /* s: 1/bandwidth of the torque, and its delay */
    float rate_per_speed;                  /* 1/rad: learning rate in 1/s for each rad/s */
    float most_rate;                       /* 1/s, well under the speed loop's bandwidth */
    float most_frequency;                  /* rad/s above which an order is left alone */
    float torque_limit;                    /* Nm, for each order and for their sum */
    uint32_t settle_samples;               /* that learning waits after a transient */
} pm_cancellation_params;

typedef struct {
    pm_phasor torque; /* Nm, on the cosine and the sine of order * angle */
    pm_phasor error;  /* rad, the same for the speed's error, summed since its last update */
} pm_cancelled_order;

typedef struct {
    pm_cancelled_order order[PM_MAX_CANCELLED];
    pm_position last_position;
    float peak, usual; /* rad/s: the speed error's fading peak, and a slow mean of that */
    uint32_t settled;  /* samples since the last transient */
    int32_t next;      /* the order that is updated in this tick */
} pm_cancellation;

PM_API pm_block_init pm_cancellation_init;

/* The torque is `extra[0]`. */
PM_API pm_controller_step pm_cancellation_step;

#endif
