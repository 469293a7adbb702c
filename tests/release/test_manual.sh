#!/usr/bin/env bash
# The commands in each release's manual still work.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"
is_optimised || skip "the release build runs the manual"

commands_of() {
    awk '/^```/ {inside = $0 == "```sh"; next} inside' "$1" | cksum
}

# Another test runs today's manual, and the same commands need not run twice.
for page in "$SOURCE"/README.md "$SOURCE"/docs/*.md; do
    commands_of "$page"
done >known

manual_works() {
    local page
    release_sources
    for page in release/README.md release/docs/*.md; do
        grep -qx "$(commands_of "$page")" ../known || run_manual "$page"
        commands_of "$page" >>../known
    done
}
for_each_release manual_works
