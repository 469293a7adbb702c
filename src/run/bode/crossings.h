/* Interpolation between two points of a response, in the logarithms of frequency and gain. */
#ifndef PM_RUN_BODE_CROSSINGS_H
#define PM_RUN_BODE_CROSSINGS_H

#include "run/bode/bode.h"

#define PM_HALF_POWER 0.70710678118654752

static inline bool pm_is_trusted(const pm_bode_point *point) {
    return point->trust == PM_POINT_TRUSTED;
}

/* Each of these gives the share of the way from a to b, in logarithms, at which a level is crossed,
 * or NAN. */
static inline double pm_gain_crossing(double complex a, double complex b, double level) {
    const double from = log(cabs(a) / level), to = log(cabs(b) / level);
    return (from > 0) != (to > 0) ? from / (from - to) : NAN;
}

static inline double pm_phase_crossing(double complex a, double complex b) {
    const double from = carg(-a), to = from + carg(b / a);
    return (from > 0) != (to > 0) ? from / (from - to) : NAN;
}

static inline double complex pm_response_between(double complex a, double complex b, double share) {
    return a * cexp(share * clog(b / a));
}

static inline double pm_frequency_between(const pm_bode_point *a, const pm_bode_point *b,
                                          double share) {
    return a->frequency * pow(b->frequency / a->frequency, share);
}

#endif
