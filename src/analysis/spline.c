/* GSL's B-splines search for the knot at every point, which is too slow for millions of them. */
#include "analysis/spline.h"

#include <gsl/gsl_linalg.h>

enum { BAND = PM_CUBIC_TERMS };

/* Carries the curve straight across a gap, and is too weak to bend it where there are points. */
static const double stiffness = 1e-9;

/* The four functions that are not zero at `x`. Returns the index of the first. */
static inline size_t basis_at(const pm_spline *spline, double x, double basis[BAND]) {
    const double place = (x - spline->start) * spline->scale;
    if (spline->terms <= BAND) {
        const double u = 2 * place - 1;
        basis[0] = 1;
        basis[1] = u;
        basis[2] = u * u;
        basis[3] = u * u * u;
        return 0;
    }
    const double last = (double)(spline->terms - BAND);
    const long long piece = place > 0 ? (long long)(place < last ? place : last) : 0;
    const double t = place - (double)piece, s = 1 - t;
    basis[0] = s * s * s;
    basis[1] = 4 + t * t * (3 * t - 6);
    basis[2] = 4 + s * s * (3 * s - 6);
    basis[3] = t * t * t;
    return (size_t)piece;
}

static inline double abscissa(const double *x, size_t index) {
    return x ? x[index] : (double)(long long)index;
}

static inline double chord(const pm_spline *spline, double x) {
    return spline->offset + spline->slope * (x - spline->start);
}

/* Row i of `band` holds the normal matrix from its diagonal on, as GSL's band routines want. */
static inline void add_equation(double *restrict band, double *restrict right,
                                const double basis[BAND], double weight, double y) {
#pragma GCC unroll 4
    for (int i = 0; i < BAND; i++) {
        const double weighted = weight * basis[i];
        right[i] += weighted * y;
#pragma GCC unroll 4
        for (int j = i; j < BAND; j++) {
            band[i * BAND + j - i] += weighted * basis[j];
        }
    }
}

bool pm_spline_fit(pm_arena *arena, const pm_points *points, size_t terms, pm_spline *spline) {
    if (points->count < terms) {
        return false;
    }
    const size_t last = points->count - 1;
    const double start = abscissa(points->x, 0), span = abscissa(points->x, last) - start;
    if (!(span > 0)) {
        return false;
    }
    const pm_spline curve = {.terms = terms,
                             .start = start,
                             .scale = (double)(terms > BAND ? terms - BAND + 1 : 1) / span,
                             .offset = points->y[0],
                             .slope = (points->y[last] - points->y[0]) / span,
                             .coefficients = PM_NEW(arena, double, terms + BAND)};
    double *const band = PM_NEW(arena, double, (terms + BAND) * BAND);
    double total = 0;
    for (size_t i = 0; i <= last; i++) {
        const double x = abscissa(points->x, i), weight = points->weight ? points->weight[i] : 1;
        double basis[BAND];
        const size_t first = basis_at(&curve, x, basis);
        add_equation(band + first * BAND, curve.coefficients + first, basis, weight,
                     points->y[i] - chord(&curve, x));
        total += weight;
    }
    for (size_t i = 0; terms > BAND && i + 2 < terms; i++) {
        add_equation(band + i * BAND, curve.coefficients + i, (const double[BAND]){1, -2, 1, 0},
                     stiffness * total / (double)terms, 0);
    }
    *spline = curve;
    gsl_matrix_view matrix =
        gsl_matrix_view_array_with_tda(band, terms, terms < BAND ? terms : BAND, BAND);
    gsl_vector_view right = gsl_vector_view_array(curve.coefficients, terms);
    const bool is_solved =
        gsl_linalg_cholesky_band_decomp(&matrix.matrix) == GSL_SUCCESS &&
        gsl_linalg_cholesky_band_svx(&matrix.matrix, &right.vector) == GSL_SUCCESS;
    for (size_t i = terms; i < BAND; i++) {
        curve.coefficients[i] = 0;
    }
    return is_solved && isfinite(curve.coefficients[0]);
}

void pm_spline_values(const pm_spline *spline, const double *x, size_t count, double *y) {
    const pm_spline curve = *spline;
    for (size_t i = 0; i < count; i++) {
        const double here = abscissa(x, i);
        double basis[BAND];
        const double *const c = curve.coefficients + basis_at(&curve, here, basis);
        y[i] = chord(&curve, here) +
               ((c[0] * basis[0] + c[1] * basis[1]) + (c[2] * basis[2] + c[3] * basis[3]));
    }
}

void pm_spline_scale(pm_spline *spline, double factor) {
    spline->offset *= factor;
    spline->slope *= factor;
    for (size_t i = 0; i < spline->terms; i++) {
        spline->coefficients[i] *= factor;
    }
}
