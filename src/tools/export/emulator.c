#include "tools/export/emulator.h"

#include <string.h>

#include "base/constants.h"
#include "io/process.h"
#include "io/text_reader.h"

#define COMPILER "arm-none-eabi-gcc"
#define EMULATOR "qemu-system-arm"

enum { MOST_SECONDS_TO_COMPILE = 120 };

static const char common_flags[] =
    "-ffreestanding -O2 -ffp-contract=off -ffunction-sections -fdata-sections";

/* With -icount, time is a count of instructions. At 2^7 ns each, the board's 25 MHz timer counts
 * more than three times for one, and so tells them apart. */
static const char emulator_flags[] =
    "-nic none -display none -monitor none -serial none -no-reboot -icount shift=7,sleep=off"
    " -semihosting-config enable=on,target=native -kernel image.elf";

/* qemu's boards with the bench's memory map. Each processor has all the instructions that a
 * compiler uses for the firmware on that architecture. The first row that fits counts. */
static const struct {
    const char *architecture, *fpu; /* as the assembler names them; the start of the FPU's name */
    const char *machine, *processor;
} boards[] = {{"armv6-m", "softvfp", "mps2-an385", "Cortex-M3"},
              {"armv6s-m", "softvfp", "mps2-an385", "Cortex-M3"},
              {"armv7-m", "softvfp", "mps2-an385", "Cortex-M3"},
              {"armv7e-m", "fpv5", "mps2-an500", "Cortex-M7"},
              {"armv7e-m", "", "mps2-an386", "Cortex-M4F"},
              {"armv8-m.base", "softvfp", "mps2-an500", "Cortex-M7"},
              {"armv8-m.main", "", "mps2-an500", "Cortex-M7"}};

bool pm_has_cross_tools(pm_error *error) {
    static const char *const tools[][2] = {
        {COMPILER, "gcc-arm-none-eabi"}, {EMULATOR, EMULATOR}, {"timeout", "coreutils"}};
    for (size_t i = 0; i < PM_COUNT(tools); i++) {
        if (!pm_is_on_path(tools[i][0])) {
            return PM_FAIL(error,
                           "the proof needs %s, which is not on the PATH; on Debian and Ubuntu its "
                           "package is %s",
                           tools[i][0], tools[i][1]);
        }
    }
    return true;
}

/* `line` is split at spaces; no shell sees it. */
static bool run_line(pm_output *scratch, int most_seconds, const char *line, pm_error *error) {
    pm_arena *const arena = &scratch->arena;
    char *rest =
        pm_format(arena, "timeout --foreground --verbose --signal=KILL %d %s", most_seconds, line);
    pm_texts words = {0};
    for (const char *word = NULL; (word = strtok_r(rest, " \t\n", &rest));) {
        pm_texts_add(arena, &words, word);
    }
    pm_texts_add(arena, &words, NULL);
    pm_error cause;
    if (pm_run_program(scratch->staging, words.items, &cause)) {
        return true;
    }
    const char *const messages = strstr(cause.message, ": ");
    return PM_FAIL(error, "%.*s failed%s", (int)strcspn(line, " "), line, messages ? messages : "");
}

/* Compiles an empty file, and reads from the assembly what it was compiled for. */
static bool ask_compiler(pm_output *scratch, pm_target *target, pm_error *error) {
    pm_arena *const arena = &scratch->arena;
    FILE *assembly = NULL;
    if (!run_line(scratch, MOST_SECONDS_TO_COMPILE,
                  pm_format(arena, "%s -w -S -xc /dev/null -o target.s", target->compile), error) ||
        !(assembly = pm_open_input(pm_output_stage(scratch, "target.s"), error))) {
        return false;
    }
    for (char line[200]; fgets(line, sizeof line, assembly);) {
        (void)sscanf(line, " .arch%*[ \t]%31s", target->architecture);
        (void)sscanf(line, " .fpu %31s", target->fpu);
    }
    fclose(assembly);
    return true;
}

#define WHAT_IS_EMULATED \
    "--verify emulates only little-endian Arm Cortex-M processors, from the M0 to the M33"

