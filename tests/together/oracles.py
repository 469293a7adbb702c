"""What must be true of each command's answer, whatever the drive.

To add a command, write a function with @oracle. It raises Wrong or Declined, or returns.
"""
import json
import re
import shutil
from math import pi

from bench import SENSED, Declined, require
from margins import gain_margin_can_be_used

ORACLES = []


def oracle(test):
    ORACLES.append(test)
    return test


def estimates(drive):
    return [f"{name}.speed_mech" for name in drive.get("control.estimators", {})]


def spectral(bench):
    """The drive with the torque's spectrum, taken from the ticks as other commands take it."""
    drive = bench.variant()
    drive.set("analysis", between_samples=False, spectra=[{"signal": "torque", "angle": "angle_elec", "orders": 7}])
    return drive


def amplitudes(rows, **wanted):
    return {int(row["order"]): float(row["amplitude"]) for row in rows
            if all(row[column] == value for column, value in wanted.items())}


@oracle
def supply_equals_output_plus_losses(bench):
    """The recorded currents must carry the energies, which the plant integrates apart from them."""
    drive = bench.variant()
    energy = bench.run("power", drive, ["dc_voltage", "i_dc", "i_supply", "i_brake"])["energy"]
    trace = bench.trace("power")
    step, voltage, rows = trace["time"][1], trace["dc_voltage"], range(len(trace["time"]) - 1)
    before_inverter = ("supply", "supply_loss", "brake_loss", "dc_link", "residual", "relative_residual")
    used = sum(joules for term, joules in energy.items() if term not in before_inverter)
    drawn = [step * trace["i_dc"][k] * (voltage[k] + voltage[k + 1]) / 2 for k in rows]
    require(energy["relative_residual"] < 1e-3, f"the energy balance is off by {energy['relative_residual']:.2g}")
    require(abs(sum(drawn) - used) < 1e-3 * sum(map(abs, drawn)), f"i_dc brings {sum(drawn):.6g} J for {used:.6g} J")

    # The chopper switches between the ticks, so its charge is taken from its energy.
    braked = energy.get("brake_loss", 0) / (0.99 * drive.get("inverter.dc_link.brake.on_voltage", 1))
    stored = drive.get("inverter.dc_link.capacitance", 0) * (voltage[-1] - voltage[0])
    supplied, taken = (step * sum(trace[name][:-1]) for name in ("i_supply", "i_dc"))
    require(abs(supplied - taken - braked - stored) < 3e-3 * step * sum(map(abs, trace["i_dc"])) + 0.01 * braked,
            f"i_supply brings {supplied:.6g} C for {taken + braked + stored:.6g} C")


@oracle
def a_drive_that_misses_its_reference_warns(bench):
    drive = bench.variant()
    signal, reference, rated = {"torque": ("torque", "reference.torque", drive.torque),
                                "current": ("i_q", "reference.i_q", drive.current),
                                "angle": ("angle_mech", "reference.angle", 2 * pi),
                                "speed": ("speed_mech", "reference.speed", drive.speed)}[drive.mode]
    summary = bench.run("follow", drive, [signal, reference])
    miss = abs(summary["signals"][signal]["mean"] - summary["signals"][reference]["mean"]) / rated
    require(miss < 0.15 or summary["warnings"], f"{signal} is {miss:.0%} of its rated value off, with no warning")
    if summary["warnings"]:
        raise Declined("the run has a warning")


@oracle
def fit_stays_at_the_truth(bench):
    bench.run("log", bench.variant(), SENSED)
    bench.pmsim("fit", "drive.json", "log/trace.csv", "-o", "fit", "--jobs", "1")
    bench.pmsim("run", "fit/fitted.json", "-o", "fitted")
    summary = bench.summary("fit")
    moved = []
    for key, found in summary["parameters"].items():
        if found["status"] == "fitted" and not key.startswith("log.") and not key.endswith(".phase"):
            change = abs(found["value"] - found["given"])
            if change > 10 * found["uncertainty"] or (key.count(".") == 1 and key.startswith("motor.")
                                                      and change > 0.1 * found["given"]):
                moved.append(f"{key} {found['given']:.5g} -> {found['value']:.5g} +- {found['uncertainty']:.2g}")
    doubts = [text for text in summary["warnings"] if "dead time does not show" not in text]
    if moved and doubts:
        raise Declined("a value moved, with the warning: " + re.sub(r"\S*\d\S*", "N", doubts[0])[:90])
    require(not moved, "; ".join(moved))


