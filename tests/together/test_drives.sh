#!/usr/bin/env bash
# A few drives with random options, under every command. CONTRIBUTING.md says how to run hundreds.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

"$PMSIM" schema | python3 -B "$SOURCE/tests/together/coverage.py"
if ! can_use arm-none-eabi-gcc || ! can_use qemu-system-arm; then
    skip "export --verify needs a cross compiler and an emulator"
fi
if is_optimised; then
    python3 -B "$SOURCE/tests/together/trial.py" "$PMSIM" --jobs 1 --first 1 --count 4
else
    python3 -B "$SOURCE/tests/together/trial.py" "$PMSIM" --jobs 1 --first 7 --count 1
fi
