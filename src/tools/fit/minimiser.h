/* The Levenberg-Marquardt method behind least_squares.h. Private to src/tools/fit. */
#ifndef PM_TOOLS_FIT_MINIMISER_H
#define PM_TOOLS_FIT_MINIMISER_H

#include <gsl/gsl_matrix.h>

#include "tools/fit/least_squares.h"

/* It works on the free numbers, in spreads from their centres. The cost is the residuals' sum of
 * squares plus that of the numbers times the noise, which keeps them plausible where the data say
 * nothing. */
typedef struct {
    const pm_residuals *residuals;
    pm_unknowns *unknowns;
    size_t count, owner[2 * PM_MAX_UNKNOWNS], part[2 * PM_MAX_UNKNOWNS];
    double least[2 * PM_MAX_UNKNOWNS];
    double noise, cost;
    double roughness;           /* the norm by which the least move changes the residuals */
    gsl_vector *point, *values; /* and the residuals there; NULL if there is nothing to do */
    gsl_vector *trial_point, *trial_values;
    gsl_matrix *jacobian, *gram; /* J and J'J */
    gsl_matrix *moves;           /* upper triangular: each column is the step of one difference */
    gsl_matrix *normal;          /* scratch */
    pm_error *error;
    bool is_stopped;
} pm_minimiser;

/* Set `residuals`, `unknowns` and `error` first. Closing gives false after an interruption. */
void pm_minimiser_open(pm_minimiser *self);
bool pm_minimiser_close(pm_minimiser *self);

/* Until an iteration gains less than `tolerance` of the sum of squares. */
void pm_minimiser_descend(pm_minimiser *self, double tolerance, int least_iterations);

/* The Cholesky factor of J'J + (1 + damping) noise^2, in `normal`. */
void pm_minimiser_factorise(const pm_minimiser *self, double damping, const bool *is_fixed);

/* From an unknown's values to number `i`, and from all numbers back. Only a probe for a difference
 * may go below a least value. */
double pm_minimiser_scaled(const pm_minimiser *self, size_t i, const double *values);
void pm_minimiser_place(const pm_minimiser *self, const gsl_vector *point, bool is_probe,
                        pm_unknowns *unknowns);

#endif
