/* The plant's own data, shared by the files of this folder. */
#ifndef PM_PLANT_INTERNALS_H
#define PM_PLANT_INTERNALS_H

#include "plant/sensors.h"
#include "plant/solver.h"

/* The square of the steps that a second needs is the greatest of several demands. */
typedef struct {
    double at_rest;
    double coupling, coupling_per_current_squared; /* of current and shaft */
    double high_speed; /* from which a period needs several steps of the current */
    double per_speed_squared, high_per_speed_squared;
    double high_per_speed; /* of the time constants together with the rotation */
    double idle_current_squared, ripple_per_speed_squared; /* see IDLE_ERROR */
} pm_step_demand;

pm_step_demand pm_step_demand_of(const pm_system *system, double period);

enum { PM_MANY_STEPS_PER_PERIOD = 200 }; /* from which a run warns that it is slow */

/* For each case. All but the first step the flux, unless the motor has a flux map. */
typedef struct {
    pm_fast_solver slow, fast, one_floats, all_float;
} pm_solvers;

/* The farthest that the current has been off the flux map. */
typedef struct {
    pm_pair current;
    double share; /* of the map's width; 0 while it has stayed on */
    double first_time;
} pm_excursion;

struct pm_plant {
    pm_system system;
    pm_instant instants[2];
    pm_instant *now, *next; /* the two instants, which swap after each step */
    pm_plant_view view;
    pm_schedule schedule;
    pm_sensors sensors;

    pm_solvers solvers;
    pm_terms terms;               /* that they all have */
    const pm_fast_solver *solver; /* of the step that is being taken */
    pm_step step, trial;          /* that step, and a part of it */
    pm_step_demand demand;
    long long steps;
    int steps_left;                 /* in this period, before the run is given up */
    int events_in_a_row;            /* with no whole step between them */
    pm_reference_solver *reference; /* NULL for the fast solver */

    pm_excursion off_map;
    double peak_magnetic_energy;
    char warning[512];
    pm_arena arena;
};

PM_INLINE double pm_plant_time(const pm_plant *plant) {
    return plant->schedule.period_start + plant->now->time;
}

/* Takes a part of the step that is being taken, with the plant's own solver. */
PM_INLINE void pm_step_again(const pm_plant *plant, pm_instant *end, pm_step *part) {
    if (plant->reference) {
        part->curves[3] =
            pm_step_reference(plant->reference, &plant->system, plant->now, part->length, end);
    } else {
        plant->solver->step(&plant->system, plant->now, end, part);
    }
}

/* An instant of the step that is being taken, for sensors that act between the ticks. */
pm_instant pm_instant_within(const pm_plant *plant, double time);

/* Sets the inputs that follow profiles, from the present instant on. */
void pm_follow_profiles(pm_plant *plant);

/* Moves whole turns out of the angle, and rids the phasors of the rounding that they gather. */
void pm_wrap_angle(pm_plant *plant);

/* For a current beyond the flux map's grid. Fails the run where the map cannot be extended. */
bool pm_note_off_map(pm_plant *plant, pm_error *error);
void pm_describe_off_map(const pm_plant *plant, char *text, size_t size);

/* Shows the watch a step from the present instant. */
void pm_show_step(const pm_plant *plant, const pm_instant *end, const pm_watch *watch);

#endif
