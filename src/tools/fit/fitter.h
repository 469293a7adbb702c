/* A fit of the electrical unknowns in progress. Private to src/tools/fit. */
#ifndef PM_TOOLS_FIT_FITTER_H
#define PM_TOOLS_FIT_FITTER_H

#include "tools/fit/stages.h"

/* A choice that departs from the scenario or the options must leave under this share of the error.
 */
static const double pm_clearly_better = 0.9;

typedef struct {
    const pm_fit_model *model;
    pm_fit_sample sample;
} pm_sampled_model;

typedef struct {
    const pm_fit_request *request;
    pm_identification *fit;
    pm_fit_model *model;
    pm_fit_records records; /* those to fit */

    pm_sampled_model comparison;
    pm_residuals residuals;
    pm_error *error;
} pm_fitter;

static inline pm_unknown *pm_unknown_of(const pm_fitter *self, pm_fit_kind kind) {
    return &self->model->unknowns.items[kind];
}

/* Chooses about so many rows, on which all that follows is judged. */
void pm_take_sample(pm_fitter *self, pm_fit_records records, size_t rows);

/* The rms residual on those rows. */
double pm_present_error(const pm_fitter *self);

/* All the unknowns that the currents show, and the few of them that a rough fit needs. */
bool pm_is_electrical(const pm_fit_model *model, size_t u);
bool pm_is_basic(const pm_fit_model *model, size_t u);

/* The rest is held meanwhile. Only a final fit gives statuses. */
bool pm_fit_some(pm_fitter *self, bool (*takes)(const pm_fit_model *model, size_t u),
                 bool is_final);

/* Each tries other ways to drive the plant, and keeps the best. False if it is interrupted. */
bool pm_choose_lag(pm_fitter *self);
bool pm_choose_waveform(pm_fitter *self);
bool pm_choose_voltage_kind(pm_fitter *self);
bool pm_try_other_inductances(pm_fitter *self);

#endif
