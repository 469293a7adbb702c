#!/usr/bin/env bash
# Each release's example plug-ins, and its firmware for the virtual board, give what they gave. They
# are built against the release's headers, as users' libraries were, and against today's.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"

# build NAME SOURCE...
build() {
    cc -O2 -ffp-contract=off -shared -fPIC -I"$headers" "${@:2}" -o "$1.so" -lm
}

examples_hold() {
    release_sources
    cd release/examples || exit
    cp "$STORED/../1.0/sensorless.baseline" plugins
    for headers in ../include "$(pmsim where include)" "$scratch/tree/include"; do
        build cascade plugins/cascade.c
        build sliding_mode plugins/sliding_mode.c
        exits 0 check plugins --plugin cascade.so --plugin sliding_mode.so --no-plot
        has stdout "3 of 3 expect entries hold, the baseline holds"

        [[ $RELEASE != 1.0 ]] || continue # it has no board
        cp "$STORED/servo.baseline" board
        build servo board/*.c
        exits 0 check board --plugin servo.so --no-plot
        has stdout "1 of 1 expect entries hold, the baseline holds"
    done
    cd ../..
}
for_each_release examples_hold
