#!/usr/bin/env bash
# Each header that a release installed still gives every function, type, member, constant and
# macro that it gave, with the same type and value, and the installed library has the functions.
# shellcheck source=tests/release/release.sh
source "$SOURCE/tests/release/release.sh"
use_installed_firmware
read -ra flags <<<"$(pkg-config --cflags --libs pmsim-firmware) $LDFLAGS"

# The program, not the library, has the functions of the virtual board.
nm -D --defined-only "$PMSIM" | awk '$3 ~ /^pmsim_/ { print "void " $3 "(void) {}" }' >board.c

# names_in HEADER: the public names that it gives, with its includes. Include guards are private.
names_in() {
    cc -E -dD -P -x c "$1" | grep -oiE '\bpm\w+' | grep -v '_H$' | sort -u
}

# A C program that uses all that the release's headers declared.
uses() {
    cat all.h
    printf '#include <stddef.h>\n#include <stdio.h>\nint main(void) {\n'
    clang -Xclang -ast-dump=json -fsyntax-only -Irelease/include -x c all.h |
        jq -rf "$SOURCE/tests/release/declarations.jq"
    # The macros that are numbers. An interface may get a later version.
    clang -dM -E -Irelease/include -x c all.h | awk '$2 ~ /^PM/ && $2 !~ /\(|_VERSION$/ && $3 ~ /^[-(0-9]/ {
        print "printf(\"" $2 " %a\\n\", (double)" $2 ");" }'
    echo '}'
}

headers_hold() {
    local header gone sample
    release_sources
    mv release/src/firmware release/include/pmsim
    while read -r header; do
        gone=$(comm -23 <(names_in "release/include/$header") <(names_in "../tree/include/$header"))
        [[ -z $gone ]] || fail "$header no longer gives $gone"
        echo "#include <$header>"
    done < <(find release/include -name '*.h' -printf '%P\n' | sort) >all.h
    uses >uses.c
    for sample in "linked = pm_drive_tick" "linked = pm_clamp" "offsetof(pm_foc_params, lead)" \
        "(long)PM_FAULT_RAILED" "(double)PM_PI_F" "offsetof(pmsim_setup, inertia)"; do
        has uses.c "$sample"
    done
    [[ $RELEASE == 1.0 ]] || has uses.c "linked = pmsim_set_compare"

    "$CC" -std=c11 -Werror=incompatible-pointer-types uses.c ../board.c "${flags[@]}" -o today
    # The release's own build only has to print its values.
    "$CC" -std=c11 -Irelease/include -Dvolatile= -O1 uses.c -o released
    diff <(./released) <(./today) || fail "a constant has another value"
}
for_each_release headers_hold
