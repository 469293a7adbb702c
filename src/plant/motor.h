/* The windings and the magnet, in the rotor frame. docs/plant.md derives the equations. */
#ifndef PM_PLANT_MOTOR_H
#define PM_PLANT_MOTOR_H

#include "plant/fourier.h"
#include "plant/subsystem.h"

/* The current is in A, on d and q. The copper loss is a dot product that is not yet summed, nor
 * scaled by 3/2. The terminal voltage is integrated from the start of each period. The work is that
 * of cogging, and that of a flux map's surplus torque. */
#define PM_MOTOR_STATES(X)                           \
    X(motor, pm_pair, current, PM_ALWAYS)            \
    X(motor, pm_pair, copper_loss, PM_ALWAYS)        \
    X(motor, pm_pair, stator_volt_seconds, PM_MEANS) \
    X(motor, pm_pair, rotor_volt_seconds, PM_MEANS)  \
    X(motor, pm_pair, cogging_work, PM_NON_IDEAL)

typedef struct {
    PM_MOTOR_STATES(PM_STATE_MEMBER)
} pm_motor_state;

typedef struct {
    const pm_motor_spec *spec;
    double pole_pairs;
    double resistance, flux_linkage;        /* as heat has left them */
    double magnet_share;                    /* of the stated flux */
    pm_pair inductance, inverse_inductance; /* d and q */
    pm_pair cross_inductance;               /* -q and d */
    const pm_flux_map *map;                 /* in their place, or NULL */
    const pm_flux_ripple *ripple;           /* of the map over the angle, or NULL */
    const pm_angle_table *cogging_table;    /* or NULL */
    double cogging_repeats;
    bool is_unbalanced;
    pm_pair unbalance[2]; /* the drop in the stator frame, over `resistance`, for a current along
                             alpha and along beta */
    pm_profile_cursor winding_temperature, magnet_temperature;
} pm_motor;

pm_motor pm_motor_of(const pm_motor_spec *spec);
void pm_motor_follow(pm_motor *motor, pm_schedule *schedule);
void pm_motor_energy(const pm_motor *motor, const pm_motor_state *state, double angle,
                     pm_energy *energy);

/* H, incremental, in any direction. */
double pm_motor_least_inductance(const pm_motor *motor);

/* V per electrical rad/s, at any angle and temperature. */
double pm_motor_largest_emf(const pm_motor *motor, const pm_fourier *harmonics);

/* `device_resistance` is the inverter's, and `inverse_inertia` is 0 for a shaft that is held. */
pm_dynamics pm_motor_dynamics(const pm_motor *motor, double device_resistance,
                              double inverse_inertia);

/* The magnetic state at one current and angle. Vectors are on d and q. */
typedef struct {
    pm_pair flux;                 /* Wb, of the magnet and the currents */
    pm_pair motional_flux;        /* V that each electrical rad/s induces */
    pm_pair inverse_d, inverse_q; /* 1/H, with a map: the current's slope for a volt on that axis */
    double torque, cogging;       /* Nm */
    double surplus; /* Nm of `torque` that a map's torque column has beyond its fluxes */
} pm_magnetics;

PM_INLINE bool pm_saturates(const pm_motor *motor, pm_terms terms) {
    return (terms & PM_SATURATION) && (terms != PM_ALL_TERMS || motor->map);
}

PM_INLINE void pm_add_map_point(pm_magnetics *at, const pm_map_point *point) {
    const double scale = 1 / pm_map_determinant(point);
    at->flux += point->flux;
    at->motional_flux += pm_quarter_turn(point->flux);
    at->inverse_d = (pm_pair){point->slope[1][1], -point->slope[0][1]} * scale;
    at->inverse_q = (pm_pair){-point->slope[1][0], point->slope[0][0]} * scale;
}

/* Completes `unfed`, the state without current, from a map that depends on the angle. */
PM_PURE pm_magnetics pm_rippled_magnetics(const pm_motor *motor, pm_pair current, double angle,
                                          pm_magnetics unfed);

/* `harmonics` is NULL if there are none; `angle` is mechanical. */
PM_INLINE pm_magnetics pm_motor_magnetics(const pm_motor *motor, pm_pair current, double angle,
                                          const pm_fourier_values *harmonics, pm_terms terms) {
    pm_magnetics at = {.flux = {motor->flux_linkage, 0}, .motional_flux = {0, motor->flux_linkage}};
    if (harmonics) {
        at.flux += harmonics->flux * motor->magnet_share;
        at.motional_flux += harmonics->emf * motor->magnet_share;
        at.cogging = harmonics->cogging;
    }
    if ((terms & PM_NON_IDEAL) && motor->cogging_table) {
        at.cogging += pm_angle_table_at(motor->cogging_table, angle * motor->cogging_repeats);
    }
    if (pm_saturates(motor, terms)) {
        if ((terms & PM_NON_IDEAL) && motor->ripple) {
            return pm_rippled_magnetics(motor, current, angle, at);
        }
        const pm_map_point point = pm_flux_map_at(motor->map, current);
        pm_add_map_point(&at, &point);
    } else {
        at.flux += motor->inductance * current;
        at.motional_flux += motor->cross_inductance * (pm_pair){current[1], current[0]};
    }
    at.torque = pm_dot(at.motional_flux, 1.5 * motor->pole_pairs * current);
    return at;
}

