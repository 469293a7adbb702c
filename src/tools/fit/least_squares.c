#include "tools/fit/least_squares.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

enum {
    MOST_ITERATIONS = 15,
    STEPS_PER_JACOBIAN = 8,
    MOST_DAMPINGS = 8,
    MOST_ROUNDS = 3,
    BLOCKS = 32
};

static const double first_difference = 1e-3;   /* of a spread; well above the solver's noise */
static const double least_move = 1e-7;         /* of a spread */
static const double longest_difference = 0.05; /* of a spread */
static const double secant_length = 8;         /* standard uncertainties */
static const double final_tolerance = 3e-4;    /* of the sum of squares */
static const double clearly_lower = 0.99;      /* of the rms residual */
static const double absorbed_share = 0.07;     /* of the model's error, by any one number */
static const double significance = 3;          /* standard uncertainties */
static const double minor_significance = 4;    /* where a false finding is likelier */
static const double largest_uncertainty = 0.1; /* of an essential unknown's value */
static const double rough = 0.02;              /* of that value too */
static const double agreement = 2;             /* standard uncertainties */
static const double vague = 0.3;               /* of a spread */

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
} minimiser;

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

static double scaled(const minimiser *self, size_t i, const double *values) {
    const pm_unknown *const unknown = &self->unknowns->items[self->owner[i]];
    return (values[self->part[i]] - unknown->centre[self->part[i]]) / unknown->spread;
}

static void place(const minimiser *self, const gsl_vector *point, bool is_probe,
                  pm_unknowns *unknowns) {
    for (size_t i = 0; i < self->count; i++) {
        pm_unknown *const unknown = &unknowns->items[self->owner[i]];
        const double value =
            unknown->centre[self->part[i]] + unknown->spread * gsl_vector_get(point, i);
        unknown->value[self->part[i]] =
            is_probe && unknown->runs_below_least ? value : fmax(value, unknown->least);
    }
}

static bool evaluate(const minimiser *self, const gsl_vector *point, double *values) {
    pm_unknowns trial = *self->unknowns;
    place(self, point, true, &trial);
    return self->residuals->evaluate(self->residuals->context, &trial, values) &&
           isfinite(rms_of(values, self->residuals->count));
}

static double cost_of(const minimiser *self, const gsl_vector *point, const gsl_vector *values) {
    return pow(gsl_blas_dnrm2(values), 2) + pow(self->noise * gsl_blas_dnrm2(point), 2);
}

