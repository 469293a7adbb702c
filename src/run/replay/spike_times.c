/* A garbled time is one that is out of order, while the times around it go on as before. */
#include "run/replay/spikes.h"

enum { REACH = 2 * PM_LONGEST_GARBLED_RUN + 2, WINDOW = 2 * REACH };

/* Time steps. A first or a last row that lies further from the others has no true time. */
static const double longest_lone_gap = 1e4;

/* Marks the longest subsequence whose time never falls; of several, that with the most even
 * steps. */
static void mark_rising(const pm_log_row *rows, int count, bool *is_kept) {
    int length[WINDOW], previous[WINDOW] = {-1}, best = 0;
    double cost[WINDOW];
    for (int i = 0; i < count; i++) {
        length[i] = 1;
        previous[i] = -1;
        cost[i] = 0;
        for (int j = 0; j < i; j++) {
            const double rise = rows[i].time - rows[j].time, sum = cost[j] + rise * rise / (i - j);
            if (rise >= 0 &&
                (length[j] >= length[i] || (length[j] + 1 == length[i] && sum < cost[i]))) {
                length[i] = length[j] + 1;
                previous[i] = j;
                cost[i] = sum;
            }
        }
        if (length[i] > length[best] || (length[i] == length[best] && cost[i] < cost[best])) {
            best = i;
        }
    }
    for (int i = best; i >= 0; i = previous[i]) {
        is_kept[i] = true;
    }
}

/* Puts a row's time on the straight line through those of two others. */
static void replace_time(pm_spike_filter *filter, pm_log_row *row, const pm_log_row *early,
                         const pm_log_row *late) {
    row->time =
        early->time + (late->time - early->time) * (double)(row - early) / (double)(late - early);
    pm_garbled_add(filter->arena, filter->found, row->line, "time");
}

/* The time of the row `fall` lies before that of the row above it. */
static bool mend_fall(pm_spike_filter *filter, const pm_row_chunk *chunk, int fall) {
    const int from = fall > REACH ? fall - REACH : 0;
    const int count = (fall + REACH < chunk->count ? fall + REACH : chunk->count) - from;
    pm_log_row *const rows = chunk->rows + from;
    bool is_kept[WINDOW] = {0};
    mark_rising(rows, count, is_kept);
    int first = fall - from, end = first, lowest = 0, highest = count - 1;
    while (first > 0 && !is_kept[first - 1]) {
        first--;
    }
    while (end < count && !is_kept[end]) {
        end++;
    }
    while (lowest < highest && !is_kept[lowest]) {
        lowest++;
    }
    while (highest > lowest && !is_kept[highest]) {
        highest--;
    }
    if (end - first > PM_LONGEST_GARBLED_RUN || lowest == highest) {
        return false;
    }
    const bool is_inside = first > 0 && end < count;
    for (int i = first; i < end; i++) {
        replace_time(filter, &rows[i], &rows[is_inside ? first - 1 : lowest],
                     &rows[is_inside ? end : highest]);
    }
    return true;
}

/* `inwards` is 1 from the first row, and -1 from the last. */
static bool mend_end(pm_spike_filter *filter, pm_log_row *row, int inwards) {
    const pm_log_row *const near = row + inwards, *const far = near + inwards * REACH;
    const double step = fabs(far->time - near->time) / REACH;
    const bool is_lone = step > 0 && fabs(near->time - row->time) > longest_lone_gap * step;
    if (is_lone) {
        replace_time(filter, row, near, far);
    }
    return is_lone;
}

bool pm_mend_times(pm_spike_filter *filter, const pm_row_chunk *chunk) {
    pm_log_row *const rows = chunk->rows;
    bool is_changed = false;
    for (int i = chunk->first ? chunk->first : 1; i < chunk->end; i++) {
        is_changed |= rows[i].time < rows[i - 1].time && mend_fall(filter, chunk, i);
    }
    if (chunk->count > REACH + 1) {
        is_changed |= chunk->first == 0 && mend_end(filter, rows, 1);
        is_changed |= chunk->end == chunk->count && mend_end(filter, rows + chunk->end - 1, -1);
    }
    return is_changed;
}
