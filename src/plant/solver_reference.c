#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <stdlib.h>
#include <string.h>

#include "plant/solver.h"

/* GSL's vector, with names. */
typedef struct {
    pm_pair current;
    double speed, turned;
    pm_pair belt;
    pm_flows flows;
} unknowns;

enum { UNKNOWN_COUNT = sizeof(unknowns) / sizeof(double), MOST_INNER_STEPS = 10000 };

struct pm_reference_solver {
    gsl_odeiv2_system system;
    gsl_odeiv2_driver *driver;
    const pm_plant_model *model;
    const pm_plant_inputs *inputs;
    const pm_plant_state *start;
};

static pm_plant_state state_of(const pm_reference_solver *solver, double time, const unknowns *y) {
    pm_plant_state state = {.current = y->current,
                            .speed = y->speed,
                            .angle = solver->start->angle + y->turned,
                            .time = solver->start->time + time,
                            .belt = y->belt};
    pm_set_phasors(solver->model, solver->inputs, &state);
    return state;
}

static int derivatives(double time, const double values[], double slopes[], void *context) {
    const pm_reference_solver *const solver = context;
    unknowns y;
    memcpy(&y, values, sizeof y);
    const pm_plant_state state = state_of(solver, time, &y);
    const pm_rates rates = pm_full_rates(solver->model, solver->inputs, &state);
    const unknowns slope = {rates.current, rates.acceleration, state.speed, rates.belt,
                            rates.flows};
    memcpy(slopes, &slope, sizeof slope);
    return GSL_SUCCESS;
}

pm_reference_solver *pm_reference_solver_new(double tolerance) {
    pm_reference_solver *const solver = calloc(1, sizeof *solver);
    if (!solver) {
        return NULL;
    }
    solver->system = (gsl_odeiv2_system){derivatives, NULL, UNKNOWN_COUNT, solver};
    solver->driver = gsl_odeiv2_driver_alloc_y_new(&solver->system, gsl_odeiv2_step_rk8pd, 1,
                                                   tolerance, tolerance);
    if (!solver->driver ||
        gsl_odeiv2_driver_set_nmax(solver->driver, MOST_INNER_STEPS) != GSL_SUCCESS) {
        pm_reference_solver_free(solver);
        return NULL;
    }
    return solver;
}

void pm_reference_solver_free(pm_reference_solver *solver) {
    if (solver && solver->driver) {
        gsl_odeiv2_driver_free(solver->driver);
    }
    free(solver);
}

void pm_step_reference(pm_reference_solver *solver, const pm_plant_model *model,
                       const pm_plant_inputs *inputs, const pm_plant_state *start, double length,
                       pm_plant_step *step) {
    solver->model = model;
    solver->inputs = inputs;
    solver->start = start;
    unknowns y = {.current = start->current, .speed = start->speed, .belt = start->belt};
    double values[UNKNOWN_COUNT];
    memcpy(values, &y, sizeof y);
    double time = 0;
    /* The reset makes each step independent of the trial steps before it. */
    const bool solved =
        length == 0 ||
        (gsl_odeiv2_driver_reset_hstart(solver->driver, length) == GSL_SUCCESS &&
         gsl_odeiv2_driver_apply(solver->driver, &time, length, values) == GSL_SUCCESS);
    memcpy(&y, values, sizeof y);
    if (!solved) {
        y.current = (pm_pair){NAN, NAN};
    }
    *step = (pm_plant_step){state_of(solver, length, &y), y.flows};
}
