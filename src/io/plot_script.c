#include "io/plot_script.h"

#include <math.h>
#include <string.h>

#include "io/text_reader.h"

enum { USUAL_TICK = 7, WIDEST_TICK = 24, LABEL_ROOM = 6 }; /* characters */

/* gnuplot expands nothing between single quotes. A quote of the text's own is written as a
 * typographic one: gnuplot 5's scan for backquotes and macros loses track at a doubled quote. */
static void put_text(FILE *script, const char *text) {
    pm_arena scratch = {0};
    fputc('\'', script);
    for (const char *at = text ? pm_to_utf8(&scratch, text, strlen(text)) : ""; *at; at++) {
        if (*at == '\'') {
            fputs("\u2019", script);
        } else if (*at == '\\') {
            fputs("\u29f5", script); /* a real one would escape the closing quote in that scan */
        } else {
            fputc((unsigned char)*at < ' ' ? ' ' : *at, script);
        }
    }
    fputc('\'', script);
    pm_arena_free(&scratch);
}

static void put_setting(FILE *script, const char *command, const char *text) {
    fprintf(script, "%s ", command);
    put_text(script, text);
    fputc('\n', script);
}

static void put_axis(FILE *script, char name, const pm_axis *axis) {
    fprintf(script, "set %clabel", name);
    put_setting(script, "", axis->label);
    if (axis->min < axis->max) {
        fprintf(script, "set %crange [%.12g:%.12g]\n", name, axis->min, axis->max);
    } else {
        fprintf(script, "set %crange [*:*]\n", name);
    }
    fprintf(script, "%sset logscale %c\n", axis->is_log ? "" : "un", name);
    if (axis->is_whole && !axis->ticks && axis->max - axis->min < 15) {
        fprintf(script, "set %ctics 1\n", name);
        return;
    }
    fprintf(script, "set %ctics %s", name, axis->ticks ? "(" : "autofreq");
    for (size_t i = 0; axis->ticks && axis->ticks[i]; i++) {
        fputs(i ? ", " : "", script);
        /* gnuplot takes a tick's label as a format, so a percent sign is doubled. */
        char label[128];
        size_t length = 0;
        for (const char *at = axis->ticks[i]; *at && length + 2 < sizeof label; at++) {
            label[length] = label[length + 1] = *at;
            length += *at == '%' ? 2 : 1;
        }
        label[length] = '\0';
        put_text(script, label);
        fprintf(script, " %zu", i);
    }
    fputs(axis->ticks ? ")\n" : "\n", script);
}

static void put_data(FILE *script, size_t panel, size_t index, const pm_series *series) {
    fprintf(script, "$data_%zu_%zu << END\n", panel + 1, index + 1);
    for (size_t i = 0; i < series->count; i++) {
        fprintf(script, "%.10g %.9g", series->x[i], series->y[i]);
        if (series->z) {
            fprintf(script, " %.9g", series->z[i]);
        }
        fputc('\n', script);
    }
    fputs(series->count ? "END\n" : "0 NaN\nEND\n", script);
}

static size_t count_style(const pm_panel *panel, size_t before, pm_style style) {
    size_t count = 0;
    for (size_t i = 0; i < before; i++) {
        count += panel->series[i].style == style;
    }
    return count;
}

/* The least gap between x values: the width that the bars at one place share. */
static double bar_pitch(const pm_series *series) {
    double pitch = INFINITY;
    for (size_t i = 1; i < series->count; i++) {
        pitch = fmin(pitch, fabs(series->x[i] - series->x[i - 1]));
    }
    return isfinite(pitch) && pitch > 0 ? pitch : 1;
}

