/* The tables and the picture of an explanation. */
#ifndef PM_EXPLAIN_FILES_H
#define PM_EXPLAIN_FILES_H

#include "explain/ranking.h"
#include "io/plot.h"

/* Stages explain.csv and without.csv. */
bool pm_explanation_write(pm_output *output, const pm_explanation *explanation, pm_error *error);

/* Has the commit remove an earlier explanation's pictures, which would not match the new tables. */
void pm_explanation_retire_pictures(pm_output *output);

/* Stages a picture for each split that has orders to show. `wanted` is as for pm_shown_orders. */
bool pm_explanation_draw(pm_output *output, const pm_explanation *explanation, pm_order_list wanted,
                         pm_picture_format format, pm_error *error);

#endif
