/* The keys that set up the firmware. Those of each controller and estimator are in design/. */
#include "firmware/control/cancellation.h"
#include "scenario/scenario.h"

#define THE_PLANTS PM_COMPUTED("the plant's value")
#define IF_CORRECTED \
    PM_COMPUTED("the inverter's value with dead_time_compensation or voltage_correction, else 0")

static const pm_key model_keys[] = {
    {PM_KEY(pm_model_spec, resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1e5), THE_PLANTS,
     .help = "stator resistance per phase"},
    {PM_KEY(pm_model_spec, inductance_d, NUMBER), .unit = "H", PM_RANGE(1e-9, 100), THE_PLANTS,
     .help = "d-axis inductance"},
    {PM_KEY(pm_model_spec, inductance_q, NUMBER), .unit = "H", PM_RANGE(1e-9, 100), THE_PLANTS,
     .help = "q-axis inductance"},
    {PM_KEY(pm_model_spec, flux_linkage, NUMBER), .unit = "Wb", PM_RANGE(0, 1000), THE_PLANTS,
     .help = "permanent-magnet (PM) flux linkage, peak per phase"},
    {PM_KEY(pm_model_spec, flux_map, FILE), .shipped = "models/flux_maps", .may_be_flag = true,
     PM_COMPUTED(
         "true with a sensorless estimator, or where a linear model cannot control the motor"),
     .help = "flux map for the firmware's saturation table: true for motor.flux_map, a file, or "
             "false for a linear model"},
    {PM_KEY(pm_model_spec, flux_map_format, SECTION), .keys = pm_map_format_keys,
     .help = "how to read the flux map, where its file leaves that open"},
    {PM_KEY(pm_model_spec, inertia, NUMBER), .unit = "kg m^2", PM_RANGE(1e-12, 1e12), THE_PLANTS,
     .help = "total moment of inertia, referred to the motor shaft"},
    {PM_KEY(pm_model_spec, viscous_friction, NUMBER), .unit = "Nm/(rad/s)", PM_NOT_NEGATIVE,
     THE_PLANTS,
     .help = "viscous friction coefficient; the linear observers exclude this friction from their "
             "load estimate"},
    {PM_KEY(pm_model_spec, dead_time, NUMBER), .unit = "s", PM_RANGE(0, 1), IF_CORRECTED,
     .help = "inverter dead time"},
    {PM_KEY(pm_model_spec, device_drop, NUMBER), .unit = "V", PM_RANGE(0, 100), IF_CORRECTED,
     .help = "mean threshold voltage of transistor and diode"},
    {PM_KEY(pm_model_spec, device_resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1000),
     IF_CORRECTED, .help = "mean slope resistance of transistor and diode"},
    {PM_KEY(pm_model_spec, settling_time, NUMBER), .unit = "s", PM_RANGE(0, 1),
     PM_COMPUTED("sensors.current.min_window, plus 7 time constants of the amplifier"),
     .help = "time that the firmware gives a shunt to settle, after the dead time"},
    {PM_KEY(pm_model_spec, voltage_bandwidth, NUMBER), .unit = "Hz", PM_RANGE(1, 1e9), THE_PLANTS,
     .help =
         "corner frequency of the voltage sensors' low-pass filter, which the firmware inverts"},
    {0}};

static const char *const startup_methods[] = {"direct", "align", "ramp", "auto", NULL};

