/* From a full journal to a sweep's files. They depend on the rows alone, not on their order. */
#ifndef PM_SWEEP_PUBLISH_H
#define PM_SWEEP_PUBLISH_H

#include "io/plot.h"
#include "sweep/digest.h"

typedef struct {
    const char *worst; /* both as pm_choose_measures takes them */
    pm_texts shown;
    bool wants_table;   /* sweep.csv and worst.sh */
    bool wants_journal; /* a copy in the order of the cases */
    bool wants_pictures;
    pm_picture_format format;
} pm_publishing;

/* Stages the files. The digest goes into `arena`. */
bool pm_publish_sweep(pm_arena *arena, pm_journal *journal, const pm_publishing *options,
                      pm_output *output, pm_digest *digest, pm_error *error);

#endif
