#include "report/report.h"

#include <string.h>

#include "io/constants.h"
#include "io/csv_writer.h"
#include "io/json_output.h"
#include "report/spectrum_plot.h"
#include "report/summary.h"
#include "report/trace_plot.h"
#include "scenario/json_input.h"

enum { PANELS_A_PICTURE = 6 };

static bool write_harmonics(pm_output *output, const pm_results *results, pm_error *error) {
    pm_csv_writer *const csv = pm_csv_open(output, "harmonics.csv", error);
    if (!csv) {
        return false;
    }
    pm_csv_header(csv, "signal,order,frequency,amplitude,phase,sources");
    for (size_t i = 0; i < results->spectra.count; i++) {
        const pm_spectrum_result *const spectrum = &results->spectra.items[i];
        for (int order = 0; order <= spectrum->highest; order++) {
            const pm_order_result *const line = &spectrum->orders[order];
            pm_csv_text(csv, spectrum->signal);
            pm_csv_number(csv, order, false);
            pm_csv_number(csv, order * fabs(spectrum->frequency), false);
            pm_csv_number(csv, line->amplitude, false);
            pm_csv_number(csv, line->phase, false);
            pm_csv_text(csv, line->sources ? line->sources : "");
            pm_csv_end_row(csv);
        }
    }
    return pm_csv_close(output, csv, "harmonics.csv", error);
}

/* A plot with too many rows becomes NAME, NAME_2, NAME_3 and so on, of about equal size. */
static bool draw_pages(pm_output *output, pm_plot plot, pm_error *error) {
    const size_t rows = plot.count / plot.columns;
    const size_t pages = (rows + PANELS_A_PICTURE - 1) / PANELS_A_PICTURE;
    for (size_t i = 0; i < pages; i++) {
        const size_t first = i * rows / pages;
        pm_plot page = plot;
        page.name = i ? pm_format(&output->arena, "%s_%zu", plot.name, i + 1) : plot.name;
        page.panels += first * plot.columns;
        page.count = ((i + 1) * rows / pages - first) * plot.columns;
        if (!pm_plot_draw(output, &page, error)) {
            return false;
        }
    }
    return true;
}

static bool draw(pm_output *output, const char *title, const pm_results *results,
                 pm_picture_format format, pm_error *error) {
    pm_arena *const arena = &output->arena;
    pm_plot trace = pm_trace_plot(arena, results);
    pm_plot waveform = pm_waveform_plot(arena, results);
    trace.title = waveform.title = title;
    trace.format = waveform.format = format;
    const pm_plot spectra = {.name = "harmonics",
                             .title = title,
                             .panels = PM_NEW(arena, pm_panel, results->spectra.count),
                             .count = results->spectra.count,
                             .columns = 1,
                             .format = format};
    for (size_t i = 0; i < spectra.count; i++) {
        spectra.panels[i] = pm_spectrum_panel(arena, &results->spectra.items[i]);
    }
    return draw_pages(output, trace, error) && draw_pages(output, waveform, error) &&
           draw_pages(output, spectra, error);
}

/* The list comes from a file, so only names that a run can write are believed. */
static bool is_ours(const char *name) {
    static const char *const stems[] = {"trace", "waveform", "harmonics"};
    static const char *const endings[] = {".csv", ".gp", ".png", ".svg", ".pdf"};
    for (size_t s = 0; s < PM_COUNT(stems); s++) {
        if (!pm_starts_with(name, stems[s])) {
            continue;
        }
        const char *const rest = name + strlen(stems[s]);
        for (size_t e = 0; e < PM_COUNT(endings); e++) {
            if (strcmp(rest + strspn(rest, "_0123456789"), endings[e]) == 0) {
                return true;
            }
        }
    }
    return false;
}

static void retire_earlier_files(pm_output *output) {
    const char *const path = pm_format(&output->arena, "%s/summary.json", output->folder);
    pm_error unreadable;
    cJSON *const earlier = pm_json_read(path, 0, &unreadable);
    const cJSON *const files = cJSON_GetObjectItemCaseSensitive(earlier, "files");
    for (const cJSON *file = files ? files->child : NULL; file; file = file->next) {
        if (cJSON_IsString(file) && is_ours(file->valuestring)) {
            pm_output_retire(output, file->valuestring);
        }
    }
    cJSON_Delete(earlier);
}

bool pm_report_write(pm_output *output, const pm_setup *setup, const pm_results *results,
                     const pm_report_options *options, pm_error *error) {
    if (!write_harmonics(output, results, error) ||
        (options->plot && !draw(output, setup->scenario.title, results, options->format, error))) {
        return false;
    }
    retire_earlier_files(output);
    pm_output_stage(output, "summary.json"); /* so that it lists itself */
    cJSON *const summary = pm_summary_json(setup, results, output->names);
    const char *const text = pm_json_print(&output->arena, summary);
    cJSON_Delete(summary);
    return pm_output_text(output, "summary.json", text, error);
}