static const pm_key startup_keys[] = {
    {PM_KEY(pm_startup_spec, method, CHOICE), .choices = startup_methods,
     PM_COMPUTED("auto with an estimator of type sensorless as feedback, else direct"),
     .help = "direct closes the loop at once; align first aligns the rotor; ramp aligns it and "
             "then runs an I/f start-up; auto catches or finds the rotor and measures the motor, "
             "and needs an estimator of type sensorless"},
    {PM_KEY(pm_startup_spec, current, NUMBER), .unit = "A", PM_RANGE(1e-6, 1e7),
     PM_COMPUTED("half the current limit, or less on a salient motor; the whole limit with auto"),
     .help =
         "current magnitude during rotor alignment and the I/f ramp, and the largest during auto"},
    {PM_KEY(pm_startup_spec, align_time, NUMBER), .unit = "s", PM_RANGE(0, 1000),
     PM_COMPUTED("long enough for the rotor oscillation to decay"),
     .help = "total duration of the two alignment steps"},
    {PM_KEY(pm_startup_spec, ramp_time, NUMBER), .unit = "s", PM_RANGE(1e-6, 1000),
     PM_COMPUTED("such that acceleration takes a fifth of the torque of startup.current"),
     .help = "duration of the I/f ramp from standstill to handover_speed"},
    {PM_KEY(pm_startup_spec, handover_speed, NUMBER), .unit = "rad/s", PM_RANGE(1e-6, 1e6),
     PM_COMPUTED("a tenth of the base speed, or half the reference if that is less"),
     .help = "mechanical speed of the handover to closed loop; below it the I/f ramp follows the "
             "speed reference"},
    {0}};

static const pm_key cancellation_keys[] = {
    {PM_KEY(pm_cancellation_spec, orders, NUMBERS), PM_RANGE(1, 2000),
     .max_count = PM_MAX_CANCELLED, .help = "mechanical orders to cancel in the speed"},
    {PM_KEY(pm_cancellation_spec, turns, NUMBER), PM_RANGE(0.3, 1e6), .fallback = 1,
     .help = "adaptation time constant in revolutions; it is longer at high speed"},
    {PM_KEY(pm_cancellation_spec, torque_limit, NUMBER), .unit = "Nm", PM_RANGE(0, 1e9),
     PM_COMPUTED("half the torque at the current limit"), .help = "limit on the cancelling torque"},
    {0}};

static const char *const fault_responses[] = {"gates_off", "short", NULL};

static const char *const voltage_sources[] = {"duties", "measured", NULL};

static const pm_key trip_keys[] = {
    {PM_KEY(pm_trip_spec, over_current, NUMBER), .unit = "A", PM_RANGE(1e-6, 1e7), PM_OPTIONAL,
     .help = "measured phase current, peak, at which the drive trips"},
    {PM_KEY(pm_trip_spec, over_voltage, NUMBER), .unit = "V", PM_RANGE(1e-3, 1e6), PM_OPTIONAL,
     .help = "DC-link voltage at which the drive trips"},
    {0}};

static const char *const modulations[] = {"svpwm", "dpwm1", "dpwm_min", "dpwm_max", NULL};

