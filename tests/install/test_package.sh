#!/usr/bin/env bash
# The Debian package declares what it needs, and works when unpacked.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
unset PMSIM_DATA DESTDIR
if ! command -v dpkg-shlibdeps >/dev/null || grep -q -- -fsanitize "$BUILD/CMakeCache.txt"; then
    echo "skipped: needs dpkg-dev and a build without sanitizers"
    exit 77
fi

cpack --config "$BUILD/CPackConfig.cmake" -B "$PWD" >log 2>&1 || fail "cpack: $(cat log)"
dpkg-deb --field pmsim_*.deb Depends >depends
for library in libgsl libcsv libcjson; do
    has depends "$library"
done
dpkg-deb --field pmsim_*.deb Recommends >recommends
has recommends gnuplot

dpkg-deb --extract pmsim_*.deb root
mkdir -p root/usr/share/pmsim/models/motors
echo '{}' >root/usr/share/pmsim/models/motors/packaged_motor.json
PMSIM=$PWD/root/usr/bin/pmsim
exits 0 list
has stdout packaged_motor
has root/usr/share/man/man1/pmsim.1 ".TH "
