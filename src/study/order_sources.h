/* Names the faults that can make an order of a signal, for the sources column of harmonics.csv. */
#ifndef PM_STUDY_ORDER_SOURCES_H
#define PM_STUDY_ORDER_SOURCES_H

#include "scenario/scenario.h"

/* The keys of the faults that make it by themselves, with "; " between them. If there are none,
 * each pair of faults that has the order as a sideband, as "KEY with KEY"; or else "". */
const char *pm_order_sources(pm_arena *arena, const pm_scenario *scenario, const char *signal,
                             pm_angle_base angle, int order);

#endif
