#!/usr/bin/env bash
# The exported folder builds for a Cortex-M4F and in C++, and never costs the user a file.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=tests/cli/drive.sh
source "$SOURCE/tests/cli/drive.sh"

# The title would end a string or a comment, form a trigraph and splice a line. In C both names
# would be a_b.
title=$'"; */ ??/ %s\\\n#error caf\xc3\xa9 \\'
jq --arg title "$title" '.title = $title | .mechanics.inertia = 0.01 |
    .control.estimators = {"a-b": {type: "luenberger"}, a_b: {type: "kalman_bucy"}}' \
    drive.json >named.json
exits 0 export named.json -o project/drive
has project/drive/parameters.h PM_ESTIMATE_a_b_2,
has project/drive/parameters.c '.motor.flux_linkage = 0x1.99999ap-4F, /* 0.1 */'
# Blocks that are not in use stay out.
lacks project/drive/.pmsim-export ekf
lacks project/drive/.pmsim-export startup.c

cat >project/CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.16)
project(board C)
add_subdirectory(drive)
add_library(handler STATIC drive/example/interrupt.c)
target_link_libraries(handler PRIVATE pmsim_drive)
END
CC=arm-none-eabi-gcc cmake -S project -B target -DCMAKE_SYSTEM_NAME=Generic \
    -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DCMAKE_C_FLAGS="-mcpu=cortex-m4 \
    -mfpu=fpv4-sp-d16 -mfloat-abi=hard -ffreestanding -O2 -Wall -Wextra -Wpedantic -Werror" >/dev/null
cmake --build target >log 2>&1 || fail "$(cat log)"
arm-none-eabi-ld -r --whole-archive target/drive/libpmsim_drive.a -o whole.o
needed=$(arm-none-eabi-nm -u whole.o | awk '$2 != "memcpy" && $2 != "memset"')
[[ -z $needed ]] || fail "the firmware needs $needed"
! arm-none-eabi-nm whole.o | grep -i ' [bcd] ' || fail "the firmware has a writable global"

# Other processors need no C library either. Names with two underscores are the compiler's own.
if can_use clang; then
    for target in 'riscv32 -march=rv32imafc' 'riscv32 -march=rv32imac' thumbv6m-none-eabi; do
        # shellcheck disable=SC2086
        clang --target=$target -ffreestanding -c "$SOURCE/src/firmware/control/operating_point.c" -o roots.obj
        needed=$(nm -u roots.obj | awk '$2 !~ /^(__|pm_|memcpy$|memset$)/')
        [[ -z $needed ]] || fail "on $target the firmware needs $needed"
    done
fi

# A board in C++. At a fault the handler opens or shorts the motor, until a restart.
cat >board.cpp <<'END'
#include "project/drive/example/board.h"

#include <cstdio>

static float supply;
static bool gates;
static pm_abc duties;
pm_abc board_currents() { return {0, 0, 0}; }
float board_dc_voltage() { return supply; }
uint32_t board_encoder() { return 0; }
pm_reference board_reference() { pm_reference r{}; r.current.q = 1; return r; }
void board_set_pwm(pm_abc duty, pm_pulse_place) { duties = duty; }
void board_enable_gates(bool enabled) { gates = enabled; }
void board_clear_interrupt() {}

static bool runs_at(float voltage) {
    supply = voltage;
    drive_interrupt();
    return gates && duties.a + duties.b + duties.c > 0;
}

static bool stops_at(float voltage) {
    return !runs_at(voltage) && gates == SHORTS;
}

int main() {
    std::fputs(PM_TITLE, stdout);
    drive_start();
    /* At angle 0, the q axis points from phase c to phase b. */
    if (!runs_at(100) || !(duties.b > 0.5F && duties.c < 0.5F)) return 1;
    if (!stops_at(0) || !stops_at(100) || drive_faults() != PM_FAULT_DC_VOLTAGE) return 2;
    drive_restart();
    return runs_at(100) ? 0 : 3;
}
END
rm whole.o
for response in short:true gates_off:false; do
    exits 0 export named.json --set "control.on_fault=${response%:*}" -o project/drive
    mapfile -t sources < <(find project/drive -name '*.c')
    gcc -std=c11 -c "${sources[@]}"
    g++ -std=c++11 -Wall -Wextra -Wpedantic -Werror "-DSHORTS=${response#*:}" board.cpp ./*.o -o board
    ./board >title || fail "with ${response%:*}, the example's handler failed step $?"
done
[[ $(<title) == "$title" ]] || fail "the title became $(<title)"
! gcc -Ofast -fsyntax-only project/drive/parameters.c 2>/dev/null || fail "-Ofast was accepted"

# With a single shunt, and only then, the handler needs one more function from the board.
exits 0 export examples/single-shunt -o shunt
gcc -std=c11 -Wall -Wextra -Wpedantic -Werror -c shunt/example/interrupt.c -o shunt/handler.o
nm -u shunt/handler.o >needed
has needed board_set_sampling

# A second export removes what is no longer used, and keeps the user's work.
echo '/* mine */' | tee project/drive/firmware/mine.c >>project/drive/example/interrupt.c
exits 0 export drive.json -o project/drive
has stderr "kept your own project/drive/example/interrupt.c"
has project/drive/example/interrupt.c mine
has project/drive/firmware/mine.c mine
[[ ! -e project/drive/firmware/estimators/kalman_bucy.c ]] || fail "an unused estimator was left"
echo '/* mine */' >>project/drive/firmware/drive.c
cp -r project before
exits 2 export named.json -o project/drive
has stderr "firmware/drive.c: is not as pmsim wrote it"
same_folders before project

# The proof, as a command. Fused multiply-adds round once where the simulation rounds twice.
mkdir temporary
export TMPDIR=$PWD/temporary
exits 1 export drive.json --verify --cflags=-ffp-contract=fast
has stderr "the bits differ at tick"
exits 3 export drive.json --verify --cflags=-no-such-flag
has stderr "no-such-flag"
for flags in '-march=rv32imac -mabi=ilp32' -mcpu=cortex-r5 -mbig-endian; do
    exits 2 export drive.json --verify "--cflags=$flags"
    has stderr "emulates only little-endian Arm Cortex-M"
done
exits 2 export drive.json --ticks 5
PATH=/nowhere exits 3 export drive.json --verify
has stderr gcc-arm-none-eabi
files_are temporary
