/* What setting a key needs of the merging in document.c. */
#ifndef PM_SCENARIO_DOCUMENT_INTERNALS_H
#define PM_SCENARIO_DOCUMENT_INTERNALS_H

#include "scenario/document.h"

/* The section that holds all others. */
extern const pm_key pm_whole_scenario;

/* The key of a section's member. NULL if `key` is, or if the tables do not know the member. */
const pm_key *pm_key_within(const pm_key *key, const char *name);

/* Merges into `node` the files that it and its members name. */
bool pm_document_expand(pm_document *document, cJSON *node, const pm_key *key, pm_error *error);

#endif
