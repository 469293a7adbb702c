/* The margins and the other figures of a measured response. */
#ifndef PM_RUN_BODE_FIGURES_H
#define PM_RUN_BODE_FIGURES_H

#include "run/bode/bode.h"

/* Fills in the figures. `nyquist` is half the sampling rate. */
void pm_bode_conclude(pm_bode *bode, double nyquist);

/* After that: says which figures are missing or in doubt, and why. */
void pm_bode_warn(const pm_bode *bode, pm_arena *arena, pm_texts *warnings);

/* After that: the trusted point that the figures rest on most, or NULL. */
const pm_bode_point *pm_bode_key_point(const pm_bode *bode);

#endif
