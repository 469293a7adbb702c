/* The signals that follow the true values in every run, and those that an estimator adds. */
#ifndef PM_SIM_DRIVE_SIGNALS_H
#define PM_SIM_DRIVE_SIGNALS_H

#include "plant/truth.h"

#define PM_DRIVE_SIGNALS(X)                                                               \
    X(duty_a, "duty_a", "", "duty of leg a, from this tick to the next")                  \
    X(duty_b, "duty_b", "", "the same for leg b")                                         \
    X(duty_c, "duty_c", "", "the same for leg c")                                         \
    X(fault, "fault", "", "the firmware's status bits; 0 when all is well")               \
    X(sensed_i_alpha, "sensed.i_alpha", "A", "current as the firmware has it")            \
    X(sensed_i_beta, "sensed.i_beta", "A", "the same across phase a")                     \
    X(sensed_u_alpha, "sensed.u_alpha", "V",                                              \
      "voltage that estimators get: of the period that ends here")                        \
    X(sensed_u_beta, "sensed.u_beta", "V", "the same across phase a")                     \
    X(sensed_angle, "sensed.angle_elec", "rad", "electrical angle from the encoder")      \
    X(sensed_speed, "sensed.speed_mech", "rad/s", "speed from the encoder, not filtered") \
    X(reference_angle, "reference.angle", "rad", "the position that is asked for")        \
    X(reference_speed, "reference.speed", "rad/s", "the speed that is asked for")         \
    X(reference_torque, "reference.torque", "Nm", "the torque that is asked for")         \
    X(reference_i_d, "reference.i_d", "A", "the d current that is asked for")             \
    X(reference_i_q, "reference.i_q", "A", "the q current that is asked for")             \
    X(speed_error, "speed_mech_error", "rad/s", "speed_mech less its reference")          \
    X(angle_error, "angle_mech_error", "rad", "angle_mech less its reference")            \
    X(feedforward, "torque_feedforward", "Nm",                                            \
      "load estimate and cancelling torque that are fed forward")

#define PM_DRIVE_INDEX(id, name, unit, help) PM_SIGNAL_##id,

enum { PM_LAST_TRUE = PM_TRUTH_COUNT - 1, PM_DRIVE_SIGNALS(PM_DRIVE_INDEX) PM_FIRST_BLOCK_SIGNAL };

#endif
