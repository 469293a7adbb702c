/* The margins and the other figures of a measured response. */
#ifndef PM_RUN_BODE_FIGURES_H
#define PM_RUN_BODE_FIGURES_H

#include "run/bode/bode.h"

/* Fills in the figures, and plans the tests of linearity. `nyquist` is half the sampling rate. */
void pm_bode_conclude(pm_bode *bode, double nyquist);

/* After that: says which figures are missing or in doubt, and why. */
void pm_bode_warn(const pm_bode *bode, pm_arena *arena, pm_texts *warnings);

/* The nearest trusted point; NULL if there is none, or the frequency is NAN. */
const pm_bode_point *pm_bode_point_near(const pm_bode *bode, double frequency);

#endif
