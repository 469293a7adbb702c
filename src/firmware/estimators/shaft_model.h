/* The model of the linear load observers: J dw/dt = torque - B w - load (Temesi, eq. 35). */
#ifndef PM_FIRMWARE_SHAFT_MODEL_H
#define PM_FIRMWARE_SHAFT_MODEL_H

#include "../blocks.h"
#include "../math/motor_model.h"

typedef struct {
    pm_motor_model motor;
    float per_inertia, viscous_friction;
} pm_shaft_model;

/* The gains of the time-varying filters, in `extra`. */
enum { PM_GAIN_SPEED, PM_GAIN_LOAD };

static inline float pm_measured_torque(const pm_shaft_model *shaft,
                                       const pm_measurement *measurement) {
    return pm_torque(&shaft->motor, pm_park(measurement->current, measurement->rotor));
}

static inline float pm_acceleration(const pm_shaft_model *shaft, float torque, float speed,
                                    float load) {
    return shaft->per_inertia * (torque - load - shaft->viscous_friction * speed);
}

#endif
