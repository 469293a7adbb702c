"""Draws a plausible drive from a seed, with a random choice of hardware and firmware options.

To add an option, write a function with @feature. Each has random numbers of its own, so a new one
leaves the other draws of a seed as they were.
"""
import random
from math import cos, pi, sin, sqrt, tanh

FEATURES = []
LOAD_OBSERVERS = ("ekf_load", "luenberger", "kalman", "kalman_bucy", "kalman_steady", "kalman_correlated",
                  "kalman_coloured")
ANGLE_ESTIMATORS = ("sensorless", "ekf_rotor_frame", "ekf_stator_frame", "ekf_flux_pll")


class Draw:
    def __init__(self, seed, name):
        self.share = random.Random(f"{seed} {name}").random  # the one method that every Python keeps

    def __call__(self, low, high):
        return low + (high - low) * self.share()

    def ratio(self, low, high):
        return low * (high / low) ** self.share()

    def chance(self, share):
        return self.share() < share

    def pick(self, *choices):
        return choices[int(len(choices) * self.share())]


class Drive:
    """From a drone's 100 W to 30 kW. `speed`, `torque` and `current` are rated."""

    def __init__(self, seed):
        draw = Draw(seed, "motor")
        size = draw(0, 1)
        power = 100 * 300 ** size
        self.seed, self.features, self.scenario, self.files, self.plugins = seed, [], {}, {}, []
        self.dc_voltage = 24 * 25 ** size
        self.frequency = 1000 * round(20 / 2.5 ** size)
        self.pole_pairs = draw.pick(2, 3, 4, 5, 7)
        speed_elec, emf = self.frequency * draw(0.04, 0.12), 0.7 * self.dc_voltage / sqrt(3)
        self.current, self.speed, self.flux = power / (1.5 * emf), speed_elec / self.pole_pairs, emf / speed_elec
        self.torque = power / self.speed
        self.resistance = emf / self.current * 0.08 * 0.2 ** size * draw(0.6, 1.4)
        self.inductance_d = self.flux / self.current * draw(0.15, 0.45)
        self.inductance_q = self.inductance_d * draw.pick(1, draw(1.2, 2))
        self.inertia = self.torque * draw(0.03, 0.12) / self.speed
        self.direction = draw.pick(1, -1)
        self.mode = draw.pick("speed", "speed", "speed", "speed", "torque", "current", "angle")
        self.start = 0  # s that a start-up may take
        self.set("motor", pole_pairs=self.pole_pairs, resistance=self.resistance, flux_linkage=self.flux,
                 inductance_d=self.inductance_d, inductance_q=self.inductance_q)
        self.set("inverter", dc_voltage=self.dc_voltage, switching_frequency=self.frequency)
        self.set("mechanics", inertia=self.inertia, initial_angle=draw(0, 2 * pi))
        self.set("control.controller", type="foc", current_limit=1.5 * self.current)
        for share, add in FEATURES:
            own = Draw(seed, add.__name__)
            if own.chance(share) and add(self, own) is not False:
                self.features.append(add.__name__)
        self.add_manoeuvre()

    def set(self, path, **values):
        section = self.scenario
        for name in path.split(".") if path else ():
            section = section.setdefault(name, {})
        section.update(values)

    def get(self, path, default=None):
        value = self.scenario
        for name in path.split("."):
            value = value.get(name) if isinstance(value, dict) else None
        return default if value is None else value

    def has(self, *features):
        return any(name in self.features for name in features)

    def table(self, name, header, rows):
        self.files[name] = "\n".join([header] + [",".join(f"{x:.9g}" for x in row) for row in rows]) + "\n"
        return name

    @property
    def controller(self):
        return self.get("control.controller.type")

    @property
    def is_held(self):
        return self.mode in ("torque", "current")

    def add_manoeuvre(self):
        """Up to a high speed and down again, with steps of the torque. The last third is steady."""
        speed, torque, start = self.direction * self.speed, self.direction * self.torque, self.start
        first = self.get("mechanics.initial_speed", 0)
        top = 1.5 if self.has("field_weakening") else 0.8
        speeds = [[0, first], [start + 0.2, 0.4 * speed], [start + 0.4, top * speed], [start + 0.45, top * speed],
                  [start + 0.65, (top - 0.3) * speed]]

        def steps(*values):
            return [[start + time, value] for time, before, after in zip((0.22, 0.42), values, values[1:])
                    for value in (before, after)]

        if self.is_held:
            self.set("mechanics", imposed_speed=speeds)
        else:
            self.set("load", torque=steps(0, 0.1 * torque, 0.3 * torque))
        if self.mode == "torque":
            self.set("reference", torque=steps(0.6 * torque, -0.3 * torque, 0.4 * torque))
        elif self.mode == "current":
            current = self.direction * self.current
            self.set("reference", i_q=steps(0.6 * current, -0.3 * current, 0.4 * current),
                     i_d=steps(0, -0.5 * self.current, -0.2 * self.current))
        elif self.mode == "angle":
            angle = self.get("mechanics.initial_angle")
            self.set("reference", angle=[[start, angle], [start + 0.2, angle + 0.02 * speed],
                                         [start + 100.2, angle + 20.02 * speed]])
        else:
            self.set("reference", speed=speeds)
        self.set("", duration=start + 1.2, seed=self.seed)
        self.set("analysis", **{"from": start + 0.9})


