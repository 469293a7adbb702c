#include "sweep/draw.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "io/hash.h"
#include "io/units.h"

/* Within plus and minus 1, or with a standard deviation of 1. */
static double unit_draw(pm_arena *arena, const pm_variation *variation, int seed, size_t sample) {
    const uint64_t hash =
        pm_hash_text(PM_HASH_START, pm_format(arena, "%d %zu %s", seed, sample, variation->key));
    gsl_rng *const generator = gsl_rng_alloc(gsl_rng_mt19937);
    if (!generator) {
        abort(); /* as an arena does */
    }
    gsl_rng_set(generator, (uint32_t)(hash ^ hash >> 32));
    const double value = variation->kind == PM_UNIFORM ? gsl_ran_flat(generator, -1, 1)
                                                       : gsl_ran_gaussian_ziggurat(generator, 1);
    gsl_rng_free(generator);
    return value;
}

/* In the unit of `centre`. */
static bool find_width(const pm_variation *variation, pm_number_key nominal, double centre,
                       double *width, pm_error *error) {
    const pm_written *const written = &variation->width;
    if (!pm_given(centre)) {
        return PM_REFUSE(error, "the scenario has no single number there to vary about; give one "
                                "with --set, or write uniform(LOW,HIGH) or normal(MEAN,SIGMA)");
    }
    if (strcmp(written->unit, "%") == 0) {
        *width = fabs(centre) * written->number / 100;
        return centre != 0 || PM_REFUSE(error, "a percentage of 0 varies nothing; give the width "
                                               "as a quantity");
    }
    pm_conversion conversion = {1, 0};
    const bool ok =
        pm_given(variation->centre.number) || !*written->unit ||
        pm_unit_conversion(written->unit, nominal.unit ? nominal.unit : "", &conversion, error);
    *width = written->number * conversion.scale;
    return ok;
}

const char *pm_draw(pm_arena *arena, const pm_variation *variation, pm_number_key nominal, int seed,
                    size_t sample, pm_error *error) {
    const double centre =
        pm_given(variation->centre.number) ? variation->centre.number : nominal.value;
    double width = 0;
    if (!find_width(variation, nominal, centre, &width, error)) {
        pm_error_prefix(error, "--vary %.200s", variation->key);
        return NULL;
    }
    const double draw = unit_draw(arena, variation, seed, sample);
    if (nominal.is_whole) { /* half a step more at each end makes the ends as likely as the rest */
        const double reach = variation->kind == PM_UNIFORM ? width + 0.5 : width;
        return pm_format(arena, "%.0f", floor(centre + reach * draw + 0.5));
    }
    const char *const unit = variation->centre.unit;
    return pm_quantity_text(arena, 9, centre + width * draw, unit);
}
