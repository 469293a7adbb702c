#!/usr/bin/env bash
# Parameter sets that the releases exported, for every controller, control loop and estimator, give
# the same results on the firmware that is installed today.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"
use_installed_firmware
read -ra flags <<<"$(pkg-config --cflags --libs pmsim-firmware) $LDFLAGS"

results_hold() {
    local drive
    for drive in "$STORED"/drives/*/; do
        gzip -dcf "$drive"/parameters.c* >parameters.c
        "$CC" -std=c11 -I"$drive" -I../tree/include/pmsim -x c "$SOURCE/tests/release/program.c.in" \
            -x none parameters.c "${flags[@]}" -lm -o program
        ./program >results.txt
        # In rad/s, A and Nm: room for another order of rounding, and none for another gain.
        paste <(tr ' ' '\n' <"$drive/results.txt") <(tr ' ' '\n' <results.txt) |
            awk 'NF != 2 || $2 !~ /[0-9]$/ || ($1 - $2) ^ 2 > 0.002 ^ 2 { exit 1 }' ||
            fail "$drive: $(diff "$drive/results.txt" results.txt)"
    done
}
for_each_release results_hold
