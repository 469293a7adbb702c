/* For each order a stack of its parts: above the axis what adds to the total, below what cancels.
 */
#include <gsl/gsl_sort.h>

#include "explain/files.h"

/* With the rest and the total, as many as a panel has colours that are easy to tell apart. */
enum { MOST_PARTS = 9 };
static const double least_drawn = 0.01; /* of the longest bar */

typedef struct {
    pm_arena *arena;
    pm_panel panel;
    size_t count;
    double *places, *tops, *bottoms; /* for each order */
} stacks;

static void add_layer(stacks *chart, const char *label, const double *lengths) {
    double *const from = PM_NEW(chart->arena, double, chart->count);
    double *const to = PM_NEW(chart->arena, double, chart->count);
    for (size_t i = 0; i < chart->count; i++) {
        double *const end = lengths[i] < 0 ? &chart->bottoms[i] : &chart->tops[i];
        from[i] = *end;
        to[i] = *end += lengths[i];
        chart->panel.y.min = fmin(chart->panel.y.min, 1.08 * to[i]);
        chart->panel.y.max = fmax(chart->panel.y.max, 1.08 * to[i]);
    }
    pm_panel_add(&chart->panel,
                 (pm_series){label, PM_STACKS, chart->places, to, from, chart->count});
}

static void add_parts(stacks *chart, const pm_split *split, pm_order_list orders) {
    const size_t parts = split->parts.count;
    double *const lengths = PM_NEW(chart->arena, double, parts *orders.count);
    double *const longest = PM_NEW(chart->arena, double, parts);
    double *const others = PM_NEW(chart->arena, double, orders.count);
    double *const totals = PM_NEW(chart->arena, double, orders.count);
    size_t *const rising = PM_NEW(chart->arena, size_t, parts);
    for (size_t p = 0; p < parts; p++) {
        for (size_t i = 0; i < orders.count; i++) {
            const double length = pm_along_total(split, p, orders.items[i]);
            lengths[p * orders.count + i] = length;
            longest[p] = fmax(longest[p], fabs(length));
            totals[i] += length;
        }
    }
    gsl_sort_index(rising, longest, 1, parts);
    const double least = least_drawn * longest[rising[parts - 1]];
    bool has_others = false;
    for (size_t rank = 0; rank < parts; rank++) {
        const size_t p = rising[parts - 1 - rank];
        if (rank < MOST_PARTS && longest[p] > least) {
            add_layer(chart, split->parts.items[p].source, lengths + p * orders.count);
            continue;
        }
        for (size_t i = 0; i < orders.count; i++) {
            others[i] += lengths[p * orders.count + i];
            has_others |= fabs(others[i]) > least;
        }
    }
    if (has_others) {
        add_layer(chart, "others", others);
    }
    pm_panel_add(&chart->panel,
                 (pm_series){"total", PM_MARKS, chart->places, totals, NULL, orders.count});
}

static pm_panel panel_of(pm_arena *arena, const pm_split *split, pm_order_list orders) {
    const char **const ticks = PM_NEW(arena, const char *, orders.count + 1);
    stacks chart = {.arena = arena,
                    .panel = {.x = {.label = pm_format(arena, "order of %s", split->angle),
                                    .ticks = ticks,
                                    .min = -0.6,
                                    .max = (double)orders.count - 0.4},
                              .y.label = pm_axis_label(arena, "part along the total", split->unit)},
                    .count = orders.count,
                    .places = PM_NEW(arena, double, orders.count),
                    .tops = PM_NEW(arena, double, orders.count),
                    .bottoms = PM_NEW(arena, double, orders.count)};
    for (size_t i = 0; i < orders.count; i++) {
        ticks[i] = pm_format(arena, "%d", orders.items[i]);
        chart.places[i] = (double)i;
    }
    add_parts(&chart, split, orders);
    return chart.panel;
}

/* Unless it is asked for, an order that is mostly the ideal drive's is left out: a phase current's
 * fundamental would dwarf the faults. */
static pm_order_list drawn_orders(pm_arena *arena, const pm_split *split, pm_order_list wanted) {
    const pm_order_list shown = pm_shown_orders(arena, split, wanted);
    pm_order_list drawn = {shown.items, 0};
    for (size_t i = 0; i < shown.count; i++) {
        if (wanted.count || pm_rank_parts(arena, split, shown.items[i]).items[0] != split->causes) {
            drawn.items[drawn.count++] = shown.items[i];
        }
    }
    return drawn;
}

static const char *picture_name(pm_arena *arena, size_t index) {
    return index ? pm_format(arena, "explain_%zu", index + 1) : "explain";
}

void pm_explanation_retire_pictures(pm_output *output) {
    pm_arena *const arena = &output->arena;
    const size_t most =
        (size_t)pm_key_find(pm_key_find(pm_scenario_keys, "analysis")->keys, "spectra")->max_count;
    for (size_t i = 0; i < most; i++) {
        const char *const name = picture_name(arena, i);
        if (!pm_is_file(pm_format(arena, "%s/%s.gp", output->folder, name))) {
            continue;
        }
        pm_output_retire(output, pm_format(arena, "%s.gp", name));
        for (const char *const *format = pm_picture_formats; *format; format++) {
            pm_output_retire(output, pm_format(arena, "%s.%s", name, *format));
        }
    }
}

bool pm_explanation_draw(pm_output *output, const pm_explanation *explanation, pm_order_list wanted,
                         pm_picture_format format, pm_error *error) {
    pm_arena *const arena = &output->arena;
    for (size_t i = 0; i < explanation->splits.count; i++) {
        const pm_split *const split = &explanation->splits.items[i];
        const pm_order_list orders = drawn_orders(arena, split, wanted);
        if (!orders.count) {
            continue;
        }
        pm_panel panel = panel_of(arena, split, orders);
        const pm_plot plot = {
            .name = picture_name(arena, i),
            .title = pm_format(arena, "%s by cause: %s", split->signal, explanation->title),
            .panels = &panel,
            .count = 1,
            .format = format};
        if (!pm_plot_draw(output, &plot, error)) {
            return false;
        }
    }
    return true;
}
