"""The oracle of `bode`: 3 dB below its gain margin a drive is calm, and 3 dB above it oscillates."""
import subprocess

from bench import Declined, require

ROOM = 3  # dB
NO_MARGINS = ("the drive is unstable", "the drive is saturated", "synchronism", "lost its rotor", "has a fault",
              "no point of the response")


def without_ripple(drive):
    """A high gain would amplify these into the limits, long before the loop turns unstable."""
    drive.set("sensors.current", noise=None, bits=None)
    drive.set("sensors.encoder", counts=None, counter_bits=None, speed_noise=None, eccentricity=None, harmonics=None,
              speed_noise_correlation=None)
    drive.set("load", noise=None)
    if drive.get("sensors.hall"):
        drive.set("sensors", hall={})
        drive.set("control", hall={})
    if drive.get("sensors.voltage"):
        drive.set("sensors.voltage", noise=None)
    return drive


def choose_loop(drive):
    if drive.plugins:
        raise Declined("raise_gain loads no plug-in")
    if drive.is_held and drive.controller != "foc":
        raise Declined("the controller has no loop to open")
    if not drive.is_held:
        return "position" if drive.mode == "angle" else "speed"
    # Only a plain PI controller has a gain that can be raised as a whole.
    bandwidth = 0.15 * drive.frequency / (drive.get("control.delay", 1) + 1)
    proportional = bandwidth * drive.inductance_d
    drive.set("control.controller", current_kp=proportional, current_ki=0.1 * bandwidth * proportional)
    return "i_d" if drive.seed % 2 else "i_q"


def swing(bench, loop, decibels):
    """The current's standard deviation over its rating; infinite if the drive has tripped or diverged."""
    done = subprocess.run([bench.program.with_name("raise_gain"), "loop.json", loop, str(decibels)], cwd=bench.folder,
                          capture_output=True, text=True, check=False)
    require(done.stdout and done.returncode in (0, 1), f"raise_gain: {done.stderr}")
    return float(done.stdout) / bench.drive.current


def gain_margin_can_be_used(bench):
    drive = without_ripple(bench.variant())
    loop = choose_loop(drive)
    bench.pmsim("bode", bench.save("loop", drive), "--loop", loop, "-o", "bode", declines=NO_MARGINS)
    summary = bench.summary("bode")
    margin = summary["bode"]["gain_margin"]
    if summary["warnings"]:
        raise Declined("bode has a warning")
    if margin is None:
        raise Declined("no gain margin")
    below, above = (swing(bench, loop, margin + room) for room in (-ROOM, ROOM))
    # Ripple that a stable loop only amplifies grows by 2 ROOM, which is a factor of 2.
    require(above > 2.5 * below, f"the {loop} loop has {margin:.1f} dB at {summary['bode']['phase_crossover']:.4g} Hz, "
            f"and its current swings by {below:.2%} {ROOM} dB below that, and by {above:.2%} as far above")
