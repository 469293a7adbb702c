/* Finite-set predictive control of torque and flux, plain or with direct mean torque control
 * (Sarajian, Arab Khaburi, Siami and Abbaszadeh, eqs. 8 to 18). */
#ifndef PM_FIRMWARE_PREDICTIVE_TORQUE_H
#define PM_FIRMWARE_PREDICTIVE_TORQUE_H

#include "current_prediction.h"
#include "motion_loop.h"
#include "operating_point.h"

typedef struct {
    pm_motion_loop_params motion;
    pm_operating_point_params point;
    pm_current_prediction_params prediction;
    float flux_reference; /* Wb; 0 takes the operating point's */
    float flux_weight;    /* (Nm/Wb)^2 */
    float excess_weight;  /* (Nm/A)^2, on current beyond the limit */
    float voltage_share;  /* of the limit, that the steady voltage may use */
    int32_t controls_mean;
} pm_predictive_torque_params;

typedef struct {
    pm_motion_loop motion;
    pm_operating_point point;
    bool ends_high; /* most legs do, in the last command */
} pm_predictive_torque;

enum { PM_PREDICTIVE_TORQUE, PM_PREDICTIVE_FLUX }; /* its references, in `extra` */

PM_API pm_block_init pm_predictive_torque_init;
PM_API pm_controller_step pm_predictive_torque_step;

#endif