def feature(share):
    """The function adds an option to that share of the drives, or returns False if it does not suit."""
    def register(add):
        FEATURES.append((share, add))
        return add
    return register


@feature(0.2)
def other_controller(drive, draw):
    kind = draw.pick("state_feedback", "predictive_torque", "plugin")
    if drive.mode != "speed" and (kind, drive.mode) != ("predictive_torque", "torque"):
        return False
    drive.set("control.controller", type=kind)
    if kind == "plugin":
        drive.set("control.controller", name="cascade")
        drive.plugins.append("cascade")
    if kind == "predictive_torque":
        drive.set("control.controller", mean_torque=draw.chance(0.5))


@feature(0.2)
def field_weakening(drive, draw):
    return drive.controller == "foc" and drive.mode in ("speed", "torque")


@feature(0.2)
def flux_map(drive, draw):
    """The q axis saturates."""
    knee = drive.current * draw(1.8, 3)
    grid = [drive.current * i / 4 for i in range(-16, 17)]
    rows = [(d, q, drive.flux + drive.inductance_d * d, drive.inductance_q * knee * tanh(q / knee))
            for d in grid for q in grid]
    drive.scenario["motor"] = {"pole_pairs": drive.pole_pairs, "resistance": drive.resistance,
                               "flux_map": drive.table("map.csv", "i_d,i_q,psi_d,psi_q", rows)}
    if drive.controller == "foc":
        drive.set("control.model", flux_map=draw.chance(0.7))


@feature(0.25)
def flux_harmonics(drive, draw):
    drive.set("motor", flux_harmonics=[
        {"order": order, "amplitude": drive.flux * draw(0.005, 0.03) / order, "phase": draw(-3, 3)}
        for order in (5, 7)])


@feature(0.2)
def cogging(drive, draw):
    amplitude = drive.torque * draw(0.005, 0.03)
    if draw.chance(0.7):
        drive.set("motor", slots=3 * drive.pole_pairs, cogging={"native": [{"amplitude": amplitude}]})
    else:
        rows = [(degrees, amplitude * sin(degrees * pi / 15)) for degrees in range(360)]
        drive.set("motor.cogging", table=drive.table("cogging.csv", "angle [deg],torque [Nm]", rows))


@feature(0.1)
def temperature(drive, draw):
    drive.set("motor", winding_temperature=draw(40, 90), magnet_temperature=draw(30, 70))


@feature(0.1)
def unequal_phases(drive, draw):
    drive.set("motor", resistance_unbalance=[draw(0.95, 1.05) for _ in range(3)])


@feature(0.3)
def switching(drive, draw):
    drive.set("inverter", model="switching")


@feature(0.5)
def dead_time(drive, draw):
    drive.set("inverter", dead_time=draw(0.003, 0.015) / drive.frequency)
    drive.set("control", dead_time_compensation=draw.chance(0.5))
    if draw.chance(0.3):
        drive.set("control", voltage_correction=draw.chance(0.5))


@feature(0.25)
def device_drops(drive, draw):
    drop, resistance = 0.004 * drive.dc_voltage, 0.1 * drive.resistance
    drive.set("inverter", transistor_drop=drop * draw(0, 1), diode_drop=drop * draw(0, 1),
              transistor_resistance=resistance * draw(0.5, 1), diode_resistance=resistance * draw(0.5, 1))


@feature(0.3)
def dc_link(drive, draw):
    supply = draw.pick("battery", "diode", "single_phase", "three_phase")
    impedance = drive.dc_voltage ** 2 / (drive.torque * drive.speed)
    capacitance = draw(0.04, 0.1) / impedance
    drive.set("inverter.dc_link", supply=supply, capacitance=capacitance,
              resistance=draw.pick(0, impedance * draw(0.005, 0.02)))
    if drive.get("inverter.dc_link.resistance") and draw.chance(0.5):
        drive.set("inverter.dc_link", inductance=impedance * draw.ratio(1e-6, 3e-5))
    if supply.endswith("phase"):
        drive.set("inverter.dc_link", mains_voltage=drive.dc_voltage / sqrt(2), mains_frequency=draw.pick(50, 60))
    if supply != "battery":
        drive.set("inverter.dc_link.brake", resistance=impedance, on_voltage=1.15 * drive.dc_voltage)
    if supply != "battery" and drive.controller in ("foc", "predictive_torque") and drive.mode != "current" \
            and draw.chance(0.3):
        drive.set("control.controller", max_dc_voltage=1.2 * drive.dc_voltage)


