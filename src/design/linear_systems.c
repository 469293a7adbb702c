#include "design/linear_systems.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_eigen.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

enum { ITERATIONS = 60 }; /* both Riccati methods converge quadratically */

static gsl_matrix_view view_of(pm_matrix *a) {
    return gsl_matrix_view_array_with_tda(&a->at[0][0], a->rows, a->columns, PM_MAX_SIZE);
}

pm_matrix pm_diagonal(size_t size, const double *entries) {
    pm_matrix result = {size, size, {{0}}};
    for (size_t i = 0; i < size; i++) {
        result.at[i][i] = entries ? entries[i] : 1;
    }
    return result;
}

static pm_matrix identity(size_t size) {
    return pm_diagonal(size, NULL);
}

pm_matrix pm_transposed(pm_matrix a) {
    pm_matrix result = {a.columns, a.rows, {{0}}};
    gsl_matrix_view from = view_of(&a);
    gsl_matrix_view to = view_of(&result);
    gsl_matrix_transpose_memcpy(&to.matrix, &from.matrix);
    return result;
}

pm_matrix pm_product(pm_matrix a, pm_matrix b) {
    pm_matrix result = {a.rows, b.columns, {{0}}};
    gsl_matrix_view left = view_of(&a);
    gsl_matrix_view right = view_of(&b);
    gsl_matrix_view to = view_of(&result);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, 1, &left.matrix, &right.matrix, 0, &to.matrix);
    return result;
}

pm_matrix pm_sum(pm_matrix a, double factor, pm_matrix b) {
    for (size_t i = 0; i < a.rows; i++) {
        for (size_t j = 0; j < a.columns; j++) {
            a.at[i][j] += factor * b.at[i][j];
        }
    }
    return a;
}

static pm_matrix scaled(double factor, pm_matrix a) {
    return pm_sum((pm_matrix){a.rows, a.columns, {{0}}}, factor, a);
}

static pm_matrix part_of(const pm_matrix *a, size_t row, size_t column, size_t size) {
    pm_matrix result = {size, size, {{0}}};
    for (size_t i = 0; i < size * size; i++) {
        result.at[i / size][i % size] = a->at[row + i / size][column + i % size];
    }
    return result;
}

/* [a b; c d], all of one size. */
static pm_matrix joined(const pm_matrix parts[4]) {
    const size_t size = parts[0].rows;
    pm_matrix result = {2 * size, 2 * size, {{0}}};
    for (size_t i = 0; i < 2 * size; i++) {
        for (size_t j = 0; j < 2 * size; j++) {
            result.at[i][j] = parts[i / size * 2 + j / size].at[i % size][j % size];
        }
    }
    return result;
}

static bool is_finite(const pm_matrix *a) {
    double sum = 0;
    for (size_t i = 0; i < a->rows * a->columns; i++) {
        sum += a->at[i / a->columns][i % a->columns];
    }
    return isfinite(sum);
}

static pm_matrix inverse(pm_matrix a, double *log_determinant) {
    size_t order[PM_MAX_SIZE];
    gsl_permutation permutation = {a.rows, order};
    pm_matrix result = identity(a.rows);
    gsl_matrix_view from = view_of(&a);
    gsl_matrix_view to = view_of(&result);
    int sign = 0;
    gsl_linalg_LU_decomp(&from.matrix, &permutation, &sign);
    *log_determinant = gsl_linalg_LU_lndet(&from.matrix);
    if (!isfinite(*log_determinant) ||
        gsl_linalg_LU_invert(&from.matrix, &permutation, &to.matrix)) {
        return scaled(NAN, result);
    }
    return result;
}

pm_matrix pm_hold_matrix(pm_matrix a, double time) {
    const size_t size = a.rows;
    const pm_matrix zero = scaled(0, identity(size));
    pm_matrix whole = scaled(time, joined((pm_matrix[]){a, identity(size), zero, zero}));
    pm_matrix result = whole;
    gsl_matrix_view from = view_of(&whole);
    gsl_matrix_view to = view_of(&result);
    if (!is_finite(&whole) ||
        gsl_linalg_exponential_ss(&from.matrix, &to.matrix, GSL_PREC_DOUBLE)) {
        return scaled(NAN, a);
    }
    return part_of(&result, 0, size, size);
}

/* The Riccati equation by doubling: each pass doubles the horizon (Anderson 1978). */
pm_matrix pm_discrete_lqr(pm_matrix a, pm_matrix b, pm_matrix q) {
    pm_matrix step = a;
    pm_matrix reach = pm_product(b, pm_transposed(b));
    pm_matrix cost = q;
    double unused = 0;
    for (int i = 0; i < ITERATIONS / 2; i++) {
        const pm_matrix w = inverse(pm_sum(identity(a.rows), 1, pm_product(reach, cost)), &unused);
        const pm_matrix step_w = pm_product(step, w);
        cost =
            pm_sum(cost, 1, pm_product(pm_product(pm_transposed(step), cost), pm_product(w, step)));
        reach = pm_sum(reach, 1, pm_product(pm_product(step_w, reach), pm_transposed(step)));
        step = pm_product(step_w, step);
    }
    const pm_matrix weighted = pm_product(pm_transposed(b), cost);
    return scaled(1 / (1 + pm_product(weighted, b).at[0][0]), pm_product(weighted, a));
}

/* The Riccati equation by the sign function of its Hamiltonian (Roberts 1980). */
pm_matrix pm_continuous_lqr(pm_matrix a, pm_matrix b, pm_matrix q) {
    const size_t size = a.rows;
    pm_matrix sign = joined((pm_matrix[]){a, scaled(-1, pm_product(b, pm_transposed(b))),
                                          scaled(-1, q), scaled(-1, pm_transposed(a))});
    double log_determinant = 0;
    for (int i = 0; i < ITERATIONS; i++) {
        const pm_matrix inverted = inverse(sign, &log_determinant);
        const double balance = exp(log_determinant / (double)sign.rows);
        sign = pm_sum(scaled(0.5 / balance, sign), 0.5 * balance, inverted);
    }
    const pm_matrix cost = pm_product(inverse(part_of(&sign, 0, size, size), &log_determinant),
                                      pm_sum(part_of(&sign, 0, 0, size), 1, identity(size)));
    return scaled(-1, pm_product(pm_transposed(b), cost));
}

bool pm_eigenvalues(pm_matrix a, double *real, double *imaginary) {
    double pairs[2 * PM_MAX_SIZE] = {0};
    gsl_vector_complex_view values = gsl_vector_complex_view_array(pairs, a.rows);
    gsl_matrix_view matrix = view_of(&a);
    gsl_eigen_nonsymm_workspace *const space = gsl_eigen_nonsymm_alloc(a.rows);
    if (!space) {
        return false;
    }
    gsl_eigen_nonsymm_params(0, 1, space);
    const bool ok = is_finite(&a) && !gsl_eigen_nonsymm(&matrix.matrix, &values.vector, space);
    gsl_eigen_nonsymm_free(space);
    for (size_t i = 0; i < a.rows; i++) {
        real[i] = pairs[2 * i];
        imaginary[i] = pairs[2 * i + 1];
    }
    return ok;
}
