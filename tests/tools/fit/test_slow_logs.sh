#!/usr/bin/env bash
# Slow logs of dq values: as VESC Tool saves them, and as thinned traces.
# shellcheck source=tests/tools/fit/bench.sh
source "$SOURCE/tests/tools/fit/bench.sh"

# A ride over midnight, at uneven steps of about 50 ms. As in VESC's firmware, the currents and
# voltages are means since the row before, and the speed is that of the moment. While it coasts, the
# current is 0 and the voltage is the measured back-EMF.
awk 'BEGIN {
    pi = atan2(0, -1)
    print "ms_today;input_voltage;temp_motor;current_motor;d_axis_current;q_axis_current;erpm;" \
        "duty_cycle;encoder_position;fault_code;d_axis_voltage;q_axis_voltage;ms_today_setup;gnss_lat;"
    for (k = 0; k < 600; k++) {
        step = 0.05 + 0.02 * sin(k * k); t += step; before = w
        w = 450 + 300 * sin(t / 2); mean = k ? (w + before) / 2 : w
        id = k % 80 < 40 ? 0 : -4; iq = 4 + 3.5 * sin(1.3 * t)
        if (k >= 300 && k < 340) id = iq = 0
        printf "%d;100.1;31.5;%.2f;%.2f;%.2f;%.0f;0.4;12.5;0;%.3f;%.3f;-1;0.00000000;\n",
            (86390000 + 1000 * t) % 86400000, iq, id, iq, w * 30 / pi,
            0.5 * id - mean * 0.003 * iq + 0.02 * sin(k * k * k),
            0.5 * iq + mean * (0.05 + 0.002 * id) + 0.02 * cos(k * k * k)
    }
}' >ride.csv
jq 'del(.inverter)' guess.json >motor.json
exits 0 fit motor.json ride.csv -o fit
finds_motor
holds fit/summary.json '.warnings == [] and .fit.rms_error < 0.1 and .fit.rms_error_given > 1'
holds fit/fitted.json '.inverter == {dc_voltage: 100} and (has("control") or has("sensors") | not)'
[[ $(head -1 fit/prediction.csv) == time,log,i_d,i_q,predicted.i_d,predicted.i_q ]] || fail "other columns"
exits 0 run fit/fitted.json -o run --no-plot

# The newer format, here with its time in whole seconds.
awk -F';' -v OFS=';' 'NR == 1 {
        print "kmh_vesc:Speed VESC:km/h:2:0:0;t_day:Time:s:0:0:1;erpm:ERPM::0:0:0;v_in:Input Voltage:V:2:0:0;" \
            "id:id:A:2:0:0;iq:iq:A:2:0:0;vd:vd:V:2:0:0;vq:vq:V:2:0:0"; next}
    {print $7 / 300, int($1 / 1000), $7, $2, $5, $6, $11, $12}' ride.csv >saved.csv
fits motor.json saved.csv --validate ride.csv
finds_motor
holds fit/summary.json '.validation.rms_error < 0.1'

awk -F';' -v OFS=';' 'NR == 20 {$6 = 3000} NR == 100 {$12 = 0} NR == 150 || NR == 151 {$7 = 200} NR == 220 {$5 = 9}
    NR == 420 {$1 = 5e7} NR == 460 {$11 = ""} NR == 500 {$0 = substr($0, 1, 20)} 1' ride.csv >garbled.csv
fits motor.json garbled.csv
finds_motor
has stderr "line 420 (time), line 460, line 500"
has stderr "line 20, line 100, lines 150 to 151, line 220"

# A long ride is sampled.
awk -F';' -v OFS=';' 'NR == 1 {print; next} {rows[n++] = $0}
    END {for (k = 0; k < 40000; k++) {$0 = rows[k % n]; $1 = 50 * k; print}}' ride.csv >long.csv
fits motor.json long.csv
finds_motor

# The scenario's dead time does not show in a corrected voltage, and stays.
fits guess.json ride.csv --set inverter.dead_time=2e-6 --hold motor.inductance_d --set motor.inductance_d=0.002
finds motor.resistance 0.5 0.01
has stderr "stays as given"
holds fit/summary.json '.parameters | .["inverter.dead_time"].value == 2e-6 and .["motor.inductance_d"].status == "held"'

# A speed with the wrong sign or unit gets advice that cures it.
awk -F';' -v OFS=, 'NR == 1 {print "t,id,iq,vd,vq,omega_m"; next} {print NR / 20, $5, $6, $11, $12, -$7 / 4}' ride.csv >own.csv
fits guess.json own.csv
has stderr "--reverse-encoder"
fits guess.json own.csv --reverse-encoder
has stderr "speed_mech=1 rpm"
fits guess.json own.csv --reverse-encoder --scale 'speed_mech=1 rpm'
finds_motor

refuses() {
    exits 2 "${@:2}" -o refused
    has stderr "$1"
}
logs fast
refuses "only a fit takes" replay examples/esc ride.csv
refuses "another log is a slow one" fit guess.json ride.csv fast.csv
refuses "needs a log of every control period" fit guess.json ride.csv --free mechanics.inertia
refuses "does not apply" fit guess.json ride.csv --voltage-lag 1
cut -d';' -f1-6,11,12 ride.csv >speedless.csv
refuses "--column speed_mech=NAME" fit guess.json speedless.csv

# Thinned traces of the true dq values, and of what the firmware saw, which has the dead time.
sweep=(--set duration=3 --set record.every=25 --set inverter.dead_time=2e-6 --set sensors.current.noise=0.01
    --set 'mechanics.imposed_speed=[[0, -60], [1, 200], [2, 30], [3, 180]]' --set reference.speed=null
    --set 'reference.i_d=[[0, 0], [0.4, 0], [0.4, -5], [1.2, -5], [1.6, 0], [2.5, 0], [2.5, -4]]'
    --set 'reference.i_q=[[0, 2], [0.7, 6], [0.7, -3], [1.4, 1], [1.4, 6], [2.2, 2], [2.2, -6], [3, 5]]')
logs true "${sweep[@]}" --set 'record.signals=["i_d","i_q","u_d","u_q","speed_mech"]'
logs sensed "${sweep[@]}" \
    --set 'record.signals=["sensed.i_alpha","sensed.i_beta","sensed.u_alpha","sensed.u_beta","angle_elec","speed_mech"]'
for log in true sensed; do
    fits guess.json $log.csv --set control.sample_time=2e-4
    finds motor.resistance 0.5 0.1
    finds motor.inductance_d 0.002 0.05
    finds motor.inductance_q 0.003 0.05
    finds motor.flux_linkage 0.05 0.01
    holds fit/summary.json '.warnings == []'
done
finds inverter.dead_time 2e-6 0.2
exits 0 run fit/fitted.json -o run --no-plot
cut -d, -f1-6 sensed.csv | head -100 >speedless.csv
fits truth.json speedless.csv --hold sensors --hold motor.flux_harmonics
has stderr "log the speed too"

needs_shared
fits "$SHARED/failing/dq-log.json" "$SHARED/failing/dq-log.csv"
finds motor.resistance 0.06 0.01
finds motor.inductance_d 1e-4 0.01
finds motor.inductance_q 1.5e-4 0.01
finds motor.flux_linkage 0.012 0.01
holds fit/summary.json '.warnings == []'
