#!/usr/bin/env bash
# Folders of scenarios among other JSON files, and the JUnit report.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
# shellcheck source=tests/cli/drive.sh
source "$SOURCE/tests/cli/drive.sh"

mkdir -p suite/deep empty parts
jq .motor drive.json | tee parts/motor.json >suite/motor.json
jq 'del(.duration) | .motor = "motor.json"' drive.json >suite/base.json
echo '{"extends": "base.json", "duration": 0.4}' >suite/a.json
echo '{"extends": "../base.json", "duration": 0.3}' >suite/deep/a.json
echo '{"extends": "motor.json", "resistance": 2}' >suite/hot-motor.json
exits 0 run drive.json --no-plot -o suite/out

exits 0 check suite suite/a.json ./suite/deep
has stdout "2 passed, 0 failed, 0 with errors, 4 skipped"
exits 0 check --update suite
[[ $(find suite -name '*.baseline' | sort | xargs) == "suite/a.baseline suite/deep/a.baseline" ]] ||
    fail "baselines are not beside just the scenarios"

# Nothing to check is no pass.
exits 2 check empty suite
exits 2 check parts
exits 2 check suite/motor.json
exits 2 check missing.json

# Scenarios of one name each get their picture.
exits 1 check suite -o pictures --set motor.cogging.native.0.amplitude=0.06
[[ -s pictures/a.gp && -s pictures/a-2.gp ]] || fail "a picture is missing"

# No broken scenario passes for a fragment, and none stops the others.
for broken in '{"duration": 1' '{}' '{"extends": "gone.json"}' '{"extends": "a.json", "tilte": ""}' \
    "$(jq 'del(.motor)' drive.json)" "$(jq 'del(.duration)' drive.json)"; do
    echo "$broken" >suite/broken.json
    exits 2 check suite
    has stdout "ERROR    suite/broken.json"
    has stdout "2 passed"
done

jq '.expect[0].max = 1.95' drive.json >suite/failing.json
exits 2 check suite --jobs 1
mv stdout one_job
exits 2 check suite --jobs 5 --junit reports/check.xml
cmp one_job stdout || fail "the report depends on --jobs"
has reports/check.xml 'tests="8" failures="1" errors="1"'
has reports/check.xml '<failure message="i_q mean = 2'
has reports/check.xml 'classname="suite.deep.a" '
cp drive.json suite/v1.2.json
exits 0 check ./suite/v1.2.json --update --junit dots.xml
has dots.xml 'classname="suite.v1_2" '
rm suite/broken.json suite/deep/a.json suite/v1.2.*
exits 1 check suite
has stderr "suite/deep/a.baseline has no scenario"

# Markup, control characters and bytes that are not UTF-8 stay text.
mkdir odd
jq '.title = "<a> & \"b\" ]]> \u0001\n\uffff é"' suite/failing.json >odd/$'<&"\xff\x81\x02.json'
cp drive.json odd/$'\xf4\x90\x80\x80.json'
exits 1 check odd --junit odd.xml
has odd.xml 'name="&#60;a&#62; &#38; &#34;b&#34; ]]&#62; \x01&#10;? é"'
iconv -f UTF-8 -t UTF-16 odd.xml >/dev/null || fail "the XML is not Unicode"
! can_use xmllint || xmllint --noout odd.xml reports/check.xml || fail "ill-formed XML"
