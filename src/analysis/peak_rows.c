#include "analysis/peak_rows.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

static size_t row_bytes(const pm_peak_rows *rows) {
    return (1 + rows->signals) * sizeof *rows->cells;
}

static double time_of(const pm_peak_rows *rows, size_t row) {
    return *pm_peak_row(rows, row);
}

/* Among the rows from `first` up to but without `end`. */
static void mark_peaks(const pm_peak_rows *rows, size_t first, size_t end, bool *stays) {
    for (size_t column = 1; column <= rows->signals; column++) {
        size_t low = first, high = first;
        double least = INFINITY, greatest = -INFINITY;
        for (size_t row = first; row < end; row++) {
            const double value = pm_peak_row(rows, row)[column];
            low = value < least ? row : low;
            least = value < least ? value : least;
            high = value > greatest ? row : high;
            greatest = value > greatest ? value : greatest;
        }
        stays[low] = stays[high] = true;
    }
}

static void thin_unsettled_bins(pm_peak_rows *rows) {
    pm_arena scratch = {0};
    bool *const stays = PM_NEW(&scratch, bool, rows->count);
    size_t kept = rows->settled;
    for (size_t first = kept, end = kept; first < rows->count; first = end) {
        const double bin = floor((time_of(rows, first) - rows->origin) / rows->width);
        const double until = rows->origin + (bin + 1) * rows->width;
        for (end++; end < rows->count && time_of(rows, end) < until;) {
            end++;
        }
        mark_peaks(rows, first, end, stays);
        rows->settled = kept;
        for (size_t row = first; row < end; row++) {
            if (stays[row]) {
                memmove(pm_peak_row(rows, kept++), pm_peak_row(rows, row), row_bytes(rows));
            }
        }
    }
    rows->count = kept;
    pm_arena_free(&scratch);
}

/* Doubling the width joins whole bins, so the peaks of the wider ones are still there. */
static void thin_to(pm_peak_rows *rows, size_t most) {
    if (rows->width > 0) {
        thin_unsettled_bins(rows);
    }
    if (rows->count <= most) {
        return;
    }
    rows->origin = rows->width > 0 ? rows->origin : time_of(rows, 0);
    const double span = time_of(rows, rows->count - 1) - rows->origin;
    const double spacing = span > 0 ? span / (double)rows->count : 1;
    do {
        rows->width = 2 * (rows->width > 0 ? rows->width : spacing);
        rows->settled = 0;
        thin_unsettled_bins(rows);
    } while (rows->count > most && rows->width <= span);
}

void pm_peak_rows_start(pm_peak_rows *rows, pm_arena *arena, size_t signals, size_t capacity) {
    const size_t fewest = 4 * (1 + signals); /* twice what one bin can keep */
    *rows = (pm_peak_rows){.signals = signals, .capacity = capacity > fewest ? capacity : fewest};
    rows->cells = pm_allocate(arena, rows->capacity, row_bytes(rows));
}

double *pm_peak_rows_append(pm_peak_rows *rows, double time) {
    if (rows->count == rows->capacity) {
        thin_to(rows, rows->capacity - rows->capacity / 4);
    }
    double *const row = pm_peak_row(rows, rows->count++);
    row[0] = time;
    return row + 1;
}

pm_peak_rows pm_peak_rows_thinned(const pm_peak_rows *rows, pm_arena *arena, size_t most) {
    pm_peak_rows copy = *rows;
    if (rows->count) {
        copy.capacity = rows->count;
        copy.cells = pm_allocate(arena, rows->count, row_bytes(rows));
        memcpy(copy.cells, rows->cells, rows->count * row_bytes(rows));
        thin_to(&copy, most);
    }
    return copy;
}
