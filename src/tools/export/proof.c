#include "tools/export/proof.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "io/text_reader.h"
#include "run/pace.h"
#include "sim/loop.h"
#include "tools/export/emulator.h"
#include "tools/export/scalars.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the bench reads the host's bytes");

#define EXPECTED "expected.bin"

typedef struct {
    const pm_setup *setup;
    const pm_proof_options *options;
    pm_output scratch; /* never committed */
    pm_target target;
    FILE *inputs, *expected;
    pm_c_scalars row; /* a tick's output, and then its estimates */
    pm_pace pace;
} prover;

static void record_tick(void *context, const pm_drive_input *input, const pm_drive_output *output,
                        const pm_estimate *estimates) {
    const prover *const work = context;
    fwrite(input, sizeof *input, 1, work->inputs);
    if (output) {
        fwrite(output, sizeof *output, 1, work->expected);
        fwrite(estimates, sizeof *estimates, work->setup->scenario.control.estimators.count,
               work->expected);
    }
}

static bool goes_on(const prover *work, double share, pm_error *error) {
    const pm_proof_options *const options = work->options;
    return !options->on_progress || options->on_progress(options->context, share) ||
           PM_FAIL(error, "interrupted");
}

/* The simulation is about a tenth of the work. */
static long long look_up(void *context, long long tick, const double *values, pm_error *error) {
    prover *const work = context;
    (void)values;
    pm_pace_on(&work->pace, tick);
    return goes_on(work, 0.1 * (double)tick / (double)(work->setup->scenario.ticks + 1), error)
               ? work->pace.next
               : PM_STOP;
}

static bool record(prover *work, pm_error *error) {
    pm_output *const scratch = &work->scratch;
    const pm_observer observer = {.on_tick = look_up, .on_firmware = record_tick, .context = work};
    pm_outcome outcome;
    bool ok = (work->inputs = pm_output_open(scratch, PM_BENCH_INPUTS, error)) &&
              (work->expected = pm_output_open(scratch, EXPECTED, error)) &&
              pm_simulate(work->setup, &observer, &scratch->arena, &outcome, error);
    ok = work->inputs && pm_output_close(scratch, work->inputs, PM_BENCH_INPUTS, error) && ok;
    return work->expected && pm_output_close(scratch, work->expected, EXPECTED, error) && ok;
}

static void name_row(prover *work) {
    pm_arena *const arena = &work->scratch.arena;
    const pm_control_spec *const control = &work->setup->scenario.control;
    pm_c_scalars *const row = &work->row;
    *row = pm_new_scalars(arena, sizeof(pm_drive_output) +
                                     control->estimators.count * sizeof(pm_estimate));
    pm_list_scalars(arena, row, "", &pm_type_of_pm_drive_output);
    for (size_t i = 0; i < row->count; i++) {
        row->items[i].designator++; /* past the leading dot */
    }
    for (size_t i = 0; i < control->estimators.count; i++) {
        pm_list_scalars(arena, row, control->estimators.items[i].name, &pm_type_of_pm_estimate);
    }
}

static bool compare_row(prover *work, long long tick, const uint32_t *host, const uint32_t *target,
                        pm_error *error) {
    pm_arena *const arena = &work->scratch.arena;
    for (size_t i = 0; i < work->row.count; i++) {
        if (host[i] != target[i]) {
            const pm_c_scalar field = work->row.items[i];
            pm_error_set(error, PM_CHECK_FAILED,
                         "the bits differ at tick %lld (%.9g s): %s is %s (0x%08" PRIx32
                         ") in the simulation and %s (0x%08" PRIx32 ") on the %s",
                         tick, (double)tick * work->setup->scenario.control.sample_time,
                         field.designator, pm_scalar_text(arena, field.kind, host[i]), host[i],
                         pm_scalar_text(arena, field.kind, target[i]), target[i],
                         work->target.processor);
            return false;
        }
    }
    return true;
}

/* Each of the target's rows ends with the time that the tick took. */
static bool compare(prover *work, FILE *expected, FILE *outputs, const pm_bench_figures *figures,
                    pm_proof *proof, pm_error *error) {
    const size_t count = work->row.count;
    uint32_t *const host = PM_NEW(&work->scratch.arena, uint32_t, count);
    uint32_t *const target = PM_NEW(&work->scratch.arena, uint32_t, count + 1);
    const double per_count = (double)figures->loop_instructions / figures->loop_time;
    double total = 0;
    for (long long tick = 0; tick < proof->ticks; tick++) {
        if (fread(host, sizeof *host, count, expected) != count ||
            fread(target, sizeof *target, count + 1, outputs) != count + 1) {
            return PM_FAIL(error, "the emulated firmware stopped before tick %lld", tick);
        }
        if (!compare_row(work, tick, host, target, error)) {
            return false;
        }
        const long instructions = 1 + lround(per_count * (target[count] - figures->idle_time));
        total += (double)instructions;
        if (instructions > proof->most_instructions) {
            proof->most_instructions = instructions;
        }
    }
    proof->mean_instructions = total / (double)proof->ticks;
    return true;
}

static bool judge(prover *work, pm_proof *proof, pm_error *error) {
    name_row(work);
    enum { FIGURES, HOST, TARGET, FILES };
    static const char *const names[FILES] = {PM_BENCH_FIGURES, EXPECTED, PM_BENCH_OUTPUTS};
    FILE *files[FILES];
    size_t opened = 0;
    while (opened < FILES &&
           (files[opened] = pm_open_input(pm_output_stage(&work->scratch, names[opened]), error))) {
        opened++;
    }
    pm_bench_figures figures = {0};
    const bool has_results = opened == FILES &&
                             fread(&figures, sizeof figures, 1, files[FIGURES]) == 1 &&
                             figures.loop_time > 0;
    *proof = (pm_proof){.target = work->target,
                        .ticks = work->setup->scenario.ticks + 1,
                        .values = work->row.count,
                        .flash = figures.flash,
                        .ram = figures.ram,
                        .stack = figures.stack};
    const bool ok = (has_results || PM_FAIL(error, "the emulated firmware left no results")) &&
                    compare(work, files[HOST], files[TARGET], &figures, proof, error);
    while (opened) {
        fclose(files[--opened]);
    }
    return ok;
}

/* Some ten times what a block takes under qemu without optimisation. */
static int time_limit(const pm_scenario *scenario, const pm_target *target) {
    const double seconds_per_block = target->has_fpu ? 2e-3 : 2e-2;
    const double blocks = 1.0 + (double)scenario->control.estimators.count;
    return (int)fmin(20 + seconds_per_block * blocks * (double)scenario->ticks, 1e6);
}

bool pm_prove(const pm_setup *setup, const pm_file_set *files, const pm_proof_options *options,
              pm_proof *proof, pm_error *error) {
    prover work = {.setup = setup, .options = options};
    bool ok = pm_has_cross_tools(error) &&
              pm_output_begin(&work.scratch, pm_temporary_folder(), error) &&
              pm_find_target(&work.scratch, options->flags, &work.target, error) &&
              record(&work, error) && pm_build_image(&work.scratch, files, &work.target, error) &&
              goes_on(&work, 0.3, error) &&
              pm_run_image(&work.scratch, &work.target, time_limit(&setup->scenario, &work.target),
                           error);
    ok = goes_on(&work, 1, error) && ok && judge(&work, proof, error);
    pm_output_end(&work.scratch);
    proof->target.compile = NULL; /* it went with the arena */
    return ok;
}
