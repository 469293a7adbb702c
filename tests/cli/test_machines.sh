#!/usr/bin/env bash
# Real machines, from the command line.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
examples=$SOURCE/scenarios/examples

# The scenario in a summary gives the same trace again, whatever was derived on the way.
for name in datasheet flux-map cogging-table heat unbalance; do
    exits 0 run "$examples/$name.json" -o first --no-plot --set duration=0.1 --set analysis=null --set expect=[]
    jq .scenario first/summary.json >resolved.json
    exits 0 run resolved.json -o second --no-plot
    cmp first/trace.csv second/trace.csv || fail "$name differs when it is resolved"
done

# The first order of the drum is mass * g * radius / gear_ratio, from any start.
for trial in "0.2 2.5 light" "1 -1 full"; do
    read -r mass angle load <<<"$trial"
    exits 0 run "$examples/unbalance.json" -o weighed --no-plot --set expect=[] --set "load.drum.unbalance=$mass" \
        --set "mechanics.initial_angle=$angle" --set "load.drum.tumbling=washer-$load"
    awk -F, -v mass="$mass" '$1 == "observer.torque_load" && $2 == 1 { share = $4 * 10 / (9.80665 * 0.25) / mass }
        END { exit !(share > 0.95 && share < 1.05) }' weighed/harmonics.csv || fail "$mass kg is misjudged"
    has weighed/harmonics.csv load.drum.unbalance
done

refused() {
    exits 2 run "$examples/unbalance.json" --set "$1"
    has stderr "$2"
}
refused load.inertia=0 "load.belt: needs load.inertia"
refused load.belt.stiffness=null "load.belt.damping: needs load.belt.stiffness"
refused load.drum.radius=null "load.drum.radius: is missing"
refused load.drum.stuck_speed=1 "must be above load.drum.sticking_speed"
refused inverter.dc_ripple.amplitude=400 "below zero"
refused inverter.dc_ripple.frequency=2000 "allows 1000 Hz at most"
