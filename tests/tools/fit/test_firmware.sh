#!/usr/bin/env bash
# Started from the truth, a fit stays there, whatever the firmware did to the logged signals.
# shellcheck source=tests/tools/fit/bench.sh
source "$SOURCE/tests/tools/fit/bench.sh"

held=()

# stays SCENARIO SHARE [OPTION...]: fits the scenario to its own log. The motor stays within that
# share of the truth, no value moves by five uncertainties, and fitted.json runs.
stays() {
    exits 0 run "$1" -o bench --no-plot "${@:3}"
    fits "$1" bench/trace.csv "${@:3}" "${held[@]}"
    holds fit/summary.json ".parameters | [.[\"motor.resistance\", \"motor.inductance_q\", \"motor.flux_linkage\"]] |
        all(.status == \"fitted\" and (.value / .given - 1 | fabs) < $2)"
    holds fit/summary.json 'all(.parameters[]; .status != "fitted" or (.value - .given | fabs) < 5 * .uncertainty)'
    exits 0 run fit/fitted.json -o run --no-plot --set duration=0.01
}

# hides KEY: the key stays as given, as one that the log cannot show.
hides() {
    holds fit/summary.json ".parameters[\"$1\"] | .status == \"undetermined\" and .value == .given and .value != 0"
}

drives=$SOURCE/tests/tools/fit/drives

# The gates are off in the first rows, between short circuits that the log also shows as 0 V.
stays "$drives/flying-start.json" 1e-3 --set duration=0.15

stays "$drives/single-shunt.json" 0.01 --set duration=0.25
fits "$drives/single-shunt.json" bench/trace.csv --set sensors.current.offset=null --hold motor --hold sensors.encoder
finds sensors.current.offset.0 0.1 0.03
holds fit/fitted.json '.sensors.current.offset | length == 1'
exits 0 run fit/fitted.json -o run --no-plot --set duration=0.01

held=(--hold motor.flux_harmonics) # to save time
stays "$drives/compensated.json" 0.01 --set duration=0.25
has fit/summary.json "dead time does not show"
hides inverter.dead_time
holds fit/fitted.json 'has("inverter") | not'

held+=(--hold sensors.encoder.harmonics)

# Where the free run has all that the firmware did, only the sensors' noise is left, 0.058 A.
exact() {
    stays truth.json 0.01 --set duration=0.16 --set inverter.dead_time=3e-6 "$@"
    holds fit/summary.json '.fit.rms_error < 0.075'
}
exact --set control.modulation=dpwm1 --set inverter.model=switching --set inverter.switching_frequency=2500
exact --set control.modulation=dpwm1 --set control.dead_time_compensation=true
exact --set sensors.current.placement=low_side --set sensors.current.min_window=5e-6 --set sensors.current.offset=0.1
exact --set sensors.current.bandwidth=6000 --set sensors.encoder.delay=2e-4 --set control.encoder_delay=2e-4
exact --set control.controller.type=predictive_torque --set control.controller.mean_torque=true
exact --set control.voltage_source=measured --set 'sensors.voltage.gain=[1.02, 1, 0.99]' --set inverter.diode_drop=1
hides inverter.dead_time

# An offset is no short circuit's current, and a trace without the sensed angle has the true one.
exact --set 'reference.enable=[[0.09, 1], [0.09, 0], [0.11, 0], [0.11, 1]]' --set 'sensors.current.offset=[0.8, -0.8, 0]' \
    --set sensors.encoder.offset=0.02 --set record.signals.4=angle_elec
hides sensors.encoder.offset

# After a trip the motor is shorted, and a railed sensor freezes the logged values.
stays truth.json 0.01 --set duration=0.1 --set control.trip.over_current=6 --set control.on_fault=short --set sensors.current.range=7 \
    --set reference.speed=null --set 'reference.i_q=[[0, 4], [0.02, 4], [0.02, -2], [0.04, -2], [0.04, 4], [0.07, 4], [0.07, 8]]'

# Steps of the voltage at rest, down to exactly 0 V. A quiet converter repeats the steady current.
printf 'time,duty_a,duty_b,duty_c\n0,.5,.5,.5\n.02,.54,.48,.48\n.08,.5,.5,.5\n.15,.5,.53,.47\n.22,.5,.5,.5\n' >duties.csv
logs steps --set reference=null --set control.controller=null --set control.controller.type=duty --set control.controller.file=duties.csv \
    --set mechanics.imposed_speed=0 --set sensors.current.noise=0 --set sensors.current.bits=12 --set sensors.current.range=20
fits guess.json steps.csv --hold sensors --hold motor.flux_harmonics
finds motor.resistance 0.5 0.01
finds motor.inductance_d 0.002 0.01

# Nothing in the scenario says that this voltage is the motor's.
logs terminals --set inverter.dead_time=3e-6 --set inverter.diode_drop=1 --set duration=0.16 \
    --set 'record.signals=["sensed.i_alpha", "sensed.i_beta", "u_alpha", "u_beta", "angle_elec"]'
fits guess.json terminals.csv --set inverter.dead_time=3e-6 --set inverter.diode_drop=1 --hold sensors
finds_motor
hides inverter.dead_time

logs hall --set 'sensors.hall={}' --set control.feedback=hall --set duration=0.1
fits truth.json hall.csv --set 'sensors.hall={}' --set control.feedback=hall --hold motor.flux_harmonics
has stderr "interpolated between Hall edges"
holds fit/fitted.json '.sensors.encoder == null'
