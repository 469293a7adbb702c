/* The keys that describe the hardware around the motor. */
#include "scenario/plant_spec.h"

static const char *const inverter_models[] = {"average", "switching", NULL};

static const pm_key ripple_keys[] = {
    {PM_KEY(pm_ripple_spec, amplitude, NUMBER), .unit = "V", PM_RANGE(0, 1e6), .help = "peak"},
    {PM_KEY(pm_ripple_spec, frequency, NUMBER), .unit = "Hz", PM_RANGE(1e-3, 1e7), .fallback = 100,
     .help = "twice the mains frequency, or six times for three phases"},
    {PM_KEY(pm_ripple_spec, phase, NUMBER), .unit = "rad", .help = "phase of the cosine"},
    {0}};

const pm_key pm_inverter_keys[] = {
    {PM_KEY(pm_inverter_spec, description, TEXT), .help = "what the inverter is"},
    {PM_KEY(pm_inverter_spec, model, CHOICE), .choices = inverter_models,
     .help = "the mean over a carrier period, or every edge"},
    {PM_KEY(pm_inverter_spec, dc_voltage, PROFILE), .unit = "V", PM_RANGE(0, 1e6), .required = true,
     .help = "of the DC link"},
    {PM_KEY(pm_inverter_spec, dc_ripple, SECTION), .keys = ripple_keys,
     .help = "adds amplitude*cos(2*pi*frequency*time + phase) to dc_voltage"},
    {PM_KEY(pm_inverter_spec, switching_frequency, NUMBER), .unit = "Hz", PM_RANGE(0.5, 1e8),
     PM_COMPUTED("1 / control.sample_time"), .help = "of the centre-aligned carrier"},
    {PM_KEY(pm_inverter_spec, dead_time, NUMBER), .unit = "s", PM_RANGE(0, 1),
     .help = "by which each transistor turns on late"},
    {PM_KEY(pm_inverter_spec, transistor_drop, NUMBER), .unit = "V", PM_RANGE(0, 100),
     .help = "threshold voltage of a conducting transistor"},
    {PM_KEY(pm_inverter_spec, diode_drop, NUMBER), .unit = "V", PM_RANGE(0, 100),
     .help = "threshold voltage of a conducting diode"},
    {PM_KEY(pm_inverter_spec, transistor_resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1000),
     .help = "slope resistance of a conducting transistor"},
    {PM_KEY(pm_inverter_spec, diode_resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1000),
     .help = "slope resistance of a conducting diode"},
    {0}};

static const pm_key current_sensor_keys[] = {
    {PM_KEY(pm_current_sensor_spec, phases, WHOLE), PM_RANGE(2, 3),
     PM_COMPUTED("the length of offset or gain, else 3"),
     .help = "sensors fitted; with 2, phase c is minus a minus b"},
    {PM_KEY(pm_current_sensor_spec, offset, NUMBERS), .unit = "A", .min_count = 2, .max_count = 3,
     .help = "added to each sensor's reading"},
    {PM_KEY(pm_current_sensor_spec, gain, NUMBERS), PM_RANGE(-100, 100), .min_count = 2,
     .max_count = 3, .help = "of each sensor; 1 is ideal"},
    {PM_KEY(pm_current_sensor_spec, noise, NUMBER), .unit = "A", PM_NOT_NEGATIVE,
     .help = "standard deviation of white Gaussian noise"},
    {PM_KEY(pm_current_sensor_spec, bits, WHOLE), PM_RANGE(1, 32), PM_OPTIONAL,
     .help = "of the converter, over plus and minus range"},
    {PM_KEY(pm_current_sensor_spec, range, NUMBER), .unit = "A", PM_RANGE(1e-6, 1e7), PM_OPTIONAL,
     .help = "readings clip at plus and minus this"},
    {0}};

