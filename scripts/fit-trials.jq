# The drives of scripts/fit-trials, and how their fits are judged.

def turn: 8 * (1 | atan);

# Numbers from 0 to 1, by Park and Miller's generator. The square keeps neighbouring seeds apart.
def draws($seed):
  def next: . * 48271 | . - 2147483647 * (. / 2147483647 | floor);
  [foreach range(70) as $n ($seed * 7919 % 1000003 | . * . % 2147483646 + 1; next) / 2147483647][5:];
def between($low; $high): $low * pow($high / $low; .);
def within($most): $most * (2 * . - 1);
def one_of($choices): $choices[. * ($choices | length) | floor];

def manoeuvres: ["steps", "steady, no load", "reversal", "steady, loaded", "run-up", "standstill"];

def manoeuvre($name; $time; $speed; $torque; $current):
  def at($share): $share * $time;
  {
    "steps": {
      reference: {speed: [[0, 0.4 * $speed], [at(0.3), 0.4 * $speed], [at(0.3), $speed],
                          [at(0.6), $speed], [at(0.6), -0.5 * $speed]]}},
    "steady, no load": {reference: {speed: $speed}, mechanics: {initial_speed: $speed}},
    "reversal": {
      reference: {speed: [[0, 0], [at(0.25), $speed], [at(0.4), $speed], [at(0.85), -$speed]]},
      load: {torque: [[at(0.3), 0], [at(0.3), 0.3 * $torque]]}},
    "steady, loaded": {
      reference: {speed: $speed}, mechanics: {initial_speed: $speed}, load: {torque: (0.5 * $torque)}},
    "run-up": {reference: {speed: [[0, 0], [at(0.7), $speed]]}},
    "standstill": {
      mechanics: {imposed_speed: 0},
      reference: {
        i_d: [[0, 0.3 * $current], [at(0.2), 0.3 * $current], [at(0.2), -0.7 * $current],
              [at(0.4), -0.7 * $current], [at(0.4), 0]],
        i_q: [[at(0.5), 0], [at(0.5), 0.8 * $current], [at(0.75), 0.8 * $current],
              [at(0.75), -0.3 * $current]]}}
  }[$name];

# From 100 W at 14 V to 100 kW at 700 V, in per-unit values of motors that could be built. Three
# offsets have the mean 0 and the gains the mean 1, since no log shows those means.
def truth($seed):
  draws($seed) as $r
  | ($r[0] | between(14; 700)) as $dc
  | ($r[0] | between(24; 8) | round * 1000) as $frequency
  | (0.4 * $dc) as $emf
  | (($r[0] | between(100; 1e5)) / (1.5 * $emf)) as $current
  | ($r[1] | one_of([2, 3, 4, 5, 7, 10])) as $pairs
  | ($frequency * ($r[2] | between(0.04; 0.2)) / $pairs) as $speed
  | ($emf / ($pairs * $speed)) as $flux
  | (1.5 * $pairs * $flux * $current) as $torque
  | ($flux / $current * ($r[3] | between(0.08; 0.5))) as $inductance
  | (4000 / $frequency) as $time
  | ($r[4] | one_of([2, 3])) as $phases
  | [$r[5, 6] | within(0.01 * $current)] as [$offset_a, $offset_b]
  | [$r[7, 8] | within(0.01)] as [$gain_a, $gain_b]
  | manoeuvres[$seed % (manoeuvres | length)] as $name
  | {
      title: "\($seed), \($name)", seed: $seed, duration: $time,
      motor: {
        pole_pairs: $pairs, flux_linkage: $flux,
        resistance: ($emf / $current * ($r[0] | between(0.1; 0.015)) * ($r[9] | between(0.6; 1.5))),
        inductance_d: $inductance, inductance_q: ($inductance * ($r[10] | [between(0.7; 2.5), 1] | max)),
        flux_harmonics: [
          ({order: 5, amplitude: ($flux * ($r[11] | between(0.001; 0.01))), phase: ($r[12] | within(3))},
           {order: 7, amplitude: ($flux * ($r[13] | between(0.001; 0.005))), phase: ($r[14] | within(3))})
          | select($r[15] < 0.5)]},
      inverter: {
        model: (if $r[16] < 0.25 then "switching" else "average" end),
        dc_voltage: $dc, switching_frequency: $frequency,
        dead_time: (if $r[17] < 0.8 then ($r[18] | between(0.003; 0.02)) / $frequency else 0 end)},
      sensors: {
        current: {
          phases: $phases, noise: ($current * ($r[19] | between(0.001; 0.01))), bits: 12, range: (3 * $current),
          offset: [$offset_a, $offset_b, -$offset_a - $offset_b][:$phases],
          gain: (if $phases == 2 then [1 + $gain_a, 1 - $gain_a]
                 else [1 + $gain_a, 1 + $gain_b, 1 - $gain_a - $gain_b] end)},
        encoder: {
          counts: ($r[20] | one_of([4096, 16384, 131072])),
          offset: (if $r[21] < 0.5 then $r[22] | within(0.1 / $pairs) else 0 end),
          delay: (if $r[23] < 0.3 then $r[24] / $frequency else 0 end),
          harmonics: [
            {order: ($r[25] | one_of([1, 2])), amplitude: ($r[26] | between(0.001; 0.005)), phase: ($r[27] | within(3))}
            | select($r[28] < 0.3)]}},
      mechanics: {
        inertia: ($torque / $speed * $time * ($r[29] | between(0.05; 0.2))),
        viscous_friction: ($torque / $speed * ($r[30] | between(0.005; 0.05))),
        coulomb_friction: ($torque * ($r[31] | between(0.005; 0.05))),
        initial_angle: ($r[32] | within(3))},
      control: {
        controller: {type: "foc", current_limit: $current},
        dead_time_compensation: ($r[33] < 0.2), modulation: (if $r[34] < 0.15 then "dpwm1" else "svpwm" end)},
      record: {signals: ["sensed.i_alpha", "sensed.i_beta", "sensed.u_alpha", "sensed.u_beta", "sensed.angle_elec"]}
    }
    * (($r[35] | one_of([1, -1])) as $direction
       | manoeuvre($name; $time; $direction * $speed * ($r[36] | between(0.3; 1)); $direction * $torque; $current));

