#!/usr/bin/env bash
# Logs as other programs save them.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

# is_sine HERTZ AMPLITUDE ARGUMENT...: the files have four decimals or more.
is_sine() {
    exits 0 spectrum --json "${@:3}"
    holds stdout "(.fundamental / $1 - 1 | fabs) < 1e-4 and (.orders[1].amplitude / $2 - 1 | fabs) < 1e-4"
}

# millisecond_log NAME: 2 Hz, sampled every 20 ms from ten o'clock.
millisecond_log() {
    LC_ALL=C awk -v name="$1" 'BEGIN {
        print name ";current;speed"
        for (i = 0; i < 600; i++) printf "%d;%.4f;3000\n", 36e6 + 20 * i, 10 + 4 * sin(atan2(0, -1) * 0.08 * i)
    }' >log.csv
}

millisecond_log ms_today
is_sine 2 4 log.csv --signal current
is_sine 2 4 log.csv --signal current --time ms_today
[[ ! -s stderr ]] || fail "a time with a unit gave a warning"
millisecond_log time
is_sine 0.002 4 log.csv --signal current
has stderr "was read as seconds; for milliseconds, give --time '1 [ms]'"
is_sine 2 4 log.csv --signal current --time '1 [ms]'
millisecond_log time_20ms
is_sine 0.002 4 log.csv --signal current
has stderr "time_20ms was read as seconds"

is_sine 50 1 "$SOURCE/tests/tools/spectrum/data/octave-text.mat" --signal x
is_sine 50 3 "$SOURCE/tests/tools/spectrum/data/many-channels.mat" --signal sig3

# MATLAB wrote the objects of these two. The first also has a scalar Ts that would give 250 Hz.
needs_shared
is_sine 50 1 "$SHARED/data/function_handles_v73.mat" --signal Ia
has stderr "passed over anonymous_fh (function_handle), builtin_fh"
is_sine 50 1 "$SHARED/data/strings_v7.mat" --signal x
has stderr "passed over string_scalar (string)"
