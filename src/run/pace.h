/* When a run next reports its progress, which is also when it notices an interrupt. One tick of a
 * stiff plant takes as long as thousands of another's, so the wall time sets the pace. */
#ifndef PM_RUN_PACE_H
#define PM_RUN_PACE_H

#include "base/clock.h"

/* A zeroed one is due at once. */
typedef struct {
    long long next, stride; /* ticks */
    double last;            /* s of wall time */
} pm_pace;

/* Call it at each report. */
static inline void pm_pace_on(pm_pace *pace, long long tick) {
    enum { LONGEST_STRIDE = 4096, GROWTH = 4 };
    const double longest_silence = 0.05; /* s */
    const double now = pm_seconds_now();
    if (now - pace->last > longest_silence) {
        pace->stride /= 2;
    } else if (now - pace->last < longest_silence / GROWTH) {
        pace->stride *= GROWTH;
    }
    pace->stride = pace->stride < 1                ? 1
                   : pace->stride > LONGEST_STRIDE ? LONGEST_STRIDE
                                                   : pace->stride;
    pace->last = now;
    pace->next = tick + pace->stride;
}

#endif
