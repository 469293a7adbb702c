/* The voltage of an inverter leg, which depends on the device that carries its current. */
#ifndef PM_PLANT_LEGS_H
#define PM_PLANT_LEGS_H

#include "plant/equations.h"
#include "plant/gates.h"

/* The sign of the current into the motor. A clamped leg floats so as to keep it at zero. */
typedef enum { PM_LEG_NEGATIVE = -1, PM_LEG_CLAMPED = 0, PM_LEG_POSITIVE = 1 } pm_leg_mode;

typedef struct {
    pm_leg_shares on[3];
    pm_leg_mode mode[3];
} pm_legs;

/* voltage = share*dc_voltage - drop - resistance*current, above the negative rail. */
typedef struct {
    double share, drop, resistance;
} pm_leg_path;

/* A positive current takes the upper transistor while that is on, and else the lower diode. A
 * negative one takes the lower transistor, and else the upper diode. */
PM_INLINE pm_leg_path pm_leg_path_of(const pm_inverter_spec *inverter, pm_leg_shares on,
                                     pm_leg_mode mode) {
    if (mode == PM_LEG_CLAMPED) {
        return (pm_leg_path){0};
    }
    const bool positive = mode == PM_LEG_POSITIVE;
    const double transistor = positive ? on.upper : on.lower;
    const double diode = 1 - transistor;
    const double drop = transistor * inverter->transistor_drop + diode * inverter->diode_drop;
    return (pm_leg_path){positive ? transistor : diode, positive ? drop : -drop,
                         transistor * inverter->transistor_resistance +
                             diode * inverter->diode_resistance};
}

/* Sets all of the bridge but `clamped`. */
PM_INLINE void pm_connect_legs(const pm_plant_model *model, const pm_legs *legs,
                               pm_bridge *bridge) {
    const pm_leg_path a = pm_leg_path_of(&model->inverter, legs->on[0], legs->mode[0]);
    const pm_leg_path b = pm_leg_path_of(&model->inverter, legs->on[1], legs->mode[1]);
    const pm_leg_path c = pm_leg_path_of(&model->inverter, legs->on[2], legs->mode[2]);
    bridge->share = pm_from_phases((double[]){a.share, b.share, c.share});
    if (model->dropping_legs) {
        bridge->drop = pm_from_phases((double[]){a.drop, b.drop, c.drop});
    }
    if (model->resistive_legs) {
        bridge->resistance[0] =
            pm_from_phases((double[]){a.resistance, -b.resistance / 2, -c.resistance / 2});
        bridge->resistance[1] =
            pm_from_phases((double[]){0, b.resistance, -c.resistance}) * (PM_SQRT3 / 2);
    }
}

#endif