static const pm_key encoder_keys[] = {
    {PM_KEY(pm_encoder_spec, counts, WHOLE), PM_RANGE(4, 1 << 30), PM_OPTIONAL,
     .help = "per turn, after quadrature; without it the encoder resolves 2^32"},
    {PM_KEY(pm_encoder_spec, counter_bits, WHOLE), PM_RANGE(8, 32), .fallback = 32,
     .help = "width of the counter, which wraps"},
    {PM_KEY(pm_encoder_spec, offset, NUMBER), .unit = "rad", PM_RANGE(-7, 7),
     .help = "mechanical angle by which it reads ahead"},
    {PM_KEY(pm_encoder_spec, eccentricity, NUMBER), .unit = "rad", PM_RANGE(-0.5, 0.5),
     .help = "adds eccentricity*sin(angle_mech + eccentricity_phase) to the reading"},
    {PM_KEY(pm_encoder_spec, eccentricity_phase, NUMBER), .unit = "rad",
     .help = "see eccentricity"},
    {PM_KEY(pm_encoder_spec, speed_noise, NUMBER), .unit = "rad/s", PM_NOT_NEGATIVE,
     .help = "standard deviation of Gaussian noise on the mechanical speed"},
    {PM_KEY(pm_encoder_spec, speed_noise_time_constant, NUMBER), .unit = "s", PM_NOT_NEGATIVE,
     .help = "colours that noise by a low-pass, at the same standard deviation; 0 is white"},
    {PM_KEY(pm_encoder_spec, speed_noise_correlation, NUMBER), PM_RANGE(-1, 1),
     .help = "of that noise with load.noise in the period before"},
    {0}};

const pm_key pm_sensors_keys[] = {
    {PM_KEY(pm_sensors_spec, current, SECTION), .keys = current_sensor_keys,
     .help = "reading = gain*i + offset + noise, quantised and clipped"},
    {PM_KEY(pm_sensors_spec, encoder, SECTION), .keys = encoder_keys,
     .help = "the firmware takes angle and speed from its counter"},
    {0}};

const pm_key pm_mechanics_keys[] = {
    {PM_KEY(pm_mechanics_spec, inertia, NUMBER), .unit = "kg m^2", PM_RANGE(1e-12, 1e12),
     PM_OPTIONAL,
     .help = "of all that turns rigidly with the rotor; needed unless the speed is imposed"},
    {PM_KEY(pm_mechanics_spec, viscous_friction, NUMBER), .unit = "Nm/(rad/s)", PM_NOT_NEGATIVE,
     .help = "friction in proportion to speed"},
    {PM_KEY(pm_mechanics_spec, coulomb_friction, NUMBER), .unit = "Nm", PM_NOT_NEGATIVE,
     .help = "friction against the direction of motion"},
    {PM_KEY(pm_mechanics_spec, static_friction, NUMBER), .unit = "Nm", PM_NOT_NEGATIVE,
     PM_COMPUTED("coulomb_friction"), .help = "the torque that breaks the shaft free at rest"},
    {PM_KEY(pm_mechanics_spec, stribeck_speed, NUMBER), .unit = "rad/s", PM_RANGE(1e-6, 1e6),
     .fallback = 0.1,
     .help = "friction falls from static to Coulomb as exp(-(speed/stribeck_speed)^2)"},
    {PM_KEY(pm_mechanics_spec, initial_speed, NUMBER), .unit = "rad/s", PM_RANGE(-1e6, 1e6),
     .help = "mechanical"},
    {PM_KEY(pm_mechanics_spec, initial_angle, NUMBER), .unit = "rad", PM_RANGE(-1e9, 1e9),
     .help = "mechanical"},
    {PM_KEY(pm_mechanics_spec, imposed_speed, PROFILE), .unit = "rad/s", PM_RANGE(-1e6, 1e6),
     .help = "a dynamometer holds the shaft to this mechanical speed"},
    {0}};