static void put_style(FILE *script, const pm_panel *panel, size_t index) {
    const pm_series *const series = &panel->series[index];
    const double peers = (double)count_style(panel, panel->count, series->style);
    const double width = 0.8 * bar_pitch(series) / peers;
    const double shift =
        ((double)count_style(panel, index, series->style) - (peers - 1) / 2) * width;
    switch (series->style) {
    case PM_LINES:
        fputs("using 1:2 with lines", script);
        break;
    case PM_DASHES:
        fputs("using 1:2 with lines dashtype 2", script);
        break;
    case PM_STEMS:
        fprintf(script, "using ($1%+g):2 with impulses linewidth %g", shift, peers > 1 ? 2.0 : 3.0);
        break;
    case PM_POINTS:
        fputs("using 1:2 with points", script);
        break;
    case PM_LINES_POINTS:
        fputs("using 1:2 with linespoints", script);
        break;
    case PM_BARS:
        fprintf(script, "using ($1%+g):2:(%g) with boxes", shift, width);
        break;
    case PM_STACKS:
        fputs("using 1:2:($1-0.3):($1+0.3):3:2 with boxxyerror", script);
        break;
    case PM_MARKS:
        fputs("using 1:2 with points pointtype 13 pointsize 1.5 linecolor 'black'", script);
        return;
    case PM_HEAT:
        fputs("using 1:2:(0.5):(0.5):3 with boxxyerror fillcolor palette", script);
        return;
    case PM_X_LABELS:
        fputs("using 1:2:(sprintf('%g', $1)) with labels offset 0,0.6", script);
        return;
    }
    fprintf(script, " linetype %zu", index + 1);
}

static bool has_data(const pm_panel *panel) {
    for (size_t s = 0; s < panel->count; s++) {
        for (size_t i = 0; i < panel->series[s].count; i++) {
            const double y = panel->series[s].y[i];
            if (isfinite(y) && (y > 0 || !panel->y.is_log)) {
                return true;
            }
        }
    }
    return false;
}

typedef struct {
    double low, high;
} extent;

static extent y_extent_of(const pm_panel *panel) {
    extent y = {INFINITY, -INFINITY};
    for (size_t s = 0; s < panel->count; s++) {
        for (size_t i = 0; i < panel->series[s].count; i++) {
            y = (extent){fmin(y.low, panel->series[s].y[i]), fmax(y.high, panel->series[s].y[i])};
        }
    }
    return y;
}

/* Bars and stems start at 0. A flat line gets some room, or gnuplot would warn of an empty range,
 * or spread the rounding over the whole panel. */
static pm_axis y_axis_of(const pm_panel *panel) {
    pm_axis axis = panel->y;
    const extent data = y_extent_of(panel);
    const double low = data.low, high = data.high;
    bool from_zero = false;
    for (size_t s = 0; s < panel->count; s++) {
        const pm_series *const series = &panel->series[s];
        from_zero |= series->style == PM_BARS || series->style == PM_STEMS;
    }
    const double size = fmax(fabs(low), fabs(high));
    if (axis.min < axis.max || !isfinite(size) || (panel->count && panel->series[0].z)) {
        return axis;
    }
    if (from_zero && !axis.is_log && size > 0) {
        axis.min = 1.05 * fmin(low, 0);
        axis.max = 1.05 * fmax(high, 0);
    } else if (high - low <= 1e-7 * size) {
        axis.min = low - (size > 0 ? 0.01 * size : 1);
        axis.max = high + (size > 0 ? 0.01 * size : 1);
    }
    return axis;
}

/* In characters. gnuplot steps by 0.2, 0.5 or 1 times the power of ten in the range. */
static int widest_y_tick(const pm_panel *panel) {
    const pm_axis axis = y_axis_of(panel);
    int widest = 0;
    for (size_t i = 0; axis.ticks && axis.ticks[i]; i++) {
        widest = (int)fmax(widest, (double)strnlen(axis.ticks[i], WIDEST_TICK));
    }
    const extent y = axis.min < axis.max ? (extent){axis.min, axis.max} : y_extent_of(panel);
    const double range = y.high - y.low;
    if (axis.ticks || axis.is_log || !isnormal(range)) {
        return widest;
    }
    const double power = pow(10, floor(log10(range)));
    const double step = power * (range < 2 * power ? 0.2 : (range < 5 * power ? 0.5 : 1));
    for (int i = 0; i <= 11 && (i - 1) * step < range; i++) {
        const double tick = (floor(y.low / step) + i) * step;
        widest = (int)fmax(widest, snprintf(NULL, 0, "%.9g", tick));
    }
    return widest;
}

