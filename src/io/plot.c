#include "io/plot.h"

#include <string.h>

#include "io/plot_script.h"
#include "io/process.h"

const char *const pm_picture_formats[] = {"png", "svg", "pdf", NULL};

void pm_panel_add(pm_panel *panel, pm_series series) {
    if (panel->count < PM_MAX_SERIES) {
        panel->series[panel->count++] = series;
    }
}

const char *pm_axis_label(pm_arena *arena, const char *name, const char *unit) {
    return unit && *unit ? pm_format(arena, "%s (%s)", name, unit) : name;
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
    pm_plot_script(script, plot, pm_format(arena, "%s.%s", stem, extension),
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