const pm_key pm_control_keys[] = {
    {PM_KEY(pm_control_spec, sample_time, NUMBER), .unit = "s", PM_RANGE(1e-8, 1),
     PM_COMPUTED("one carrier period, else 100 us"),
     .help = "control period: a whole number of half PWM periods, such as one for double update"},
    {PM_KEY(pm_control_spec, delay, WHOLE), PM_RANGE(0, PM_MAX_DELAY), .fallback = 1,
     .help = "computational delay in samples, from sampling until the duty cycles take effect"},
    {PM_KEY(pm_control_spec, delay_compensation, FLAG), .fallback = 1,
     .help = "advance the voltage angle by the rotor's rotation during the computational and PWM "
             "delay"},
    {PM_KEY(pm_control_spec, dead_time_compensation, FLAG),
     .help = "add the inverter's voltage error (dead time and device drops) to the duty cycles"},
    {PM_KEY(pm_control_spec, voltage_correction, FLAG),
     PM_COMPUTED("on if the firmware models the inverter's non-idealities"),
     .help = "subtract the inverter's voltage error from the voltage that estimators receive"},
    {PM_KEY(pm_control_spec, modulation, CHOICE), .choices = modulations,
     .help = "space-vector PWM, or discontinuous PWM that clamps the leg with the largest, the "
             "lowest or the highest voltage to its rail"},
    {PM_KEY(pm_control_spec, shunt_correction, FLAG), .fallback = 1,
     .help = "correct a single shunt's samples for the PWM ripple, and for the rotor's rotation "
             "since they were taken"},
    {PM_KEY(pm_control_spec, voltage_source, CHOICE), .choices = voltage_sources,
     .help = "voltage that estimators receive: computed from the duty cycles, or measured by "
             "sensors.voltage"},
    {PM_KEY(pm_control_spec, overmodulation, FLAG),
     .help =
         "let the voltage exceed the linear SVPWM range, up to the corners of the voltage hexagon"},
    {PM_KEY(pm_control_spec, speed_filter, NUMBER), .unit = "s", PM_RANGE(0, 100),
     PM_COMPUTED("0 for an ideal encoder, else from its resolution and the speed-loop bandwidth"),
     .help = "time constant of the low-pass filter on the speed feedback"},
    {PM_KEY(pm_control_spec, encoder_offset, NUMBER), .unit = "rad", PM_RANGE(-7, 7),
     .help = "encoder offset calibration: a mechanical angle that the firmware subtracts from the "
             "reading"},
    {PM_KEY(pm_control_spec, encoder_delay, NUMBER), .unit = "s", PM_RANGE(0, 1),
     .help =
         "encoder latency compensation: the firmware advances the angle by the speed times this"},
    {PM_KEY(pm_control_spec, hall, SECTION), .keys = pm_hall_tuning_keys,
     .help = "calibration and tuning of the interpolation between Hall edges, with feedback hall"},
    {PM_KEY(pm_control_spec, trip_on_railed_sensor, FLAG), .fallback = 1,
     .help = "trip while a current sensor is saturated"},
    {PM_KEY(pm_control_spec, trip, SECTION), .keys = trip_keys,
     .help = "over-current and over-voltage trips, which latch until reference.enable has been 0"},
    {PM_KEY(pm_control_spec, on_fault, CHOICE), .choices = fault_responses,
     .help =
         "response to a fault: turn all gates off, or short the motor through the three low sides"},
    {PM_KEY(pm_control_spec, model, SECTION), .keys = model_keys,
     .help = "motor and inverter parameters that the firmware assumes"},
    {PM_KEY(pm_control_spec, controller, CONTROLLER),
     .help = "controller: a type, and the keys of that type"},
    {PM_KEY(pm_control_spec, estimators, ESTIMATORS),
     .help = "named estimators that run in parallel; each has a type, and the keys of that type"},
    {PM_KEY(pm_control_spec, feedback, TEXT),
     .help = "source of the angle and speed feedback: encoder (the default), hall, or an "
             "estimator's name"},
    {PM_KEY(pm_control_spec, feedforward, TEXT),
     .help = "name of the estimator whose load torque is fed forward"},
    {PM_KEY(pm_control_spec, startup, SECTION), .keys = startup_keys,
     .help = "sensorless start-up from an unknown rotor angle"},
    {PM_KEY(pm_control_spec, harmonic_cancellation, SECTION), .keys = cancellation_keys,
     .help = "adaptive feed-forward cancellation (AFC) of speed ripple"},
    {0}};

const pm_key pm_reference_keys[] = {
    {PM_KEY(pm_reference_spec, angle, PROFILE), .unit = "rad", PM_RANGE(-1e10, 1e10),
     .help = "position reference, mechanical and unwrapped; selects position control"},
    {PM_KEY(pm_reference_spec, speed, PROFILE), .unit = "rad/s", PM_RANGE(-1e6, 1e6),
     .help = "mechanical speed reference; selects speed control"},
    {PM_KEY(pm_reference_spec, torque, PROFILE), .unit = "Nm", PM_RANGE(-1e9, 1e9),
     .help = "torque reference; selects torque control"},
    {PM_KEY(pm_reference_spec, i_d, PROFILE), .unit = "A", PM_RANGE(-1e7, 1e7),
     .help = "d-axis current reference; selects current control"},
    {PM_KEY(pm_reference_spec, i_q, PROFILE), .unit = "A", PM_RANGE(-1e7, 1e7),
     .help = "q-axis current reference; selects current control"},
    {PM_KEY(pm_reference_spec, enable, PROFILE), PM_RANGE(0, 1),
     .help = "gate enable: under 0.5 all gates are off and the motor coasts; 1 if not given"},
    {0}};
