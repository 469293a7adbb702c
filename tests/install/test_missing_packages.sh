#!/usr/bin/env bash
# scripts/packages.sh against stand-ins for apt-get, dpkg-query, id and sudo, which log their use.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=scripts/packages.sh
source "$SOURCE/scripts/packages.sh"

mkdir bin
PATH=$PWD/bin:$PATH
# stand_in COMMAND: its body is on standard input.
stand_in() {
    { echo '#!/bin/sh' && cat; } >"bin/$1"
    chmod +x "bin/$1"
}
stand_in id <<<'cat user'
stand_in sudo <<'SH'
echo sudo >>calls && exec "$@"
SH
stand_in dpkg-query <<'SH'
case $4 in present) echo installed ;; removed) echo not-installed ;; *) exit 1 ;; esac
SH
stand_in apt-get <<'SH'
echo "$*" >>calls
case $* in *update) touch lists ;; *unknown) exit 100 ;; *) test -e lists ;; esac
SH

echo 0 >user
install_missing present bash:unwanted 2>stderr
[[ ! -e calls && ! -s stderr ]] || fail "nothing was missing"

install_missing present removed no-such-command:tool 2>stderr
has stderr "Installing missing packages: removed tool"
has calls update
has calls "install -y --no-install-recommends removed tool"
! grep -q sudo calls || fail "root needs no sudo"

rm calls
echo 1000 >user
install_missing absent 2>stderr
has calls sudo
! grep -q update calls || fail "the lists were good"

! install_missing unknown 2>stderr || fail "a failure was hidden"
has stderr "Could not install: unknown"
