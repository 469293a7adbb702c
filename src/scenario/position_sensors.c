/* The keys and checks of the Hall switches and the terminal-voltage sensors. Either is there if its
 * section is, even an empty one. */
#include "base/constants.h"
#include "io/suggest.h"
#include "scenario/checks.h"

enum { MOST_DELAYED_PERIODS = 10000 };

#define THREE .min_count = 3, .max_count = 3

const pm_key pm_encoder_harmonic_keys[] = {
    {PM_KEY(pm_harmonic, order, WHOLE), PM_RANGE(1, 100000), .required = true,
     .help = "harmonic order, in cycles per mechanical revolution"},
    {PM_KEY(pm_harmonic, amplitude, NUMBER), .unit = "rad", PM_RANGE(-0.5, 0.5), .required = true,
     .help = "peak error of the mechanical angle"},
    {PM_KEY(pm_harmonic, phase, NUMBER), .unit = "rad", .help = "phase angle of the cosine term"},
    {0}};

const pm_key pm_hall_keys[] = {
    {PM_KEY(pm_hall_spec, offsets, NUMBERS), .unit = "rad", PM_RANGE(-7, 7), THREE,
     .help = "misplacement of each Hall switch, as an electrical angle; a positive one makes its "
             "edges late at positive speed"},
    {PM_KEY(pm_hall_spec, hysteresis, NUMBER), .unit = "rad", PM_RANGE(0, 1),
     PM_COMPUTED("0 with sensors.hall"),
     .help = "electrical angle between a Hall edge at positive speed and the same edge at negative "
             "speed"},
    {0}};

const pm_key pm_hall_tuning_keys[] = {
    {PM_KEY(pm_hall_tuning, offsets, NUMBERS), .unit = "rad", PM_RANGE(-7, 7), THREE,
     .help = "misplacement of each Hall switch that the firmware corrects for, as an electrical "
             "angle"},
    {PM_KEY(pm_hall_tuning, hysteresis, NUMBER), .unit = "rad", PM_RANGE(0, 1),
     PM_COMPUTED("0 with feedback hall"),
     .help =
         "hysteresis of the Hall switches that the firmware corrects for, as an electrical angle"},
    {PM_KEY(pm_hall_tuning, bandwidth, NUMBER), .unit = "rad/s", PM_RANGE(1e-3, 1e9),
     PM_COMPUTED("from the time in which the torque limit turns the rotor by one sector"),
     .help = "bandwidth of the Hall observer at high speed; at low speed the edge rate limits it"},
    {0}};

const pm_key pm_voltage_sensor_keys[] = {
    {PM_KEY(pm_voltage_sensor_spec, bandwidth, NUMBER), .unit = "Hz", PM_RANGE(1, 1e9),
     PM_COMPUTED("a twentieth of the switching frequency, with sensors.voltage"),
     .help = "corner frequency of each voltage divider's first-order low-pass filter"},
    {PM_KEY(pm_voltage_sensor_spec, gain, NUMBERS), PM_RANGE(-100, 100), .min_count = 1,
     .max_count = 3, .help = "gain of each voltage sensor, or one for all; 1 is ideal"},
    {PM_KEY(pm_voltage_sensor_spec, offset, NUMBERS), .unit = "V", PM_RANGE(-1e6, 1e6),
     .min_count = 1, .max_count = 3, .help = "offset error of each voltage sensor, or one for all"},
    {PM_KEY(pm_voltage_sensor_spec, noise, NUMBER), .unit = "V", PM_RANGE(0, 1e6),
     PM_COMPUTED("0 with sensors.voltage"),
     .help = "standard deviation of the white Gaussian noise on each voltage reading"},
    {0}};

static bool check_offsets(pm_scenario *scenario, const char *key, pm_numbers offsets,
                          pm_error *error) {
    for (size_t i = 0; i < offsets.count; i++) {
        const double apart = fabs(offsets.items[i] - offsets.items[(i + 1) % 3]);
        if (apart >= PM_PI / 3) {
            return PM_REFUSE_KEY(scenario, error, key,
                                 "two differ by %.4g electrical degrees, which leaves no room for "
                                 "a sector of 60; for degrees, write such as \"3 deg\"",
                                 apart * 180 / PM_PI);
        }
    }
    return true;
}

static bool spread_over_legs(pm_scenario *scenario, const char *key, pm_numbers *list,
                             pm_error *error) {
    if (list->count == 1) {
        double *const items = PM_NEW(&scenario->arena, double, 3);
        items[0] = items[1] = items[2] = list->items[0];
        *list = (pm_numbers){items, 3};
    }
    return list->count != 2 ||
           PM_REFUSE_KEY(scenario, error, key, "has 2 entries; expected one for all sensors, or 3");
}

bool pm_complete_position_sensors(pm_scenario *scenario, pm_error *error) {
    pm_sensors_spec *const sensors = &scenario->sensors;
    if (cJSON_IsObject(pm_document_get(&scenario->document, "sensors.hall"))) {
        pm_default(&sensors->hall.hysteresis, 0);
    }
    if (cJSON_IsObject(pm_document_get(&scenario->document, "sensors.voltage"))) {
        pm_default(&sensors->voltage.bandwidth,
                   fmax(scenario->inverter.switching_frequency / 20, 1));
        pm_default(&sensors->voltage.noise, 0);
    }
    if (sensors->encoder.delay > MOST_DELAYED_PERIODS * scenario->control.sample_time) {
        return PM_REFUSE_KEY(scenario, error, "sensors.encoder.delay",
                             "%g s is over the limit of %d control periods", sensors->encoder.delay,
                             MOST_DELAYED_PERIODS);
    }
    return spread_over_legs(scenario, "sensors.voltage.gain", &sensors->voltage.gain, error) &&
           spread_over_legs(scenario, "sensors.voltage.offset", &sensors->voltage.offset, error) &&
           check_offsets(scenario, "sensors.hall.offsets", sensors->hall.offsets, error);
}

/* An estimator that is named "hall" comes before the switches. */
static bool names_hall_switches(const pm_control_spec *control) {
    for (size_t i = 0; i < control->estimators.count; i++) {
        if (pm_is_choice(control->feedback, control->estimators.items[i].name)) {
            return false;
        }
    }
    return pm_is_choice(control->feedback, "hall");
}

bool pm_complete_sensor_use(pm_scenario *scenario, pm_error *error) {
    pm_control_spec *const control = &scenario->control;
    control->uses_hall = names_hall_switches(control);
    if (control->uses_hall && !pm_has_hall_switches(&scenario->sensors)) {
        return PM_REFUSE_KEY(scenario, error, "control.feedback",
                             "the motor has no Hall switches; add sensors.hall, where {} gives "
                             "ideal ones");
    }
    if (control->voltage_source == PM_VOLTAGE_MEASURED &&
        !pm_has_voltage_sensors(&scenario->sensors)) {
        return PM_REFUSE_KEY(
            scenario, error, "control.voltage_source",
            "the board has no voltage sensors; add sensors.voltage, where {} gives "
            "the defaults");
    }
    return check_offsets(scenario, "control.hall.offsets", control->hall.offsets, error);
}
