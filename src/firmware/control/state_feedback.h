/* State-feedback speed control with decoupling, load feed-forward and a predicted current
 * constraint (Niewiara, Tarczewski and Grzesiak 2020, eqs. 33 to 41). */
#ifndef PM_FIRMWARE_STATE_FEEDBACK_H
#define PM_FIRMWARE_STATE_FEEDBACK_H

#include "current_prediction.h"

/* The gains give volts. Those on integrals are multiplied by the sample time. */
typedef struct {
    pm_motor_model motor;
    pm_current_prediction_params prediction;
    float on_current_d, on_integral_d, on_current_q, on_speed, on_integral_speed, on_load;
    float current_limit;
    float unwind;        /* share of the voltage's excess that one sample takes off the integral */
    int32_t turns_ahead; /* allow for the rotor's advance */
} pm_state_feedback_params;

/* `integral.q` also holds on_speed times the speed reference. The law is the same, but no two large
 * floats have to cancel at speed. */
typedef struct {
    pm_dq integral; /* V */
    float speed_reference;
    bool has_started;
} pm_state_feedback;

PM_API pm_block_init pm_state_feedback_init;
PM_API pm_controller_step pm_state_feedback_step;

#endif
