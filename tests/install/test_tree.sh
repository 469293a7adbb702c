#!/usr/bin/env bash
# An installed tree, moved and used from elsewhere, finds its own data.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
unset PMSIM_DATA DESTDIR

cmake --install "$BUILD" --prefix "$PWD/first" >/dev/null
mv first "moved tree"
tree="$(pwd -P)/moved tree"
data=$tree/share/pmsim
mkdir bin work
ln -s "$tree/bin/pmsim" bin/pmsim
PMSIM=$PWD/bin/pmsim
cd work

for folder in models scenarios figures examples scripts/gnuplot scripts/slurm src/firmware; do
    [[ ! -d $SOURCE/$folder ]] || diff -r "$SOURCE/$folder" "$data/$folder" || fail "$folder differs"
done
has "$tree/share/doc/pmsim/LICENSE" "MIT"
has "$tree/share/doc/pmsim/docs/scenarios.md" "extends"
has "$tree/share/man/man1/pmsim.1" ".TH "
bash -c 'source "$1" && complete -p pmsim' - "$tree/share/bash-completion/completions/pmsim" \
    >/dev/null || fail "the completion does not load"

# Files that only the installed tree has prove that the checkout is not what is read.
mkdir -p "$data/models/motors" "$data/scenarios"
cat >"$data/models/motors/installed_motor.json" <<'JSON'
{"pole_pairs": 3, "resistance": 1, "inductance_d": 0.01, "inductance_q": 0.01, "flux_linkage": 0.2}
JSON
cat >"$data/scenarios/installed.json" <<'JSON'
{"duration": 0.01, "motor": "installed_motor", "inverter": {"dc_voltage": 200},
 "mechanics": {"imposed_speed": 10}, "reference": {"i_q": 1}}
JSON
exits 0 list
has stdout installed_motor
exits 0 run installed -o result
[[ -s result/trace.csv ]] || fail "no trace"
! grep -rqF "$SOURCE/scripts" result || fail "the results refer to the checkout"
