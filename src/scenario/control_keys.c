/* The keys that set up the firmware. Those of each controller and estimator are in design/. */
#include "firmware/control/cancellation.h"
#include "scenario/scenario.h"

#define THE_PLANTS PM_COMPUTED("the plant's")
#define IF_CORRECTED PM_COMPUTED("the inverter's if it is compensated or corrected for, else 0")

static const pm_key model_keys[] = {
    {PM_KEY(pm_model_spec, resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1e5), THE_PLANTS,
     .help = "per phase"},
    {PM_KEY(pm_model_spec, inductance_d, NUMBER), .unit = "H", PM_RANGE(1e-9, 100), THE_PLANTS,
     .help = "along the magnet"},
    {PM_KEY(pm_model_spec, inductance_q, NUMBER), .unit = "H", PM_RANGE(1e-9, 100), THE_PLANTS,
     .help = "across the magnet"},
    {PM_KEY(pm_model_spec, flux_linkage, NUMBER), .unit = "Wb", PM_RANGE(0, 1000), THE_PLANTS,
     .help = "of the magnet"},
    {PM_KEY(pm_model_spec, inertia, NUMBER), .unit = "kg m^2", PM_RANGE(1e-12, 1e12), THE_PLANTS,
     .help = "at the motor shaft"},
    {PM_KEY(pm_model_spec, viscous_friction, NUMBER), .unit = "Nm/(rad/s)", PM_NOT_NEGATIVE,
     THE_PLANTS, .help = "the linear observers leave it out of their load estimate"},
    {PM_KEY(pm_model_spec, dead_time, NUMBER), .unit = "s", PM_RANGE(0, 1), IF_CORRECTED,
     .help = "of the inverter"},
    {PM_KEY(pm_model_spec, device_drop, NUMBER), .unit = "V", PM_RANGE(0, 100), IF_CORRECTED,
     .help = "mean of the transistor's and the diode's"},
    {PM_KEY(pm_model_spec, device_resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1000),
     IF_CORRECTED, .help = "mean of the transistor's and the diode's"},
    {0}};

static const char *const startup_methods[] = {"direct", "align", "ramp", NULL};

static const pm_key startup_keys[] = {
    {PM_KEY(pm_startup_spec, method, CHOICE), .choices = startup_methods,
     .help =
         "close the loop at once; align the rotor first; or align it and then drag it up to speed"},
    {PM_KEY(pm_startup_spec, current, NUMBER), .unit = "A", PM_RANGE(1e-6, 1e7),
     PM_COMPUTED("half the current limit, or less on a salient motor"),
     .help = "that pulls the rotor"},
    {PM_KEY(pm_startup_spec, align_time, NUMBER), .unit = "s", PM_RANGE(0, 1000),
     PM_COMPUTED("long enough for the rotor's swing to die away"),
     .help = "of both pulls together"},
    {PM_KEY(pm_startup_spec, ramp_time, NUMBER), .unit = "s", PM_RANGE(1e-6, 1000),
     PM_COMPUTED("to take a fifth of that current's torque"), .help = "from rest to the hand-over"},
    {PM_KEY(pm_startup_spec, handover_speed, NUMBER), .unit = "rad/s", PM_RANGE(1e-6, 1e6),
     PM_COMPUTED("a tenth of the base speed, or half the reference if that is less"),
     .help = "mechanical; the ramp follows the speed reference until it gets here"},
    {0}};

static const pm_key cancellation_keys[] = {
    {PM_KEY(pm_cancellation_spec, orders, NUMBERS), PM_RANGE(1, 2000),
     .max_count = PM_MAX_CANCELLED, .help = "to take out of the speed, for each mechanical turn"},
    {PM_KEY(pm_cancellation_spec, turns, NUMBER), PM_RANGE(0.3, 1e6), .fallback = 1,
     .help = "time constant of the learning, in turns; at high speed it is longer"},
    {PM_KEY(pm_cancellation_spec, torque_limit, NUMBER), .unit = "Nm", PM_RANGE(0, 1e9),
     PM_COMPUTED("half of what the current limit gives"), .help = "of the cancelling torque"},
    {0}};

