#include "tools/fit/fitter.h"

static const double rough_tolerance = 0.01;

/* Of the rms current: about what the solver and a log's digits leave. */
static const double least_noise = 1e-4;

/* The errors are in a frame that turns with the encoder, where a model's faults change slowly. */
static bool compare(const void *context, const pm_unknowns *unknowns, double *residuals) {
    const pm_sampled_model *const self = context;
    const int pairs = self->model->scenario->motor.pole_pairs;
    bool ok = true;
    for (size_t w = 0; ok && w < self->sample.windows.count; w++) {
        const pm_fit_window *const window = &self->sample.windows.items[w];
        const pm_fit_record *const record = window->record;
        pm_arena scratch = {0};
        pm_pair *const readings = PM_NEW(&scratch, pm_pair, window->count);
        ok = pm_free_run(self->model, unknowns, window, readings);
        for (size_t i = window->settling; ok && i < window->count; i++) {
            const size_t row = window->first + i;
            const pm_pair error = readings[i] - pm_measured_current(&record->rows[row]);
            const pm_pair turned =
                pm_rotate_back(error, pm_exact_phasor(pairs * record->angle[row]));
            const double weight =
                record->is_judged[row] && !record->is_restart[row] ? window->weight : 0;
            *residuals++ = turned[0] * weight;
            *residuals++ = turned[1] * weight;
        }
        pm_arena_free(&scratch);
    }
    return ok;
}

void pm_take_sample(pm_fitter *self, pm_fit_records records, size_t rows) {
    const double inductance = fmax(pm_unknown_of(self, PM_FIT_INDUCTANCE_D)->value[0],
                                   pm_unknown_of(self, PM_FIT_INDUCTANCE_Q)->value[0]);
    const double time_constant = inductance / pm_unknown_of(self, PM_FIT_RESISTANCE)->value[0];
    self->comparison = (pm_sampled_model){
        self->model, pm_sample_records(&self->fit->arena, records, rows, time_constant)};
    self->residuals = (pm_residuals){compare,
                                     &self->comparison,
                                     2 * self->comparison.sample.rows,
                                     least_noise * records.items->rms_current,
                                     &self->request->parallel,
                                     2};
}

double pm_present_error(const pm_fitter *self) {
    return pm_rms_residual(&self->residuals, &self->model->unknowns);
}

bool pm_is_electrical(const pm_fit_model *model, size_t u) {
    return !pm_is_mechanical(model->kinds[u]) &&
           (u != PM_FIT_VOLTAGE_INSTANT || model->drive.turns) &&
           (u != PM_FIT_CORRECTION || model->drive.kind == PM_LOGS_CORRECTED);
}

bool pm_is_basic(const pm_fit_model *model, size_t u) {
    const pm_fit_kind kind = model->kinds[u];
    return pm_is_electrical(model, u) &&
           (kind <= PM_FIT_DEAD_TIME || kind == PM_FIT_ENCODER_OFFSET ||
            kind == PM_FIT_ENCODER_DELAY || kind == PM_FIT_VOLTAGE_INSTANT ||
            kind == PM_FIT_CORRECTION ||
            (kind == PM_FIT_ENCODER_HARMONIC && model->orders[u] <= 2));
}

bool pm_fit_some(pm_fitter *self, bool (*takes)(const pm_fit_model *model, size_t u),
                 bool is_final) {
    pm_unknowns *const all = &self->model->unknowns;
    pm_unknowns some = *all;
    for (size_t u = 0; u < all->count; u++) {
        some.items[u].status = takes(self->model, u) ? some.items[u].status : PM_HELD;
    }
    const bool ok = is_final
                        ? pm_identify(&self->residuals, &some, self->error)
                        : pm_least_squares(&self->residuals, rough_tolerance, &some, self->error);
    for (size_t u = 0; u < all->count; u++) {
        all->items[u] = takes(self->model, u) ? some.items[u] : all->items[u];
    }
    return ok;
}
