# shellcheck shell=bash
# Writes drive.json: a shaft held at 10 turns a second, with one cogging order of known size.
cat >drive.json <<'END'
{
  "title": "Held shaft",
  "duration": 0.4,
  "motor": {
    "pole_pairs": 2, "slots": 6, "resistance": 1, "inductance_d": 0.01, "inductance_q": 0.01,
    "flux_linkage": 0.1, "cogging": {"native": [{"amplitude": 0.05}]}
  },
  "inverter": {"dc_voltage": 100, "switching_frequency": 10000},
  "sensors": {"current": {"noise": 0.01}},
  "mechanics": {"imposed_speed": "600 rpm"},
  "control": {"sample_time": 1e-4, "controller": {"type": "foc", "current_limit": 5}},
  "reference": {"i_d": 0, "i_q": 2},
  "record": {"signals": ["speed_mech", "i_q", "torque_cogging"]},
  "analysis": {"from": 0.15, "spectra": [{"signal": "torque_cogging", "orders": 20}]},
  "expect": [{"signal": "i_q", "metric": "mean", "min": 1.9, "max": 2.1}]
}
END

# files_are FOLDER NAME...: the folder holds just these, hidden ones included.
files_are() {
    local found
    found=$(find "$1" -mindepth 1 -printf '%P\n' | LC_ALL=C sort | xargs)
    [[ $found == "${*:2}" ]] || fail "$1 holds: $found"
}

same_folders() {
    diff -r "$1" "$2" >&2 || fail "$1 and $2 differ"
}
