#!/usr/bin/env bash
# The default tuning on a real drive's steps and reversals.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
needs_shared

exits 0 replay examples/esc "$SHARED/data/esc_log.csv" -o out --no-plot \
    --voltage-lag 1 --encoder-offset 0.28 --min-speed-elec 300 \
    --set control.estimators.est.type=sensorless \
    --set 'record={"signals": ["rotor.angle_elec_error", "est.angle_elec_error"], "every": 100}'
holds out/summary.json '.warnings == []' # the jitter is not taken for gaps

# The encoder's offset is known to 0.05 rad. No real drive tracks to 0.02 rad through such steps, so
# a lower figure means that the encoder has leaked into the estimate.
holds out/summary.json '.signals["rotor.angle_elec_error"] |
    .std <= 0.12 and .std > 0.02 and .max < 1 and .min > -1 and (.mean | fabs) < 0.1'
holds out/summary.json '[.signals["est.angle_elec_error", "rotor.angle_elec_error"]] |
    .[0].std > 0.02 and .[0].std <= .[1].std and .[0].max - .[0].min <= .[1].max - .[1].min'
lacks stdout garbled

# One voltage of 650 kV once raised the standard deviation to 0.86 rad; without it, that is 0.08 rad.
exits 0 replay "$SHARED/failing/glitch.json" "$SHARED/failing/glitch.csv" --min-speed-elec 300 -o out --no-plot
has stdout "line 1500 (voltage)"
holds out/summary.json '.signals["est.angle_elec_error"].std - 0.08 | fabs < 0.005'
