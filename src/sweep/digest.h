/* The short report of a sweep, and the commands that run single cases again. */
#ifndef PM_SWEEP_DIGEST_H
#define PM_SWEEP_DIGEST_H

#include "sweep/measures.h"

typedef struct {
    const char *text;
    const char *worst_command; /* NULL if no case stands out */
    const char *trouble;       /* of the cases without results; NULL for none */
    size_t verdicts[PM_CASE_VERDICTS];
} pm_digest;

bool pm_digest_sweep(pm_arena *arena, pm_journal *journal, const pm_survey *survey,
                     const pm_measures *measures, pm_digest *digest, pm_error *error);

#endif
