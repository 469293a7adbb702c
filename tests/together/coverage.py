"""Fails if a key of the hardware or the firmware, or one of its choices, is in no drawn drive.

Reads the output of `pmsim schema` from standard input.
"""
import json
import sys

from drives import Drive

SECTIONS = ("motor", "inverter", "sensors", "mechanics", "load", "control", "reference", "solver")
DRIVES = 1500

# Keys that begin or end so are left out.
LEFT_OUT = {
    "text": ("extends", "description", "source"),
    "open loop, so it follows no manoeuvre": ("control.controller.type=duty",),
    "how a file is read": ("flux_map_format", "table_columns", "table_repeats", "cogging.torque_constant"),
    "another way to give a drawn key": (
        "motor.poles", "line_to_line", "motor.back_emf", "motor.kv", "motor.torque_constant",
        "motor.cogging.additional"),
    "a constant or a default that is only overridden": (
        "_coefficient", "reference_temperature", "off_voltage", "dc_ripple.phase", "sticking_speed", "stuck_speed",
        "control.hall.bandwidth", "control.model", "control.startup.current", "ramp_time", "handover_speed",
        "torque_limit", "flux_map_harmonics"),
}


def offered(schema, path):
    """The keys, each choice of a key, and the types of blocks without their own tuning."""
    if "anyOf" in schema and path in ("control.controller", "control.estimators.*"):
        blocks = [block["properties"] for block in schema["anyOf"] if "properties" in block]
        return {f"{path}.type={block['type']['const']}" for block in blocks}
    if isinstance(schema.get("additionalProperties"), dict):
        return offered(schema["additionalProperties"], f"{path}.*")
    if "properties" in schema:
        return {key for name, inner in schema["properties"].items() for key in offered(inner, f"{path}.{name}")}
    if "enum" in schema:
        return {f"{path}={choice}" for choice in schema["enum"][1:] if choice}  # the first is the default
    return {path}


def used(value, path):
    if not isinstance(value, dict):
        return {path, f"{path}={value}"}
    return {key for name, inner in value.items()
            for key in used(inner, f"{path}.{'*' if path == 'control.estimators' else name}")}


def is_left_out(key):
    return any(key.startswith(part) or key.endswith(part) or f".{part}." in key
               for parts in LEFT_OUT.values() for part in parts)


def main():
    schema = json.load(sys.stdin)["properties"]
    missing = {key for section in SECTIONS for key in offered(schema[section], section) if not is_left_out(key)}
    assert "control.estimators.*.type=sensorless" in missing, "the schema was not understood"
    for seed in range(DRIVES):
        scenario = Drive(seed).scenario
        missing -= {key for section in SECTIONS for key in used(scenario.get(section), section)}
    if missing:
        sys.exit("add these to drives.py: " + ", ".join(sorted(missing)))


if __name__ == "__main__":
    main()
