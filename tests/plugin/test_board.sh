#!/usr/bin/env bash
# Each part of the virtual board, against values worked out by hand. The period is 100 us, the timer
# counts to 1000, and the ADC has 100 counts to the ampere and 40 to the volt.
# shellcheck source=tests/support/testing.sh
source "$SOURCE/tests/support/testing.sh"
ulimit -c 0

cc -shared -fPIC -I"$SOURCE/src/plugin/include" "$SOURCE/tests/plugin/board_probe.c" -o probe.so
cat >board.json <<'JSON'
{"duration": 0.1, "inverter": {"dc_voltage": 60, "switching_frequency": 10000},
 "motor": {"pole_pairs": 2, "resistance": 1, "inductance_d": 0.002, "inductance_q": 0.002, "flux_linkage": 0.01},
 "mechanics": {"imposed_speed": 0}, "board": {"timer_top": 1000, "current_range": 20.48, "voltage_range": 102.4},
 "control": {"controller": {"type": "plugin", "compare": [600, 500, 450]}},
 "record": {"signals": ["i_a", "i_b", "i_c", "duty_a", "gates_off", "controller.interrupts",
                        "controller.negative", "controller.spoiled"]}}
JSON
own=control.controller
log=out/firmware.log

# try STATUS SETTING...
try() {
    local status=$1 setting words=()
    shift
    for setting in "$@"; do words+=(--set "$setting"); done
    exits "$status" run board.json -o out --no-plot --plugin probe.so --plugin-timeout 0.5 "${words[@]}"
}

# logged TEXT...
logged() {
    for text in "$@"; do has $log "$text"; done
}

# Tasks wake in the order of time. Of the 20 masked interrupts, one is left pending.
try 0 $own.test=tasks
diff - $log <<'LOG' || fail "the tasks ran in another order"
[    0.002010] task b
[    0.003010] task a
[    0.004010] task b
[    0.005050] waited through 51 interrupts
[    0.007050] masked 51
[    0.007051] unmasked 52
[    0.007051] task a
[    0.007101] >
[    0.007101] woken
LOG
holds out/summary.json '.signals | .["controller.interrupts"].max == 982 and .["controller.negative"].mean == -3'
has stdout "never called pmsim_ready"

# The legs have 36, 30 and 27 V, so the star point has 31 V, and 5, -1 and -4 A flow.
try 0
logged "adc 0 is 2548" "adc 1 is 1948" "adc 2 is 1648" "adc 3 is 2400" "tripped 0"
try 0 $own.enable=false
logged "adc 0 is 2048"
holds out/summary.json '.signals.gates_off.min == 1'
try 0 board.current_range=4
logged "adc 0 is 4095" "adc 2 is 0"

# With leg c off, 6 V drive 3 A through two phases, and c floats at the star point, 33 V.
try 0 "$own.modes=[0,0,1]" 'sensors.voltage={}'
logged "adc 0 is 2348" "adc 2 is 2048" "adc 4 is 1440" "adc 6 is 1320"
# A forced leg ignores its compare value: 60 V against 57 V, and then 3 V against 0 V.
try 0 "$own.modes=[2,0,1]" "$own.compare=[0,950,0]"
logged "adc 0 is 2198"
try 0 "$own.modes=[4,3,1]" "$own.compare=[50,950,0]"
logged "adc 0 is 2198"
# A lower switch alone cannot drive a current into the motor.
try 0 "$own.modes=[5,3,1]"
logged "adc 0 is 2048"

# A negative number that has wrapped around, at 32 or 16 bits, gives a warning. One that is just too
# large does not. All hold the leg high.
for compare in 4294967291 65531 1001 70000; do
    try 0 "$own.compare=[$compare,950,950]"
    holds out/summary.json '.signals.duty_a.max == 1'
    if (((compare + 5) % 65536)); then
        lacks stdout "looks negative"
    else
        has stdout "looks negative 2 times, first at 0 s: $compare is -5 as a signed number"
    fi
done

# The interrupt at 1 ms writes a compare value.
try 0 $own.test=preload
holds out/summary.json '.signals.duty_a | .max == 0.25 and (.time_of_max - 0.0011 | fabs < 1e-9)'
try 0 $own.test=preload $own.enable=false
holds out/summary.json '.signals.duty_a.time_of_max - 0.001 | fabs < 1e-9'

# Swapped motor leads move the currents to other phases, but sensors stay with their legs.
try 0 board.wiring.motor=cab 'sensors.current.offset=[0.1,0.2]'
logged "adc 0 is 2558" "adc 1 is 1968" "adc 2 is 2048"
holds out/summary.json '.signals | (.i_c.max - 5 | fabs < 1e-6) and (.i_b.min + 4 | fabs < 1e-6)'
try 0 board.wiring.currents=bac board.wiring.inverted_currents=c
logged "adc 0 is 1948" "adc 1 is 2548" "adc 2 is 2448"

