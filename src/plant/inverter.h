/* The two-level inverter. A leg's voltage depends on the device that carries its current. */
#ifndef PM_PLANT_INVERTER_H
#define PM_PLANT_INVERTER_H

#include "plant/gates.h"
#include "plant/subsystem.h"

/* Each is a dot product whose two halves are not yet summed, nor scaled by 3/2. The charge is what
 * the legs have drawn since the control period began. */
#define PM_INVERTER_STATES(X)                      \
    X(inverter, pm_pair, charge, PM_MEANS)         \
    X(inverter, pm_pair, supply_energy, PM_ALWAYS) \
    X(inverter, pm_pair, conduction_loss, PM_NON_IDEAL)

typedef struct {
    PM_INVERTER_STATES(PM_STATE_MEMBER)
} pm_inverter_state;

/* The sign of the current into the motor. A clamped leg floats so as to keep it at zero. */
typedef enum { PM_LEG_NEGATIVE = -1, PM_LEG_CLAMPED = 0, PM_LEG_POSITIVE = 1 } pm_leg_mode;

/* Between these two lie the numbers of the legs, for the one leg whose current is held at zero. */
enum { PM_NONE_CLAMPED = -1, PM_ALL_CLAMPED = 3 };

/* The legs as the motor sees them, in the stator frame. A clamped leg adds nothing here. */
typedef struct {
    pm_pair share;         /* of the DC voltage */
    pm_pair drop;          /* V */
    pm_pair resistance[2]; /* ohm: the voltage lost to a current along alpha, and along beta */
    pm_pair signs[2];      /* of the currents of a, b and c; 0 where a change of sign is no event */
} pm_bridge;

typedef struct {
    pm_inverter_spec spec;
    pm_carrier carrier;
    bool is_switching;
    bool has_ideal_devices; /* no dead time, and one resistance for transistor and diode */
    bool has_lossy_devices; /* with a drop or a resistance */
    bool counts_pulses;     /* for which gating_before is kept */

    /* With such devices, and none blocked, a leg's voltage does not depend on the sign of its
     * current. The legs then all count as positive, and have no events. */
    bool has_ideal_legs;
    int frame;        /* of the period, while switching */
    double frame_end; /* s since the period began */
    pm_gating gating, gating_before;
    pm_leg_gates gates[3];
    pm_leg_shares on[3];
    pm_leg_mode mode[3];
    double shares[3], next_edges[3]; /* of each leg's path, and the time until which that holds */
    int clamped;
    pm_bridge bridge;
} pm_inverter;

pm_inverter pm_inverter_of(const pm_plant_spec *spec);

/* `is_on_source`: there is no DC link, so what the inverter draws is the supply. */
void pm_inverter_energy(const pm_inverter_state *state, bool is_on_source, pm_energy *energy);

/* Takes the legs' modes afresh from the current, in the stator frame. */
void pm_inverter_set_ideal(pm_inverter *inverter, bool is_ideal, pm_pair current);

/* voltage = share*dc_voltage - drop - resistance*current, above the negative rail. */
typedef struct {
    double share, drop, resistance;
} pm_leg_path;

/* A positive current takes the upper transistor while that is on, and else the lower diode. A
 * negative one takes the lower transistor, and else the upper diode. */
PM_INLINE pm_leg_path pm_leg_path_of(const pm_inverter *inverter, int leg, pm_leg_mode mode) {
    if (mode == PM_LEG_CLAMPED) {
        return (pm_leg_path){0};
    }
    const pm_inverter_spec *const spec = &inverter->spec;
    const bool positive = mode == PM_LEG_POSITIVE;
    const double transistor = positive ? inverter->on[leg].upper : inverter->on[leg].lower;
    const double diode = 1 - transistor;
    const double drop = transistor * spec->transistor_drop + diode * spec->diode_drop;
    return (pm_leg_path){positive ? transistor : diode, positive ? drop : -drop,
                         transistor * spec->transistor_resistance + diode * spec->diode_resistance};
}

/* The part of pm_inverter_connect for devices that have a drop or a resistance. */
void pm_inverter_connect_devices(pm_inverter *inverter);

/* Sets the bridge from the legs. */
PM_INLINE void pm_inverter_connect(pm_inverter *inverter) {
    inverter->bridge.share = pm_phases_to_vector(inverter->shares);
    if (inverter->has_lossy_devices) {
        pm_inverter_connect_devices(inverter);
    }
}

