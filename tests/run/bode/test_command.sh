#!/usr/bin/env bash
# pmsim bode, and margins in expect, check and sweep.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

cat >drive.json <<'JSON'
{"duration": 0.3, "motor": "niewiara", "inverter": {"dc_voltage": 200},
 "mechanics": {"inertia": 0.01}, "reference": {"speed": 30},
 "control": {"controller": {"current_limit": 7, "speed_kp": 0.5, "speed_ki": 0}},
 "expect": [{"signal": "bode.speed.phase_margin", "min": "60 deg"},
            {"signal": "bode.speed.gain_margin", "min": "6 dB"}]}
JSON

# A proportional gain on an inertia crosses over at kp / J = 50 rad/s.
exits 0 bode drive.json --loop speed -o speed
holds speed/summary.json '(.bode.crossover / 7.9577 - 1 | fabs) < 0.01 and (.expect | length) == 2'
has speed/bode.csv frequency,open_loop_db,open_loop_deg,closed_loop_db
has speed/bode.gp "phase margin"
exits 0 bode drive.json --from 5 --to "20 Hz" --amplitude "1 rpm" --set expect=[] -o speed --no-plot
holds speed/summary.json '(.bode.crossover / 7.9577 - 1 | fabs) < 0.01 and .bode.gain_margin == null'
[[ ! -e speed/bode.gp ]] || fail "the earlier picture stayed"

exits 0 check drive.json
exits 1 run drive.json --no-plot --set control.controller.speed_kp=12
has stdout "FAIL  bode.speed.phase_margin"
exits 0 sweep drive.json --no-plot --vary control.controller.speed_kp=0.5,12,200 -o swept
has swept/sweep.csv "bode.speed.phase_margin is too low"
has swept/sweep.csv "bode.speed.phase_margin is not found"

exits 3 bode drive.json --set control.controller.speed_kp=200 -o unstable
has stderr "the drive is unstable"
[[ ! -e unstable/summary.json ]] || fail "an unstable drive has margins"
exits 3 bode drive.json --loop i_q --set reference.speed=null --set reference.i_q=3 --set expect=[]
has stderr "hold the shaft with mechanics.imposed_speed"

exits 2 bode drive.json --loop position
has stderr "no reference.angle"
exits 2 bode drive.json --to 6000
has stderr Nyquist
exits 2 bode drive.json --estimate speed_mech
has stderr "not an estimator's"
exits 2 run drive.json --set 'expect=[{"signal": "bode.speed.phase_margn", "min": 1}]'
has stderr bode.speed.phase_margin

# What a reader passes over is told here too.
printf 'time,torque\n0,0\n0.1,0.1\nEnd\n' >load.csv
exits 0 bode drive.json --no-plot -o noted --set expect=[] --set 'load.torque={"file": "load.csv"}'
has stdout load.csv

# With a flux table, foc is still a controller whose loops can be opened.
exits 0 run examples/flux-map --no-plot -o table --set control.model.flux_map=true --set analysis.to=1 \
    --set 'expect=[{"signal": "bode.speed.phase_margin", "min": "45 deg"},
                   {"signal": "bode.i_q.gain_margin", "min": "6 dB"}]'

# The belt's resonance is 0.5 % wide. With 14 dB more gain the drive oscillates, and with 12 dB it does not.
belt=$SOURCE/tests/run/bode/belt.json
exits 0 bode "$belt" --no-plot -o belt
holds belt/summary.json '.bode.gain_margin | 12 < . and . < 14'
for factor in 3.98:false 5.01:true; do
    jq ".control.controller |= (.speed_kp *= ${factor%:*} | .speed_ki *= ${factor%:*})" "$belt" >raised.json
    exits 0 run raised.json --no-plot -o raised --set duration=8 --set analysis.from=7.5 --set record.every=1000
    holds raised/summary.json "(.signals.torque.std > 0.05) == ${factor#*:}"
done

if is_optimised; then
    # The d-axis current that this estimator injects is no instability.
    exits 0 bode papers/teroerde/low-speed --no-plot
    # A loop that crosses over at 0.4 Hz takes long, but its belt is still found: sqrt(k / J_load) is
    # 100 rad/s, and the resonance sqrt(2) times that.
    exits 0 bode drive.json --no-plot -o slow --at 3 --set duration=3 --set expect=[] \
        --set control.controller.speed_kp=0.05 --set 'load={"inertia": 0.01, "belt": {"stiffness": 100, "damping": 0.03}}'
    holds slow/summary.json '.bode | [.first_crossover / 0.39789, .antiresonance / 15.915, .resonance / 22.508] |
        all(. - 1 | fabs < 0.01)'
fi

# A controller of the user's own gives the closed loop alone, which follows its reference.
cc -shared -fPIC -I"$SOURCE/src/plugin/include" "$SOURCE/src/plugin/examples/plugins/cascade.c" \
    -o cascade.so -lm
own=(--plugin cascade.so --set control.controller=null --set control.controller.type=plugin
    --set control.controller.current_limit=7)
exits 0 bode drive.json "${own[@]}" --set expect=[] -o own --no-plot
holds own/summary.json '.bode | .phase_margin == null and .bandwidth > 1 and (.peak_gain | fabs) < 6'
exits 2 run drive.json "${own[@]}"
has stderr "cannot be opened"
