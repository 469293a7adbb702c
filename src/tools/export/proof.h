/* The proof that an exported firmware gives the same bits on a Cortex-M as in the simulation. */
#ifndef PM_EXPORT_PROOF_H
#define PM_EXPORT_PROOF_H

#include "tools/export/emulator.h"

typedef struct {
    const char *flags; /* added to the compiler's, separated by spaces */

    /* May be NULL. False stops the proof. */
    bool (*on_progress)(void *context, double share);
    void *context;
} pm_proof_options;

typedef struct {
    pm_target target;
    long long ticks;
    size_t values;            /* compared in each tick */
    size_t flash, ram, stack; /* bytes */
    double mean_instructions;
    long most_instructions;
} pm_proof;

/* Simulates the whole scenario, and gives the same inputs to `files` under qemu. A difference is
 * PM_CHECK_FAILED, and the error names its tick and field. */
bool pm_prove(const pm_setup *setup, const pm_file_set *files, const pm_proof_options *options,
              pm_proof *proof, pm_error *error);

#endif
