/* The plant's own data, shared by the files of this folder. */
#ifndef PM_PLANT_INTERNALS_H
#define PM_PLANT_INTERNALS_H

#include "plant/legs.h"
#include "plant/sensors.h"
#include "plant/solver.h"

typedef struct {
    pm_profile_cursor dc_voltage, load, speed, winding_temperature, magnet_temperature;
    double next_point; /* s: the earliest point of any profile that is still to come */
    double ripple[2];  /* V, at the start and the end of this period */
    long long ripple_tick;
    bool varying; /* the inputs must be set anew each period */
} pm_plant_profiles;

/* The farthest that the current has been off the flux map. */
typedef struct {
    pm_pair current;
    double share; /* of the map's width; 0 while it has stayed on */
    double first_time;
} pm_excursion;

struct pm_plant {
    pm_plant_model model;
    pm_plant_state state;
    pm_plant_inputs inputs;
    pm_legs legs;
    pm_leg_gates gates[3];
    pm_gating gating, gating_before;
    pm_plant_profiles profiles;
    pm_sensors sensors;

    long long tick;
    long long steps;
    int steps_left;      /* in this period, before the run is given up */
    int events_in_a_row; /* with no whole step between them */
    double event_tolerance;
    pm_reference_solver *reference; /* NULL for the fast solver */

    pm_flows flows;              /* energies since t = 0; voltages over this period */
    double earlier_copper_loss;  /* J, until the resistance last changed */
    const pm_motor_spec *heated; /* NULL without temperatures */
    pm_excursion off_map;
    double initial_speed, peak_magnetic_energy;

    gsl_rng *load_noise_source; /* or NULL */
    double load_noise;          /* Nm, standard deviation */
    double load_draw, load_draw_before;

    char warning[512];
    pm_arena arena;
};

PM_INLINE double pm_period_start(const pm_plant *plant) {
    return (double)plant->tick * plant->model.period;
}

/* With a flux map, only its rough size. */
PM_INLINE double pm_magnetic_energy(const pm_plant *plant) {
    const pm_pair current = plant->state.current;
    return 0.75 * pm_pair_dot(plant->model.inductance * current, current);
}

PM_INLINE double pm_copper_loss(const pm_plant *plant) {
    return plant->earlier_copper_loss +
           1.5 * plant->model.resistance * pm_pair_sum(plant->flows.current_squared);
}

PM_INLINE bool pm_is_stuck(const pm_plant *plant) {
    return plant->model.sticks && plant->inputs.direction == 0;
}

/* The terms that the equations need for now. */
PM_INLINE pm_terms pm_present_terms(const pm_plant *plant) {
    const pm_plant_inputs *const inputs = &plant->inputs;
    if (inputs->bridge.clamped != PM_NONE_CLAMPED || inputs->dc_voltage.slope != 0) {
        return plant->model.terms | PM_FAULTS;
    }
    return plant->model.terms;
}

PM_INLINE pm_pace pm_present_pace(const pm_plant *plant) {
    if (!(fabs(plant->state.speed) > plant->model.demand.high_speed)) {
        return PM_SLOW;
    }
    return plant->model.map || plant->inputs.bridge.clamped != PM_NONE_CLAMPED ? PM_FAST_CURRENT
                                                                               : PM_FAST_FLUX;
}

/* A step from the present state, which stays as it is. */
PM_INLINE void pm_try_step(const pm_plant *plant, double length, pm_plant_step *step) {
    const pm_plant_model *const model = &plant->model;
    const pm_plant_inputs *const inputs = &plant->inputs;
    if (plant->reference) {
        pm_step_reference(plant->reference, model, inputs, &plant->state, length, step);
    } else {
        pm_stepper *const *const steppers =
            pm_present_pace(plant) == PM_FAST_FLUX ? pm_flux_steppers : pm_steppers;
        steppers[pm_present_terms(plant)](model, inputs, &plant->state, length, step);
    }
}

/* Sets the DC voltage, the load, the heat and an imposed speed from the present instant on. */
void pm_follow_profiles(pm_plant *plant);

/* Moves whole turns out of the angle, and rids the phasors of the rounding that they gather. */
void pm_tidy_angle(pm_plant *plant);

/* For a current beyond the flux map's grid. Fails the run where the map cannot be extended. */
bool pm_note_off_map(pm_plant *plant, pm_error *error);
void pm_describe_off_map(const pm_plant *plant, char *text, size_t size);

/* Shows the watch a step from the present state. */
void pm_show_step(const pm_plant *plant, const pm_plant_step *step, const pm_watch *watch);

#endif
