/* The plant's parameters, in the form that its equations use. */
#ifndef PM_PLANT_MODEL_H
#define PM_PLANT_MODEL_H

#include "plant/drum.h"
#include "plant/series.h"

/* Groups of terms that the plain equations leave out. */
typedef unsigned pm_terms;
enum {
    PM_PLAIN = 0,
    PM_FAULTS =
        1U << 0U, /* harmonics, tables, Stribeck friction, resistive or clamped legs, ramps */
    PM_DRUM = 1U << 1U,
    PM_SATURATION = 1U << 2U,
    PM_ALL_TERMS = PM_FAULTS | PM_DRUM | PM_SATURATION
};

/* At high speed the solver steps the flux where it can, and else the current in short steps. */
typedef enum { PM_SLOW, PM_FAST_FLUX, PM_FAST_CURRENT, PM_PACE_COUNT } pm_pace;

/* The square of the steps that a second needs is the greatest of three demands. */
typedef struct {
    double at_rest;
    double per_speed_squared[PM_PACE_COUNT];
    double high_speed;
    double coupling, coupling_per_current_squared; /* of current and shaft */
} pm_step_demand;

typedef struct {
    double period; /* s, of the control */

    double pole_pairs;
    double resistance, flux_linkage,
        magnet_share; /* as heat has left them; the share is of the stated flux */
    pm_pair inductance, inverse_inductance; /* d and q */
    pm_pair cross_inductance;               /* -q and d */
    const pm_flux_map *map;                 /* in their place, or NULL */
    pm_series series;
    const pm_angle_table *cogging_table; /* or NULL */
    double cogging_repeats;

    bool held;                /* by a dynamometer */
    double inertia, mobility; /* the second is the inverse; both are 0 if held */
    double viscous_friction, coulomb_friction, static_friction;
    double stribeck_torque, stribeck_speed; /* the first is static less Coulomb friction */
    bool sticks;

    const pm_angle_table *load_table; /* or NULL */
    double inverse_gear_ratio;
    pm_drum drum;

    pm_inverter_spec inverter;
    double dead_share; /* the dead time over the control period */
    bool switching, double_update;
    bool ideal_legs; /* their voltage does not depend on the sign of the current */
    bool dropping_legs, resistive_legs;

    pm_terms terms; /* that these constants call for */
    pm_step_demand demand;
} pm_plant_model;

pm_plant_model pm_plant_model_of(const pm_scenario *scenario, pm_arena *arena);

#endif
