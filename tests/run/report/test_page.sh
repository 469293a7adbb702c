#!/usr/bin/env bash
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=tests/cli/drive.sh
source "$SOURCE/tests/cli/drive.sh"
unset PMSIM_DYGRAPHS
mkdir empty

# undrawn STATUS ARGUMENT...: as exits, but with no gnuplot, which the zooming page does not need.
undrawn() {
    local status=0
    PATH=$PWD/empty "$PMSIM" "${@:2}" >stdout 2>stderr || status=$?
    [[ $status == "$1" ]] || fail "pmsim ${*:2} gave $status: $(cat stderr)"
}

# A later run replaces the page, or takes it away.
undrawn 0 run drive.json -o again --set title=First
undrawn 0 run drive.json -o again --set title=Second
has again/report.html Second
lacks again/report.html First
exits 0 run drive.json -o again --no-plot
files_are again harmonics.csv summary.json trace.csv

# Over 1.2 million points, with a pulse of the bus voltage that one tick alone sees.
undrawn 0 run drive.json -o long --set duration=15 --set analysis.to=0.4 --set record.every=1000 \
    --set 'inverter.dc_voltage=[[0, 100], [7.7776, 100], [7.7777, 123], [7.7778, 100]]' \
    --set 'record.signals=["dc_voltage", "i_a", "i_b", "i_c", "i_d", "i_q", "u_d", "u_q"]'
(($(stat -c %s long/report.html) < 5000000)) || fail "the page is too large"

# Nor do texts make it too large: escaped, these claims alone would take 6 MB.
jq '.expect = [range(100) as $_ | .expect[0] + {claim: ("<" * 10000)}]' drive.json >wordy.json
undrawn 0 run wordy.json -o wordy
(($(stat -c %s wordy/report.html) < 5000000)) || fail "the page with long texts is too large"
has wordy/report.html "too long for this page"

# A replay writes the page too.
undrawn 0 run drive.json -o bench --no-plot \
    --set 'record.signals=["i_alpha", "i_beta", "sensed.u_alpha", "sensed.u_beta", "angle_elec"]'
jq '{motor, title: "Replayed", control: {estimators: {ekf: {type: "ekf_stator_frame"}}}}' \
    drive.json >ekf.json
undrawn 0 replay ekf.json bench/trace.csv -o replayed
has replayed/report.html Replayed

# npm's package of dygraphs, by either of its folders. A lone copy gets the licence's terms from pmsim,
# and not from the project that it lies in.
mkdir -p package/dist project/vendor
echo '/* dygraphs */' | tee package/dist/dygraph.min.js >project/vendor/dygraph.min.js
echo 'The notice of the package' >package/LICENSE.txt
echo 'The notice of the project' >project/LICENSE.txt
for folder in package package/dist; do
    PMSIM_DYGRAPHS=$folder undrawn 0 run drive.json -o licensed
    has licensed/report.html '/* dygraphs */'
    has licensed/report.html 'The notice of the package'
done
PMSIM_DYGRAPHS=project/vendor undrawn 0 run drive.json -o licensed
has licensed/report.html 'Permission is hereby granted'
lacks licensed/report.html 'The notice of the project'

for tool in chromium gnuplot python3; do
    command -v $tool >/dev/null || skip "the browser's part needs $tool"
done
[[ -f /usr/share/javascript/dygraphs/dygraph.min.js ]] || skip "no libjs-dygraphs"

# A bus of 2 V cannot hold back a back-EMF of 13 V. That gives a warning, and fails the second entry.
text='</script><!--<script><b>bold</b> &amp; "é" \u003c'
jq --arg text "$text" '.title = $text | .inverter.dc_voltage = 2 |
    .expect = [{signal: "speed_mech", metric: "mean", min: 1}, .expect[0] + {claim: $text}] |
    .record.signals += ["angle_mech"]' drive.json >odd.json
undrawn 1 run odd.json -o zooms
exits 0 run drive.json -o run-up --set duration=1 --set 'mechanics.imposed_speed=[[0, 60], [1, 200]]' \
    --set 'analysis.order_maps=[{"signal": "torque_cogging", "orders": 12}]'
PMSIM_DYGRAPHS=empty exits 0 run drive.json -o fixed
PMSIM_DYGRAPHS=empty undrawn 0 run drive.json -o bare

# Both have more points than a page holds.
undrawn 0 run examples/spin -o spin --set 'record={"signals": ["i_a", "i_b", "i_c"]}' --set record.every=1
undrawn 0 run drive.json -o edges --set inverter.model=switching --set duration=2 --set analysis.from=0 \
    --set 'record.waveform.signals=["i_a", "i_b", "i_c", "torque", "i_q"]'

python3 -B "$SOURCE/tests/run/report/page_in_browser.py" "$text"