/* The column stays zero if the model cannot run. */
static bool take_difference(void *context, size_t i, pm_worker *worker, pm_error *error) {
    (void)worker, (void)error;
    const minimiser *const self = context;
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

/* The Cholesky factor of J'J + (1 + damping) noise^2, in `normal`. */
static void factorise(const minimiser *self, double damping, const bool *is_fixed) {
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
static void plan_differences(const minimiser *self) {
    const pm_residuals *const residuals = self->residuals;
    factorise(self, 0, NULL);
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

static void differentiate(minimiser *self) {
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
static void propose(const minimiser *self, const gsl_vector *gradient, double damping) {
    bool is_fixed[2 * PM_MAX_UNKNOWNS] = {0}, is_inside = false;
    double numbers[2][2 * PM_MAX_UNKNOWNS] = {{0}};
    gsl_vector_view stopped = gsl_vector_view_array(numbers[0], self->count);
    gsl_vector_view step = gsl_vector_view_array(numbers[1], self->count);
    while (!is_inside) {
        factorise(self, damping, is_fixed);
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

static bool runs_cheaper(minimiser *self) {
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
static bool take_step(minimiser *self, double *damping, int tries) {
    double numbers[2 * PM_MAX_UNKNOWNS];
    gsl_vector_view gradient = gsl_vector_view_array(numbers, self->count);
    gsl_vector_memcpy(&gradient.vector, self->point);
    gsl_blas_dgemv(CblasTrans, 1, self->jacobian, self->values, self->noise * self->noise,
                   &gradient.vector);
    for (int i = 0; i < tries; i++) {
        propose(self, &gradient.vector, *damping);
        if (runs_cheaper(self)) {
            return true;
        }
        *damping = 8 * (*damping + 1);
    }
    return false;
}

static void list_numbers(minimiser *self, bool near_least) {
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
static void open_minimiser(minimiser *self) {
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
        gsl_vector_set(self->point, i, scaled(self, i, unknown->value));
        gsl_matrix_set(self->moves, i, i, first_difference);
        self->least[i] = scaled(self, i, (double[]){unknown->least, unknown->least});
    }
    (void)evaluate(self, self->point, self->values->data);
}

/* A model may jump at the least change, as where it takes the sign of a current that is about 0.
 * Differences must then be long enough to stand out from those jumps. */
static void measure_roughness(minimiser *self) {
    gsl_vector_memcpy(self->trial_point, self->point);
    gsl_vector_add_constant(self->trial_point, least_move);
    if (evaluate(self, self->trial_point, self->trial_values->data)) {
        gsl_vector_sub(self->trial_values, self->values);
        self->roughness = gsl_blas_dnrm2(self->trial_values);
    }
}

/* A Jacobian costs many runs, so it serves for as long as its steps gain anything. */
static void descend(minimiser *self, double tolerance, int least_iterations) {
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
    place(self, self->point, false, self->unknowns);
}

static bool close_minimiser(minimiser *self) {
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
    minimiser self = {.residuals = residuals, .unknowns = unknowns, .error = error};
    open_minimiser(&self);
    if (self.point) {
        descend(&self, tolerance, 1);
    }
    return close_minimiser(&self);
}

/* Adds the covariance of the estimate that each block's Jacobian gives with the residuals of the
 * block `shift` places on. */
static void add_blocks(const minimiser *self, const gsl_matrix *inverse, size_t shift,
                       double weight, gsl_matrix *covariance) {
    const size_t count = self->residuals->count, blocks = count < BLOCKS ? count : BLOCKS;
    /* An even length keeps the two axes of a current apart. */
    const size_t share = count / blocks, length = share > BLOCKS ? share - share % 2 : share;
    double numbers[2][2 * PM_MAX_UNKNOWNS];
    gsl_vector_view score = gsl_vector_view_array(numbers[0], self->count);
    gsl_vector_view move = gsl_vector_view_array(numbers[1], self->count);
    for (size_t b = 0; b < blocks; b++) {
        const gsl_matrix_const_view slopes =
            gsl_matrix_const_submatrix(self->jacobian, b * length, 0, length, self->count);
        const gsl_vector_const_view values =
            gsl_vector_const_subvector(self->values, (b + shift) % blocks * length, length);
        gsl_blas_dgemv(CblasTrans, 1, &slopes.matrix, &values.vector, 0, &score.vector);
        gsl_blas_dgemv(CblasNoTrans, 1, inverse, &score.vector, 0, &move.vector);
        gsl_blas_dger(weight, &move.vector, &move.vector, covariance);
    }
}

/* The mean square of the residuals' part that is not white, from their autocovariance beyond
 * chance. */
static double model_error(const minimiser *self) {
    const size_t count = self->residuals->count, lag = self->residuals->channels;
    const gsl_vector_const_view early = gsl_vector_const_subvector(self->values, 0, count - lag);
    const gsl_vector_const_view late = gsl_vector_const_subvector(self->values, lag, count - lag);
    double product = 0;
    gsl_blas_ddot(&early.vector, &late.vector, &product);
    const double chance = 2 * self->noise * self->noise / sqrt((double)count);
    return fmax(fabs(product) / (double)count - chance,
                pow(self->residuals->least_noise / absorbed_share, 2));
}

/* The residuals of a real log are far from white, so the textbook covariance is much too small.
 * Liang and Zeger's sandwich over blocks of time allows for that, but is blind where one block
 * holds all that is known of a number. Pairing blocks with others' residuals is not. The larger
 * counts. */
static void find_covariance(minimiser *self, gsl_matrix *covariance) {
    const size_t count = self->count;
    gsl_matrix *const inverse = gsl_matrix_alloc(count, count);
    gsl_matrix *const sandwich = gsl_matrix_calloc(count, count);
    factorise(self, 0, NULL);
    gsl_matrix_memcpy(inverse, self->normal);
    gsl_linalg_cholesky_invert(inverse);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, pow(self->noise, 4), inverse, inverse, 0,
                   covariance);
    add_blocks(self, inverse, 0, 1, sandwich);
    for (size_t shift = 1; shift < BLOCKS; shift++) {
        add_blocks(self, inverse, shift, 1.0 / (BLOCKS - 1), covariance);
    }
    for (size_t i = 0; i < count; i++) {
        const double white = self->noise * self->noise * gsl_matrix_get(inverse, i, i);
        const double growth = sqrt(fmax(
            fmax(gsl_matrix_get(sandwich, i, i), white) / gsl_matrix_get(covariance, i, i), 1));
        gsl_vector_view row = gsl_matrix_row(covariance, i),
                        column = gsl_matrix_column(covariance, i);
        gsl_vector_scale(&row.vector, growth);
        gsl_vector_scale(&column.vector, growth);
    }
    if (self->residuals->channels) {
        /* The model's error does not average out, and the fit has absorbed a part of it unseen. */
        gsl_matrix_scale(inverse, pow(absorbed_share, 2) * model_error(self) *
                                      (double)self->residuals->count);
        gsl_matrix_add(covariance, inverse);
    }
    for (size_t i = 0; i < count; i++) {
        const pm_unknown *const unknown = &self->unknowns->items[self->owner[i]];
        *gsl_matrix_ptr(covariance, i, i) += pow(unknown->accuracy / unknown->spread, 2);
    }
    gsl_matrix_free(inverse);
    gsl_matrix_free(sandwich);
}

static void share_out(const minimiser *self, const gsl_matrix *covariance) {
    for (size_t i = 0; i < self->count; i++) {
        pm_unknown *const unknown = &self->unknowns->items[self->owner[i]];
        for (size_t part = 0; part < unknown->size; part++) {
            unknown->covariance[self->part[i]][part] =
                gsl_matrix_get(covariance, i, i - self->part[i] + part) * pow(unknown->spread, 2);
        }
    }
}

/* Gives the unknown its given value. The others follow as their covariance with it says. */
static void leave(const minimiser *self, size_t owner, pm_fit_status status, gsl_vector *point,
                  gsl_matrix *covariance) {
    double numbers[2 * PM_MAX_UNKNOWNS];
    gsl_vector_view column = gsl_vector_view_array(numbers, self->count);
    pm_unknown *const unknown = &self->unknowns->items[owner];
    for (size_t i = 0; i < self->count; i++) {
        const double variance = gsl_matrix_get(covariance, i, i);
        if (self->owner[i] == owner && variance > 0) {
            const double change = scaled(self, i, unknown->given) - gsl_vector_get(point, i);
            gsl_matrix_get_col(&column.vector, covariance, i);
            gsl_blas_daxpy(change / variance, &column.vector, point);
            gsl_blas_dger(-1 / variance, &column.vector, &column.vector, covariance);
        }
    }
    unknown->status = status;
}

/* The optional unknown that differs least from its given value, if that is within chance. */
static bool find_weakest(const minimiser *self, const gsl_matrix *covariance, bool is_minor,
                         size_t *weakest) {
    const double needed = is_minor ? minor_significance : significance;
    double evidence[PM_MAX_UNKNOWNS] = {0}, least = needed;
    for (size_t i = 0; i < self->count; i++) {
        const size_t owner = self->owner[i];
        const double change = fmax(gsl_vector_get(self->point, i), self->least[i]) -
                              scaled(self, i, self->unknowns->items[owner].given);
        evidence[owner] =
            fmax(evidence[owner], fabs(change) / sqrt(gsl_matrix_get(covariance, i, i)));
    }
    for (size_t u = 0; u < self->unknowns->count; u++) {
        const pm_unknown *const unknown = &self->unknowns->items[u];
        if (unknown->status == PM_FITTED && !unknown->is_essential && !unknown->is_forced &&
            unknown->is_minor == is_minor && evidence[u] < least) {
            least = evidence[u];
            *weakest = u;
        }
    }
    return least < needed;
}

static double largest_deviation(const pm_unknown *unknown) {
    return sqrt(fmax(unknown->covariance[0][0], unknown->covariance[1][1]));
}

/* A rough value is better than a given one that the data rule out, but no better than one that they
 * agree with. */
static pm_fit_status essential_status(const pm_unknown *unknown) {
    const double deviation = largest_deviation(unknown), value = unknown->value[0];
    const double change = fabs(value - unknown->given[0]);
    if (deviation < largest_uncertainty * value) {
        return deviation > rough * value && change < agreement * deviation ? PM_CONFIRMED
                                                                           : PM_FITTED;
    }
    return deviation < vague * fmin(value, unknown->spread) &&
                   change > minor_significance * deviation
               ? PM_FITTED
               : PM_UNDETERMINED;
}

/* Backward elimination: of two unknowns that explain the same thing, one goes and the other stays.
 */
static void judge(minimiser *self) {
    gsl_matrix *const covariance = gsl_matrix_alloc(self->count, self->count);
    gsl_vector *const point = self->point;
    find_covariance(self, covariance);
    share_out(self, covariance);
    for (size_t u = 0;
         find_weakest(self, covariance, true, &u) || find_weakest(self, covariance, false, &u);) {
        const pm_unknown *const unknown = &self->unknowns->items[u];
        const bool is_vague = largest_deviation(unknown) > vague * unknown->spread;
        leave(self, u, is_vague ? PM_UNDETERMINED : PM_CONFIRMED, point, covariance);
    }
    for (size_t u = 0; u < self->unknowns->count; u++) {
        const pm_unknown *const unknown = &self->unknowns->items[u];
        if (unknown->status == PM_FITTED && unknown->is_essential && !unknown->is_forced &&
            essential_status(unknown) != PM_FITTED) {
            leave(self, u, essential_status(unknown), point, covariance);
        }
    }
    place(self, point, false, self->unknowns);
    gsl_matrix_free(covariance);
}

/* A value that moved when others went back to their given values depends on those. */
static void allow_for_shift(const pm_unknowns *joint, pm_unknowns *unknowns) {
    for (size_t u = 0; u < unknowns->count; u++) {
        pm_unknown *const unknown = &unknowns->items[u];
        for (size_t part = 0; unknown->status == PM_FITTED && part < unknown->size; part++) {
            double *const variance = &unknown->covariance[part][part];
            *variance = fmax(*variance, pow(unknown->value[part] - joint->items[u].value[part], 2));
        }
    }
}

static bool identify_once(const pm_residuals *residuals, pm_unknowns *unknowns, double *rms,
                          pm_error *error) {
    minimiser self = {.residuals = residuals, .unknowns = unknowns, .error = error};
    open_minimiser(&self);
    if (self.point) {
        descend(&self, final_tolerance, 2); /* the first Jacobian is too rough for a covariance */
    }
    const pm_unknowns joint = *unknowns;
    if (self.point && !self.is_stopped) {
        judge(&self);
    }
    *rms = self.noise;
    for (size_t u = 0; u < unknowns->count; u++) {
        pm_unknown *const unknown = &unknowns->items[u];
        if (unknown->status == PM_FITTED && !self.point) {
            unknown->status = PM_UNDETERMINED;
        }
        for (size_t part = 0; unknown->status != PM_FITTED && part < unknown->size; part++) {
            unknown->value[part] = unknown->given[part];
        }
    }
    const bool ok =
        close_minimiser(&self) && pm_least_squares(residuals, final_tolerance, unknowns, error);
    allow_for_shift(&joint, unknowns);
    return ok;
}

/* If fewer unknowns fit better than all did, those had stopped in a local minimum. */
bool pm_identify(const pm_residuals *residuals, pm_unknowns *unknowns, pm_error *error) {
    const pm_unknowns start = *unknowns;
    for (int round = 1;; round++) {
        double rms = 0;
        if (!identify_once(residuals, unknowns, &rms, error)) {
            return false;
        }
        if (round == MOST_ROUNDS || fmax(pm_rms_residual(residuals, unknowns),
                                         residuals->least_noise) > clearly_lower * rms) {
            return true;
        }
        for (size_t u = 0; u < unknowns->count; u++) {
            unknowns->items[u].status = start.items[u].status;
        }
    }
}