/* A current of one sign never takes the other sign's transistor, whose edges thus change nothing.
 * Should the sign change, that is an event, after which the gates are read again. */
PM_INLINE void pm_route_leg(pm_inverter *inverter, int leg) {
    const pm_leg_gates *const gates = &inverter->gates[leg];
    const pm_leg_mode mode = inverter->mode[leg];
    inverter->shares[leg] = pm_leg_path_of(inverter, leg, mode).share;
    inverter->next_edges[leg] = mode == PM_LEG_POSITIVE   ? pm_next_edge(&gates->upper)
                                : mode == PM_LEG_NEGATIVE ? pm_next_edge(&gates->lower)
                                                          : pm_fmin(pm_next_edge(&gates->upper),
                                                                    pm_next_edge(&gates->lower));
}

PM_INLINE void pm_set_leg_mode(pm_inverter *inverter, int leg, pm_leg_mode mode) {
    const unsigned place = (unsigned)leg;
    inverter->mode[leg] = mode;
    inverter->bridge.signs[place / 2][place % 2] = inverter->has_ideal_legs ? 0 : mode;
    pm_route_leg(inverter, leg);
}

PM_INLINE bool pm_can_be_ideal(const pm_inverter *inverter, const pm_gating *gating) {
    return inverter->has_ideal_devices &&
           !(gating->blocked[0] | gating->blocked[1] | gating->blocked[2]);
}

/* Takes the gating for the period that begins. Duties are kept from 0 to 1. */
PM_INLINE void pm_inverter_begin_period(pm_inverter *inverter, const pm_gating *gating) {
    const double dead_share = inverter->carrier.dead_shares[gating->timing != PM_GATE_CARRIER];
    if (inverter->counts_pulses) {
        inverter->gating_before = inverter->gating;
    }
    inverter->gating = *gating;
    inverter->frame = 0;
    inverter->frame_end = 0;
    for (int leg = 0; leg < 3; leg++) {
        const double duty = inverter->gating.duty[leg] = pm_fclamp(gating->duty[leg], 0, 1);
        if (!inverter->is_switching) {
            inverter->on[leg] = pm_averaged_shares(duty, gating->blocked[leg], dead_share);
            inverter->shares[leg] = pm_leg_path_of(inverter, leg, inverter->mode[leg]).share;
        }
    }
}

PM_INLINE void pm_inverter_read_gates(pm_inverter *inverter, long long tick, double time) {
    if (time >= inverter->frame_end) {
        inverter->frame_end = pm_plan_frame(inverter->gates, &inverter->carrier, &inverter->gating,
                                            tick, inverter->frame++);
        inverter->next_edges[0] = inverter->next_edges[1] = inverter->next_edges[2] = time;
    }
    for (int leg = 0; leg < 3; leg++) {
        if (time >= inverter->next_edges[leg]) {
            pm_leg_gates *const gates = &inverter->gates[leg];
            inverter->on[leg] =
                (pm_leg_shares){pm_is_on(&gates->upper, time), pm_is_on(&gates->lower, time)};
            pm_route_leg(inverter, leg);
        }
    }
}

PM_INLINE double pm_inverter_next_edge(const pm_inverter *inverter, double until) {
    const double *const edges = inverter->next_edges;
    return pm_fmin(pm_fmin(pm_fmin(until, inverter->frame_end), edges[0]),
                   pm_fmin(edges[1], edges[2]));
}

/* A that the legs draw from the DC link. */
PM_INLINE double pm_dc_current(const pm_inverter *inverter, pm_pair stator_current) {
    return 1.5 * pm_dot(inverter->bridge.share, stator_current);
}

/* Returns the voltage that the conducting legs put on the motor. Both vectors are in the stator
 * frame. */
PM_INLINE pm_pair pm_inverter_derivative(const pm_inverter *inverter, double dc_voltage,
                                         pm_pair current, pm_inverter_state *slope,
                                         pm_terms terms) {
    const pm_bridge *const bridge = &inverter->bridge;
    const pm_pair supplied = bridge->share * dc_voltage;
    pm_pair lost = bridge->drop;
    if ((terms & PM_NON_IDEAL) && inverter->has_lossy_devices) {
        lost += bridge->resistance[0] * current[0] + bridge->resistance[1] * current[1];
    }
    *slope = (pm_inverter_state){.charge = bridge->share * current,
                                 .supply_energy = supplied * current,
                                 .conduction_loss = lost * current};
    return terms & PM_NON_IDEAL ? supplied - lost : supplied;
}

#endif
