#!/usr/bin/env bash
# Short names of shipped scenarios, and the default folder of two scenarios with one name.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=tests/cli/drive.sh
source "$SOURCE/tests/cli/drive.sh"

mkdir -p data/models data/scenarios/{examples,papers/one,papers/two} mine
ln -s "$SOURCE/scripts" data/scripts
for name in examples/held papers/one/step papers/two/step; do
    jq --arg title "shipped $name" '.title = $title' drive.json >"data/scenarios/$name.json"
done
export PMSIM_DATA=$PWD/data

exits 0 run held --no-plot
has stdout "shipped examples/held"
exits 0 run two/step --no-plot
has stdout "shipped papers/two/step"
exits 2 run step
has stderr "choose one of papers/one/step, papers/two/step"
exits 2 run hled
has stderr 'did you mean "held"'
exits 2 run eld
echo '{"extends": "held"}' >child.json
exits 0 run child.json --no-plot
has stdout "shipped examples/held"

# A file of the user's that is missing is not made up for, and one that is there comes first.
exits 2 run held.json
cp drive.json mine/held
(cd mine && exits 0 run held --no-plot && has stdout "Held shaft")
mkdir held
exits 0 run held --no-plot -o held

# One scenario may go by several names. Another of the same name gets a warning.
exits 0 run examples/held --no-plot
[[ ! -s stderr ]] || fail "a warning for the same scenario: $(cat stderr)"
cp drive.json mine/held.json
exits 0 run mine/held.json --no-plot --quiet
has stderr "out/held held the results of $(realpath data)/scenarios/examples/held.json"
holds out/held/summary.json '.title == "Held shaft"'
exits 0 run ./mine/held.json --no-plot
[[ ! -s stderr ]] || fail "a second warning: $(cat stderr)"
rm -r out/held
exits 0 run held --no-plot
[[ ! -s stderr ]] || fail "a warning, though nothing was replaced: $(cat stderr)"
