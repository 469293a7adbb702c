/* Field-oriented control: decoupled PI current loops under the torque, speed or position loop. */
#ifndef PM_FIRMWARE_FOC_H
#define PM_FIRMWARE_FOC_H

#include "motion_loop.h"
#include "operating_point.h"

typedef struct {
    pm_motion_loop_params motion;
    pm_operating_point_params point;
    pm_pi_params d, q;       /* A to V */
    pm_dq active_resistance; /* ohm; hastens the recovery from a voltage disturbance */
    float lead;              /* s from the sample to the middle of the period that it acts in */
    float voltage_share;     /* of the limit, that the steady voltage may use */
    float trim_rate;         /* per sample */
} pm_foc_params;

typedef struct {
    pm_motion_loop motion;
    pm_operating_point point;
    pm_pi d, q;
    pm_dq flux_rate;    /* V that the last command spends on changing the current */
    float voltage_trim; /* corrects the model's voltage by what the current loops really need */
} pm_foc;

enum { PM_FOC_I_D, PM_FOC_I_Q, PM_FOC_TORQUE }; /* its references, in `extra` */

PM_API pm_block_init pm_foc_init;
PM_API pm_controller_step pm_foc_step;

#endif