# Phase a carries 16 A at the update. That falls by 16 V / 4 mH until leg a goes high at 10 us, and
# then rises by 24 V / 4 mH until the others follow at 30 us. A single shunt sees it only in between.
shunt=(inverter.model=switching "$own.compare=[800,400,400]" motor.inductance_d=0.004 motor.inductance_q=0.004)
try 0 "${shunt[@]}" sensors.current.placement=dc_link "$own.triggers=[0.2,0.5]"
logged "trigger at 20 us read 3650" "trigger at 50 us read 2048"
try 0 "${shunt[@]}" "$own.triggers=[0.3]"
logged "trigger at 30 us read 3656"
# With halves of 600 and 1000, the pulse starts at 20 us.
try 0 "${shunt[@]}" sensors.current.placement=dc_link "$own.triggers=[0.15,0.95]" $own.shift=200
logged "trigger at 15 us read 2048"
lacks $log "trigger at 95 us read 2048"

# At 50 turns a second, 1000 counts take 20 ms. The counter is read at 50.05 ms, from 0.25 turns.
turning=("mechanics.imposed_speed=3000 rpm" "mechanics.initial_angle=90 deg" sensors.encoder.counts=2000
    "$own.enable=false" 'sensors.hall={}')
try 0 "${turning[@]}"
logged "counter 5505, 2 index pulses, the last at 4000"
cp $log straight.log
try 0 "${turning[@]}" board.wiring.reversed_encoder=true board.wiring.inverted_halls=abc sensors.encoder.counter_bits=16
logged "counter $((65536 + 2000 - 5505)), 2 index pulses, the last at $((65536 - 2000))"
# Hall edges are a sixth of 10 ms apart, and the interrupt comes at the edge.
awk '/halls/ {gap = $6 - last; if (n++ && (gap < 1666 || gap > 1667) || ($2 * 1e6 - $6) ^ 2 > 5) exit 1; last = $6}
     END {exit n < 59}' straight.log || fail "Hall edges are out of step: $(head straight.log)"
paste <(grep halls straight.log) <(grep halls $log) | awk '$4 + $11 != 7 {exit 1}' || fail "the Halls are not inverted"

# A trip latches until the firmware enables the gates again, at 50 ms.
try 0 "board.trip_input=[[0.01,0],[0.01,1],[0.02,1],[0.02,0]]"
logged "adc 0 is 2048" "tripped 1"
holds out/summary.json '.signals.gates_off.mean - 0.4 | fabs < 0.003'
try 0 control.trip.over_current=4
has stdout "the board tripped and turned the gates off 2 times"
holds out/summary.json '.signals.i_a.max < 4.1'

# A brake of 10 ohm at half duty, behind the supply's 5 ohm, leaves 48 V.
try 0 $own.enable=false $own.brake=0.5 'inverter.dc_link={"capacitance":1e-4,"resistance":5,"brake":{"resistance":10}}'
logged "adc 3 is 1920"

# Ready comes just before 20 ms, so the profiles start at 20.1 ms.
try 0 $own.test=ready "reference.torque=[[0,0],[0.01,2]]" "load.torque=[[0,0],[0,1]]" \
    "inverter.dc_voltage=[[0.03,60],[0.03,50]]" 'record.signals=["torque_load","dc_voltage"]'
logged "reference 1.000"
holds out/summary.json '.signals | (.torque_load.time_of_max - 0.0201 | fabs < 1e-9) and
    (.dc_voltage.time_of_min - 0.0501 | fabs < 1e-9)'

try 0 $own.enable=false mechanics.imposed_speed=null mechanics.inertia=1e-3 reference.speed=100
has stdout "the firmware has turned the gates off"
try 0 $own.test=slow control.delay=2
has stdout "missed the ADC's interrupt"
has stdout "control.delay has no effect"

while IFS='|' read -r test message; do
    try 3 "$own.test=$test"
    has stderr "probe.so: at 0.012001 s, $message"