/* One margin for all panels keeps them in line. Beside the ticks it holds the axis's label. */
static void put_left_margin(FILE *script, const pm_plot *plot) {
    int widest = USUAL_TICK;
    for (size_t p = 0; p < plot->count; p++) {
        widest = (int)fmax(widest, widest_y_tick(&plot->panels[p]));
    }
    fprintf(script, "set lmargin %d\n", widest + LABEL_ROOM);
}

static void put_panel(FILE *script, size_t index, const pm_panel *panel) {
    fputc('\n', script);
    if (panel->has_header_line) {
        fputs("set tmargin 2.2\nset key at graph 1,1.01 bottom right vertical maxrows 1\n"
              "set label 1 at graph 0,1.01 offset 0,0.5\n",
              script);
    }
    put_setting(script, panel->has_header_line ? "set label 1" : "set title", panel->title);
    put_axis(script, 'x', &panel->x);
    const pm_axis y = y_axis_of(panel);
    put_axis(script, 'y', &y);
    if (!has_data(panel)) { /* gnuplot stops at an automatic range with nothing in it */
        fputs("set xrange [0.1:1]\nset yrange [0.1:1]\nplot NaN notitle\n", script);
        return;
    }
    put_setting(script, "set cblabel", panel->colour_label);
    fprintf(script, "set rmargin %s\nplot ", panel->colour_label ? "7" : "3");
    for (size_t i = 0; i < panel->count; i++) {
        fprintf(script, "%s$data_%zu_%zu ", i ? ", \\\n     " : "", index + 1, i + 1);
        put_style(script, panel, i);
        fputs(" title ", script);
        put_text(script, panel->series[i].label);
    }
    fputc('\n', script);
}

void pm_plot_script(FILE *script, const pm_plot *plot, const char *picture, const char *style) {
    const size_t columns = plot->columns ? plot->columns : 1;
    const size_t rows = (plot->count + columns - 1) / columns;
    const double width = columns > 1 ? 10 : 7.5; /* inches */
    const double height = rows == 1 ? 4 : 0.4 + 2.1 * (double)rows;
    fputs("# Run gnuplot on this file to redraw the picture.\nset encoding utf8\n", script);
    if (plot->format == PM_PNG) {
        fprintf(script, "set terminal pngcairo size %.0f,%.0f fontscale 2 linewidth 2 pointscale 2",
                200 * width, 200 * height);
    } else if (plot->format == PM_SVG) {
        fprintf(script, "set terminal svg size %.0f,%.0f dynamic background 'white' fontscale 1.2",
                100 * width, 100 * height);
    } else {
        fprintf(script, "set terminal pdfcairo size %gin,%gin fontscale 0.72", width, height);
    }
    fputs(" noenhanced font 'sans,9'\n", script);
    put_setting(script, "set output", picture);
    FILE *const styles = fopen(style, "re"); /* without it, gnuplot's own look will do */
    for (int c = 0; styles && (c = fgetc(styles)) != EOF;) {
        fputc(c, script);
    }
    if (styles) {
        fclose(styles);
    }
    put_left_margin(script, plot);
    for (size_t p = 0; p < plot->count; p++) {
        for (size_t s = 0; s < plot->panels[p].count; s++) {
            put_data(script, p, s, &plot->panels[p].series[s]);
        }
    }
    fprintf(script, "set multiplot layout %zu,%zu title ", rows, columns);
    put_text(script, plot->title);
    fputs(" font ',11'\n", script);
    for (size_t p = 0; p < plot->count; p++) {
        put_panel(script, p, &plot->panels[p]);
    }
    fputs("unset multiplot\nunset output\n", script);
}
