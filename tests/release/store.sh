#!/usr/bin/env bash
# Usage: store.sh RELEASE CHECKOUT
# Has a release's own program, CHECKOUT/build/pmsim, write the files that the tests hold later
# builds to. The scenarios are those in RELEASE/drives, and in RELEASE/changed those whose results
# a later release has corrected. A file that exists stays as it is.
set -euo pipefail
here=$(dirname "$(readlink -f "$0")")
stored=$here/$1
checkout=$(readlink -f "$2")
PATH=$checkout/build:$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir -p new/drives

# Only the names that no earlier release has.
bash "$here/names.sh" "$stored" |
    LC_ALL=C comm -23 - <(find "$here" -name names.txt -exec cat {} + | LC_ALL=C sort) >new/names.txt

cp -r "$stored"/{drives,changed} new
pmsim check --update new --quiet
for scenario in new/drives/*.json; do
    drive=${scenario%.json}
    pmsim export "$scenario" -o exported --quiet
    mkdir -p "$drive"
    cp exported/parameters.[ch] "$drive"
    cc -std=c11 -I"$drive" -I"$checkout/src" -x c "$here/program.c.in" -x none \
        "$drive/parameters.c" "$checkout/build/libpmsim_firmware.a" -lm -o program
    ./program >"$drive/results.txt"
done
find new -name parameters.c -size +32k -exec gzip -9nf {} + # those with a flux table

# A whole sweep, and the same with one shard done and one that lacks its last case.
cp "$here/ripple.json" .
sweep=(sweep ripple.json --vary inverter.dead_time=0..2us:3 --vary 'motor.resistance=uniform(5%)'
    --samples 2 --no-plot --quiet --jobs 1)
pmsim "${sweep[@]}" -o whole
pmsim "${sweep[@]}" -o shards --shard 1/2
pmsim "${sweep[@]}" -o shards --shard 2/2
sed -i '$d' shards/shard-2-of-2.journal
cp whole/sweep.csv shards/*.journal new

if [[ -d $(pmsim where examples)/board ]]; then # since release 1.1
    cp "$(pmsim where examples)"/board/* .
    cc -O2 -ffp-contract=off -shared -fPIC -I"$(pmsim where include)" servo.c hal_pmsim.c -o servo.so -lm
    pmsim check --update servo.json --plugin servo.so --quiet
    cp servo.baseline new
fi

cp -rn new/. "$stored"
