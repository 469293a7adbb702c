/* An explanation as text for a terminal. */
#ifndef PM_EXPLAIN_TEXT_H
#define PM_EXPLAIN_TEXT_H

#include "explain/ranking.h"

/* `wanted` is as for pm_shown_orders. The warnings are left to the caller. */
const char *pm_explanation_text(pm_arena *arena, const pm_explanation *explanation,
                                pm_order_list wanted);

#endif
