#!/usr/bin/env bash
# Where a release has changed a result, `check` names that change and no other, and its advice gives
# the result that the earlier release stored. Other failures are not blamed on the upgrade.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"
cp "$SOURCE"/tests/release/*/changed/* .

# names SCENARIO STATUS TEXT...: the failure is explained by one change for each text.
names() {
    local text
    exits "$2" check "$1.json" --no-plot
    has stdout docs/upgrading.md
    for text in "${@:3}"; do
        has stdout "$text"
    done
    [[ $(grep -c "Since release" stdout) == $(($# - 2)) ]] || fail "other changes: $(cat stdout)"
}

# is_restored SCENARIO STATUS TEXT...: and the settings that are advised make the baseline hold.
is_restored() {
    local settings
    names "$@"
    mapfile -t settings < <(grep "For the old result" stdout | grep -oP "'\K[\w.]+=[^']+")
    exits 0 check "$1.json" "${settings[@]/#/--set=}"
}

# has_no_key SCENARIO TEXT
has_no_key() {
    names "$1" 1 "$2"
    has stdout "No key gives the old result"
}

is_restored railed 1 "turns the gates off"
is_restored units 1 '"0.2 V/Hz" counts turns' '"0.2 mNm/min^-1" counts turns'
is_restored speed_constant 1 '"60 min^-1/V" counts turns'
is_restored refused_unit 2 "refused as ambiguous"
is_restored speed_filter 1 "slower speed filter"
is_restored flux_table 1 "gets a flux table"
is_restored chatter 1 "other default gains"
is_restored belt 1 "other default gains"
has_no_key few_samples "discrete-time current controller"
has_no_key guard "a guard limits the current"
has_no_key short "three low sides"
has_no_key dc_current "means over the control period"

# is_not_blamed STATUS ARGUMENT...
is_not_blamed() {
    exits "$1" check "${@:2}" --no-plot
    lacks stdout upgrading
    lacks stdout "Since release"
}

# An expect list that held with release 1.0, and one that never did.
jq '.expect = [{signal: "i_q", metric: "max", min: 10}]' railed.json >expected.json
is_restored expected 1 "turns the gates off"
is_not_blamed 1 expected.json --set expect.0.min=100

is_not_blamed 1 railed.json --set motor.resistance=2
is_not_blamed 2 refused_unit.json --set "control.controller.position_gain=40 Hz"

# A further difference, as from other firmware.
for name in railed dc_current; do
    cp "$name.baseline" kept
    sed -i 's/^metric torque mean [^ ]*/metric torque mean 50/' "$name.baseline"
    is_not_blamed 1 "$name.json"
    mv kept "$name.baseline"
done

# A baseline of today's, in a signal whose meaning has changed.
exits 0 check dc_current.json --update
sed -i 's/^metric i_dc mean [^ ]*/metric i_dc mean 0.576/' dc_current.baseline
is_not_blamed 1 dc_current.json

# The page's advice for a column of milliseconds that was read as seconds: 2 Hz was 0.002 Hz.
awk 'BEGIN { print "ms_today,x"; for (t = 0; t < 4000; t += 2) print t "," sin(t * 0.01256637) }' >ms.csv
exits 0 spectrum ms.csv --signal x --time 'ms_today [s]' --json
holds stdout '.fundamental - 0.002 | fabs < 1e-6'
