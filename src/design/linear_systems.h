/* Small linear systems, on GSL: discretisation, Riccati equations and poles. */
#ifndef PM_DESIGN_LINEAR_SYSTEMS_H
#define PM_DESIGN_LINEAR_SYSTEMS_H

#include <stdbool.h>
#include <stddef.h>

enum { PM_MAX_SIZE = 12 };

/* An entry that could not be computed is NAN, and spreads to whatever follows from it. */
typedef struct {
    size_t rows, columns;
    double at[PM_MAX_SIZE][PM_MAX_SIZE];
} pm_matrix;

pm_matrix pm_diagonal(size_t size, const double *entries);
pm_matrix pm_transposed(pm_matrix a);
pm_matrix pm_product(pm_matrix a, pm_matrix b);
pm_matrix pm_sum(pm_matrix a, double factor, pm_matrix b); /* a + factor b */

/* The integral of exp(a t) from 0 to `time`. With the input held, one step of dx/dt = a x + b u
 * adds this times dx/dt to x. */
pm_matrix pm_hold_matrix(pm_matrix a, double time);

/* The row k for which u = -k x gives the least sum of x' q x + u^2, where x steps to a x + b u. */
pm_matrix pm_discrete_lqr(pm_matrix a, pm_matrix b, pm_matrix q);

/* The same for dx/dt = a x + b u and the integral. */
pm_matrix pm_continuous_lqr(pm_matrix a, pm_matrix b, pm_matrix q);

/* False if they cannot be found. */
bool pm_eigenvalues(pm_matrix a, double *real, double *imaginary);

#endif
