/* GSL's nonlinear least squares has no bounds and takes a new Jacobian, which costs a run for each
 * unknown, at every step. So the steps are taken here, with its linear algebra. */
#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

#include "tools/fit/minimiser.h"

enum { MOST_ITERATIONS = 15, STEPS_PER_JACOBIAN = 8, MOST_DAMPINGS = 8 };

static const double first_difference = 1e-3;   /* of a spread; well above the solver's noise */
static const double least_move = 1e-7;         /* of a spread */
static const double longest_difference = 0.05; /* of a spread */
static const double secant_length = 8;         /* standard uncertainties */

static double rms_of(const double *values, size_t count) {
    const gsl_vector_const_view view = gsl_vector_const_view_array(values, count);
    return gsl_blas_dnrm2(&view.vector) / sqrt((double)count);
}

double pm_rms_residual(const pm_residuals *residuals, const pm_unknowns *unknowns) {
    pm_arena scratch = {0};
    double *const values = PM_NEW(&scratch, double, residuals->count);
    const double rms = residuals->evaluate(residuals->context, unknowns, values)
                           ? rms_of(values, residuals->count)
                           : INFINITY;
    pm_arena_free(&scratch);
    return isnan(rms) ? INFINITY : rms;
}

double pm_minimiser_scaled(const pm_minimiser *self, size_t i, const double *values) {
    const pm_unknown *const unknown = &self->unknowns->items[self->owner[i]];
    return (values[self->part[i]] - unknown->centre[self->part[i]]) / unknown->spread;
}

void pm_minimiser_place(const pm_minimiser *self, const gsl_vector *point, bool is_probe,
                        pm_unknowns *unknowns) {
    for (size_t i = 0; i < self->count; i++) {
        pm_unknown *const unknown = &unknowns->items[self->owner[i]];
        const double value =
            unknown->centre[self->part[i]] + unknown->spread * gsl_vector_get(point, i);
        unknown->value[self->part[i]] =
            is_probe && unknown->runs_below_least ? value : fmax(value, unknown->least);
    }
}

static bool evaluate(const pm_minimiser *self, const gsl_vector *point, double *values) {
    pm_unknowns trial = *self->unknowns;
    pm_minimiser_place(self, point, true, &trial);
    return self->residuals->evaluate(self->residuals->context, &trial, values) &&
           isfinite(rms_of(values, self->residuals->count));
}

static double cost_of(const pm_minimiser *self, const gsl_vector *point, const gsl_vector *values) {
    return pow(gsl_blas_dnrm2(values), 2) + pow(self->noise * gsl_blas_dnrm2(point), 2);
}

/* The column stays zero if the model cannot run. */
static bool take_difference(void *context, size_t i, pm_worker *worker, pm_error *error) {
    (void)worker, (void)error;
    const pm_minimiser *const self = context;
    double numbers[2 * PM_MAX_UNKNOWNS];
    gsl_vector_view moved = gsl_vector_view_array(numbers, self->count);
    gsl_matrix_get_col(&moved.vector, self->moves, i);
    gsl_vector_add(&moved.vector, self->point);
    pm_arena scratch = {0};
    double *const values = PM_NEW(&scratch, double, self->residuals->count);
    const bool ran = evaluate(self, &moved.vector, values);
    for (size_t row = 0; row < self->residuals->count; row++) {
        gsl_matrix_set(self->jacobian, row, i, ran ? values[row] - self->values->data[row] : 0);
    }
    pm_arena_free(&scratch);
    return true;
}

void pm_minimiser_factorise(const pm_minimiser *self, double damping, const bool *is_fixed) {
    gsl_matrix_memcpy(self->normal, self->gram);
    for (size_t i = 0; i < self->count; i++) {
        /* Rounding must not make it singular. */
        double *const diagonal = gsl_matrix_ptr(self->normal, i, i);
        *diagonal = *diagonal * (1 + 1e-13) + (1 + damping) * self->noise * self->noise;
        *diagonal *= is_fixed && is_fixed[i] ? 1e20 : 1;
    }
    gsl_linalg_cholesky_decomp1(self->normal);
}

/* Where two unknowns do nearly the same, the small errors of their own differences would pass for
 * what tells them apart. So the next differences go along conjugate directions, each for a few
 * uncertainties, which also steps over a model's small kinks. */
