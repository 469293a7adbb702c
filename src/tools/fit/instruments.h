/* Instrumental variables, for residuals whose regressors are measured with noise. Least squares
 * would take that noise for excitation: in one steady state, it finds an impedance of 0 and is sure
 * of it. This knows nothing of motors. */
#ifndef PM_TOOLS_FIT_INSTRUMENTS_H
#define PM_TOOLS_FIT_INSTRUMENTS_H

#include <gsl/gsl_matrix.h>

#include "tools/fit/least_squares.h"

typedef struct {
    const pm_residuals *plain;
    double *basis; /* orthonormal columns, of the instruments that are strong */
    size_t rank;
    double *anchor; /* the plain residuals at the unknowns' values when this was made */
} pm_instruments;

/* The Jacobian by the fitted unknowns, in their spreads, each of which must be one number. At least
 * one must be fitted. */
gsl_matrix_view pm_jacobian_of(pm_arena *arena, const pm_residuals *residuals,
                               const pm_unknowns *unknowns);

/* `instruments` resembles `jacobian`, but has noise of its own. Only the directions in which the
 * two agree are kept. */
pm_instruments pm_instruments_of(pm_arena *arena, const pm_residuals *plain,
                                 const pm_unknowns *unknowns, const gsl_matrix *jacobian,
                                 const gsl_matrix *instruments);

/* Residuals that follow the unknowns only in those directions. */
pm_residuals pm_instrumented_residuals(const pm_instruments *instruments);

#endif
