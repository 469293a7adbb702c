#!/usr/bin/env bash
# A key whose help offers one value for all sensors takes it, in the program and in the schema.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=tests/cli/drive.sh
source "$SOURCE/tests/cli/drive.sh"

# The estimator sees what both kinds of sensor read.
jq 'del(.expect) | .sensors.voltage = {} | .control.voltage_source = "measured" |
    .control.estimators.e.type = "ekf_stator_frame" | .record.signals = ["e.angle_elec"]' \
    drive.json >sensed.json
exits 0 run sensed.json -o ideal --no-plot

"$PMSIM" schema | jq -r 'paths(objects | .description | strings | test("one for all")) as $path
    | [($path - ["properties"] | join(".")), any(getpath($path).anyOf[]?; .type[0] == "number")]
    | @tsv' >offers
has offers sensors.current.offset
while read -r key is_in_schema; do
    [[ $is_in_schema == true ]] || fail "the schema has no single value for $key"
    exits 0 run sensed.json -o one --no-plot --set "$key=0.9"
    exits 0 run sensed.json -o each --no-plot --set "$key=[0.9,0.9,0.9]"
    cmp one/trace.csv each/trace.csv || fail "one value of $key does not stand for all"
    [[ $key != *gain ]] || are_different one/trace.csv ideal/trace.csv || fail "$key has no effect"
done <offers

# So does any other list that can have one entry, and a sweep knows its unit.
exits 0 run drive.json -o one --no-plot --set mechanics.inertia=0.01 \
    --set 'control.estimators.k={"type": "kalman", "measurement_noise": 2}'
holds one/summary.json '.scenario.control.estimators.k.measurement_noise == [2]'
exits 0 sweep drive.json -o swept --no-plot --vary 'sensors.current.offset=0..0.05 A:3'
[[ $(cut -d, -f2 swept/sweep.csv | tail -3 | xargs) == "0 0.025 0.05" ]] || fail "$(cat swept/sweep.csv)"
