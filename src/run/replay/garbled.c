#include "run/replay/garbled.h"

#include <stdlib.h>

#include "base/texts.h"

enum { MOST_KEPT = 1 << 16, MOST_NAMED = 20 };

void pm_garbled_add(pm_arena *arena, pm_garbled_list *list, size_t line, const char *quantity) {
    list->is_full = list->samples.count == MOST_KEPT;
    if (!list->is_full) {
        list->samples.items = pm_with_room(arena, list->samples.items, list->samples.count,
                                           sizeof *list->samples.items);
        list->samples.items[list->samples.count++] = (pm_garbled_sample){line, quantity};
    }
}

static int by_line(const void *a, const void *b) {
    const size_t first = ((const pm_garbled_sample *)a)->line;
    const size_t second = ((const pm_garbled_sample *)b)->line;
    return (first > second) - (first < second);
}

const char *pm_garbled_warning(pm_arena *arena, pm_garbled_list *list, const char *file,
                               const char *place) {
    const size_t count = list->samples.count;
    if (!count) {
        return NULL;
    }
    pm_garbled_sample *const samples = list->samples.items;
    qsort(samples, count, sizeof *samples, by_line);
    const char *text = "";
    size_t lines = 0, named = 0;
    for (size_t first = 0, end = 0, runs = 0; first < count; first = end, runs++) {
        const char *quantity = samples[first].quantity;
        for (end = first + 1; end < count && samples[end].line <= samples[end - 1].line + 1;
             end++) {
            quantity = samples[end].quantity == quantity ? quantity : NULL;
        }
        const size_t from = samples[first].line, to = samples[end - 1].line;
        lines += to - from + 1;
        if (runs < MOST_NAMED) {
            named = lines;
            text = pm_append(arena, text, ", ",
                             from == to ? pm_format(arena, "%s %zu", place, from)
                                        : pm_format(arena, "%ss %zu to %zu", place, from, to));
            text = quantity ? pm_format(arena, "%s (%s)", text, quantity) : text;
        }
    }
    if (lines > named) {
        text = pm_format(arena, "%s and %s%zu more", text, list->is_full ? "at least " : "",
                         lines - named);
    }
    return pm_format(arena, "%s: left out %s in %s", file,
                     lines == 1 ? "a garbled sample" : "garbled samples", text);
}
