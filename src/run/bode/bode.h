/* Measures a frequency response on the running drive, one sine after another, as an analyser does
 * on a bench. docs/bode.md has the method. */
#ifndef PM_RUN_BODE_BODE_H
#define PM_RUN_BODE_BODE_H

#include <complex.h>

#include "run/run.h"

typedef enum { PM_BODE_I_D, PM_BODE_I_Q, PM_BODE_SPEED, PM_BODE_POSITION } pm_bode_loop;
extern const char *const pm_bode_loops[];

typedef struct {
    pm_bode_loop loop;
    const char *estimate; /* a signal such as "ekf.torque_load" in place of the loop, or NULL */
    double at;            /* s; the profiles are held from then on */
    double from, to;      /* Hz; each may be 0, to have it chosen */
    double amplitude;     /* in the unit of the sine; 0 to have it chosen */
} pm_bode_request;

typedef enum { PM_POINT_TRUSTED, PM_POINT_NOISY, PM_POINT_LIMITED, PM_POINT_DISTORTED } pm_trust;

/* A response that is not measured is NAN. */
typedef struct {
    double frequency;      /* Hz */
    double window;         /* s, the least that it was measured for */
    double amplitudes[2];  /* of the sines at the reference and, if one is needed, the feedback */
    double complex open;   /* the loop gain L, where the loop closes as 1 + L */
    double complex closed; /* from the reference to the true value, or true to estimated */
    double complex mechanics; /* from the true torque to the true speed */
    double uncertainty;       /* as a share of the response */
    pm_trust trust;
} pm_bode_point;

typedef enum {
    PM_CROSSOVER,
    PM_PHASE_MARGIN,
    PM_GAIN_MARGIN,
    PM_PHASE_CROSSOVER,
    PM_FIRST_CROSSOVER,
    PM_PEAK_SENSITIVITY,
    PM_BANDWIDTH,
    PM_PEAK_GAIN,
    PM_ANTIRESONANCE,
    PM_RESONANCE,
    PM_BODE_FIGURES
} pm_bode_figure;

typedef struct {
    const char *name, *unit;
} pm_bode_figure_info;
extern const pm_bode_figure_info pm_bode_figures[PM_BODE_FIGURES];

/* The point nearest to a figure's frequency is measured again, with a share of its amplitude. */
enum { PM_AT_CROSSOVER, PM_AT_PHASE_CROSSOVER, PM_LINEARITY_TESTS };
typedef struct {
    double frequency, share;
    double change; /* of the response, as a share of it; 0 if that is within the noise */
} pm_linearity_test;

enum { PM_MAX_BODE_POINTS = 160 };

/* It holds no pointer into an arena, so it may be copied from another process. */
struct pm_bode {
    pm_bode_request request;
    bool has_open_loop, has_mechanics;
    const char *unit;                /* of the sine */
    double speed, i_d, i_q;          /* means at the operating point */
    double duration;                 /* s that the measurement took the drive */
    double figures[PM_BODE_FIGURES]; /* NAN where the trusted points do not give one */
    double least_gain_margin;        /* dB, if the gain margin lies above the trusted points */
    double unresolved;               /* Hz, of a resonance that may set the gain margin; or NAN */
    double jump; /* Hz, where a jump of the loop gain puts that margin in doubt; or NAN */
    pm_linearity_test linearity[PM_LINEARITY_TESTS];
    size_t count;
    pm_bode_point points[PM_MAX_BODE_POINTS]; /* by rising frequency */
};

/* The scenario's outermost loop, at the end of its analysis window. */
pm_bode_request pm_bode_default_request(const pm_setup *setup);

/* The unit of the injected sine. */
const char *pm_bode_unit(const pm_setup *setup, const pm_bode_request *request);

/* Refuses a request for a loop or an estimate that the drive does not have. */
bool pm_bode_check(const pm_setup *setup, const pm_bode_request *request, pm_error *error);

/* Sets `bode` and adds warnings, in results that may hold a run's. It fails if the drive is
 * unstable, at a limit or tripped. Of the options it reads only the progress. */
bool pm_bode_measure(const pm_setup *setup, const pm_bode_request *request,
                     const pm_run_options *options, pm_results *results, pm_error *error);

/* The same into fresh results, protected from plug-ins as a run is, with the verdicts of the expect
 * entries on this loop at this time. Free the results whether or not this succeeds. */
bool pm_bode_run(const pm_setup *setup, const pm_bode_request *request,
                 const pm_run_options *options, pm_results *results, pm_error *error);

#endif
