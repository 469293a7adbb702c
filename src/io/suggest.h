/* Finds the known word that a mistyped one was meant to be. */
#ifndef PM_IO_SUGGEST_H
#define PM_IO_SUGGEST_H

#include <stddef.h>

typedef struct {
    const char *typed;
    const char *nearest; /* NULL until a word has been offered */
    size_t distance;
} pm_suggestion;

void pm_suggestion_offer(pm_suggestion *suggestion, const char *known);

#endif
