# shellcheck shell=bash
# What the tests of this folder share. They hold an installed pmsim to each release. The folders 1.0
# and 1.1 keep what that release's program wrote, by store.sh, and are never refreshed. Its sources
# come from git.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
declare -A commits=([1.0]=013b2722ec6f7e088dff9c3002fd5db7f91ba29e
    [1.1]=ce28343b16a51f3f50a681ac973895a3af9eeb8a)
use_installed

# for_each_release FUNCTION: calls it in an empty folder, with RELEASE and STORED set.
for_each_release() {
    for STORED in "$SOURCE"/tests/release/[0-9]*; do
        RELEASE=${STORED##*/}
        echo "release $RELEASE"
        mkdir "$RELEASE"
        cd "$RELEASE" || exit
        "$1"
        cd ..
    done
}

# release_sources: unpacks the release into the folder `release`, with the public headers and the
# examples at its top, where release 1.0 has them.
release_sources() {
    local commit=${commits[$RELEASE]}
    git -C "$SOURCE" cat-file -e "$commit" 2>/dev/null ||
        skip "needs a git clone that has release $RELEASE; try: git fetch --unshallow"
    mkdir release
    git -C "$(git -C "$SOURCE" rev-parse --show-toplevel)" archive "$commit" | tar -x -C release
    [[ -d release/include ]] || mv release/src/plugin/{include,examples} release
}
