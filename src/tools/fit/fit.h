/* Finds the plant from logs, by the least error of a free run. docs/fit.md has the method. */
#ifndef PM_TOOLS_FIT_FIT_H
#define PM_TOOLS_FIT_FIT_H

#include "tools/fit/free_run.h"

typedef struct {
    const pm_document *document;
    pm_texts settings;
    const pm_catalogue *catalogue;
    const pm_log *logs; /* those to fit, and then those to validate on */
    size_t fit_count, validation_count;
    pm_replay_options options;
    pm_texts held, freed;
    pm_parallel_options parallel;
} pm_fit_request;

/* A free run over a whole log. Errors are the rms length of the current vector's, in A. */
typedef struct {
    const pm_fit_record *record;
    double *angles;     /* rad, mechanical: the rotor's, by the fitted encoder */
    pm_pair *readings;  /* A, predicted, in the stator frame */
    size_t judged;      /* rows */
    double rms_error;   /* NAN if the plant could not run */
    double given_error; /* with the scenario as it was, and the log as the options say */
} pm_prediction;

typedef struct {
    pm_prediction *items;
    size_t count;
    double rms_error, given_error, rms_current; /* over all of them */
} pm_predictions;

typedef struct {
    pm_scenario scenario;
    pm_texts supplied; /* settings for what the scenario lacked */
    bool lacks_inertia;
    pm_fit_model model;

    pm_predictions fitted, validated;
    const char *dq_remarks; /* for the report of a fit on dq values; NULL after a free run */
    pm_texts warnings;
    pm_arena arena;
} pm_identification;

/* Those of the fit, and then those of the validation. */
static inline const pm_prediction *pm_nth_prediction(const pm_identification *fit, size_t index) {
    return index < fit->fitted.count ? &fit->fitted.items[index]
                                     : &fit->validated.items[index - fit->fitted.count];
}

/* The result may not be moved. Free it whether or not this succeeds. */
bool pm_fit_logs(const pm_fit_request *request, pm_identification *fit, pm_error *error);
void pm_fit_free(pm_identification *fit);

#endif