done <<'CASES'
exit|the plug-in called exit(0) in main. Its last log line was: still well
overflow|the plug-in crashed with a stack overflow (SIGSEGV) in task 1
spin|the plug-in hung for 0.5 s of real time in main; a loop that waits must call the board
misuse|the firmware called pmsim_set_leg with leg 3
CASES
harmed=(board.json --plugin probe.so --set 'expect=[{"signal":"i_a","metric":"mean","min":0}]')
exits 3 check "${harmed[@]}" --set $own.test=exit
has stderr "called exit(0)"
exits 3 bode "${harmed[@]}" -o out --loop i_q --set reference.i_q=1 --set $own.test=overflow
has stderr "stack overflow"
exits 0 sweep "${harmed[@]}" -o swept --no-plot --vary $own.test=overflow,readings
[[ $(cut -d, -f3 swept/sweep.csv | xargs) == "verdict diverged pass" ]] || fail "a crash spread: $(cat swept/sweep.csv)"
try 3 $own.test=no_halls
has stderr "the scenario has no sensors.hall"
try 3 $own.test=no_dividers
has stderr "the scenario has no sensors.voltage"
try 0 $own.test=chain duration=0.013
try 3 $own.test=nan
has stderr "controller.spoiled is not finite"
try 2 $own.enable=3
has stderr "expected true or false"
try 2 control.startup.method=align
has stderr "does not go with firmware"

# With 700 counts at 50 turns a second, count n comes at (n - 0.5) / 35000 s, from 175 at 90 degrees.
# The log rounds to 0.5 us, and the ADC's handler can delay it by 1 us.
cc -DON_ENCODER=1 -shared -fPIC -I"$SOURCE/src/plugin/include" "$SOURCE/tests/plugin/board_probe.c" -o probe.so
for way in 1 -1; do
    try 0 "${turning[@]}" sensors.encoder.counts=700 "board.wiring.reversed_encoder=$([[ $way == 1 ]] && echo false || echo true)"
    awk -v way=$way '$3 == "count" {n++; if ($4 != 350 + way * (n - 175) || ($2 - (n - 0.5) / 35000) ^ 2 > 1.5e-6 ^ 2) exit 1}
         END {exit n != 3500}' $log || fail "the encoder's edges are out of step: $(head $log)"
done
try 3 "mechanics.imposed_speed=3000 rpm"
has stderr "give a lower sensors.encoder.counts"

# The host's arithmetic, as the manual has it. Following the warning's advice gives the chip's 0 %.
cat >sums.c <<'C'
#include <pmsim/board.h>
static volatile float voltage = -5;
static volatile int divisor = DIVISOR, sum = 7;
static void run(void) {
    pmsim_enable_gates(true);
    pmsim_sleep_ns(2000000);
    pmsim_set_compare(0, voltage < LOWEST ? LOWEST : voltage);
    pmsim_log("char %d, quotient %d", (char)200, sum / divisor);
}
const pmsim_firmware_info pmsim_firmware = {.version = 1, .name = "sums", .main = run};
C
# sums STATUS FLAG...
sums() {
    cc -shared -fPIC -I"$SOURCE/src/plugin/include" "${@:2}" sums.c -o sums.so
    exits "$1" run board.json -o out --no-plot --plugin sums.so --set $own.compare=null --set 'record.signals=["duty_a"]'
}
sums 0 -DLOWEST=0 -DDIVISOR=1 -funsigned-char
lacks stdout "looks negative"
holds out/summary.json '.signals.duty_a.max == 0'
logged "char 200, quotient 7"
if [[ $(uname -m) == x86_64 ]]; then
    sums 0 -DLOWEST=-9 -DDIVISOR=1
    has stdout "looks negative 1 time, first at 0.002 s"
    logged "char -56"
    sums 3 -DLOWEST=0 -DDIVISOR=0
    has stderr "at 0.002 s, the plug-in crashed with an arithmetic error such as an integer division by zero"
fi

if can_use c++; then
    cat >early.cpp <<'CPP'
#include <pmsim/board.h>
enum class mode : int8_t { reverse = -1 };
static mode way = mode::reverse;
static volatile uint16_t large = 60000;
static struct early { float top; early() : top(pmsim_config()->timer_top) { pmsim_sleep_ns(500); } } object;
static const pmsim_variable variables[] = {PMSIM_VARIABLE("top", object.top, "", ""),
    PMSIM_VARIABLE("large", large, "", ""), PMSIM_VARIABLE("way", way, "", ""), {}};
const pmsim_firmware_info pmsim_firmware = {PMSIM_BOARD_VERSION, "early", "", [] {}, nullptr, nullptr, nullptr, nullptr, variables};
CPP
    c++ -Wall -Werror -fvisibility=hidden -shared -fPIC -I"$SOURCE/src/plugin/include" early.cpp -o early.so
    exits 0 run board.json -o out --no-plot --plugin early.so --set $own.compare=null \
        --set 'record.signals=["controller.top","controller.large","controller.way"]'
    holds out/summary.json '[.signals[].mean] == [1000, 60000, -1]'
fi
