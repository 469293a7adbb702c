#!/usr/bin/env bash
# From wrong guesses, the values that are called fitted lie within their uncertainties of the truth.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
is_optimised || skip "the release build runs the trials"

# At one speed without load, the flux and the dead time are hard to tell apart.
drives=$SOURCE/tests/tools/fit/drives
exits 0 run "$drives/steady.json" -o bench --no-plot
exits 0 fit "$drives/steady-guess.json" bench/trace.csv -o fit --no-plot
jq -L "$SOURCE/scripts" 'include "fit-trials"; [findings(input)]' "$drives/steady.json" fit/summary.json >findings.json
holds findings.json 'map(select(.status == "fitted")) | length >= 4 and all(.sigmas <= 3 and .truth != 0)'
has stderr "one speed and so little current"

# A run-up, a standstill and steps. Most of the motor must be fitted.
"$SOURCE/scripts/fit-trials" "$PMSIM" 3 10 trials >report.txt || fail "$(cat report.txt)"
jq -s . trials/*/findings.json >findings.json
holds findings.json 'map(select(.status == "fitted" and (.key | test("^motor.[a-z_]*$")) and .uncertainty < 0.03 * .truth)) | length >= 9'
