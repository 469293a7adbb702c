/* Hashes of all that a sweep's results depend on. Folders and comments play no part, so machines
 * that mount the same files at different places agree. */
#ifndef PM_SWEEP_FINGERPRINT_H
#define PM_SWEEP_FINGERPRINT_H

#include "sweep/sweep.h"

/* Of the running program, which holds the firmware, and of the plug-ins' files. */
const char *pm_program_fingerprint(pm_arena *arena, pm_texts plug_ins);

/* Of the scenario with its settings, and of every file that it or a listed value names. */
const char *pm_input_fingerprint(pm_arena *arena, const pm_sweep *sweep);

/* Of the varied keys, their values, the samples and the seed. */
const char *pm_cases_fingerprint(pm_arena *arena, const pm_sweep *sweep);

#endif
