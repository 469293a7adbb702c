#!/usr/bin/env bash
# A sweep that a release left with one shard done and one under way is resumed and merged.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"

sweep=(sweep ripple.json --vary inverter.dead_time=0..2us:3 --vary 'motor.resistance=uniform(5%)'
    --samples 2 --no-plot)

# cells FILE: the columns that are more than rounding noise, found by their names.
cells() {
    awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; next }
        { printf "%d %g %s %s %.4f %.4f %.4f\n", $at["case"], $at["inverter.dead_time"],
                 $at["motor.resistance"], $at["verdict"], $at["margin"], $at["torque.mean"],
                 $at["torque.order_6"] }' "$1"
}

# merges FOLDER: into the table that the release made of the whole sweep.
merges() {
    exits 0 merge "$1" --no-plot
    diff <(cells "$STORED/sweep.csv") <(cells "$1/sweep.csv") || fail "$1: the table has changed"
}

sweep_goes_on() {
    cp "$STORED/../ripple.json" .
    mkdir resumed mixed
    cp "$STORED"/shard-*.journal resumed
    exits 2 merge resumed
    has stderr "has 2 of its 3 cases"
    exits 2 "${sweep[@]}" --shard 2/2 -o resumed --set motor.flux_linkage=0.2
    exits 0 "${sweep[@]}" --shard 2/2 -o resumed
    has stderr "resuming: 2 of 3"
    has stderr "rows are from pmsim $RELEASE"
    merges resumed

    # One machine has been upgraded before its shard began.
    cp "$STORED/shard-1-of-2.journal" mixed
    exits 0 "${sweep[@]}" --shard 2/2 -o mixed
    merges mixed
    has stderr "rows are from pmsim $RELEASE"

    # Asked to run a finished shard, pmsim gives today's results.
    exits 0 "${sweep[@]}" --shard 1/2 -o mixed
    merges mixed
    lacks stderr "rows are from"
}
for_each_release sweep_goes_on

# Builds of one release must agree, also where a shard of another release comes between them.
cp 1.0/ripple.json .
exits 0 "${sweep[@]}" --shard 2/2 -o later
cp "$PMSIM" tree/bin/rebuilt && echo >>tree/bin/rebuilt
PMSIM=tree/bin/rebuilt exits 0 "${sweep[@]}" --shard 1/2 -o rebuilt
exits 2 merge later "$STORED/shard-1-of-2.journal" rebuilt -o refused
has stderr "the build of pmsim or a plug-in differs"
