#!/usr/bin/env bash
# Started from the truth, a fit stays there, whatever the firmware did to the logged signals.
# shellcheck source=tests/tools/fit/bench.sh
source "$SOURCE/tests/tools/fit/bench.sh"

# stays SCENARIO SHARE [OPTION...]: fits the scenario to its own log. The motor stays within that
# share of the truth, no value moves by five uncertainties, and fitted.json runs.
stays() {
    exits 0 run "$1" -o bench --no-plot "${@:3}"
    fits "$1" bench/trace.csv "${@:3}"
    holds fit/summary.json ".parameters | [.[\"motor.resistance\", \"motor.inductance_d\", \"motor.inductance_q\"]] |
        all(.status == \"fitted\" and (.value / .given - 1 | fabs) < $2)"
    holds fit/summary.json 'all(.parameters[]; .status != "fitted" or (.value - .given | fabs) < 5 * .uncertainty)'
    exits 0 run fit/fitted.json -o run --no-plot --set duration=0.01
}

drives=$SOURCE/tests/tools/fit/drives

# The gates are off in the first rows, between short circuits that the log also shows as 0 V.
stays "$drives/flying-start.json" 1e-3 --set duration=0.15

stays "$drives/single-shunt.json" 0.01 --set duration=0.25
exits 0 fit "$drives/single-shunt.json" bench/trace.csv -o fit --no-plot --set sensors.current.offset=null
finds sensors.current.offset.0 0.1 0.03
holds fit/fitted.json '.sensors.current.offset | length == 1'
exits 0 run fit/fitted.json -o run --no-plot --set duration=0.01

stays "$drives/compensated.json" 0.01 --set duration=0.6
has fit/summary.json "dead time does not show"
holds fit/summary.json '.parameters["inverter.dead_time"] | .status == "undetermined" and .value == 7.096e-7'
holds fit/fitted.json 'has("inverter") | not'
