/* The plant's true values, listed once for the struct and for the table of signals. */
#ifndef PM_PLANT_TRUTH_H
#define PM_PLANT_TRUTH_H

#define PM_TRUTH_FIELDS(X)                                                                    \
    X(time, "s", "time since the start of the run")                                           \
    X(i_a, "A", "phase a current, positive into the motor")                                   \
    X(i_b, "A", "phase b current, positive into the motor")                                   \
    X(i_c, "A", "phase c current, positive into the motor")                                   \
    X(i_alpha, "A", "alpha-axis current (stator frame)")                                      \
    X(i_beta, "A", "beta-axis current (stator frame)")                                        \
    X(i_d, "A", "d-axis current")                                                             \
    X(i_q, "A", "q-axis current")                                                             \
    X(u_alpha, "V", "alpha-axis voltage; at a tick, the mean until the next")                 \
    X(u_beta, "V", "beta-axis voltage; at a tick, the mean until the next")                   \
    X(u_d, "V", "d-axis voltage; at a tick, the mean until the next")                         \
    X(u_q, "V", "q-axis voltage; at a tick, the mean until the next")                         \
    X(speed_mech, "rad/s", "mechanical rotor speed")                                          \
    X(angle_mech, "rad", "mechanical rotor angle, unwrapped")                                 \
    X(angle_elec, "rad", "electrical rotor angle, wrapped to plus and minus pi")              \
    X(torque, "Nm", "electromagnetic torque, without cogging")                                \
    X(torque_cogging, "Nm", "cogging torque; positive drives positive speed")                 \
    X(torque_load, "Nm", "load torque at the motor shaft, without friction")                  \
    X(torque_friction, "Nm", "friction torque at the motor shaft")                            \
    X(angle_load, "rad", "angle of the load shaft, unwrapped")                                \
    X(speed_load, "rad/s", "speed of the load shaft")                                         \
    X(torque_belt, "Nm", "torque of the elastic belt on the load shaft")                      \
    X(flux, "Wb", "stator flux linkage magnitude")                                            \
    X(dc_voltage, "V", "DC-link voltage")                                                     \
    X(switching_frequency, "Hz", "mean switching frequency per leg, until the next tick")     \
    X(i_dc, "A", "DC current into the inverter; at a tick, the mean until the next")          \
    X(i_supply, "A", "current from the supply; a mean as i_dc is, unless a choke smooths it") \
    X(i_brake, "A", "current in the brake resistor")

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
