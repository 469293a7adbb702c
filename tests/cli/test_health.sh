#!/usr/bin/env bash
# A failed drive shows in run, check and sweep, with a plug-in too, and changes no exit status.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

cc -shared -fPIC -I"$("$PMSIM" where include)" "$("$PMSIM" where examples)/plugins/cascade.c" \
    -o cascade.so -lm
cat >drive.json <<'JSON'
{"duration": 0.5, "motor": "niewiara", "inverter": {"dc_voltage": 200},
 "mechanics": {"inertia": 0.0088}, "load": {"torque": 9}, "reference": {"speed": 30},
 "control": {"controller": {"type": "plugin", "name": "cascade", "current_limit": 7}},
 "record": {"signals": []}, "expect": [{"signal": "dc_voltage", "metric": "min", "min": 199}]}
JSON
# 7 A give 8 Nm, which is short of the load.
exits 0 run drive.json --plugin cascade.so --no-plot --quiet
has stderr "The current limit is the reason"
holds out/drive/summary.json '.health == ["off_reference"]'
exits 0 check drive.json --plugin cascade.so --junit check.xml --quiet
has stdout "warning: the speed ends at"
has check.xml "warning: the speed ends at"

exits 0 sweep drive.json --plugin cascade.so --vary load.torque=1,9 --no-plot --strict -o sweep
has stdout "Case 2 is not healthy: the speed ends at"
[[ $(awk -F, '{print $NF}' sweep/sweep.csv | xargs) == "health ok off_reference" ]] ||
    fail "the last column is wrong: $(cat sweep/sweep.csv)"

# The angle in a plug-in is not known, so a wrong offset, direction or number of poles must show in its current.
for mistake in 'in->angle_elec + 2.44F' 'in->angle_elec + 1.57F' '-in->angle_elec' '2 * in->angle_elec'; do
    sed "s/in->angle_elec/($mistake)/g" "$("$PMSIM" where examples)/plugins/cascade.c" >wrong.c
    cc -shared -fPIC -I"$("$PMSIM" where include)" wrong.c -o wrong.so -lm
    exits 0 run drive.json --plugin wrong.so --no-plot --quiet --set load.torque=0 --set mechanics.initial_angle=0.2
    has stderr "the controller's rotor angle seems wrong"
    lacks stderr "limit is the reason"
done

# A stiff plant is named before the run, which an interrupt then ends with nothing left behind.
: >stderr
"$PMSIM" run "$SOURCE/tests/sim/scenarios/stiff-link.json" -o stiff 2>stderr &
run=$!
for _ in {1..500}; do
    [[ -s stderr && -d stiff ]] && break
    sleep 0.02
done
kill -s INT $run
if wait $run; then fail "an interrupted run succeeded"; fi
has stderr "the supply's choke (1e-08 H)"
has stderr "interrupted"
[[ ! -e stiff ]] || fail "the folder is left"
exits 0 run "$SOURCE/tests/sim/scenarios/stiff-link.json" --set duration=1e-3 --no-plot --quiet
[[ $(grep -c "the plant is stiff" stderr) == 1 ]] || fail "the warning must come once: $(cat stderr)"
