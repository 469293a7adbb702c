/* The garbled samples of a log, as a list for the user. */
#ifndef PM_RUN_REPLAY_GARBLED_H
#define PM_RUN_REPLAY_GARBLED_H

#include "base/arena.h"
#include "base/values.h"

/* More garbled rows than this, one after another, are not mended. */
enum { PM_LONGEST_GARBLED_RUN = 8 };

typedef struct {
    size_t line;
    const char *quantity; /* such as "voltage"; NULL for the whole row */
} pm_garbled_sample;

/* A zeroed list is empty. */
typedef struct {
    PM_LIST_OF(pm_garbled_sample) samples;
    bool is_full;
} pm_garbled_list;

/* Samples may be added in any order, and more than once. */
void pm_garbled_add(pm_arena *arena, pm_garbled_list *list, size_t line, const char *quantity);

/* A warning that names the lines, or NULL if there are none. `place` is "line" or "row". */
const char *pm_garbled_warning(pm_arena *arena, pm_garbled_list *list, const char *file,
                               const char *place);

#endif
