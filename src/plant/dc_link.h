/* The DC-link capacitor, with its supply and a brake chopper. Without it, the inverter sits on the
 * source itself. docs/power-stage.md has the equations. */
#ifndef PM_PLANT_DC_LINK_H
#define PM_PLANT_DC_LINK_H

#include "plant/subsystem.h"

/* The supply's current is a state only if the supply has inductance. Its charge counts from the
 * start of the control period. */
#define PM_DC_LINK_STATES(X)                    \
    X(link, double, voltage, PM_DC_LINK)        \
    X(link, double, supply_current, PM_DC_LINK) \
    X(link, double, supply_charge, PM_DC_LINK)  \
    X(link, double, supply_energy, PM_DC_LINK)  \
    X(link, double, supply_loss, PM_DC_LINK)    \
    X(link, double, brake_loss, PM_DC_LINK)

typedef struct {
    PM_DC_LINK_STATES(PM_STATE_MEMBER)
} pm_dc_link_state;

typedef struct {
    const pm_inverter_spec *spec;
    bool has_capacitor, is_one_way;
    double capacitance, resistance, inductance, initial_voltage;

    pm_profile_cursor profile;
    double ripple_start, ripple_end; /* V, in the period `ripple_tick` */
    long long ripple_tick;
    pm_ramp source; /* V, of a battery or a one-way supply */

    /* A diode bridge gives arcs of a cosine, one after the other. */
    double mains_peak, mains_speed; /* V and rad/s; 0 without mains */
    double arc_time, first_crest;   /* s */
    double crest;                   /* s from the period's start to that of the present arc */

    bool is_conducting; /* the supply's diodes */
    bool is_empty;      /* the inverter's diodes hold the capacitor at zero */
    bool is_chopping;   /* the chopper's comparator is on */
    double brake_duty;  /* with which the firmware switches the chopper */
} pm_dc_link;

pm_dc_link pm_dc_link_of(const pm_plant_spec *spec, pm_dc_link_state *state);
void pm_dc_link_follow(pm_dc_link *link, pm_dc_link_state *state, pm_schedule *schedule);
void pm_dc_link_energy(const pm_dc_link *link, const pm_dc_link_state *state, pm_energy *energy);

/* True if a choke keeps the ripple of a control period, in s, out of the supply's current. */
bool pm_has_smooth_supply(const pm_dc_link *link, double period);

/* `motor_inductance` is the least that the capacitor can ring with through the inverter. */
pm_dynamics pm_dc_link_dynamics(const pm_dc_link *link, double motor_inductance);

PM_INLINE bool pm_has_capacitor(const pm_dc_link *link, pm_terms terms) {
    return (terms & PM_DC_LINK) && link->has_capacitor;
}

/* V across the inverter. */
PM_INLINE double pm_dc_voltage(const pm_dc_link *link, const pm_dc_link_state *state, double time,
                               pm_terms terms) {
    return pm_has_capacitor(link, terms) ? state->voltage
           : terms & PM_DC_RAMP          ? pm_ramp_at(link->source, time)
                                         : link->source.start;
}

/* Currents are in A, with the inverter drawing `dc_current`. */
typedef struct {
    pm_dc_link_state slope;
    double source_voltage, supply_current, brake_current;
    double net_current; /* into the capacitor, if nothing holds it at zero */
} pm_dc_link_point;

PM_PURE pm_dc_link_point pm_dc_link_at(const pm_dc_link *link, const pm_dc_link_state *state,
                                       double time, double dc_current);

/* Negative once the supply's diodes, the chopper or an empty capacitor must change their mode. */
PM_PURE double pm_dc_link_margin(const pm_dc_link *link, const pm_dc_link_state *state, double time,
                                 double dc_current);

/* Chooses the modes that hold from this instant on. */
void pm_dc_link_settle(pm_dc_link *link, pm_dc_link_state *state, double time, double dc_current);

#endif