@feature(0.15)
def dc_ripple(drive, draw):
    if drive.get("inverter.dc_link.mains_voltage"):
        return False
    drive.set("inverter.dc_ripple", amplitude=drive.dc_voltage * draw(0.005, 0.03), frequency=draw.pick(100, 300))


@feature(0.3)
def timing(drive, draw):
    drive.set("control", sample_time=draw.pick(0.5, 1, 1.5, 2) / drive.frequency, delay=draw.pick(0, 1, 2),
              delay_compensation=draw.chance(0.8))


@feature(0.25)
def modulation(drive, draw):
    if drive.controller == "predictive_torque":
        return False
    drive.set("control", modulation=draw.pick("svpwm", "dpwm1", "dpwm_min", "dpwm_max"),
              overmodulation=draw.chance(0.3))


@feature(0.35)
def shunts(drive, draw):
    half_periods = round(2 * drive.frequency * drive.get("control.sample_time", 1 / drive.frequency))
    if drive.controller == "predictive_torque" or half_periods % 2:
        return False
    drive.set("sensors.current", placement=draw.pick("low_side", "dc_link"),
              min_window=draw(0.01, 0.025) / drive.frequency)
    if drive.get("sensors.current.placement") == "dc_link":
        drive.set("control", shunt_correction=draw.chance(0.8))


@feature(0.15)
def sensor_bandwidth(drive, draw):
    drive.set("sensors.current", bandwidth=drive.frequency * (draw(60, 120) if drive.has("shunts") else draw(2, 10)))


@feature(0.5)
def current_errors(drive, draw):
    count = 1 if drive.get("sensors.current.placement") == "dc_link" else draw.pick(2, 3)
    drive.set("sensors.current", offset=[drive.current * draw(-0.01, 0.01) for _ in range(count)],
              gain=[draw(0.985, 1.015) for _ in range(count)])
    if count > 1:
        drive.set("sensors.current", phases=count)


@feature(0.7)
def current_noise(drive, draw):
    drive.set("sensors.current", noise=drive.current * draw(0.001, 0.005), bits=12, range=4 * drive.current)
    drive.set("control", trip_on_railed_sensor=draw.chance(0.8))


@feature(0.35)
def other_feedback(drive, draw):
    if drive.mode == "angle":
        return False
    kind = draw.pick("hall", "hall", "sensorless", "sensorless", draw.pick(*ANGLE_ESTIMATORS))
    if kind == "hall":
        switches = {"offsets": [draw(-0.04, 0.04) for _ in range(3)], "hysteresis": draw(0, 0.03)}
        drive.set("sensors", hall=switches)
        drive.set("control", feedback="hall", hall=dict(switches) if draw.chance(0.5) else {})
        return True
    if kind != "sensorless" and drive.is_held:
        return False
    drive.set("control.estimators.rotor", type=kind)
    drive.set("control", feedback="rotor")
    drive.start = 0.6
    if kind != "sensorless":
        drive.set("control.startup", method=draw.pick("align", "ramp"), align_time=0.3)
    else:
        drive.set("control.startup", method="auto")


@feature(0.15)
def voltage_sensors(drive, draw):
    drive.set("sensors.voltage", bandwidth=drive.frequency * draw(0.03, 0.08), noise=0.0005 * drive.dc_voltage,
              gain=[draw(0.998, 1.002) for _ in range(3)],
              offset=[drive.dc_voltage * draw(-0.0005, 0.0005) for _ in range(3)])
    drive.set("control", voltage_source="measured")


@feature(0.3)
def encoder_counts(drive, draw):
    drive.set("sensors.encoder", counts=draw.pick(2000, 4096, 10000), counter_bits=draw.pick(16, 32))


@feature(0.25)
def encoder_errors(drive, draw):
    offset, delay = draw(-3, 3), draw(0, 1) / drive.frequency
    drive.set("sensors.encoder", offset=offset, delay=delay, eccentricity=draw(0, 0.002),
              eccentricity_phase=draw(-3, 3), harmonics=[{"order": 2, "amplitude": draw(0, 0.0005)}])
    drive.set("control", encoder_offset=offset + draw(-0.03, 0.03) / drive.pole_pairs,
              encoder_delay=draw.pick(0, delay))


