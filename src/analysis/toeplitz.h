/* Hermitian Toeplitz systems, by conjugate gradients with products through the FFT. */
#ifndef PM_ANALYSIS_TOEPLITZ_H
#define PM_ANALYSIS_TOEPLITZ_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

size_t pm_power_of_two_from(size_t least);

/* `column` is the matrix's first. All three have `size` entries. False if the matrix is too near
 * to singular. */
bool pm_toeplitz_solve(const double complex *column, const double complex *right, size_t size,
                       double complex *solution);

#endif
