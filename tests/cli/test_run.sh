#!/usr/bin/env bash
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=tests/cli/drive.sh
source "$SOURCE/tests/cli/drive.sh"

# The files, in the default folder.
exits 0 run drive.json --no-plot
files_are out/drive harmonics.csv summary.json trace.csv
[[ $(head -1 out/drive/trace.csv) == time,speed_mech,i_q,torque_cogging ]] || fail "trace header"
[[ $(wc -l <out/drive/trace.csv) == 4002 ]] || fail "a header and 4001 ticks"

# Cogging is 0.05 sin(12 angle), as lcm(6, 4) is 12: at 120 Hz, and a quarter turn behind a cosine.
# The bounds of 1e-3 leave room for the resampling.
[[ $(head -1 out/drive/harmonics.csv) == signal,order,frequency,amplitude,phase,sources ]] ||
    fail "harmonics header"
awk -F, '$2 == 12 && ($3 - 120)^2 < 1e-6 && ($4 / 0.05 - 1)^2 < 1e-6 && ($5 + 1.5708)^2 < 1e-6 &&
    $6 ~ /cogging/ {found = 1} END {exit !found}' out/drive/harmonics.csv || fail "order 12"

summary=out/drive/summary.json
holds $summary ".format == 1 and .seed == 1 and \"pmsim \" + .version == \"$("$PMSIM" --version)\""
holds $summary '.window == {from: 0.15, to: 0.4} and .signals.speed_mech.unit == "rad/s"'
holds $summary '(.signals.speed_mech.mean - 62.83185307 | fabs) < 1e-6'
holds $summary '.energy.relative_residual < 1e-4 and .expect[0].passed and .warnings == []'
holds $summary '.files == ["trace.csv", "harmonics.csv", "summary.json"]'
has stdout "Held shaft"
has stdout "1 of 1 pass"
has stdout "out/drive"
grep -qE '^ +rpm +600 ' stdout || fail "no speed in rpm"
grep -qE '^ +12 +120 .*cogging' stdout || fail "order 12 is not reported"
[[ ! -s stderr ]] || fail "printed to stderr: $(cat stderr)"

# One seed gives the same bytes, also from the resolved scenario; another seed does not.
exits 0 run --no-plot --quiet --output=again -- drive.json
[[ ! -s stdout ]] || fail "--quiet printed"
same_folders out/drive again
jq .scenario $summary >resolved.json
exits 0 run resolved.json --no-plot
same_folders out/drive out/resolved
exits 0 run drive.json --no-plot --set seed=2 -o other
are_different other/trace.csv again/trace.csv || fail "the seed has no effect"

# A failed expect still writes its results.
exits 1 run drive.json --no-plot --set reference.i_q=1 -o failed
has stdout "FAIL  i_q mean"
holds failed/summary.json '.expect[0].passed == false'
exits 1 run drive.json --no-plot --set reference.i_q=1 -o failed -q
has stderr "FAIL  i_q mean"

# Earlier files go only if the earlier summary lists them.
exits 0 run drive.json --no-plot -o stale --set 'record.waveform={"signals": ["i_a"], "to": 0.16}'
files_are stale harmonics.csv summary.json trace.csv waveform.csv
touch stale/trace.png stale/notes.txt precious.csv
jq '.files += ["../precious.csv", "notes.txt", 7]' stale/summary.json >edited
mv edited stale/summary.json
exits 0 run drive.json --no-plot -o stale --set 'record.signals=[]'
files_are stale harmonics.csv notes.txt summary.json trace.png
[[ -f precious.csv ]] || fail "a file outside the folder was removed"