oracle(gain_margin_can_be_used)


@oracle
def replay_repeats_the_estimates(bench):
    drive = bench.variant()
    if not estimates(drive):
        raise Declined("no estimator")
    bench.run("sensed", drive, SENSED + ["sensed.speed_mech"])
    bench.run("estimated", drive, estimates(drive))
    bench.pmsim("replay", "estimated.json", "sensed/trace.csv", "-o", "replay")
    ran, replayed = bench.trace("estimated"), bench.trace("replay")
    for name in estimates(drive):
        worst = max(abs(a - b) for a, b in zip(ran[name][-1000:], replayed[name][-1000:]))
        require(worst < 0.01 * drive.speed, f"{name} ends {worst / drive.speed:.1%} of the rated speed off")


@oracle
def check_holds_its_own_baseline(bench):
    drive = spectral(bench)
    path = bench.save("checked", drive)
    bench.pmsim("check", path, "--update", "-o", "check")
    bench.pmsim("check", path, "-o", "check")


@oracle
def sweep_and_merge_repeat_the_run(bench):
    drive = bench.variant()
    mean = bench.run("swept", drive, ["torque"])["signals"]["torque"]["mean"]
    for shard in "12":
        bench.pmsim("sweep", "swept.json", "--vary", f"seed={drive.seed},{drive.seed + 1}", "--shard", f"{shard}/2",
                    "-o", f"shard{shard}")
    bench.pmsim("merge", "shard1", "shard2", "-o", "merged")
    swept = float(bench.rows("merged/sweep.csv")[0]["torque.mean"])
    require(abs(swept - mean) < 1e-7 * drive.torque, f"the mean torque is {swept}, and {mean} in the run")


@oracle
def spectrum_and_explain_repeat_the_harmonics(bench):
    drive = spectral(bench)
    bench.run("orders", drive, ["torque", "angle_elec"])
    ran = amplitudes(bench.rows("orders/harmonics.csv"), signal="torque")
    if not ran:
        raise Declined("no whole turn")
    found = json.loads(bench.pmsim("spectrum", "orders/trace.csv", "--signal", "torque", "--angle", "angle_elec",
                                   "--from", str(drive.get("analysis.from")), "--orders", "7", "--json"))
    bench.pmsim("explain", "orders.json", "-o", "explain", "--jobs", "1", declines=["no non-idealit"])
    answers = {"spectrum": {row["order"]: row["amplitude"] for row in found["orders"]},
               "explain": amplitudes(bench.rows("explain/explain.csv"), signal="torque", source="total")}
    for command, orders in answers.items():
        for order, amplitude in ran.items():
            require(abs(orders[order] - amplitude) < 0.01 * abs(amplitude) + 1e-3 * drive.torque,
                    f"{command} gives {orders[order]:.5g} Nm at order {order}, and the run {amplitude:.5g}")


@oracle
def tune_gives_what_it_reports(bench):
    drive = bench.variant()
    if drive.controller == "plugin":
        raise Declined("a plug-in has other keys")
    drive.set("record", signals=["i_q"])
    limit = drive.get("control.controller.current_limit")
    bench.pmsim("tune", bench.save("untuned", drive),
                "--key", f"control.controller.current_limit={0.8 * limit}:{limit}",
                "--cost", "i_q:rms", "--trials", "6", "--starts", "1", "--jobs", "1", "-o", "tune")
    bench.pmsim("run", "tune/untuned-tuned.json", "-o", "tuned")
    rms = bench.summary("tuned")["signals"]["i_q"]["rms"]
    reported = float(next(row for row in bench.rows("tune/tune.csv") if row["term"].startswith("i_q"))["after"])
    require(abs(rms - reported) < 1e-4 * rms, f"the tuned drive gives {rms:.6g} A, not {reported:.6g}")


@oracle
def exported_firmware_gives_equal_bits(bench):
    if not (shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm")):
        raise Declined("no emulator")
    bench.pmsim("export", "drive.json", "--verify", "--ticks", "2000", "-o", "export", declines=["plug-in"])