# The motor and the inertia are up to 1.5 times too large or too small. Half of the guesses have a dead time that is
# as far off, and so has each whose firmware compensates it. None knows of friction, harmonics or the sensors' errors.
def guess($seed):
  (draws($seed)[40:] | map(between(1 / 1.5; 1.5))) as $wrong
  | .motor |= {
      pole_pairs, resistance: (.resistance * $wrong[0]), flux_linkage: (.flux_linkage * $wrong[1]),
      inductance_d: (.inductance_d * $wrong[2]), inductance_q: (.inductance_q * $wrong[3])}
  | .inverter.dead_time *= (if $wrong[4] > 1 or .control.dead_time_compensation then $wrong[5] else 0 end)
  | del(.inverter.model, .mechanics.viscous_friction, .mechanics.coulomb_friction)
  | .mechanics.inertia *= $wrong[6]
  | .sensors = {current: {phases: .sensors.current.phases}};

# The true value of a parameter of summary.json. What the drive lacks is 0, and has no phase.
def true_value($key):
  ($key | split(".") | map(tonumber? // .)) as $path
  | if $path[-1] == "amplitude" or $path[-1] == "phase"
    then first(getpath($path[:-2])[]? | select(.order == $path[-2]))[$path[-1]]
         // (if $path[-1] == "phase" then null else 0 end)
    else getpath($path) // 0 end;

# The warning of a hidden dead time excuses no other value.
def casts_doubt: any(.warnings[]; contains("does not show") | not);

def findings($summary):
  . as $truth
  | $summary.parameters | to_entries[] | .key as $key | .value
  | ($truth | true_value($key)) as $true
  | select($true != null and .status != "held")
  | (.value - $true | if $key | endswith(".phase") then . - turn * (. / turn | round) else . end) as $error
  | {log: $truth.title, key: $key, status, value, truth: $true, uncertainty, warned: ($summary | casts_doubt),
     sigmas: (if .status == "fitted" then $error / .uncertainty | fabs else null end)};

def fitted: map(select(.status == "fitted"));
def share(condition): if length > 0 then (map(select(condition)) | length) / length else 0 end;
def median: sort | .[length / 2 | floor] // 0;
def percent: "\(. * 100000 | round / 1000) %";
def far_off: fitted | map(select(.sigmas >= 10));
def passes: (fitted | share(.sigmas <= 3) >= 0.95) and all(far_off[]; .warned);

def row($name):
  "\($name): \(share(.status == "fitted") | percent) fitted, \(fitted | share(.sigmas <= 3) | percent) of those "
  + "within 3 sigma; median sigma \(fitted | map(.uncertainty / .truth | fabs) | median | percent), "
  + "median error \(fitted | map(.sigmas) | median * 100 | round / 100) sigma";

def report:
  (far_off[] | "\(.log): \(.key) is \(.value) for \(.truth), \(.sigmas | round) sigma off"
               + (if .warned then "" else " (no warning)" end)),
  (("motor.resistance", "motor.inductance_d", "motor.inductance_q", "motor.flux_linkage", "inverter.dead_time",
    "mechanics.inertia") as $key | map(select(.key == $key and .truth != 0)) | row($key)),
  "\(unique_by(.log) | "\(length) logs, \(map(select(.warned)) | length) with a warning")",
  "\(fitted | length) values fitted, \(fitted | share(.sigmas <= 3) | percent) within 3 sigma, "
  + "\(far_off | length) off by 10 sigma or more";