@feature(0.1)
def speed_noise(drive, draw):
    drive.set("sensors.encoder", speed_noise=0.001 * drive.speed,
              speed_noise_time_constant=draw.pick(0, 5 / drive.frequency))
    drive.set("control", speed_filter=draw(2, 5) / drive.frequency)
    if not drive.is_held:
        drive.set("load", noise=0.02 * drive.torque)
        drive.set("sensors.encoder", speed_noise_correlation=draw(0, 0.5))


@feature(0.5)
def friction(drive, draw):
    coulomb = drive.torque * draw(0.01, 0.04)
    drive.set("mechanics", coulomb_friction=coulomb, viscous_friction=draw(0, 0.04) * drive.torque / drive.speed)
    if draw.chance(0.3):
        drive.set("mechanics", static_friction=1.5 * coulomb, stribeck_speed=0.01 * drive.speed)


@feature(0.2)
def flying_start(drive, draw):
    if drive.mode == "angle" or drive.get("control.startup.align_time"):
        return False
    drive.set("mechanics", initial_speed=drive.direction * drive.speed * draw(0.2, 0.5))


@feature(0.2)
def load_ripple(drive, draw):
    amplitude = drive.torque * draw(0.01, 0.04)
    if draw.chance(0.5):
        drive.set("load", harmonics=[{"order": draw.pick(1, 2, 3), "amplitude": amplitude}])
    else:
        rows = [(degrees, amplitude * (1 + cos(degrees * pi / 180))) for degrees in range(0, 360, 5)]
        drive.set("load", table=drive.table("load.csv", "angle [deg],torque [Nm]", rows))


@feature(0.3)
def transmission(drive, draw):
    ratio, share = draw.pick(1, 3, 10), draw.ratio(0.1, 1.5)
    inertia = share * drive.inertia * ratio ** 2
    drive.set("load", gear_ratio=ratio, inertia=inertia)
    if not drive.is_held and draw.chance(0.7):
        resonance, reduced = 2 * pi * drive.frequency * draw.ratio(0.008, 0.08), inertia / (1 + share)
        drive.set("load.belt", stiffness=reduced * resonance ** 2,
                  damping=2 * draw.ratio(0.005, 0.1) * reduced * resonance)


@feature(0.15)
def fan(drive, draw):
    ratio = drive.get("load.gear_ratio", 1)
    drive.set("load", quadratic=draw(0.03, 0.1) * drive.torque * ratio ** 3 / drive.speed ** 2)


@feature(0.1)
def drum(drive, draw):
    torque = 0.03 * drive.torque * drive.get("load.gear_ratio", 1)
    rows = [(degrees, torque * (1 + sin(degrees * pi / 60) / 2)) for degrees in range(0, 360, 5)]
    drive.set("load.drum", radius=0.25, unbalance=torque / (9.81 * 0.25), unbalance_angle=draw(-3, 3),
              tumbling=drive.table("tumbling.csv", "angle [deg],torque [Nm]", rows))


@feature(0.4)
def load_observer(drive, draw):
    if drive.is_held:
        return False
    drive.set("control.estimators.load", type=draw.pick(*LOAD_OBSERVERS))
    if not drive.get("control.feedback") and draw.chance(0.4):
        drive.set("control", feedforward="load")


@feature(0.3)
def angle_estimator(drive, draw):
    drive.set("control.estimators.watcher", type=draw.pick(*ANGLE_ESTIMATORS, "plugin"))
    if drive.get("control.estimators.watcher.type") == "plugin":
        drive.set("control.estimators.watcher", name="sliding_mode")
        drive.plugins.append("sliding_mode")


@feature(0.1)
def harmonic_cancellation(drive, draw):
    if drive.mode != "speed":
        return False
    drive.set("control.harmonic_cancellation", orders=[1, 2], turns=draw(1, 3))


@feature(0.15)
def wrong_model(drive, draw):
    if drive.has("flux_map"):
        return False
    drive.set("control.model", resistance=drive.resistance * draw(0.85, 1.15),
              flux_linkage=drive.flux * draw(0.95, 1.05), inductance_d=drive.inductance_d * draw(0.9, 1.1),
              inductance_q=drive.inductance_q * draw(0.9, 1.1))


@feature(0.2)
def trips(drive, draw):
    drive.set("control", trip={"over_current": 3.5 * drive.current, "over_voltage": 1.4 * drive.dc_voltage},
              on_fault=draw.pick("gates_off", "short"))


@feature(0.15)
def pause(drive, draw):
    if drive.get("control.startup.align_time"):
        return False
    off = drive.start + draw(0.1, 0.2)
    drive.set("reference", enable=[[off, 1], [off, 0], [off + 0.02, 0], [off + 0.02, 1]])


@feature(0.04)
def reference_solver(drive, draw):
    if drive.has("switching"):
        return False
    drive.set("solver", method="reference", tolerance=1e-8)
