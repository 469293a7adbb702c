/* The defaults, units and corrections by which a scenario's results can differ from those of an
 * earlier release. docs/upgrading.md has the same list. */
#ifndef PM_CHECK_CHANGES_H
#define PM_CHECK_CHANGES_H

#include "sim/setup.h"
#include "tools/check/baseline.h"

/* The last three members undo it. Each may be NULL. */
typedef struct {
    const char *old_release;           /* the last whose results lack it */
    const char *text;                  /* a sentence that names it */
    const char *setting;               /* KEY=VALUE */
    void (*undo)(pm_design *design);   /* where no key does */
    bool (*moves)(const char *signal); /* where only the value that is reported has changed */
} pm_release_change;

typedef PM_LIST_OF(pm_release_change) pm_release_changes;

/* Those that can bear on this scenario. Its baseline may be empty. */
pm_release_changes pm_changes_bearing_on(pm_arena *arena, const pm_setup *setup,
                                         const pm_baseline *baseline);

/* A sentence, if the error refuses a quantity of the document that release 1.0 read; else NULL. */
const char *pm_refused_unit_change(pm_arena *arena, const pm_document *document,
                                   const pm_error *error);

#endif
