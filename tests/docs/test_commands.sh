#!/usr/bin/env bash
# Every `sh` block of the manual works as it is written: page by page, in an empty folder, with
# nothing but an installed pmsim.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
unset PMSIM_DATA DESTDIR
if ! is_optimised; then
    echo "skipped: the release build runs the manual"
    exit 77
fi

cmake --install "$BUILD" --prefix "$PWD/tree" >/dev/null
PATH=$PWD/tree/bin:$PATH
for page in tree/share/doc/pmsim/README.md tree/share/doc/pmsim/docs/*.md; do
    name=$(basename "$page" .md)
    mkdir "$name"
    awk '/^```/ {inside = $0 == "```sh"; next} inside' "$page" >"$name.sh"
    (cd "$name" && bash -eu -o pipefail "../$name.sh") >"$name.log" 2>&1 ||
        fail "$name.md stopped: $(tail -20 "$name.log")"
    # The manual shows a failure as `COMMAND || echo "caught"`.
    [[ $(grep -c 'echo "caught"' "$name.sh") == "$(grep -cx caught "$name.log")" ]] ||
        fail "$name.md shows a failure that did not happen"
done

has tutorial.log "order 8"
has tutorial.log sensors.current.gain
has tutorial/check.xml '<testcase'
