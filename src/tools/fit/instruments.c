/* Two-stage least squares, on the canonical variates of the instruments whose correlation with the
 * Jacobian is beyond chance. */
#include "tools/fit/instruments.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

static const double difference_step = 1e-4; /* of a spread */
static const double rounding = 1e-11;       /* of the largest eigenvalue */

/* Among n rows, chance gives a squared correlation of well under this over n. */
static const double chance = 100;
static const double least_correlation = 0.5, sure_correlation = 0.9;

static gsl_matrix_view new_matrix(pm_arena *arena, size_t rows, size_t columns) {
    return gsl_matrix_view_array(PM_NEW(arena, double, rows *columns), rows, columns);
}

gsl_matrix_view pm_jacobian_of(pm_arena *arena, const pm_residuals *residuals,
                               const pm_unknowns *unknowns) {
    size_t columns = 0;
    for (size_t u = 0; u < unknowns->count; u++) {
        columns += unknowns->items[u].status == PM_FITTED;
    }
    gsl_matrix_view jacobian = new_matrix(arena, residuals->count, columns);
    double *const here = PM_NEW(arena, double, residuals->count);
    double *const moved = PM_NEW(arena, double, residuals->count);
    residuals->evaluate(residuals->context, unknowns, here);
    for (size_t u = 0, column = 0; u < unknowns->count; u++) {
        if (unknowns->items[u].status != PM_FITTED) {
            continue;
        }
        pm_unknowns trial = *unknowns;
        trial.items[u].value[0] += difference_step * trial.items[u].spread;
        residuals->evaluate(residuals->context, &trial, moved);
        for (size_t row = 0; row < residuals->count; row++) {
            gsl_matrix_set(&jacobian.matrix, row, column,
                           (moved[row] - here[row]) / difference_step);
        }
        column++;
    }
    return jacobian;
}

static gsl_matrix_view product(pm_arena *arena, CBLAS_TRANSPOSE_t first, const gsl_matrix *a,
                               const gsl_matrix *b) {
    gsl_matrix_view result = new_matrix(arena, first == CblasTrans ? a->size2 : a->size1, b->size2);
    gsl_blas_dgemm(first, CblasNoTrans, 1, a, b, 0, &result.matrix);
    return result;
}

/* Replaces a square matrix by its left singular vectors, and returns the values, largest first. */
static const double *decompose(pm_arena *arena, gsl_matrix *square) {
    const size_t size = square->size1;
    gsl_matrix_view right = new_matrix(arena, size, size);
    gsl_vector_view values = gsl_vector_view_array(PM_NEW(arena, double, size), size);
    gsl_vector_view work = gsl_vector_view_array(PM_NEW(arena, double, size), size);
    gsl_linalg_SV_decomp(square, &right.matrix, &values.vector, &work.vector);
    return values.vector.data;
}

/* Columns that span the same space, and are orthonormal or else zero. */
static gsl_matrix_view orthonormal(pm_arena *arena, const gsl_matrix *matrix) {
    gsl_matrix_view axes = product(arena, CblasTrans, matrix, matrix);
    const double *const squares = decompose(arena, &axes.matrix);
    for (size_t i = 0; i < matrix->size2; i++) {
        gsl_vector_view axis = gsl_matrix_column(&axes.matrix, i);
        gsl_vector_scale(&axis.vector,
                         squares[i] > rounding * squares[0] ? 1 / sqrt(squares[i]) : 0);
    }
    return product(arena, CblasNoTrans, matrix, &axes.matrix);
}

pm_instruments pm_instruments_of(pm_arena *arena, const pm_residuals *plain,
                                 const pm_unknowns *unknowns, const gsl_matrix *jacobian,
                                 const gsl_matrix *instruments) {
    pm_instruments self = {.plain = plain, .anchor = PM_NEW(arena, double, plain->count)};
    plain->evaluate(plain->context, unknowns, self.anchor);
    const gsl_matrix_view left = orthonormal(arena, instruments);
    const gsl_matrix_view right = orthonormal(arena, jacobian);
    gsl_matrix_view variates = product(arena, CblasTrans, &left.matrix, &right.matrix);
    const double *const correlations = decompose(arena, &variates.matrix);
    const double least =
        fmin(fmax(sqrt(chance / (double)plain->count), least_correlation), sure_correlation);
    while (self.rank < jacobian->size2 && correlations[self.rank] > least) {
        self.rank++;
    }
    if (self.rank) {
        const gsl_matrix_view strong =
            gsl_matrix_submatrix(&variates.matrix, 0, 0, jacobian->size2, self.rank);
        self.basis = product(arena, CblasNoTrans, &left.matrix, &strong.matrix).matrix.data;
    }
    return self;
}

static bool evaluate(const void *context, const pm_unknowns *unknowns, double *residuals) {
    const pm_instruments *const self = context;
    const size_t count = self->plain->count;
    if (!self->plain->evaluate(self->plain->context, unknowns, residuals)) {
        return false;
    }
    gsl_vector_view all = gsl_vector_view_array(residuals, count);
    const gsl_vector_const_view anchor = gsl_vector_const_view_array(self->anchor, count);
    if (!self->rank) {
        return gsl_vector_memcpy(&all.vector, &anchor.vector) == GSL_SUCCESS;
    }
    double numbers[PM_MAX_UNKNOWNS];
    gsl_vector_view change = gsl_vector_view_array(numbers, self->rank);
    const gsl_matrix_const_view basis = gsl_matrix_const_view_array(self->basis, count, self->rank);
    gsl_vector_sub(&all.vector, &anchor.vector);
    gsl_blas_dgemv(CblasTrans, 1, &basis.matrix, &all.vector, 0, &change.vector);
    gsl_vector_memcpy(&all.vector, &anchor.vector);
    gsl_blas_dgemv(CblasNoTrans, 1, &basis.matrix, &change.vector, 1, &all.vector);
    return true;
}

pm_residuals pm_instrumented_residuals(const pm_instruments *instruments) {
    pm_residuals residuals = *instruments->plain;
    residuals.evaluate = evaluate;
    residuals.context = instruments;
    return residuals;
}
