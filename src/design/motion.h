/* The limits and outer loops that the torque-making controllers share. */
#ifndef PM_DESIGN_MOTION_H
#define PM_DESIGN_MOTION_H

#include "design/design.h"
#include "firmware/control/current_prediction.h"
#include "firmware/control/motion_loop.h"
#include "firmware/control/operating_point.h"

/* The first member of such a controller's tuning. */
typedef struct {
    double current_limit, voltage_margin;
    double speed_bandwidth, speed_kp, speed_ki, anti_windup, position_gain, speed_limit;
    int mtpa, field_weakening;
    double max_dc_voltage;
} pm_motion_tuning;

#define PM_CURRENT_LIMIT_KEY(type)                                                              \
    {                                                                                           \
        PM_KEY(type, current_limit, NUMBER),                                                    \
            .unit = "A", PM_RANGE(1e-6, 1e7),                                                   \
            PM_COMPUTED(                                                                        \
                "flux_linkage / inductance_d, within what load, resistance and sensors allow"), \
            .help = "limit on the magnitude of the current vector (peak phase current)"         \
    }

#define PM_SPEED_BANDWIDTH_KEY(type)                                                            \
    {                                                                                           \
        PM_KEY(type, speed_bandwidth, NUMBER),                                                  \
            .unit = "rad/s", PM_RANGE(1e-3, 1e7),                                               \
            PM_COMPUTED(                                                                        \
                "a tenth of the torque bandwidth, or less for a noisy or slow speed feedback"), \
            .help = "speed-loop bandwidth"                                                      \
    }

/* clang-format off */
#define PM_MOTION_KEYS                                                                             \
    PM_CURRENT_LIMIT_KEY(pm_motion_tuning),                                                        \
    {PM_KEY(pm_motion_tuning, mtpa, FLAG), .fallback = 1,                                          \
     .help = "maximum torque per ampere (MTPA), which uses the reluctance torque"},                \
    {PM_KEY(pm_motion_tuning, field_weakening, FLAG), .fallback = 1,                               \
     .help = "field weakening above base speed, up to maximum torque per volt (MTPV)"},            \
    {PM_KEY(pm_motion_tuning, voltage_margin, NUMBER), PM_RANGE(0, 0.9), .fallback = 0.02,         \
     .help = "fraction of the voltage limit that field weakening reserves for current control"},   \
    PM_SPEED_BANDWIDTH_KEY(pm_motion_tuning),                                                      \
    {PM_KEY(pm_motion_tuning, speed_kp, NUMBER), .unit = "Nm/(rad/s)", PM_RANGE(1e-15, 1e12),      \
     PM_COMPUTED("inertia * speed_bandwidth"), .help = "proportional gain of the speed loop"},     \
    {PM_KEY(pm_motion_tuning, speed_ki, NUMBER), .unit = "Nm/rad", PM_NOT_NEGATIVE,                \
     PM_COMPUTED("speed_kp * speed_bandwidth / 5"), .help = "integral gain of the speed loop"},    \
    {PM_KEY(pm_motion_tuning, anti_windup, NUMBER), .unit = "1/s", PM_NOT_NEGATIVE,                \
     PM_COMPUTED("speed_bandwidth"),                                                               \
     .help = "back-calculation anti-windup gain of the speed integrator"},                         \
    {PM_KEY(pm_motion_tuning, max_dc_voltage, NUMBER), .unit = "V", PM_RANGE(1e-3, 1e6),           \
     PM_OPTIONAL, .help = "DC-link voltage that braking may not exceed; needs inverter.dc_link"},  \
    {PM_KEY(pm_motion_tuning, position_gain, NUMBER), .unit = "1/s", PM_RANGE(1e-6, 1e7),          \
     PM_COMPUTED("speed_bandwidth / 5"), .help = "proportional gain of the position loop"},        \
    {PM_KEY(pm_motion_tuning, speed_limit, NUMBER), .unit = "rad/s", PM_RANGE(1e-6, 1e7),          \
     PM_COMPUTED("the base speed"),                                                                \
     .help = "limit on the speed that the position loop adds to the speed reference"}
/* clang-format on */

/* rad/s that a current loop can have, with a good margin against the delay. */
double pm_default_current_bandwidth(const pm_design *design);

/* The same for a loop on the flux table, whose gain saturation does not raise. */
double pm_default_flux_bandwidth(const pm_design *design);

pm_current_prediction_params pm_design_prediction(const pm_design *design);

/* Fills in the default, and makes it the design's. */
void pm_design_current_limit(pm_design *design, bool mtpa, double *current_limit);

double pm_default_speed_bandwidth(const pm_design *design, double torque_bandwidth);

/* s, of the filter that suits a speed loop of this bandwidth. */
double pm_usual_speed_filter(const pm_design *design, double bandwidth);

/* Records the speed loop for later designs, and gives control.speed_filter its default. */
void pm_settle_speed_loop(pm_design *design, pm_speed_response response);

bool pm_design_motion(pm_design *design, const pm_block *block, double torque_bandwidth,
                      pm_motion_loop_params *motion, pm_operating_point_params *point,
                      pm_error *error);

#endif