/* The user's flags come last, and so win. The FPU is used if the processor has one. */
bool pm_find_target(pm_output *scratch, const char *flags, pm_target *target, pm_error *error) {
    pm_arena *const arena = &scratch->arena;
    const char *const processor = strstr(flags, "-march=") ? "" : "-mcpu=cortex-m4";
    /* With two of these flags, the compiler would link the wrong libgcc. */
    static const char *const abis[] = {"-mfloat-abi=hard", "-mfloat-abi=soft"};
    const bool has_abi = strstr(flags, "-mfloat-abi=") || strstr(flags, "-msoft-float");
    bool ok = false;
    for (size_t i = 0; !ok && i < PM_COUNT(abis); i++) {
        *target = (pm_target){
            .compile = pm_format(arena, COMPILER " %s -mthumb -mfpu=auto %s %s %s", processor,
                                 has_abi ? "" : abis[i], common_flags, flags)};
        ok = ask_compiler(scratch, target, error);
    }
    if (!ok) {
        const pm_error cause = *error;
        const char *const words = pm_format(arena, " %s", flags);
        const char *const reason = strstr(cause.message, "error: ");
        return reason && (strstr(words, " -m") || strstr(words, "-target")) &&
               PM_REFUSE(error,
                         "--cflags: " COMPILER
                         " cannot build for this processor (%.*s); " WHAT_IS_EMULATED,
                         (int)strcspn(reason, "\n"), reason);
    }
    if (strstr(flags, "-mbig-endian")) {
        return PM_REFUSE(error, "--cflags: the code is big-endian, but " WHAT_IS_EMULATED);
    }
    target->has_fpu = strcmp(target->fpu, "softvfp") != 0;
    for (size_t i = 0; i < PM_COUNT(boards); i++) {
        if (strcmp(target->architecture, boards[i].architecture) == 0 &&
            pm_starts_with(target->fpu, boards[i].fpu)) {
            target->machine = boards[i].machine;
            target->processor = boards[i].processor;
            return true;
        }
    }
    return PM_REFUSE(error, "--cflags: the code is for %s%s%s, but " WHAT_IS_EMULATED,
                     target->architecture, target->has_fpu ? " with the FPU " : "",
                     target->has_fpu ? target->fpu : "");
}

bool pm_build_image(pm_output *scratch, const pm_file_set *files, const pm_target *target,
                    pm_error *error) {
    pm_arena *const arena = &scratch->arena;
    const char *sources = "";
    bool ok =
        pm_output_copy(scratch, "bench.c", pm_data_path(arena, "export/bench/bench.c.in"), error) &&
        pm_output_copy(scratch, "bench.ld", pm_data_path(arena, "export/bench/bench.ld"), error);
    for (size_t i = 0; ok && i < files->names.count; i++) {
        const char *const name = files->names.items[i];
        ok = pm_output_text(scratch, name, files->texts.items[i], error);
        if (pm_ends_with(name, ".c") && !pm_starts_with(name, "example/")) {
            sources = pm_append(arena, sources, " ", name);
        }
    }
    /* No C library is linked, which proves that the bench's memcpy and memset are all it takes.
     * Without an FPU the compiler's own routines do the arithmetic. */
    return ok &&
           run_line(scratch, MOST_SECONDS_TO_COMPILE,
                    pm_format(arena, "%s -O2 -fno-lto -c bench.c", target->compile), error) &&
           run_line(
               scratch, MOST_SECONDS_TO_COMPILE,
               pm_format(arena, "%s -nostdlib -Tbench.ld -Wl,--gc-sections bench.o %s %s -o %s",
                         target->compile, sources, target->has_fpu ? "" : "-lgcc", "image.elf"),
               error);
}

bool pm_run_image(pm_output *scratch, const pm_target *target, int most_seconds, pm_error *error) {
    return run_line(
        scratch, most_seconds,
        pm_format(&scratch->arena, EMULATOR " -M %s %s", target->machine, emulator_flags), error);
}
