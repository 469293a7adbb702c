/* The uncertainties of a least-squares fit, and which of its unknowns the data support. */
#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

#include "tools/fit/minimiser.h"

enum { MOST_ROUNDS = 3, BLOCKS = 32 };

static const double clearly_lower = 0.99;      /* of the rms residual */
static const double absorbed_share = 0.07;     /* of the model's error, by any one number */
static const double significance = 3;          /* standard uncertainties */
static const double minor_significance = 4;    /* where a false finding is likelier */
static const double largest_uncertainty = 0.1; /* of an essential unknown's value */
static const double rough = 0.02;              /* of that value too */
static const double agreement = 2;             /* standard uncertainties */
static const double vague = 0.3;               /* of a spread */
static const double final_tolerance = 3e-4;    /* of the sum of squares */

/* Adds the covariance of the estimate that each block's Jacobian gives with the residuals of the
 * block `shift` places on. */
static void add_blocks(const pm_minimiser *self, const gsl_matrix *inverse, size_t shift,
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
static double model_error(const pm_minimiser *self) {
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
static void find_covariance(pm_minimiser *self, gsl_matrix *covariance) {
    const size_t count = self->count;
    gsl_matrix *const inverse = gsl_matrix_alloc(count, count);
    gsl_matrix *const sandwich = gsl_matrix_calloc(count, count);
    pm_minimiser_factorise(self, 0, NULL);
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

static void share_out(const pm_minimiser *self, const gsl_matrix *covariance) {
    for (size_t i = 0; i < self->count; i++) {
        pm_unknown *const unknown = &self->unknowns->items[self->owner[i]];
        for (size_t part = 0; part < unknown->size; part++) {
            unknown->covariance[self->part[i]][part] =
                gsl_matrix_get(covariance, i, i - self->part[i] + part) * pow(unknown->spread, 2);
        }
    }
}

/* Gives the unknown its given value. The others follow as their covariance with it says. */
static void leave(const pm_minimiser *self, size_t owner, pm_fit_status status, gsl_vector *point,
                  gsl_matrix *covariance) {
    double numbers[2 * PM_MAX_UNKNOWNS];
    gsl_vector_view column = gsl_vector_view_array(numbers, self->count);
    pm_unknown *const unknown = &self->unknowns->items[owner];
    for (size_t i = 0; i < self->count; i++) {
        const double variance = gsl_matrix_get(covariance, i, i);
        if (self->owner[i] == owner && variance > 0) {
            const double change =
                pm_minimiser_scaled(self, i, unknown->given) - gsl_vector_get(point, i);
            gsl_matrix_get_col(&column.vector, covariance, i);
            gsl_blas_daxpy(change / variance, &column.vector, point);
            gsl_blas_dger(-1 / variance, &column.vector, &column.vector, covariance);
        }
    }
    unknown->status = status;
}

/* The optional unknown that differs least from its given value, if that is within chance. */
static bool find_weakest(const pm_minimiser *self, const gsl_matrix *covariance, bool is_minor,
                         size_t *weakest) {
    const double needed = is_minor ? minor_significance : significance;
    double evidence[PM_MAX_UNKNOWNS] = {0}, least = needed;
    for (size_t i = 0; i < self->count; i++) {
        const size_t owner = self->owner[i];
        const double change = fmax(gsl_vector_get(self->point, i), self->least[i]) -
                              pm_minimiser_scaled(self, i, self->unknowns->items[owner].given);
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
static void judge(pm_minimiser *self) {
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
    pm_minimiser_place(self, point, false, self->unknowns);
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

/* Gives whether an essential unknown has lost its status with that allowance. */
static bool judge_again(pm_unknowns *unknowns) {
    bool has_lost = false;
    for (size_t u = 0; u < unknowns->count; u++) {
        pm_unknown *const unknown = &unknowns->items[u];
        if (unknown->status == PM_FITTED && unknown->is_essential && !unknown->is_forced &&
            largest_deviation(unknown) > vague * unknown->value[0]) {
            unknown->status = PM_UNDETERMINED;
            unknown->value[0] = unknown->given[0];
            has_lost = true;
        }
    }
    return has_lost;
}

static bool identify_once(const pm_residuals *residuals, pm_unknowns *unknowns, double *rms,
                          pm_error *error) {
    pm_minimiser self = {.residuals = residuals, .unknowns = unknowns, .error = error};
    pm_minimiser_open(&self);
    if (self.point) {
        pm_minimiser_descend(&self, final_tolerance,
                             2); /* the first Jacobian is too rough for a covariance */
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
    bool ok = pm_minimiser_close(&self);
    do {
        ok = ok && pm_least_squares(residuals, final_tolerance, unknowns, error);
        allow_for_shift(&joint, unknowns);
    } while (ok && judge_again(unknowns));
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
