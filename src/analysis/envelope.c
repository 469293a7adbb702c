#include "analysis/envelope.h"

#include <stdbool.h>

void pm_envelope_start(pm_envelope *envelope, size_t expected) {
    envelope->count = envelope->room = 0;
    envelope->width = expected / PM_ENVELOPE_BINS + 1;
}

static inline void widen(pm_envelope_bin *bin, double time, double value) {
    if (value < bin->min) {
        bin->min = value;
        bin->time_of_min = time;
    }
    if (value > bin->max) {
        bin->max = value;
        bin->time_of_max = time;
    }
}

static void merge_pairs(pm_envelope *envelope) {
    envelope->count /= 2;
    envelope->width *= 2;
    for (size_t i = 0; i < envelope->count; i++) {
        const pm_envelope_bin later = envelope->bins[2 * i + 1];
        envelope->bins[i] = envelope->bins[2 * i];
        widen(&envelope->bins[i], later.time_of_min, later.min);
        widen(&envelope->bins[i], later.time_of_max, later.max);
    }
}

void pm_envelope_add(pm_envelope *envelope, const double *time, const double *value, size_t count) {
    for (size_t i = 0; i < count;) {
        if (!envelope->room) {
            if (envelope->count == PM_ENVELOPE_BINS) {
                merge_pairs(envelope);
            }
            envelope->bins[envelope->count++] =
                (pm_envelope_bin){value[i], value[i], time[i], time[i]};
            envelope->room = envelope->width;
        }
        const size_t taken = count - i < envelope->room ? count - i : envelope->room;
        pm_envelope_bin bin = envelope->bins[envelope->count - 1];
        for (const size_t end = i + taken; i < end; i++) {
            widen(&bin, time[i], value[i]);
        }
        envelope->bins[envelope->count - 1] = bin;
        envelope->room -= taken;
    }
}

size_t pm_envelope_points(const pm_envelope *envelope, double *time, double *value) {
    size_t count = 0;
    for (size_t i = 0; i < envelope->count; i++) {
        const pm_envelope_bin *const bin = &envelope->bins[i];
        const bool rises = bin->time_of_min < bin->time_of_max;
        time[count] = rises ? bin->time_of_min : bin->time_of_max;
        value[count++] = rises ? bin->min : bin->max;
        if (bin->min != bin->max) {
            time[count] = rises ? bin->time_of_max : bin->time_of_min;
            value[count++] = rises ? bin->max : bin->min;
        }
    }
    return count;
}
