/* The plant's true values, listed once for the struct and for the table of signals. */
#ifndef PM_PLANT_TRUTH_H
#define PM_PLANT_TRUTH_H

#define PM_TRUTH_FIELDS(X)                                                                \
    X(time, "s", "since the start of the run")                                            \
    X(i_a, "A", "current into phase a")                                                   \
    X(i_b, "A", "current into phase b")                                                   \
    X(i_c, "A", "current into phase c")                                                   \
    X(i_alpha, "A", "current in the stator frame, along phase a")                         \
    X(i_beta, "A", "current in the stator frame, across phase a")                         \
    X(i_d, "A", "current along the magnet")                                               \
    X(i_q, "A", "current across the magnet")                                              \
    X(u_alpha, "V", "terminal voltage along phase a; at a tick, the mean until the next") \
    X(u_beta, "V", "the same across phase a")                                             \
    X(u_d, "V", "the same along the magnet")                                              \
    X(u_q, "V", "the same across the magnet")                                             \
    X(speed_mech, "rad/s", "speed of the rotor")                                          \
    X(angle_mech, "rad", "angle of the rotor, unwrapped")                                 \
    X(angle_elec, "rad", "electrical angle of the magnet, within plus and minus pi")      \
    X(torque, "Nm", "electromagnetic torque, without cogging")                            \
    X(torque_cogging, "Nm", "cogging torque; positive drives positive speed")             \
    X(torque_load, "Nm", "load at the motor shaft, without friction")                     \
    X(torque_friction, "Nm", "friction at the motor shaft")                               \
    X(angle_load, "rad", "angle of the load shaft, unwrapped")                            \
    X(speed_load, "rad/s", "speed of the load shaft")                                     \
    X(torque_belt, "Nm", "with which an elastic belt drives the load shaft")              \
    X(flux, "Wb", "size of the stator's flux linkage")                                    \
    X(dc_voltage, "V", "of the DC link")                                                  \
    X(switching_frequency, "Hz", "pulses per second and leg, from this tick to the next")

#define PM_TRUTH_MEMBER(name, unit, help) double name;
#define PM_TRUTH_INDEX(name, unit, help) PM_TRUE_##name,

/* PM_TRUE_i_a and so on: indices of `values`, and of the first signals of every run. */
enum { PM_TRUTH_FIELDS(PM_TRUTH_INDEX) PM_TRUTH_COUNT };

typedef union {
    struct {
        PM_TRUTH_FIELDS(PM_TRUTH_MEMBER)
    };
    double values[PM_TRUTH_COUNT];
} pm_truth;

#endif
