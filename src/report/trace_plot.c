#include "report/trace_plot.h"

#include <string.h>

#include "io/constants.h"

enum { MOST_IN_A_PANEL = 6, FEWEST_POINTS_TO_ENLARGE = 200 };

static const struct {
    const char *signal, *quantity;
} families[] = {{"i_a", "phase current"},     {"i_b", "phase current"},
                {"i_c", "phase current"},     {"i_alpha", "stator current"},
                {"i_beta", "stator current"}, {"u_alpha", "stator voltage"},
                {"u_beta", "stator voltage"}, {"u_d", "dq voltage"},
                {"u_q", "dq voltage"},        {"duty_a", "duty"},
                {"duty_b", "duty"},           {"duty_c", "duty"},
                {"speed", "speed_mech"},      {"angle", "angle_mech"}};

/* From the bottom up: noisy readings must not hide the rest, and a reference's dashes lie on top.
 */
typedef enum { SENSED, TRUE_VALUE, ESTIMATE, REFERENCE } layer;

static layer layer_of(const char *name) {
    if (pm_starts_with(name, "sensed.")) {
        return SENSED;
    }
    if (pm_starts_with(name, "reference.")) {
        return REFERENCE;
    }
    return strchr(name, '.') ? ESTIMATE : TRUE_VALUE;
}

/* What the signal measures, estimates or asks for: "speed_mech" for "ekf.speed_mech". */
static const char *quantity_of(const char *name) {
    const char *const dot = strrchr(name, '.');
    const char *const quantity = dot ? dot + 1 : name;
    for (size_t i = 0; i < PM_COUNT(families); i++) {
        if (strcmp(quantity, families[i].signal) == 0) {
            return families[i].quantity;
        }
    }
    return quantity;
}

static void add_curve(pm_panel *panel, const pm_curve *curve) {
    const pm_series series = {.label = curve->name,
                              .style = layer_of(curve->name) == REFERENCE ? PM_DASHES : PM_LINES,
                              .x = curve->time,
                              .y = curve->value,
                              .count = curve->count};
    size_t at = panel->count++;
    for (; at > 0 && layer_of(panel->series[at - 1].label) > layer_of(curve->name); at--) {
        panel->series[at] = panel->series[at - 1];
    }
    panel->series[at] = series;
    if (curve->count) {
        panel->x.min = curve->time[0];
        panel->x.max = fmax(panel->x.max, curve->time[curve->count - 1]);
    }
}

static size_t group_curves(pm_arena *arena, pm_curves curves, pm_panel *panels) {
    size_t count = 0;
    for (size_t i = 0; i < curves.count; i++) {
        const pm_curve *const curve = &curves.items[i];
        if (strcmp(curve->name, "time") == 0) {
            continue;
        }
        const char *const label = pm_axis_label(arena, quantity_of(curve->name), curve->unit);
        size_t at = 0;
        while (at < count &&
               (strcmp(panels[at].y.label, label) != 0 || panels[at].count == MOST_IN_A_PANEL)) {
            at++;
        }
        if (at == count) {
            panels[count++] = (pm_panel){.x = {.label = "time (s)"}, .y = {.label = label}};
        }
        add_curve(&panels[at], curve);
    }
    return count;
}

static pm_panel enlarge(pm_panel panel, double from, double to) {
    panel.x.label = "time (s), analysis window";
    panel.x.min = from;
    panel.x.max = to;
    for (size_t i = 0; i < panel.count; i++) {
        pm_series *const series = &panel.series[i];
        for (; series->count && series->x[0] < from; series->count--) {
            series->x++;
            series->y++;
        }
        while (series->count && series->x[series->count - 1] > to) {
            series->count--;
        }
    }
    return panel;
}

pm_plot pm_trace_plot(pm_arena *arena, const pm_results *results) {
    pm_panel *const panels = PM_NEW(arena, pm_panel, 2 * results->curves.count);
    const size_t rows = group_curves(arena, results->curves, panels);
    const double from = results->from;
    const double to = results->to;
    const bool shows_window =
        rows && to - from < 0.99 * (panels->x.max - panels->x.min) &&
        enlarge(*panels, from, to).series[0].count >= FEWEST_POINTS_TO_ENLARGE;
    for (size_t row = rows; shows_window && row > 0; row--) {
        panels[2 * row - 1] = enlarge(panels[row - 1], from, to);
        panels[2 * row - 2] = panels[row - 1];
    }
    const size_t columns = shows_window ? 2 : 1;
    return (pm_plot){
        .name = "trace", .panels = panels, .count = rows * columns, .columns = columns};
}

pm_plot pm_waveform_plot(pm_arena *arena, const pm_results *results) {
    pm_panel *const panels = PM_NEW(arena, pm_panel, results->waveform.count);
    const size_t rows = group_curves(arena, results->waveform, panels);
    return (pm_plot){.name = "waveform", .panels = panels, .count = rows, .columns = 1};
}
