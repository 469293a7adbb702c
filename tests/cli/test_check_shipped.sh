#!/usr/bin/env bash
# Every shipped scenario holds. Run by each compiler and build type, this also shows that they agree.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

exits 0 check "$SOURCE/scenarios" --no-plot
! grep "not a scenario" stdout || fail "a shipped file is neither a scenario nor a part of one"
! grep "has no scenario beside it" stderr || fail "a baseline is left over"
if [[ -n $(find "$SOURCE/scenarios" -name '*.baseline') ]]; then
    ! grep -E "no baseline|nothing of its own to check" stdout ||
        fail "write the missing baselines with: pmsim check --update scenarios"
fi
