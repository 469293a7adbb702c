#include "io/plot.h"

#include <math.h>
#include <string.h>

#include "io/process.h"
#include "io/text_reader.h"

const char *const pm_picture_formats[] = {"png", "svg", "pdf", NULL};

void pm_panel_add(pm_panel *panel, pm_series series) {
    if (panel->count < PM_MAX_SERIES) {
        panel->series[panel->count++] = series;
    }
}

const char *pm_axis_label(pm_arena *arena, const char *name, const char *unit) {
    return unit && *unit ? pm_format(arena, "%s (%s)", name, unit) : name;
}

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
        fprintf(script, "%.10g %.8g", series->x[i], series->y[i]);
        if (series->z) {
            fprintf(script, " %.8g", series->z[i]);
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
    case PM_HEAT:
        fputs("using 1:2:(0.5):(0.5):3 with boxxyerror fillcolor palette", script);
        return;
    case PM_X_LABELS:
        fputs("using 1:2:(sprintf('%g', $1)) with labels offset 0,0.5 font ',9'", script);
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

static void put_panel(FILE *script, size_t index, const pm_panel *panel) {
    fputc('\n', script);
    put_setting(script, "set title", panel->title);
    put_axis(script, 'x', &panel->x);
    put_axis(script, 'y', &panel->y);
    if (!has_data(panel)) { /* gnuplot stops at an automatic range with nothing in it */
        fputs("set xrange [0.1:1]\nset yrange [0.1:1]\nplot NaN notitle\n", script);
        return;
    }
    put_setting(script, "set cblabel", panel->colour_label);
    fprintf(script, "set rmargin %s\nplot ", panel->colour_label ? "16" : "3");
    for (size_t i = 0; i < panel->count; i++) {
        fprintf(script, "%s$data_%zu_%zu ", i ? ", \\\n     " : "", index + 1, i + 1);
        put_style(script, panel, i);
        fputs(" title ", script);
        put_text(script, panel->series[i].label);
    }
    fputc('\n', script);
}

static void put_script(FILE *script, const pm_plot *plot, const char *picture, const char *style) {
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
        fprintf(script, "set terminal pdfcairo size %gin,%gin", width, height);
    }
    fputs(" noenhanced font 'sans,10'\n", script);
    put_setting(script, "set output", picture);
    FILE *const styles = fopen(style, "re"); /* without it, gnuplot's own look will do */
    for (int c = 0; styles && (c = fgetc(styles)) != EOF;) {
        fputc(c, script);
    }
    if (styles) {
        fclose(styles);
    }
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

/* gnuplot does not notice a full disk, so look for the format's closing mark. */
static bool is_complete(const char *path, pm_picture_format format) {
    static const char *const closing_marks[] = {"IEND", "</svg>", "%%EOF"};
    char tail[16] = "";
    FILE *const file = fopen(path, "rbe");
    const bool has_tail = file && fseek(file, -(long)sizeof tail, SEEK_END) == 0 &&
                          fread(tail, 1, sizeof tail, file) == sizeof tail;
    if (file) {
        fclose(file);
    }
    return has_tail &&
           memmem(tail, sizeof tail, closing_marks[format], strlen(closing_marks[format]));
}

bool pm_plot_draw(pm_output *output, const pm_plot *plot, pm_error *error) {
    pm_arena *const arena = &output->arena;
    const char *const script_name = pm_format(arena, "%s.gp", plot->name);
    const char *const stem = pm_stem_of(arena, script_name);
    const char *const extension = pm_picture_formats[plot->format];
    FILE *const script = pm_output_open(output, script_name, error);
    if (!script) {
        return false;
    }
    put_script(script, plot, pm_format(arena, "%s.%s", stem, extension),
               pm_data_path(arena, "scripts/gnuplot/style.gp"));
    if (!pm_output_close(output, script, script_name, error)) {
        pm_output_drop(output, script_name);
        return false;
    }
    if (!pm_is_on_path("gnuplot")) {
        output->lacks_gnuplot = true;
        return true;
    }
    const char *const picture_name = pm_format(arena, "%s.%s", plot->name, extension);
    const char *const picture = pm_output_stage(output, picture_name);
    const char *const command[] = {"gnuplot", "--default-settings",
                                   pm_format(arena, "./%s.gp", stem), NULL};
    pm_error failure;
    const bool ran = pm_run_program(pm_folder_of(arena, picture), command, &failure);
    if (ran && is_complete(picture, plot->format)) {
        return true;
    }
    pm_output_drop(output, picture_name);
    if (ran && pm_is_file(picture)) {
        return PM_FAIL(error, "%s/%s: cannot be written: the disk may be full", output->folder,
                       picture_name);
    }
    if (output->picture_error.status == PM_DONE) {
        pm_error_set(&output->picture_error, PM_RUN_FAILED, "%s/%s: %s", output->folder,
                     picture_name, ran ? "gnuplot drew nothing" : failure.message);
    }
    return true;
}
