/* What a name such as "ms_today", "timeMs" or "Time (millis)" says about a time. */
#ifndef PM_IO_TIME_NAMES_H
#define PM_IO_TIME_NAMES_H

#include "base/arena.h"

typedef struct {
    const char *unit; /* "ms", "us" and so on; "" if the name gives none */
    const char *rest; /* the other words, joined and in lower case */
    bool is_clock;    /* it names a running time, unlike "dead_time_us" or the voltage "us" */
    bool has_factor;  /* as in "time_10ms", which may be the unit or the task's period */
} pm_time_name;

/* A unit counts only as a whole word, so "rms", "items" and "bus" hold none. */
pm_time_name pm_read_time_name(pm_arena *arena, const char *name);

#endif
