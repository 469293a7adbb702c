#!/usr/bin/env bash
# One steady state, from the motor's equations, written down in many ways. The motor is already
# turning when each log starts.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

cat >ekf.json <<'JSON'
{"motor": "nak", "control": {"estimators": {"e": {"type": "ekf_rotor_frame"}}}, "analysis": {"from": 0.2}}
JSON

# write HEADER VALUES [SPEED [LAG]]: 0.3 s at 8 kHz with i_d = -0.5 A and i_q = 2 A. VALUES are awk's.
write() {
    awk -v header="$1" -v speed="${3:-200}" -v lag="${4:-0}" 'BEGIN {
        OFS = ","; OFMT = "%.12g"; pi = atan2(0, -1); period = 1 / 8000; w = 4 * speed; r = sqrt(3) / 2
        mean = sin(w * period / 2) / (w * period / 2)
        ud = mean * (2.5 * -0.5 - w * 0.017 * 2); uq = mean * (2.5 * 2 + w * (0.1183 - 0.5 * 0.016))
        print header
        for (k = 0; k <= 2400; k++) {
            t = k * period; angle = 2 + w * t; middle = angle + w * period * (0.5 - lag)
            ia = -0.5 * cos(angle) - 2 * sin(angle); ib = -0.5 * sin(angle) + 2 * cos(angle)
            ua = ud * cos(middle) - uq * sin(middle); ub = ud * sin(middle) + uq * cos(middle)
            print '"$2"'
        }
    }' >log.csv
}

replays() {
    exits 0 replay ekf.json log.csv -o out --no-plot "$@"
}

# A row's slip of the voltage, or of the encoder, would give 0.1 rad.
tracks() {
    replays "$@"
    holds out/summary.json '.signals | .["e.angle_elec_error"].rms < 0.01 and
        .["e.speed_mech_error"].rms < 0.2 and (.i_d.mean + 0.5 | fabs) < 0.005'
}

refuses() {
    exits 2 replay ekf.json log.csv -o out --no-plot "${@:2}"
    has stderr "$1"
}

usual=time,i_alpha,i_beta,u_alpha,u_beta,angle_elec
write $usual 't, ia, ib, ua, ub, angle'
tracks
tracks --set inverter.switching_frequency=20000
tracks --set control.sample_time=1e-4
has stdout "0.000125 s apart"
exits 0 replay ekf.json - -o piped --no-plot <log.csv
replays
cmp out/trace.csv piped/trace.csv || fail "a pipe reads differently"
replays --no-encoder
holds out/summary.json '.signals | (.["e.speed_mech"].mean - 200 | fabs) < 0.2 and (has("i_d") | not)'
refuses "needs the encoder" --no-encoder --min-speed 1
refuses "never reaches" --min-speed 201
refuses "needs the encoder's angle" --no-encoder --set control.estimators.e.type=luenberger \
    --set mechanics.inertia=0.001
replays --set 'record.signals=["torque","i_q"]' --set 'expect=[{"signal":"duty_a","metric":"max","max":0}]'
has stdout "does not give them: torque, duty_a"
[[ $(head -1 out/trace.csv) == time,i_q ]] || fail "other columns: $(head -1 out/trace.csv)"
refuses "which the log does not give" --no-encoder \
    --set 'expect=[{"signal":"e.angle_elec_error","metric":"max","max":1}]'
refuses "none to replay" --set control.estimators.e=null
echo '{"motor": "nak"}' >bare.json
exits 2 replay bare.json log.csv
has stderr "bare.json:1: control.estimators"
refuses "expected one of time" --column current=2

write "${usual#time,}" 'ia, ib, ua, ub, angle' -200
refuses "--period TIME"
tracks --period '125 us'
for lag in 1 -1 0.5; do
    write $usual 't, ia, ib, ua, ub, angle' 200 $lag
    tracks --voltage-lag $lag
done

write 't [ms],Ia,Ib,Va,Vb,Vc,theta_m [deg],speed_mech_rpm' '1000 * t, ia, r * ib - ia / 2,
    150 + ua, 150 + r * ub - ua / 2, 150 - r * ub - ua / 2, (angle * 45 / pi) % 360, speed * 30 / pi'
tracks
write time,CH1,CH2,duty_a,duty_b,duty_c,v_bus,count 't, -100 * ia, ib, 0.5 + ua / 400,
    0.5 + (r * ub - ua / 2) / 400, 0.5 - (r * ub + ua / 2) / 400, 400,
    int(1e7 + (0.3 - angle) / 8 / pi * 1e6) % 1e6'
refuses "--column i_alpha=NAME"
tracks --column i_alpha=CH1 --column i_beta=3 --scale 'i_alpha=-10 mA' --column angle_mech=count \
    --encoder-counts 1000000 --reverse-encoder --encoder-offset 0.3

# Units that the header does not state are noticed. One rad/s is 9.55 rpm.
write $usual,speed_mech 't, ia, ib, ua, ub, (angle * 180 / pi) % 360, speed * 30 / pi'
replays
has stdout "angle_elec=1 deg"
has stdout "turns 9.55 times as fast"
units=(--scale 'angle_elec=1 deg' --scale 'speed_mech=1 rpm')
replays "${units[@]}" --reverse-encoder
has stdout "turns -1 times as fast"
tracks "${units[@]}"
holds out/summary.json '.warnings == []'

# Time stamps that jitter, that are rounded, that repeat, and that start late.
for time in 't + 5e-5 * sin(k * k)' 'sprintf("%.4f", t)' 'sprintf("%.3f", t)' 'sprintf("%.6f", 1.7e9 + t)'; do
    write $usual "$time, ia, ib, ua, ub, angle"
    tracks
    holds out/summary.json '.warnings == []'
done

# Lost rows are told from rounding, and leave the period as it is.
write $usual 't, ia, ib, ua, ub, angle'
awk 'NR < 10 || NR > 1200 || NR * NR % 97 > 9' log.csv >lossy.csv
lost=$((2402 - $(wc -l <lossy.csv)))
mv lossy.csv log.csv
tracks
has stdout "about $lost rows missing"
write $usual 'sprintf("%.4f", t), ia, ib, ua, ub, angle'
sed -i 500,599d log.csv
tracks
has stdout "about 100 rows missing"
sed -i '700,$s/^[^,]*/0/' log.csv
refuses "log.csv:700: time goes back"

# Metrics take the rows at the least speed or above: here 75 to 100 rad/s, in both directions.
write $usual,speed_mech 't, ia, ib, ua, ub, angle, (k - 1200) / 12'
replays --min-speed-elec 300 --set analysis=null
holds out/summary.json '.signals.speed_mech.rms - (((1e6 - 421875) / 75) | sqrt) | fabs < 0.05'

# Power-invariant scaling shows in the back-EMF, with or without an encoder, and has its option.
write $usual 't, sqrt(1.5) * ia, sqrt(1.5) * ib, sqrt(1.5) * ua, sqrt(1.5) * ub, angle' -100
replays --no-encoder
has stdout "is 1.23 times what motor.flux_linkage gives; if the log has power-invariant scaling"
tracks --power-invariant
holds out/summary.json '.warnings == []'
replays --power-invariant --set motor.flux_linkage=0.2366
has stdout "the back-EMF in log.csv is 0.50"
has stdout "check that key"
write time,i_a,i_b,u_a,u_b 't, ia, r * ib - ia / 2, ua, r * ub - ua / 2'
refuses "is read by phases" --power-invariant