static void plan_differences(const pm_minimiser *self) {
    const pm_residuals *const residuals = self->residuals;
    pm_minimiser_factorise(self, 0, NULL);
    gsl_matrix_set_identity(self->moves);
    const double length = fmax(secant_length * fmax(self->noise, self->roughness),
                               residuals->least_noise * sqrt((double)residuals->count));
    gsl_blas_dtrsm(CblasLeft, CblasLower, CblasTrans, CblasNonUnit, length, self->normal,
                   self->moves);
    for (size_t i = 0; i < self->count; i++) {
        gsl_vector_view move = gsl_matrix_column(self->moves, i);
        gsl_vector_scale(&move.vector, fmin(longest_difference / gsl_blas_dnrm2(&move.vector), 1));
    }
}

static void differentiate(pm_minimiser *self) {
    for (size_t j = 0; j < self->count; j++) {
        for (size_t i = 0; i < j; i++) {
            const double room = gsl_vector_get(self->point, i) - self->least[i];
            if (!self->unknowns->items[self->owner[i]].runs_below_least) {
                gsl_matrix_set(self->moves, i, j, fmax(gsl_matrix_get(self->moves, i, j), -room));
            }
        }
    }
    self->is_stopped = !pm_parallel_run(self->count, take_difference, self,
                                        self->residuals->parallel, self->error);
    if (!self->is_stopped) {
        gsl_blas_dtrsm(CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, 1, self->moves,
                       self->jacobian);
        gsl_blas_dsyrk(CblasLower, CblasTrans, 1, self->jacobian, 0, self->gram);
    }
}

/* A Levenberg-Marquardt step to `trial_point`. A number that would pass its least value stops
 * there, and the others are solved for again. */
static void propose(const pm_minimiser *self, const gsl_vector *gradient, double damping) {
    bool is_fixed[2 * PM_MAX_UNKNOWNS] = {0}, is_inside = false;
    double numbers[2][2 * PM_MAX_UNKNOWNS] = {{0}};
    gsl_vector_view stopped = gsl_vector_view_array(numbers[0], self->count);
    gsl_vector_view step = gsl_vector_view_array(numbers[1], self->count);
    while (!is_inside) {
        pm_minimiser_factorise(self, damping, is_fixed);
        gsl_vector_memcpy(&step.vector, gradient);
        gsl_blas_dsymv(CblasLower, -1, self->gram, &stopped.vector, -1, &step.vector);
        gsl_linalg_cholesky_svx(self->normal, &step.vector);
        is_inside = true;
        for (size_t i = 0; i < self->count; i++) {
            const double from = gsl_vector_get(self->point, i);
            if (!is_fixed[i] && from + numbers[1][i] < self->least[i]) {
                is_fixed[i] = true;
                is_inside = false;
                numbers[0][i] = self->least[i] - from;
            }
            gsl_vector_set(self->trial_point, i, from + numbers[is_fixed[i] ? 0 : 1][i]);
        }
    }
}

static bool accept_if_cost_falls(pm_minimiser *self) {
    if (!evaluate(self, self->trial_point, self->trial_values->data) ||
        !(cost_of(self, self->trial_point, self->trial_values) < self->cost)) {
        return false;
    }
    gsl_vector_swap(self->point, self->trial_point);
    gsl_vector_swap(self->values, self->trial_values);
    self->cost = cost_of(self, self->point, self->values);
    return true;
}

/* Damps the step more and more, until it lowers the cost. False if none does. */
static bool take_step(pm_minimiser *self, double *damping, int tries) {
    double numbers[2 * PM_MAX_UNKNOWNS];
    gsl_vector_view gradient = gsl_vector_view_array(numbers, self->count);
    gsl_vector_memcpy(&gradient.vector, self->point);
    gsl_blas_dgemv(CblasTrans, 1, self->jacobian, self->values, self->noise * self->noise,
                   &gradient.vector);
    for (int i = 0; i < tries; i++) {
        propose(self, &gradient.vector, *damping);
        if (accept_if_cost_falls(self)) {
            return true;
        }
        *damping = 8 * (*damping + 1);
    }
    return false;
}

