#!/usr/bin/env bash
# Usage: names.sh FOLDER...
# Prints each name of the pmsim on the PATH that a user's script can depend on, one a line. It runs
# the scenarios in each FOLDER/drives, and writes into the current folder.
set -euo pipefail

# tag KIND: puts the kind before each line.
tag() {
    sed "s|^|$1 |"
}

# json_paths FILE: the paths of its values, with lists and the names of signals and fitted keys left out.
json_paths() {
    jq -r 'del(.scenario) | (.signals, .parameters | objects) |= [.[]]
           | paths | map(strings) | join(".")' "$1"
}

# outputs COMMAND ARGUMENT...: the files that it writes, their columns and their keys.
outputs() {
    local file
    pmsim "$@" -o "$1" >log 2>&1 || { cat log >&2 && return 1; }
    for file in "$1"/*; do
        echo "file $file"
        case $file in
        *.csv) head -1 "$file" | tr , '\n' | tag "column $file" ;;
        */summary.json | */spectrum.json) json_paths "$file" | tag "field $file" ;;
        esac
    done
}

{
    for command in $(pmsim --help | awk '/^Commands/ { on = 1; next } !NF { on = 0 } on { print $1 }'); do
        pmsim help "$command" | grep -oP '^ {2,6}\K(-\w, )?--[\w-]+' | sed 's/, /\n/' | tag "flag $command"
    done
    # A block's keys come under its type.
    pmsim schema | jq -r '
        def names($path):
            .properties.type.const as $type
            | (if $type then "\($path)(\($type))" else $path end) as $path
            | (.enum[]? | strings | "choice \($path) \(.)"),
              (.properties // {} | to_entries[] | "\($path).\(.key)" as $key
               | "key \($key)", (.value | objects | names($key))),
              (.items, .additionalProperties, .allOf[]?, .anyOf[]?, .oneOf[]?
               | objects | names($path));
        names("")'
    for topic in models scenarios controllers estimators; do
        pmsim list "$topic" --names | tag "$topic"
    done
    find "${@/%//drives}" -name '*.json' | while read -r drive; do
        pmsim list signals "$drive" --names | tag signal
    done
    pmsim list signals examples/washer --names | tag signal

    outputs run examples/dead-time --set 'record.waveform.signals=["i_a"]' \
        --set 'record.signals=["sensed.i_alpha","sensed.i_beta","sensed.u_alpha","sensed.u_beta","angle_elec"]'
    echo '{"motor": "teroerde", "control": {"estimators": {"e": {"type": "ekf_rotor_frame"}}}}' >ekf.json
    outputs replay ekf.json run/trace.csv
    outputs spectrum run/trace.csv --signal sensed.i_alpha --angle angle_elec --orders 7
    pmsim spectrum run/trace.csv --signal sensed.i_alpha --json | json_paths - | tag "field spectrum"
    outputs explain examples/dead-time
    outputs sweep "$1/../ripple.json" --vary inverter.dead_time=0,1us
    outputs tune papers/nak/rated-parameters --cost ekf.speed_mech_error --trials 2
    outputs export "$1/drives/foc.json"

    if pmsim help bode >/dev/null 2>&1; then # since release 1.1
        for example in washer-mains single-shunt; do
            pmsim list signals "examples/$example" --names | tag signal
        done
        outputs bode examples/speed-step --loop i_q
        head -500 run/trace.csv >short.csv
        outputs fit ekf.json short.csv --voltage-lag 1 --hold sensors --hold motor.flux_harmonics
    fi
} | LC_ALL=C sort -u
