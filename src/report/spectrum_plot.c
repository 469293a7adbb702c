#include "report/spectrum_plot.h"

#include <string.h>

#include "report/peaks.h"

static const double dwarfing_ratio = 12;
static const double least_numbered = 0.015; /* of the strongest order, on a linear scale */

static pm_series stems(pm_arena *arena, const pm_spectrum_result *spectrum, const char *label) {
    const size_t count = spectrum->highest > 0 ? (size_t)spectrum->highest : 0;
    double *const x = PM_NEW(arena, double, count);
    double *const y = PM_NEW(arena, double, count);
    for (size_t i = 0; i < count; i++) {
        x[i] = (double)i + 1;
        y[i] = spectrum->orders[i + 1].amplitude;
    }
    return (pm_series){.label = label, .style = PM_STEMS, .x = x, .y = y, .count = count};
}

/* A number that would print over a stronger peak's is left out. */
static pm_series numbers(pm_arena *arena, const pm_spectrum_result *spectrum, const pm_peaks *peaks,
                         const pm_axis *axis) {
    double *const x = PM_NEW(arena, double, peaks->count);
    double *const y = PM_NEW(arena, double, peaks->count);
    size_t count = 0;
    for (size_t i = 0; i < peaks->count; i++) {
        x[count] = peaks->orders[i];
        y[count] = spectrum->orders[peaks->orders[i]].amplitude;
        bool is_clear = axis->is_log || y[count] >= least_numbered * y[0];
        for (size_t j = 0; j < count; j++) {
            const double rise = axis->is_log ? log(y[j] / y[count]) / log(axis->max / axis->min)
                                             : (y[j] - y[count]) / axis->max;
            is_clear &= fabs(x[j] - x[count]) > 0.016 * spectrum->highest || rise > 0.08;
        }
        count += is_clear;
    }
    return (pm_series){.style = PM_X_LABELS, .x = x, .y = y, .count = count};
}

static void scale_amplitudes(pm_panel *panel, const pm_spectrum_result *spectrum,
                             const pm_peaks *peaks) {
    double top = 0;
    for (size_t s = 0; s < panel->count; s++) {
        for (size_t i = 0; i < panel->series[s].count; i++) {
            top = fmax(top, panel->series[s].y[i]);
        }
    }
    panel->y.is_log =
        peaks->count > 1 && spectrum->orders[peaks->orders[0]].amplitude >
                                dwarfing_ratio * spectrum->orders[peaks->orders[1]].amplitude;
    if (panel->y.is_log) {
        const double weakest = spectrum->orders[peaks->orders[peaks->count - 1]].amplitude;
        panel->y.min = pow(10, floor(log10(weakest / 3)));
        panel->y.max = top * pow(top / panel->y.min, 0.15);
    } else {
        panel->y.max = top > 0 ? 1.15 * top : 1;
    }
}

static const char *order_label(pm_arena *arena, const pm_spectrum_result *spectrum) {
    const char *label = "order";
    if (spectrum->angle && strcmp(spectrum->angle, pm_angle_names[PM_ANGLE_MECH]) == 0) {
        label = "order (cycles per mechanical turn)";
    } else if (spectrum->angle && strcmp(spectrum->angle, pm_angle_names[PM_ANGLE_ELEC]) == 0) {
        label = "order (cycles per electrical turn)";
    } else if (spectrum->angle && strcmp(spectrum->angle, pm_angle_names[PM_ANGLE_LOAD]) == 0) {
        label = "order (cycles per turn of the load shaft)";
    }
    return fabs(spectrum->frequency) > 0
               ? pm_format(arena, "%s; order 1 is %.4g Hz", label, fabs(spectrum->frequency))
               : label;
}

pm_panel pm_spectra_panel(pm_arena *arena, const pm_spectrum_result *spectra,
                          const char *const *labels, size_t count) {
    pm_panel panel = {.title = spectra->signal,
                      .x = {.label = order_label(arena, spectra), .is_whole = true},
                      .y = {.label = pm_axis_label(arena, "amplitude", spectra->unit)}};
    for (size_t i = 0; i < count; i++) {
        pm_panel_add(&panel, stems(arena, &spectra[i], labels ? labels[i] : NULL));
        panel.x.max = fmax(panel.x.max, spectra[i].highest + 1);
    }
    const pm_peaks peaks = pm_find_peaks(spectra);
    scale_amplitudes(&panel, spectra, &peaks);
    if (peaks.count) {
        pm_panel_add(&panel, numbers(arena, spectra, &peaks, &panel.y));
    }
    return panel;
}

pm_panel pm_spectrum_panel(pm_arena *arena, const pm_spectrum_result *spectrum) {
    return pm_spectra_panel(arena, spectrum, NULL, 1);
}
