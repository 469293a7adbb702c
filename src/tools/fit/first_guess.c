/* In the encoder's frame, u = R i + L (di/dt + jw i) + jw flux e^(j angle), which is linear in R, L
 * and the two parts of the flux. Noise and timing bias the result, so it serves only as a start. */
#include <complex.h>
#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>

#include "tools/fit/stages.h"

enum { RESISTANCE, INDUCTANCE, FLUX_D, FLUX_Q, VOLTAGE, TERMS };
enum { BLOCK_ROWS = 8 };

static double complex current_at(const pm_fit_record *record, size_t row, double pole_pairs) {
    const float *const current = record->rows[row].current;
    return (current[0] + I * current[1]) * cexp(-I * pole_pairs * record->angle[row]);
}

/* Adds the products of the terms, each summed over a few rows so that noise matters less. */
static void add_block(const pm_fit_model *model, const pm_fit_window *block,
                      double sums[TERMS][TERMS]) {
    const pm_fit_record *const record = block->record;
    const double pairs = model->scenario->motor.pole_pairs, period = record->log->period;
    double complex terms[TERMS] = {0}, before = current_at(record, block->first, pairs);
    for (size_t row = block->first; row < block->first + block->count; row++) {
        if (record->is_restart[row + 1]) {
            return;
        }
        const double turn = pairs * (record->angle[row + 1] - record->angle[row]);
        const double complex after = current_at(record, row + 1, pairs),
                             mean = (before + after) / 2;
        const pm_pair voltage = pm_logged_voltage(block, row, model->drive.lag + record->extra_lag);
        terms[RESISTANCE] += mean;
        terms[INDUCTANCE] += (after - before + I * turn * mean) / period;
        terms[FLUX_D] += I * turn / period;
        terms[FLUX_Q] -= turn / period;
        terms[VOLTAGE] +=
            (voltage[0] + I * voltage[1]) * cexp(-I * (pairs * record->angle[row] + turn / 2));
        before = after;
    }
    for (int i = 0; i < TERMS; i++) {
        for (int j = 0; j < TERMS; j++) {
            sums[i][j] += creal(terms[i] * conj(terms[j]));
        }
    }
}

static double if_positive(double value) {
    return value > 0 && isfinite(value) ? value : NAN;
}

pm_first_guess pm_guess_motor(const pm_fit_model *model, pm_fit_records records) {
    double sums[TERMS][TERMS] = {{0}}, found[VOLTAGE] = {0};
    for (const pm_fit_record *record = records.items; record < records.items + records.count;
         record++) {
        for (size_t s = 0; s < record->stretches.count; s++) {
            const pm_stretch *const stretch = &record->stretches.items[s];
            for (size_t i = 0; i + BLOCK_ROWS < stretch->count; i += BLOCK_ROWS) {
                add_block(
                    model,
                    &(pm_fit_window){record, stretch, stretch->first + i, BLOCK_ROWS, 0, 1, 0},
                    sums);
            }
        }
    }
    /* A term that is zero throughout, as the flux's at standstill, must come out as zero. */
    for (int i = 0; i < VOLTAGE; i++) {
        sums[i][i] = sums[i][i] > 0 ? sums[i][i] * (1 + 1e-9) : 1;
    }
    gsl_matrix_view normal = gsl_matrix_view_array_with_tda(sums[0], VOLTAGE, VOLTAGE, TERMS);
    const gsl_vector_view right = gsl_vector_view_array(sums[VOLTAGE], VOLTAGE);
    gsl_vector_view solution = gsl_vector_view_array(found, VOLTAGE);
    gsl_linalg_cholesky_decomp1(&normal.matrix);
    gsl_linalg_cholesky_solve(&normal.matrix, &right.vector, &solution.vector);
    const double flux = if_positive(hypot(found[FLUX_D], found[FLUX_Q]));
    return (pm_first_guess){if_positive(found[RESISTANCE]), if_positive(found[INDUCTANCE]), flux,
                            pm_given(flux) ? atan2(found[FLUX_Q], found[FLUX_D]) : NAN};
}
