/* What the DC link, the inverter, the motor, the shaft and the load have in common. Each of them:
 * - lists its states once, as X(subsystem, type, name, terms), with the energies that flow in it;
 * - gives their derivative, as a struct of the same type;
 * - follows its own profiles, and says how fast it can change and where its energy went. */
#ifndef PM_PLANT_SUBSYSTEM_H
#define PM_PLANT_SUBSYSTEM_H

#include "plant/plant.h"
#include "plant/space_vector.h"

/* Groups of terms in the equations. The solver is compiled for several sets of them, so that what
 * a scenario leaves out costs no time. A state is stepped only with one of its terms. */
typedef unsigned pm_terms;
enum {
    PM_ALWAYS = 0,
    PM_MEANS = 1U << 0U,     /* voltages or DC currents are observed as means over a period */
    PM_STICTION = 1U << 1U,  /* the shaft can stick, or is held */
    PM_NON_IDEAL = 1U << 2U, /* harmonics, tables, Stribeck friction, devices' drops */
    PM_DRUM = 1U << 3U,
    PM_SATURATION = 1U << 4U,
    PM_DC_RAMP = 1U << 5U, /* the DC voltage changes within a period */
    PM_DC_LINK = 1U << 6U,
    /* Floating legs. With just one of these two, that case is known to hold. */
    PM_ONE_FLOATS = 1U << 7U,
    PM_ALL_FLOAT = 1U << 8U,
    PM_CLAMPING = PM_ONE_FLOATS | PM_ALL_FLOAT,
    PM_ALL_TERMS = (1U << 9U) - 1,
    PM_STATOR_FLUX = 1U << 9U /* the motor steps its flux in the stator frame, not its current */
};

#define PM_STATE_MEMBER(subsystem, type, name, terms) type name;

/* A value that is linear in the time since the control period began. */
typedef struct {
    double start, slope;
} pm_ramp;

PM_INLINE double pm_ramp_at(pm_ramp ramp, double time) {
    return ramp.start + ramp.slope * time;
}

/* The present instant, and until when the inputs that are set for it will hold. */
typedef struct {
    long long tick;
    double period, period_start, time; /* s; the last is since the period's start */
    double next_point;                 /* s: the earliest point of any profile still to come */
    bool is_varying;                   /* the inputs must be set anew in each period */
} pm_schedule;

static inline pm_ramp pm_schedule_ramp(pm_schedule *schedule, pm_profile_cursor *cursor) {
    const double value = pm_profile_at(cursor, schedule->period_start + schedule->time);
    schedule->next_point = pm_fmin(schedule->next_point, cursor->until);
    schedule->is_varying = schedule->is_varying || cursor->slope != 0;
    return (pm_ramp){value - cursor->slope * schedule->time, cursor->slope};
}

/* Bounds on how fast a subsystem changes, from which the length of the steps follows. */
typedef struct {
    double decay;            /* 1/s, of the shortest time constant */
    double ringing_squared;  /* (rad/s)^2, of the highest natural frequency */
    double steps_per_radian; /* of the rotor, for what depends on its angle */
} pm_dynamics;

/* One step spans at most this share of a time constant, and this many radians of a ringing. */
#define PM_DYNAMICS_PER_STEP 0.1

/* Of a table that may be NULL: the steps that a radian of it needs, and its steepest Nm/rad. */
double pm_table_steps_per_radian(const pm_angle_table *table);
double pm_table_stiffness(const pm_angle_table *table);

/* Adds to the balance's term of that name. "supply" comes in, and all others go out. */
void pm_energy_add(pm_energy *energy, const char *name, double joules);

PM_INLINE double pm_kinetic_gain(double inertia, double initial_speed, double speed) {
    return inertia / 2 * (speed - initial_speed) * (speed + initial_speed);
}

/* Not in space_vector.h, which tools include beside the firmware's function of this name. */
PM_INLINE int64_t pm_round(double value) {
    return (int64_t)(value + copysign(0.5, value));
}

#endif
