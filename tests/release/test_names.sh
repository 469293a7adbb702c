#!/usr/bin/env bash
# Every command, flag, key, choice, signal, output file and column of a release still exists.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"

bash "$SOURCE/tests/release/names.sh" "$SOURCE"/tests/release/[0-9]* >names.txt
gone=$(LC_ALL=C sort "$SOURCE"/tests/release/*/names.txt | LC_ALL=C comm -23 - names.txt)
[[ -z $gone ]] || fail "these are gone: $gone"
