/* Histograms, and scatter plots over the random keys. */
#include "sweep/charts.h"

enum { MOST_POINTS = 2000, FEWEST_BINS = 5, MOST_BINS = 50, FEWEST_GRID_CASES = 100 };

pm_spread pm_spread_start(pm_arena *arena, const pm_heading *heading, const pm_measures *measures) {
    pm_spread spread = {
        .heading = heading,
        .measures = measures,
        .bins = (size_t)fmin(fmax(sqrt((double)heading->cases), FEWEST_BINS), MOST_BINS),
        .outcomes = PM_NEW(arena, double, MOST_POINTS),
        .every = (heading->cases + MOST_POINTS - 1) / MOST_POINTS,
        .arena = arena};
    for (size_t m = 0; m < measures->count; m++) {
        spread.counts[m] = PM_NEW(arena, double, spread.bins);
    }
    for (size_t i = 0; i < heading->keys.count && spread.key_count < PM_MAX_SHOWN; i++) {
        if (heading->keys.items[i].is_random) {
            spread.draws[spread.key_count] = PM_NEW(arena, double, MOST_POINTS);
            spread.keys[spread.key_count++] = i;
        }
    }
    return spread;
}

/* Values that agree to their last digits fall into one bin of a width that can be drawn. */
static double bin_width(const pm_spread *spread, const pm_column *column) {
    const double least_range = column->greatest == 0 ? 1 : 1e-6 * fabs(column->greatest);
    const double range = column->greatest - column->least;
    return (column->greatest == 0 && range > 0 ? range : fmax(range, least_range)) /
           (double)spread->bins;
}

void pm_spread_add(pm_spread *spread, const pm_row *row) {
    for (size_t m = 0; m < spread->measures->count; m++) {
        const pm_measure *const measure = &spread->measures->shown[m];
        const pm_column *const column = pm_measure_column(measure);
        const double value = pm_measure_in(measure, row);
        if (!pm_given(value)) {
            continue;
        }
        const double bin = (value - column->least) / bin_width(spread, column);
        spread->counts[m][(size_t)fmin(fmax(bin, 0), (double)spread->bins - 1)]++;
        if (m == 0 && row->index % spread->every == 0 && spread->points < MOST_POINTS) {
            for (size_t k = 0; k < spread->key_count; k++) {
                const char *cell = row->values.items[spread->keys[k]].cell;
                spread->draws[k][spread->points] = pm_take_number(&cell);
            }
            spread->outcomes[spread->points++] = value;
        }
    }
}

static pm_panel histogram_panel(const pm_spread *spread, size_t m) {
    const pm_measure *const measure = &spread->measures->shown[m];
    const pm_column *const column = pm_measure_column(measure);
    double *const centres = PM_NEW(spread->arena, double, spread->bins);
    for (size_t i = 0; i < spread->bins; i++) {
        centres[i] = column->least + ((double)i + 0.5) * bin_width(spread, column);
    }
    pm_panel panel = {.x = {.label = pm_measure_label(spread->arena, measure)},
                      .y = {.label = "cases"}};
    pm_panel_add(&panel,
                 (pm_series){NULL, PM_BARS, centres, spread->counts[m], NULL, spread->bins});
    return panel;
}

static pm_panel scatter_panel(const pm_spread *spread, size_t k) {
    const pm_varied_key *const key = &spread->heading->keys.items[spread->keys[k]];
    pm_panel panel = {.x = {.label = pm_axis_label(spread->arena, key->key, key->unit)},
                      .y = {.label = pm_measure_label(spread->arena, &spread->measures->shown[0])}};
    pm_panel_add(&panel, (pm_series){NULL, PM_POINTS, spread->draws[k], spread->outcomes, NULL,
                                     spread->points});
    return panel;
}

bool pm_spread_draw(const pm_spread *spread, pm_output *output, pm_picture_format format,
                    pm_error *error) {
    const size_t count = spread->measures->count;
    if (!count || (!spread->key_count && spread->heading->cases < FEWEST_GRID_CASES)) {
        return true;
    }
    pm_panel *const panels = PM_NEW(spread->arena, pm_panel, PM_MAX_SHOWN);
    for (size_t m = 0; m < count; m++) {
        panels[m] = histogram_panel(spread, m);
    }
    const char *const title = spread->heading->title;
    if (!pm_plot_draw(output, &(pm_plot){"histogram", title, panels, count, 1, format}, error)) {
        return false;
    }
    for (size_t k = 0; k < spread->key_count; k++) {
        panels[k] = scatter_panel(spread, k);
    }
    const pm_plot scatter = {"scatter", title, panels, spread->key_count, 1, format};
    return !spread->key_count || pm_plot_draw(output, &scatter, error);
}
