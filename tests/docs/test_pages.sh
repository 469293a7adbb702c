#!/usr/bin/env bash
# The reference of keys is current, every link leads somewhere, and the README lists every page.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"

exits 0 schema --markdown
cmp -s stdout "$SOURCE/docs/keys.md" || fail "run: build/pmsim schema --markdown >docs/keys.md"

for page in "$SOURCE"/README.md "$SOURCE"/docs/*.md; do
    while read -r link; do
        [[ -e $(dirname "$page")/$link ]] || fail "$page links to $link, which does not exist"
    done < <(grep -oP '\]\(\K(?!https?:)[^)#]+' "$page")
done
for page in "$SOURCE"/docs/*.md; do
    has "$SOURCE/README.md" "(docs/$(basename "$page"))"
done
