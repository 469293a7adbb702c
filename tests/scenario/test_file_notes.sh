#!/usr/bin/env bash
# What the reader of a scenario's file decides or leaves out, each command says.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
cp "$SOURCE"/tests/scenario/data/map* .

# gives_torque MAP NM NOTE
gives_torque() {
    exits 0 run map.json --set "motor.flux_map=$1" --set "expect=[{\"signal\": \"torque\", \"metric\": \"mean\",
        \"min\": $(jq -n "$2 - 0.01"), \"max\": $(jq -n "$2 + 0.01")}]" --no-plot -q
    has stderr "$3"
}

# The linear motor has 1.5 * 4 * (0.08 * 60 + 0.0003 * 40 * 60) = 33.12 Nm. The saturated one's
# row at (-40, 60) A has 1.5 * 4 * (0.0697 * 60 + 0.0309 * 40) = 32.5 Nm.
gives_torque map-torque-sign.csv 33.12 "the column torque was negated"
gives_torque map-phases.csv 33.12 "transformed to d and q"
gives_torque map-one-corner.csv 32.50 "in the corner at i_d = -100 A, i_q = -100 A"

printf 'time,value\n0,0\n1,0.1\nEnd\n' >profile.csv
printf 'angle [deg],torque\n0,0\n120,0.1\n240,0\nEnd\n' >turn.csv
exits 0 run map.json --no-plot -q --set 'load.torque={"file": "profile.csv"}' \
    --set load.table=turn.csv --set motor.cogging.table=turn.csv
has stderr "load.torque (profile.csv): left out line 4,"
has stderr "load.table (turn.csv): left out line 5,"
has stderr "motor.cogging.table (turn.csv): left out line 5,"

# notes_the_sign COMMAND [ARGUMENT]...
notes_the_sign() {
    exits 0 "$1" map.json "${@:2}"
    cat stdout stderr >both
    has both "the column torque was negated"
}

notes_the_sign export
notes_the_sign sweep --vary reference.i_d=-40,-30 --no-plot -j 1
notes_the_sign tune --key control.controller.current_bandwidth --cost i_q:std --trials 4 --starts 1 -j 1
