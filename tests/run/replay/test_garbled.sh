#!/usr/bin/env bash
# A garbled sample is named by its line, and the result is that of the clean log. What a drive really
# does is left alone.
# shellcheck source=tests/tools/fit/bench.sh
source "$SOURCE/tests/tools/fit/bench.sh"

cat >ekf.json <<'JSON'
{"extends": "truth.json", "control": {"estimators": {"e": {"type": "ekf_rotor_frame"}}}, "record": null}
JSON
columns='record.signals=["sensed.i_alpha","sensed.i_beta","sensed.u_alpha","sensed.u_beta","sensed.angle_elec","sensed.speed_mech"]'
logs clean --set "$columns"

replays() {
    exits 0 replay ekf.json "$1" -o out --no-plot --min-speed 40 "${@:2}"
}

replays clean.csv
lacks stdout garbled
clean_error=$(jq '.signals["e.angle_elec_error"].rms' out/summary.json)

# garble AWK PLACES: a voltage that is wrong for one row, or a lost row, would raise the error by 10 %
# or more.
garble() {
    awk -F, -v OFS=, -v CONVFMT=%.12g "$1 1" clean.csv >log.csv
    replays log.csv
    grep -q "log.csv: left out .*garbled samples\? in $2\$" stdout || fail "$1: $(grep Warning stdout)"
    holds out/summary.json ".signals[\"e.angle_elec_error\"].rms / $clean_error - 1 | fabs < 0.03"
    lacks stdout "gap"
}

# shellcheck disable=SC2016
{
    garble 'NR == 600 {$4 = 650000}' 'line 600 (voltage)'
    garble 'NR == 600 {$5 += 60}' 'line 600 (voltage)'
    garble 'NR == 513 {$2 = -12}' 'line 513 (current)'
    garble 'NR == 600 {$6 += 1}' 'line 600 (angle)'
    garble 'NR == 600 {$7 = 0}' 'line 600 (speed)'
    garble 'NR == 600 {$1 = 7}' 'line 600 (time)'
    garble 'NR == 600 {$1 = 0}' 'line 600 (time)'
    garble 'NR == 600 {$1 += 3e-4}' 'line 600 (time)'
    garble 'NR >= 511 && NR <= 516 {$1 = NR % 2 * 9}' 'lines 511 to 516 (time)'
    garble 'NR >= 511 && NR <= 516 {$3 = 10 ^ (NR - 509)}' 'lines 511 to 516 (current)'
    garble 'NR == 600 || NR == 602 {$4 = 1e5}' 'line 600 (voltage), line 602 (voltage)'
    garble 'NR == 600 {$0 = "0,0,0,0,0,0,0"}' 'line 600'
    garble 'NR == 600 {$2 = $4 = 1e4}' 'line 600'
    garble 'NR == 2 {$1 = 5} NR == 1501 {$1 = 99}' 'line 2 (time), line 1501 (time)'
    garble 'NR == 2 {$2 = 1e4} NR == 1501 {$4 = 1e4}' 'line 2 (current), line 1501 (voltage)'
    for cell in '"nan"' '""' '"1.2.3"' 1e12; do
        garble "NR == 600 {\$4 = $cell} NR == 1100 {\$1 = \"x\"; \$6 = $cell}" 'line 600, line 1100'
    done
    garble 'NR == 600 {$0 = substr($0, 1, 30)}' 'line 600'
    garble 'NR == 600 {printf "%s", substr($0, 1, 30); next}' 'line 600'
    garble 'NR == 600 {print "watchdog reset"}' 'line 600'

    # A longer run leaves a gap, and a column that is mostly unreadable is refused.
    awk -F, -v OFS=, 'NR >= 600 && NR < 620 {$2 = "nan"} 1' clean.csv >log.csv
    replays log.csv
    has stdout "lines 600 to 619"
    has stdout "about 20 rows missing"
    awk -F, -v OFS=, 'NR > 9 && NR % 2 {$3 = ""} 1' clean.csv >log.csv
    exits 2 replay ekf.json log.csv -o out --no-plot
    has stderr "log.csv:11: column 3 is missing"

    awk -F, -v OFS=, 'NR == 600 {$4 = 650000} NR == 900 {$2 = 300} NR == 1300 {$6 = "?"} 1' clean.csv >log.csv
}
fits guess.json log.csv --hold motor.flux_harmonics --hold sensors
has stderr "line 600 (voltage), line 900 (current), line 1300"
finds_motor
reaches_noise fit

is_sound() {
    logs log --set "$columns" "$@"
    exits 0 replay ekf.json log.csv -o out --no-plot
    lacks stdout garbled
}

# Pulses of one and of five rows, with and without noise.
pulses=(--set reference.speed=null --set mechanics.imposed_speed=0 --set duration=0.1
    --set 'reference.i_q=[[0.03, 0], [0.03, 5], [0.0302, 5], [0.0302, 0], [0.06, 0], [0.06, 4], [0.061, 4], [0.061, 0]]')
is_sound "${pulses[@]}"
is_sound "${pulses[@]}" --set sensors.current.noise=0
is_sound --set sensors.current.noise=1
is_sound --set sensors.encoder.counts=64
is_sound --set inverter.model=switching --set inverter.dead_time=4e-6 --set control.dead_time_compensation=true
is_sound --set 'reference.enable=[[0, 1], [0.1, 1], [0.1, 0], [0.1006, 0], [0.1006, 1]]'
for scenario in examples/{position,sensorless,single-shunt} papers/sarajian/mean-torque-300rpm; do
    exits 0 run "$scenario" -o bench --no-plot --set "$columns" --set record.every=1 --set expect=null
    exits 0 replay ekf.json bench/trace.csv -o out --no-plot --set control.estimators.e.type=ekf_flux_pll
    lacks stdout garbled
done
