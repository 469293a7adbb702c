#!/usr/bin/env bash
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=tests/cli/drive.sh
source "$SOURCE/tests/cli/drive.sh"

exits 0 run drive.json --no-plot -o results
cp -r results before

# Bad input names the file, the line, the key and the cause, and makes no folder.
sed 's/"inductance_d": 0.01/"inductance_d": "16 mV"/' drive.json >bad.json
exits 2 run bad.json
grep -q '^bad.json:5: motor.inductance_d: .*voltage' stderr || fail "$(cat stderr)"
exits 2 run missing.json
exits 2 run drive.json --set motor.resistence=2
has stderr "resistance"
exits 2 run drive.json --set $'motor.\e[2J=2'
! grep -q $'\e' stderr || fail "a control character reached the terminal"
[[ ! -e out ]] || fail "a folder was left behind"

# A run that diverges: a huge load on next to no inertia.
exits 3 run drive.json -o results --set 'mechanics.imposed_speed=null' \
    --set mechanics.inertia=1e-6 --set load.torque=1e12
grep -qE '[0-9] s' stderr || fail "no time: $(cat stderr)"
grep -qE 'speed_mech|i_[dq]' stderr || fail "no signal: $(cat stderr)"
same_folders results before

# A full disk: in the trace, in the summary, and in a picture's script.
(ulimit -f 16 && exits 3 run drive.json -o results --set seed=2)
has stderr "trace.csv"
(ulimit -f 2 && exits 3 run drive.json -o results --no-plot --set 'record.signals=[]')
has stderr "summary.json"
(ulimit -f 2 && exits 3 run drive.json -o results --set record.every=1000)
has stderr "trace.gp"
same_folders results before

touch file
exits 3 run drive.json -o file/results
has stderr "file/results"

status=0
"$PMSIM" schema >/dev/full 2>stderr || status=$?
[[ $status == 3 ]] || fail "status $status with a full standard output"

# An interrupted run dies of its signal and leaves nothing behind.
for signal in INT TERM; do
    "$PMSIM" run drive.json -o results --set duration=1e5 --set analysis.to=0.4 \
        --set record.every=1000 2>stderr &
    run=$!
    for _ in {1..500}; do
        compgen -G 'results/.pmsim-*/trace.csv' >/dev/null && break
        sleep 0.02
    done
    kill -s $signal $run
    status=0
    wait $run 2>/dev/null || status=$?
    [[ $status == $((128 + $(kill -l $signal))) ]] || fail "status $status after SIG$signal"
    same_folders results before
done
