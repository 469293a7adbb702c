/* Nonlinear least squares, with uncertainties, and with the choice of which unknowns the
 * data support. It knows nothing of motors. */
#ifndef PM_TOOLS_FIT_LEAST_SQUARES_H
#define PM_TOOLS_FIT_LEAST_SQUARES_H

#include "base/arena.h"
#include "base/parallel.h"

typedef enum {
    PM_FITTED,       /* or yet to be */
    PM_CONFIRMED,    /* the given value lies within the uncertainty, and stays */
    PM_UNDETERMINED, /* the given value stays */
    PM_HELD
} pm_fit_status;

enum { PM_MAX_UNKNOWNS = 48 };

/* One number, or two that are fitted or left together, such as a harmonic's cosine and sine. */
typedef struct {
    size_t size;
    double given[2], value[2];
    double centre[2], spread; /* what is plausible before any data: a mean and its deviation */
    double least;
    bool is_essential; /* it is a size, and is fitted wherever its relative uncertainty allows */
    bool is_forced;    /* it is fitted whatever its uncertainty */
    pm_fit_status status;
    double covariance[2][2]; /* with all the others that were free unknown too */
    bool is_minor;   /* it needs more evidence, and is the first to go where others can stand in */
    double accuracy; /* an uncertainty that no amount of data takes away */
    bool runs_below_least; /* the model does, so that differences may go there */
} pm_unknown;

typedef struct {
    pm_unknown items[PM_MAX_UNKNOWNS];
    size_t count;
} pm_unknowns;

typedef struct {
    /* Fills `count` residuals, in order of time, on any thread. False if the model cannot run. */
    bool (*evaluate)(const void *context, const pm_unknowns *unknowns, double *residuals);
    const void *context;
    size_t count;
    double least_noise; /* a smaller rms residual is not believed */
    const pm_parallel_options *parallel;

    /* Residuals for each instant. If it is not 0, the uncertainties allow for the model's error,
     * which shows as the part of the residuals that is not white. */
    size_t channels;
} pm_residuals;

/* INFINITY if the model cannot run. */
double pm_rms_residual(const pm_residuals *residuals, const pm_unknowns *unknowns);

/* Moves the unknowns that are PM_FITTED, until a step gains less than `tolerance` of the sum of
 * squares. Both fail only if they are interrupted. */
bool pm_least_squares(const pm_residuals *residuals, double tolerance, pm_unknowns *unknowns,
                      pm_error *error);

/* Minimises, finds the covariances and the statuses, and fits again without those that are left. */
bool pm_identify(const pm_residuals *residuals, pm_unknowns *unknowns, pm_error *error);

#endif
