#include "cli/common_options.h"
#include "cli/loading.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/terminal.h"
#include "tools/export/emulator.h"
#include "tools/export/folder.h"
#include "tools/export/proof.h"

enum { MOST_TICKS_BY_DEFAULT = 200000, MOST_TICKS = 10000000 };

/* Sets the length of the run that the proof records. */
static bool prepare_proof(const pm_arguments *arguments, pm_scenario *scenario, pm_error *error) {
    if (!pm_option_given(arguments, "verify")) {
        return !(pm_option_given(arguments, "ticks") || pm_option_given(arguments, "cflags")) ||
               PM_REFUSE(error, "--ticks and --cflags need --verify");
    }
    int ticks =
        scenario->ticks < MOST_TICKS_BY_DEFAULT ? (int)scenario->ticks + 1 : MOST_TICKS_BY_DEFAULT;
    const bool ok = pm_option_whole(arguments, "ticks", 1, MOST_TICKS, &ticks, error);
    scenario->ticks = ticks - 1;
    scenario->duration = (double)scenario->ticks * scenario->control.sample_time;
    return ok && pm_has_cross_tools(error);
}

static bool write_folder(const pm_arguments *arguments, const pm_file_set *files, pm_error *error) {
    const char *const folder =
        pm_output_folder(arguments, arguments->operands.items[0], "-firmware");
    pm_output output;
    pm_texts kept = {0};
    const bool ok = pm_output_begin(&output, folder, error) &&
                    pm_export_stage(&output, files, &kept, error) &&
                    pm_finish_output(arguments, &output, NULL, error);
    for (size_t i = 0; ok && i < kept.count; i++) {
        pm_warn("kept your own %s/%s", output.folder, kept.items[i]);
    }
    pm_output_end(&output);
    return ok;
}

static bool verify(const pm_arguments *arguments, const pm_setup *setup, const pm_file_set *files,
                   pm_error *error) {
    pm_progress progress = pm_progress_start(arguments, "verifying");
    const pm_proof_options options = {pm_option_text(arguments, "cflags", ""), pm_progress_update,
                                      &progress};
    pm_proof proof;
    if (!pm_prove(setup, files, &options, &proof, error)) {
        return false;
    }
    if (!pm_is_quiet(arguments)) {
        pm_print("The same bits on an emulated %s: %lld ticks, %zu values in each\n"
                 "  flash         %zu bytes\n"
                 "  RAM           %zu bytes, and %zu of stack\n"
                 "  instructions  %.0f a tick on average, %ld at most\n"
                 "  built for     %s, %s %s\n",
                 proof.target.processor, proof.ticks, proof.values, proof.flash, proof.ram,
                 proof.stack, proof.mean_instructions, proof.most_instructions,
                 proof.target.architecture, proof.target.has_fpu ? "with the FPU" : "without",
                 proof.target.has_fpu ? proof.target.fpu : "an FPU");
    }
    return true;
}

static bool run(const pm_arguments *arguments, pm_error *error) {
    pm_setup setup;
    pm_file_set files;
    const bool ok =
        pm_load_setup(arguments, arguments->operands.items[0], &setup, error) &&
        pm_export_files(arguments->arena, &setup, &files, error) &&
        prepare_proof(arguments, &setup.scenario, error) &&
        write_folder(arguments, &files, error) &&
        (!pm_option_given(arguments, "verify") || verify(arguments, &setup, &files, error));
    for (size_t i = 0; ok && i < setup.scenario.notes.count; i++) {
        pm_warn("warning: %s", setup.scenario.notes.items[i]);
    }
    pm_setup_free(&setup);
    return ok;
}

static const pm_option options[] = {
    {PM_OUTPUT_OPTION("out/NAME-firmware")},
    {.name = "verify", .help = "prove that an emulated Cortex-M4F gives the simulation's bits"},
    {.name = "ticks",
     .value = "N",
     .help = "ticks to verify (default: the whole run, up to 200000)"},
    {.name = "cflags", .value = "FLAGS", .help = "further compiler flags to verify with"},
    {.include = pm_scenario_options},
    {.include = pm_quiet_options},
    {0}};

static const pm_example examples[] = {
    {"pmsim export drive.json -o board/drive", "write the firmware into a project"},
    {"pmsim export drive.json --verify", "prove it, and report flash, RAM and instructions"},
    {"pmsim export drive.json --verify --cflags=-Os", "the same, optimised for size"},
    {"pmsim export drive.json --verify --cflags=-mcpu=cortex-m0plus",
     "for a processor without an FPU"},
    {0}};

const pm_cli_command pm_export_command = {
    .name = "export",
    .rank = 60,
    .summary = "write the firmware and a scenario's parameters as C",
    .operands = "SCENARIO",
    .min_operands = 1,
    .max_operands = 1,
    .description =
        "Writes a folder for a microcontroller project: the firmware's sources, the scenario's "
        "parameters exact to the bit, a CMake file and an example of an interrupt handler. Files "
        "that you have added or changed there are never replaced.\n"
        "--verify records a simulation, gives the same inputs to the firmware on an emulated "
        "Cortex-M4F, and compares duties, status and estimates. The exit status is 1 if a bit "
        "differs. With --cflags=-mcpu=NAME it verifies another Cortex-M, also one without an FPU. "
        "It needs arm-none-eabi-gcc and qemu-system-arm.",
    .examples = examples,
    .options = options,
    .run = run,
};
