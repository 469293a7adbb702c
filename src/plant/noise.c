#include "plant/noise.h"

#include <stdint.h>

/* SplitMix64 (Steele, Lea and Flood, 2014): near seeds give unrelated results. */
static uint64_t mixed(uint64_t value) {
    value += 0x9e3779b97f4a7c15U;
    value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27U)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31U);
}

gsl_rng *pm_noise_source(pm_arena *arena, double seed, pm_noise_stream stream) {
    gsl_rng *const source = PM_NEW(arena, gsl_rng, 1);
    source->type = gsl_rng_taus2;
    source->state = pm_allocate(arena, 1, source->type->size);
    gsl_rng_set(source, (uint32_t)mixed(mixed((uint64_t)seed) + stream));
    return source;
}
