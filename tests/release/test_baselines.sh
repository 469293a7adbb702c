#!/usr/bin/env bash
# Each release's scenarios hold to the baselines that it wrote, on the models that ship today.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"
is_optimised || skip "the release build runs these scenarios"
declare -A shipped=([1.0]=48 [1.1]=6) # new or changed baselines
earlier=none

baselines_hold() {
    release_sources
    # An earlier release's baseline has been checked already.
    local baseline scenarios=("$STORED"/drives/*.json)
    local count=$((${#scenarios[@]} + shipped[$RELEASE]))
    while read -r baseline; do
        cmp -s "$baseline" "../$earlier/$baseline" || scenarios+=("${baseline%.baseline}.json")
    done < <(find release/scenarios -name '*.baseline')
    exits 0 check "${scenarios[@]}" --no-plot
    [[ $(grep -c "the baseline holds" stdout) == "$count" ]] ||
        fail "not all $count were compared: $(cat stdout)"
    earlier=$RELEASE
}
for_each_release baselines_hold
