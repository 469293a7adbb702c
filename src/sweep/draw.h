/* Random values for Monte Carlo. */
#ifndef PM_SWEEP_DRAW_H
#define PM_SWEEP_DRAW_H

#include "sweep/key_lookup.h"
#include "sweep/variation.h"

/* The value of one sample, as --set takes it; NULL on failure. It depends on the seed, the sample
 * and the key alone: not on threads, shards, or what else is varied. */
const char *pm_draw(pm_arena *arena, const pm_variation *variation, pm_number_key nominal, int seed,
                    size_t sample, pm_error *error);

#endif