static void list_numbers(pm_minimiser *self, bool near_least) {
    for (size_t u = 0; u < self->unknowns->count; u++) {
        const pm_unknown *const unknown = &self->unknowns->items[u];
        const bool is_taken = unknown->status == PM_FITTED &&
                              near_least == (isfinite(unknown->least) && !unknown->is_essential);
        for (size_t part = 0; is_taken && part < unknown->size; part++) {
            self->owner[self->count] = u;
            self->part[self->count++] = part;
        }
    }
}

/* Numbers that may lie at their least values come last, where few differences move them. */
void pm_minimiser_open(pm_minimiser *self) {
    list_numbers(self, false);
    list_numbers(self, true);
    const size_t count = self->count, rows = self->residuals->count;
    if (!count || isinf(pm_rms_residual(self->residuals, self->unknowns))) {
        return;
    }
    self->point = gsl_vector_alloc(count);
    self->trial_point = gsl_vector_alloc(count);
    self->values = gsl_vector_calloc(rows);
    self->trial_values = gsl_vector_calloc(rows);
    self->jacobian = gsl_matrix_alloc(rows, count);
    self->gram = gsl_matrix_calloc(count, count);
    self->normal = gsl_matrix_alloc(count, count);
    self->moves = gsl_matrix_calloc(count, count);
    for (size_t i = 0; i < count; i++) {
        const pm_unknown *const unknown = &self->unknowns->items[self->owner[i]];
        gsl_vector_set(self->point, i, pm_minimiser_scaled(self, i, unknown->value));
        gsl_matrix_set(self->moves, i, i, first_difference);
        self->least[i] = pm_minimiser_scaled(self, i, (double[]){unknown->least, unknown->least});
    }
    (void)evaluate(self, self->point, self->values->data);
}

/* A model may jump at the least change, as where it takes the sign of a current that is about 0.
 * Differences must then be long enough to stand out from those jumps. */
static void measure_roughness(pm_minimiser *self) {
    gsl_vector_memcpy(self->trial_point, self->point);
    gsl_vector_add_constant(self->trial_point, least_move);
    if (evaluate(self, self->trial_point, self->trial_values->data)) {
        gsl_vector_sub(self->trial_values, self->values);
        self->roughness = gsl_blas_dnrm2(self->trial_values);
    }
}

/* A Jacobian costs many runs, so it serves for as long as its steps gain anything. */
void pm_minimiser_descend(pm_minimiser *self, double tolerance, int least_iterations) {
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        self->noise =
            fmax(rms_of(self->values->data, self->residuals->count), self->residuals->least_noise);
        self->cost = cost_of(self, self->point, self->values);
        const double start = self->cost;
        const double least_gain =
            tolerance * self->noise * self->noise * (double)self->residuals->count;
        measure_roughness(self);
        if (i) {
            plan_differences(self);
        } else if (self->roughness > self->noise) {
            gsl_matrix_scale(self->moves, longest_difference / first_difference / 2);
            least_iterations++;
        }
        differentiate(self);
        double damping = 0, before = INFINITY;
        for (int step = 0;
             !self->is_stopped && step < STEPS_PER_JACOBIAN && before - self->cost > least_gain / 4;
             step++) {
            before = self->cost;
            (void)take_step(self, &damping, step ? 1 : MOST_DAMPINGS);
        }
        if (self->is_stopped || (start - self->cost < least_gain && i + 1 >= least_iterations)) {
            break;
        }
    }
    pm_minimiser_place(self, self->point, false, self->unknowns);
}

bool pm_minimiser_close(pm_minimiser *self) {
    if (self->point) {
        gsl_vector_free(self->point);
        gsl_vector_free(self->trial_point);
        gsl_vector_free(self->values);
        gsl_vector_free(self->trial_values);
        gsl_matrix_free(self->jacobian);
        gsl_matrix_free(self->gram);
        gsl_matrix_free(self->normal);
        gsl_matrix_free(self->moves);
    }
    return !self->is_stopped;
}

bool pm_least_squares(const pm_residuals *residuals, double tolerance, pm_unknowns *unknowns,
                      pm_error *error) {
    pm_minimiser self = {.residuals = residuals, .unknowns = unknowns, .error = error};
    pm_minimiser_open(&self);
    if (self.point) {
        pm_minimiser_descend(&self, tolerance, 1);
    }
    return pm_minimiser_close(&self);
}
