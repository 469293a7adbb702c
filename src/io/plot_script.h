/* A plot as the text of a gnuplot script. */
#ifndef PM_IO_PLOT_SCRIPT_H
#define PM_IO_PLOT_SCRIPT_H

#include "io/plot.h"

/* The script draws into the file `picture`, and holds a copy of the file `style`. */
void pm_plot_script(FILE *script, const pm_plot *plot, const char *picture, const char *style);

#endif