static const pm_key load_harmonic_keys[] = {
    {PM_KEY(pm_harmonic, order, WHOLE), PM_RANGE(1, 10000), .required = true,
     .help = "per turn of the motor shaft"},
    {PM_KEY(pm_harmonic, amplitude, NUMBER), .unit = "Nm", .required = true, .help = "peak torque"},
    {PM_KEY(pm_harmonic, phase, NUMBER), .unit = "rad", .help = "phase of the cosine"},
    {0}};

static const pm_key belt_keys[] = {
    {PM_KEY(pm_belt_spec, stiffness, NUMBER), .unit = "Nm/rad", PM_RANGE(1e-9, 1e12), PM_OPTIONAL,
     .help = "at the load shaft, with the motor held; without it the gear is rigid"},
    {PM_KEY(pm_belt_spec, damping, NUMBER), .unit = "Nm/(rad/s)", PM_NOT_NEGATIVE,
     .help = "at the load shaft, with the motor held"},
    {0}};

static const pm_key drum_keys[] = {
    {PM_KEY(pm_drum_spec, radius, NUMBER), .unit = "m", PM_RANGE(1e-4, 100), PM_OPTIONAL,
     .help = "of the wall, where the unbalance sits"},
    {PM_KEY(pm_drum_spec, unbalance, NUMBER), .unit = "kg", PM_RANGE(0, 1e6),
     .help = "adds unbalance*g*radius*sin(angle_load + unbalance_angle) at the load shaft"},
    {PM_KEY(pm_drum_spec, unbalance_angle, NUMBER), .unit = "rad",
     .help = "of that mass from the lowest point, when angle_load is 0"},
    {PM_KEY(pm_drum_spec, tumbling, FILE), .shipped = "models/loads",
     .help =
         "CSV of angle and torque over one turn, which brakes either way until the laundry sticks"},
    {PM_KEY(pm_drum_spec, sticking_speed, NUMBER), .unit = "rad/s", PM_RANGE(1e-3, 1e6),
     PM_COMPUTED("sqrt(g / radius)"), .help = "of the drum, at which laundry begins to stick"},
    {PM_KEY(pm_drum_spec, stuck_speed, NUMBER), .unit = "rad/s", PM_RANGE(1e-3, 1e7),
     PM_COMPUTED("sqrt(2) * sticking_speed"), .help = "of the drum, at which all of it sticks"},
    {0}};

const pm_key pm_load_keys[] = {
    {PM_KEY(pm_load_spec, torque, PROFILE), .unit = "Nm",
     .help = "at the motor shaft; positive brakes positive speed"},
    {PM_KEY(pm_load_spec, harmonics, LIST), PM_HARMONIC_LIST(load_harmonic_keys),
     .help = "each adds amplitude*cos(order*angle_mech + phase) at the motor shaft"},
    {PM_KEY(pm_load_spec, table, FILE), .shipped = "models/loads",
     .help = "CSV of angle and torque over one turn of the load shaft, joined by lines"},
    {PM_KEY(pm_load_spec, gear_ratio, NUMBER), PM_RANGE(1e-3, 1e5), .fallback = 1,
     .help =
         "motor turns for one of the load shaft; the motor feels the table's torque divided by it"},
    {PM_KEY(pm_load_spec, inertia, NUMBER), .unit = "kg m^2", PM_RANGE(0, 1e12),
     .help = "of the load shaft; the motor feels it divided by the square of gear_ratio"},
    {PM_KEY(pm_load_spec, belt, SECTION), .keys = belt_keys,
     .help = "a spring and a damper between the motor and the load shaft"},
    {PM_KEY(pm_load_spec, drum, SECTION), .keys = drum_keys,
     .help = "the load shaft as a horizontal drum, with laundry in it"},
    {PM_KEY(pm_load_spec, noise, NUMBER), .unit = "Nm", PM_NOT_NEGATIVE,
     .help = "standard deviation of a random torque that is drawn anew each control period"},
    {0}};
