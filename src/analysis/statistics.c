#include "analysis/statistics.h"

#include <math.h>

typedef struct {
    double weight, sum, squares, sizes, min, max;
} block_sums;

/* Sums are taken about the first value, so that a large mean does not swamp the scatter. */
static inline block_sums sum_block(const double *value, const double *weight, size_t count) {
    block_sums sums = {.min = value[0], .max = value[0]};
    for (size_t i = 0; i < count; i++) {
        const double share = weight ? weight[i] : 1, offset = value[i] - value[0];
        sums.weight += share;
        sums.sum += share * offset;
        sums.squares += share * offset * offset;
        sums.sizes += share * fabs(value[i]);
        sums.min = sums.min < value[i] ? sums.min : value[i];
        sums.max = sums.max > value[i] ? sums.max : value[i];
    }
    return sums;
}

static double time_of(double sought, const double *time, const double *value, size_t count) {
    size_t i = 0;
    while (i + 1 < count && value[i] != sought) {
        i++;
    }
    return time[i];
}

void pm_statistics_add(pm_statistics *statistics, const double *time, const double *value,
                       const double *weight, size_t count) {
    if (!count) {
        return;
    }
    const block_sums sums =
        weight ? sum_block(value, weight, count) : sum_block(value, NULL, count);
    const double before = statistics->weight;
    if (before == 0 || sums.min < statistics->min) {
        statistics->min = sums.min;
        statistics->time_of_min = time_of(sums.min, time, value, count);
    }
    if (before == 0 || sums.max > statistics->max) {
        statistics->max = sums.max;
        statistics->time_of_max = time_of(sums.max, time, value, count);
    }
    /* The pairwise update of Chan, Golub and LeVeque (1983). */
    const double offset = sums.sum / sums.weight;
    const double gap = value[0] - statistics->mean + offset;
    const double share = sums.weight / (before + sums.weight);
    statistics->weight += sums.weight;
    statistics->mean += share * gap;
    statistics->mean_abs += share * (sums.sizes / sums.weight - statistics->mean_abs);
    statistics->scatter += fmax(sums.squares - sums.sum * offset, 0) + before * share * gap * gap;
}

double pm_statistics_std(const pm_statistics *statistics) {
    return sqrt(statistics->scatter / statistics->weight);
}

double pm_statistics_rms(const pm_statistics *statistics) {
    return hypot(statistics->mean, pm_statistics_std(statistics));
}