/* A/s: the slope of the current that a voltage across the inductance makes. */
PM_INLINE pm_pair pm_current_slope(const pm_motor *motor, const pm_magnetics *at, pm_pair voltage,
                                   pm_terms terms) {
    return pm_saturates(motor, terms) ? at->inverse_d * voltage[0] + at->inverse_q * voltage[1]
                                      : voltage * motor->inverse_inductance;
}

/* What acts on the motor from outside. */
typedef struct {
    pm_pair voltage, current; /* V and A, in the stator frame */
    pm_pair rotor;            /* cosine and sine of the electrical angle */
    double speed;             /* rad/s, mechanical */
} pm_motor_inputs;

/* V, in the stator frame. */
PM_INLINE pm_pair pm_resistive_drop(const pm_motor *motor, pm_pair current, pm_terms terms) {
    const pm_pair drop = motor->resistance * current;
    return (terms & PM_NON_IDEAL) && motor->is_unbalanced
               ? motor->unbalance[0] * drop[0] + motor->unbalance[1] * drop[1]
               : drop;
}

PM_INLINE pm_motor_state pm_motor_derivative(const pm_motor *motor, pm_pair current,
                                             const pm_magnetics *at, pm_motor_inputs in,
                                             pm_terms terms) {
    const pm_pair drop = pm_resistive_drop(motor, in.current, terms);
    const pm_pair voltage = pm_rotate_back(in.voltage, in.rotor);
    const pm_pair rotor_drop = (terms & PM_NON_IDEAL) && motor->is_unbalanced
                                   ? pm_rotate_back(drop, in.rotor)
                                   : motor->resistance * current;
    const pm_pair induced = at->motional_flux * (motor->pole_pairs * in.speed);
    return (pm_motor_state){
        .current = pm_current_slope(motor, at, voltage - (rotor_drop + induced), terms),
        .copper_loss = terms & PM_STATOR_FLUX ? drop * in.current : rotor_drop * current,
        .stator_volt_seconds = in.voltage,
        .rotor_volt_seconds = voltage,
        .cogging_work = (pm_pair){at->cogging, at->surplus} * in.speed};
}

/* With no current in any phase, the terminals show the back-EMF. */
PM_INLINE void pm_motor_open_all(const pm_motor *motor, const pm_magnetics *at, pm_motor_inputs in,
                                 pm_motor_state *slope) {
    slope->current = (pm_pair){0, 0};
    slope->rotor_volt_seconds = at->motional_flux * (motor->pole_pairs * in.speed);
    slope->stator_volt_seconds = pm_rotate(slope->rotor_volt_seconds, in.rotor);
}

/* Adds the voltage that keeps one phase's current at zero, and returns it as that leg's. */
PM_INLINE double pm_motor_open_phase(const pm_motor *motor, pm_pair current, const pm_magnetics *at,
                                     pm_motor_inputs in, int phase, pm_motor_state *slope,
                                     pm_terms terms) {
    const pm_pair axis = pm_rotate_back(pm_phase_axis(phase), in.rotor);
    const pm_pair response = pm_current_slope(motor, at, axis, terms);
    const pm_pair turning = pm_quarter_turn(current) * (motor->pole_pairs * in.speed);
    const double along = pm_dot(axis, slope->current + turning) * -(1 / pm_dot(axis, response));
    slope->current += response * along;
    slope->rotor_volt_seconds += axis * along;
    slope->stator_volt_seconds += pm_phase_axis(phase) * along;
    return 1.5 * along;
}

/* Vs on d and q: the pulse of voltage on one leg that takes its current to zero. */
PM_INLINE pm_pair pm_clamping_pulse(const pm_motor *motor, const pm_magnetics *at, pm_pair current,
                                    pm_pair rotor, int phase, pm_terms terms) {
    const pm_pair axis = pm_rotate_back(pm_phase_axis(phase), rotor);
    const pm_pair response = pm_current_slope(motor, at, axis, terms);
    return axis * (pm_dot(axis, current) * -(1 / pm_dot(axis, response)));
}

/* PM_STATOR_FLUX is a change of variables. The flux in the stator frame changes only by the voltage
 * less the resistive drop, so it is free of the turning that spoils a step of the current. These
 * two give that flux's slope, and lead from its change back to the current. A floating leg's
 * voltage is left out, as pm_clamping_pulse has the same effect. */
PM_INLINE pm_pair pm_stator_flux_slope(const pm_motor *motor, pm_motor_inputs in,
                                       const pm_fourier_values *harmonics, pm_terms terms) {
    const pm_pair slope = in.voltage - pm_resistive_drop(motor, in.current, terms);
    return harmonics ? slope - pm_rotate(harmonics->emf, in.rotor) *
                                   (motor->magnet_share * motor->pole_pairs * in.speed)
                     : slope;
}

/* The rotor has moved by the phasor `turn`, to `rotor`. */
PM_INLINE pm_pair pm_current_change(const pm_motor *motor, pm_pair start, pm_pair flux_change,
                                    pm_pair turn, pm_pair rotor) {
    const pm_pair flux = motor->inductance * start + (pm_pair){motor->flux_linkage, 0};
    return (pm_rotate_back(flux_change, rotor) + pm_rotate_back(flux, turn - (pm_pair){1, 0})) *
           motor->inverse_inductance;
}

/* J. With a flux map, only its rough size. */
PM_INLINE double pm_linear_magnetic_energy(const pm_motor *motor, pm_pair current) {
    return 0.75 * pm_dot(motor->inductance * current, current);
}

#endif
