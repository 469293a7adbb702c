# shellcheck shell=bash
# Sourced by each end-to-end test, which then runs in an empty folder of its own.
# ctest sets PMSIM to the program, BUILD to its folder, and SOURCE to the checkout.
set -euo pipefail
scratch=$(mktemp -d)
trap 'chmod -R u+rwx "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch"
export SHARED=$SOURCE/../shared

fail() {
    echo "${BASH_SOURCE[-1]}:${BASH_LINENO[-2]}: $*" >&2
    exit 1
}

needs_shared() {
    [[ -d $SHARED ]] || { echo "skipped: no ../shared"; exit 77; }
}

is_optimised() {
    grep -qx 'CMAKE_BUILD_TYPE:STRING=Release' "$BUILD/CMakeCache.txt" &&
        ! grep -q '^CMAKE_C_FLAGS.*-fsanitize' "$BUILD/CMakeCache.txt"
}

# exits STATUS ARGUMENT...: runs pmsim, and keeps what it prints in the files stdout and stderr.
exits() {
    local expected=$1 status=0
    shift
    "$PMSIM" "$@" >stdout 2>stderr || status=$?
    [[ $status == "$expected" ]] || fail "pmsim $* gave $status, not $expected: $(cat stdout stderr)"
}

# has FILE TEXT
has() {
    grep -qF -- "$2" "$1" || fail "$1 lacks '$2': $(head -c 2000 "$1")"
}

# lacks FILE TEXT: unlike `! grep`, this fails if the file is missing.
lacks() {
    local status=0
    grep -qF -- "$2" "$1" || status=$?
    [[ $status == 1 ]] || fail "$1 is missing, or has '$2'"
}

# are_different FILE FILE: unlike `! cmp`, this is false if either is missing.
are_different() {
    [[ -s $1 && -s $2 ]] && ! cmp -s "$1" "$2"
}

# holds FILE FILTER: the jq filter is true of the JSON file.
holds() {
    jq -e "$2" "$1" >/dev/null || fail "$1: not true: $2"
}