const pm_key pm_control_keys[] = {
    {PM_KEY(pm_control_spec, sample_time, NUMBER), .unit = "s", PM_RANGE(1e-8, 1),
     PM_COMPUTED("one carrier period, else 100 us"),
     .help = "one carrier period, or half of one for double update"},
    {PM_KEY(pm_control_spec, delay, WHOLE), PM_RANGE(0, PM_MAX_DELAY), .fallback = 1,
     .help = "samples from a tick until its duties act"},
    {PM_KEY(pm_control_spec, delay_compensation, FLAG), .fallback = 1,
     .help = "allow for the rotor's advance until the voltage acts"},
    {PM_KEY(pm_control_spec, dead_time_compensation, FLAG),
     .help = "add the inverter's error voltage to the duties"},
    {PM_KEY(pm_control_spec, voltage_correction, FLAG),
     PM_COMPUTED("on if the firmware knows of the inverter's faults"),
     .help = "take the inverter's error voltage off the voltage that estimators get"},
    {PM_KEY(pm_control_spec, overmodulation, FLAG),
     .help = "let the voltage leave the circle for the corners of the hexagon"},
    {PM_KEY(pm_control_spec, speed_filter, NUMBER), .unit = "s", PM_RANGE(0, 100),
     PM_COMPUTED("0 for an ideal encoder, else to suit the speed loop"),
     .help = "time constant of the low-pass on the speed that the controller gets"},
    {PM_KEY(pm_control_spec, encoder_offset, NUMBER), .unit = "rad", PM_RANGE(-7, 7),
     .help = "mechanical angle that the firmware takes off the encoder's"},
    {PM_KEY(pm_control_spec, trip_on_railed_sensor, FLAG), .fallback = 1,
     .help = "a current reading at the end of its range is a fault, and gives zero voltage"},
    {PM_KEY(pm_control_spec, model, SECTION), .keys = model_keys,
     .help = "the parameters that the firmware believes"},
    {PM_KEY(pm_control_spec, controller, CONTROLLER), .help = "its type, and that type's keys"},
    {PM_KEY(pm_control_spec, estimators, ESTIMATORS),
     .help = "any number, by name, side by side; each has a type, and that type's keys"},
    {PM_KEY(pm_control_spec, feedback, TEXT),
     .help = "where angle and speed come from: encoder (the default) or an estimator's name"},
    {PM_KEY(pm_control_spec, feedforward, TEXT),
     .help = "the estimator whose load torque is fed forward"},
    {PM_KEY(pm_control_spec, startup, SECTION), .keys = startup_keys,
     .help = "a sensorless start from an unknown rotor angle"},
    {PM_KEY(pm_control_spec, harmonic_cancellation, SECTION), .keys = cancellation_keys,
     .help = "learn the torque that takes orders out of the speed"},
    {0}};

const pm_key pm_reference_keys[] = {
    {PM_KEY(pm_reference_spec, angle, PROFILE), .unit = "rad", PM_RANGE(-1e10, 1e10),
     .help = "mechanical and unwrapped; selects the position loop"},
    {PM_KEY(pm_reference_spec, speed, PROFILE), .unit = "rad/s", PM_RANGE(-1e6, 1e6),
     .help = "mechanical; selects the speed loop"},
    {PM_KEY(pm_reference_spec, torque, PROFILE), .unit = "Nm", PM_RANGE(-1e9, 1e9),
     .help = "selects torque control"},
    {PM_KEY(pm_reference_spec, i_d, PROFILE), .unit = "A", PM_RANGE(-1e7, 1e7),
     .help = "selects current control"},
    {PM_KEY(pm_reference_spec, i_q, PROFILE), .unit = "A", PM_RANGE(-1e7, 1e7),
     .help = "selects current control"},
    {0}};
