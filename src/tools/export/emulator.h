/* Builds the firmware for a Cortex-M with the test bench of bench/, and runs it under qemu. */
#ifndef PM_EXPORT_EMULATOR_H
#define PM_EXPORT_EMULATOR_H

#include "io/output.h"
#include "tools/export/sources.h"

/* The bench's files, which its source describes. */
#define PM_BENCH_INPUTS "inputs.bin"
#define PM_BENCH_OUTPUTS "outputs.bin"
#define PM_BENCH_FIGURES "figures.bin"

typedef struct {
    uint32_t flash, ram, stack; /* bytes */
    uint32_t idle_time;         /* timer counts for a tick that is one instruction long */
    uint32_t loop_time, loop_instructions;
} pm_bench_figures;

/* What the code is compiled for, and what runs it. */
typedef struct {
    char architecture[32], fpu[32]; /* as the assembler names them */
    bool has_fpu;
    const char *compile; /* the compiler with its flags, in the scratch folder's arena */
    const char *machine, *processor; /* qemu's board, and the processor on it */
} pm_target;

/* The error names the missing tool and its package. */
bool pm_has_cross_tools(pm_error *error);

/* These work in the staging folder of `scratch`. `flags` are added to the compiler's, and are
 * separated by spaces. Unless they choose another processor, it is a Cortex-M4F. */
bool pm_find_target(pm_output *scratch, const char *flags, pm_target *target, pm_error *error);
bool pm_build_image(pm_output *scratch, const pm_file_set *files, const pm_target *target,
                    pm_error *error);
bool pm_run_image(pm_output *scratch, const pm_target *target, int most_seconds, pm_error *error);

#endif
