#!/usr/bin/env bash
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

# leader ORDER: the largest part of that order of the load estimate.
leader() {
    awk -F, -v n="$1" '$2 == n && $3 != "total" && $4 > most { most = $4; name = $3 }
        END { print name }' paper/explain.csv
}

exits 0 explain papers/niewiara/10rpm --signal ekf.torque_load --show 6,15,18,36,54 -o paper
[[ $(head -1 paper/explain.csv) == signal,order,source,amplitude,phase ]] || fail "header"
[[ $(leader 3) == sensors.current.offset ]] || fail "order 3: $(leader 3)"
[[ $(leader 54) == motor.cogging.native ]] || fail "order 54: $(leader 54)"
has stdout "inverter.dead_time"
has stdout "needs inverter.dead_time and sensors.current.offset"
has paper/explain.gp "sensors.current.gain"
[[ ! -s stderr ]] || has stderr gnuplot

# The written parts add up to the written total.
awk -F, 'NR > 1 { sign = $3 == "total" ? -1 : 1; rows++
        x[$2] += sign * $4 * cos($5); y[$2] += sign * $4 * sin($5) }
    END { for (n in x) if (x[n] ^ 2 + y[n] ^ 2 > 1e-24) exit 1; exit rows < 61 * 4 }' \
    paper/explain.csv || fail "the parts do not add up"

exits 0 explain examples/speed-step --no-plot -o paper
has stdout "no non-idealities"
has paper/explain.csv "speed_mech,0,reference"
[[ ! -e paper/explain.gp && ! -e paper/explain.png ]] || fail "an earlier picture stayed"

exits 2 explain examples/dead-time --signal torqeu
has stderr '"torque"'
exits 2 explain examples/dead-time --show 6,x
has stderr "--show"
exits 2 explain papers/niewiara/10rpm --set duration=2
has stderr "10rpm.json:"
[[ ! -e out/10rpm-explain ]] || fail "a refused run left a folder"

# A key that needs a non-ideality goes with it.
exits 0 explain examples/speed-step --no-plot -o narrow --set 'sensors.encoder={"counts": 4096, "counter_bits": 16}' \
    --set inverter.dc_link.capacitance=0.01 --set control.controller.max_dc_voltage=1000
has narrow/explain.csv sensors.encoder.counts
has narrow/explain.csv inverter.dc_link
