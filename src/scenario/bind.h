/* Fills structs from JSON, as their key tables direct. */
#ifndef PM_SCENARIO_BIND_H
#define PM_SCENARIO_BIND_H

#include "scenario/block.h"
#include "scenario/document.h"

typedef struct {
    const pm_document *document;
    const pm_catalogue *catalogue; /* may be NULL if the tables have no controller or estimators */
    pm_arena *arena;
    pm_error *error;
    pm_texts *notes; /* gets what the readers of its tables have passed over; or NULL */
} pm_binder;

/* `node` may be NULL, which gives every key its default. `path` is its dotted key. */
bool pm_bind_section(const pm_binder *binder, const cJSON *node, const char *path,
                     const pm_key *keys, void *target);

#endif
