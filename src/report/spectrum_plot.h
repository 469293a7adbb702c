/* An order spectrum as a panel of a picture. */
#ifndef PM_REPORT_SPECTRUM_PLOT_H
#define PM_REPORT_SPECTRUM_PLOT_H

#include "io/plot.h"
#include "study/results.h"

/* Stems from order 1 up, with the number of each peak above it. The scale is logarithmic when one
 * order dwarfs the rest. The spectrum's unit, angle and sources may be NULL, and its turns 0. */
pm_panel pm_spectrum_panel(pm_arena *arena, const pm_spectrum_result *spectrum);

/* The same for several spectra of one signal side by side, such as a baseline and a new run. The
 * first gives the title, the axes' names and the numbered peaks. `labels` may be NULL. */
pm_panel pm_spectra_panel(pm_arena *arena, const pm_spectrum_result *spectra,
                          const char *const *labels, size_t count);

#endif
