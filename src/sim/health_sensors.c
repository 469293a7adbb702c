/* A position sensor whose angle is wrong, and phases that are unequal or are read unequally. */
#include "base/constants.h"
#include "design/ratings.h"
#include "sim/health_internals.h"

enum { WRONG_LOOKS = 3 };                 /* that a wrong angle must show in */
static const double NOTABLE_ERROR = 0.15; /* rad, electrical, that may explain another failure */
static const double LONGEST_GAP = 0.05;   /* of the run, within a time of misaligned current */
static const double SHORTEST_MISALIGNED = 0.07;          /* of the run */
static const double MISALIGNED_SHARE = 0.25;             /* of that time */
static const double ON_D_AXIS = 0.8;                     /* of the current's magnitude */
static const double UNEQUAL_RESISTANCE = 1.5;            /* the largest over the least */
static const double UNEQUAL_GAIN = 0.25, BAD_GAIN = 0.5; /* the largest less the least */
static const double BAD_DROP = 0.1;         /* of the voltage, across the extra resistance */
static const double NOTABLE_READING = 0.08; /* error of a gain, or offset over the current limit */

static double degrees(double angle) {
    return angle * 180 / PM_PI;
}

/* A motor without a magnet is the same after half a turn. */
static double wrapped(const pm_scenario *scenario, double angle) {
    return remainder(angle, scenario->motor.flux_linkage > 0 ? PM_TURN : PM_PI);
}

static double entry(pm_numbers list, size_t i) {
    return list.count ? list.items[i] : 0;
}

/* rad, by which the interpolated angle leads. Between the edges it may be off by more. */
static double hall_offset(const pm_scenario *scenario) {
    double sum = 0;
    for (size_t i = 0; i < 3; i++) {
        sum += entry(scenario->control.hall.offsets, i) - entry(scenario->sensors.hall.offsets, i);
    }
    return wrapped(scenario, sum / 3);
}

pm_sensor_record pm_start_sensor_record(const pm_design *design) {
    const double half_count = design->motor.pole_pairs * pm_encoder_resolution(design) / 2;
    return (pm_sensor_record){
        .allowed = design->scenario->control.uses_hall ? 0 : fmin(half_count, PM_PI / 6),
        .first = NAN,
        .alignment.last = NAN};
}

/* With a wrong direction or number of poles, the current spends much of its time on the d axis.
 * With a wrong offset, the motor may drive away from the reference. */
static void watch_alignment(pm_health *health, const pm_truth *truth) {
    pm_alignment_record *const record = &health->sensor.alignment;
    const pm_design *const design = health->design;
    const pm_motor_spec *const motor = &design->scenario->motor;
    const double demand = design->loop >= PM_LOOP_SPEED
                              ? health->tracking.wanted - health->tracking.value
                              : health->miss.now.wanted[design->loop == PM_LOOP_CURRENT];
    const double emf = fabs(truth->speed_mech) * motor->pole_pairs * motor->flux_linkage;
    const bool may_weaken = truth->i_d < 0 && emf > design->voltage / 2;
    const bool is_wasted = motor->flux_linkage > 0 && !may_weaken && demand != 0 &&
                           fabs(truth->i_d) > ON_D_AXIS * hypot(truth->i_d, truth->i_q);
    const bool drives_away = truth->torque * demand < 0 && truth->speed_mech * demand < 0;
    const double span = truth->time - record->watched_at;
    record->watched_at = truth->time;
    if (!is_wasted && !drives_away) {
        return;
    }
    const double duration = design->scenario->duration;
    if (!(truth->time - record->last < LONGEST_GAP * duration) &&
        record->driving_away < SHORTEST_MISALIGNED * duration) {
        *record = (pm_alignment_record){
            .first = truth->time, .last = truth->time, .watched_at = truth->time};
        return;
    }
    record->last = truth->time;
    record->misaligned += span;
    record->driving_away += drives_away ? span : 0;
}

/* A calibration also puts the current on the d axis, but that ends. */
static bool stays_misaligned(const pm_alignment_record *record, double duration) {
    return record->driving_away > SHORTEST_MISALIGNED * duration ||
           (record->watched_at - record->last < LONGEST_GAP * duration &&
            record->misaligned > fmax(SHORTEST_MISALIGNED * duration,
                                      MISALIGNED_SHARE * (record->last - record->first)));
}

static bool ends_mirrored(const pm_health *health) {
    const pm_tracking_record *const record = &health->tracking;
    const double allowed = pm_health_allowed_error(health, record->wanted);
    return fabs(record->wanted) > allowed && fabs(record->value + record->wanted) < allowed;
}

void pm_watch_sensor(pm_health *health, const pm_truth *truth) {
    pm_sensor_record *const record = &health->sensor;
    const pm_scenario *const scenario = health->design->scenario;
    if (pm_runs_users_code(scenario)) {
        watch_alignment(health, truth);
    }
    if (health->is_sensorless || scenario->control.controller.type->runs_on_board) {
        return;
    }
    const double error =
        scenario->control.uses_hall
            ? hall_offset(scenario)
            : wrapped(scenario, health->drive->sensed.angle_elec - truth->angle_elec);
    if (fabs(error) > fabs(record->error)) {
        record->error = error;
        record->speed = truth->speed_mech;
    }
    if (fabs(error) > PM_LARGE_ANGLE_ERROR + record->allowed) {
        record->first = fmin(record->first, truth->time);
        record->wrong_looks += record->wrong_looks < WRONG_LOOKS;
    }
}

static const char *hall_cure(const pm_diagnosis *self) {
    const pm_numbers offsets = self->scenario->sensors.hall.offsets;
    if (fabs(hall_offset(self->scenario)) < NOTABLE_ERROR) {
        return NULL;
    }
    return pm_format(self->arena,
                     "to calibrate the switches, set control.hall.offsets to [%.4g,%.4g,%.4g]",
                     entry(offsets, 0), entry(offsets, 1), entry(offsets, 2));
}

const char *pm_position_sensor_cure(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const pm_sensor_record *const record = &self->health->sensor;
    const pm_encoder_spec *const encoder = &scenario->sensors.encoder;
    const double pole_pairs = scenario->motor.pole_pairs;
    if (self->health->is_sensorless || scenario->control.controller.type->runs_on_board) {
        return NULL;
    }
    if (scenario->control.uses_hall) {
        return hall_cure(self);
    }
    const double offset = encoder->offset - scenario->control.encoder_offset;
    const bool moves_position = self->health->design->loop == PM_LOOP_POSITION &&
                                fabs(offset) > self->health->tracking.floor / 2;
    const char *keys = "";
    if (fabs(wrapped(scenario, pole_pairs * offset)) > NOTABLE_ERROR || moves_position) {
        keys = pm_format(self->arena, "control.encoder_offset to %.5g rad", encoder->offset);
    }
    const double delay = encoder->delay - scenario->control.encoder_delay;
    if (fabs(pole_pairs * record->speed * delay) > NOTABLE_ERROR) {
        keys = pm_append(self->arena, keys, " and ",
                         pm_format(self->arena, "control.encoder_delay to %.4g s", encoder->delay));
    }
    if (*keys) {
        return pm_format(self->arena, "to calibrate the encoder, set %s", keys);
    }
    double harmonics = 0;
    for (size_t i = 0; i < encoder->harmonics.count; i++) {
        harmonics += fabs(encoder->harmonics.items[i].amplitude);
    }
    if (pole_pairs * fmax(harmonics, fabs(encoder->eccentricity)) > NOTABLE_ERROR) {
        return harmonics > fabs(encoder->eccentricity)
                   ? "the pole pairs multiply the encoder's error; take out "
                     "sensors.encoder.harmonics"
                   : "the pole pairs multiply the encoder's error; take out "
                     "sensors.encoder.eccentricity";
    }
    return record->allowed > NOTABLE_ERROR ? pm_format(self->arena,
                                                       "the encoder is too coarse for so many "
                                                       "poles; set sensors.encoder.counts to %.0f",
                                                       256 * pole_pairs)
                                           : NULL;
}

/* The mistakes that the scenario has made on purpose, and that the user's code has not found. */
static const char *miswiring_cure(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const pm_wiring_spec *const wiring = &scenario->board.wiring;
    const double offset =
        wrapped(scenario, scenario->motor.pole_pairs * scenario->sensors.encoder.offset);
    const struct {
        bool is_made;
        const char *key;
    } mistakes[] = {{wiring->reversed_encoder > 0, "board.wiring.reversed_encoder"},
                    {wiring->motor > 0, "board.wiring.motor"},
                    {wiring->halls > 0, "board.wiring.halls"},
                    {wiring->inverted_halls > 0, "board.wiring.inverted_halls"},
                    {wiring->currents > 0, "board.wiring.currents"},
                    {wiring->inverted_currents > 0, "board.wiring.inverted_currents"},
                    {fabs(offset) > NOTABLE_ERROR, "sensors.encoder.offset"},
                    {fabs(hall_offset(scenario)) > NOTABLE_ERROR, "sensors.hall.offsets"}};
    const char *keys = "";
    for (size_t i = 0; i < PM_COUNT(mistakes); i++) {
        keys = mistakes[i].is_made ? pm_append(self->arena, keys, " and ", mistakes[i].key) : keys;
    }
    const char *const check =
        pm_format(self->arena,
                  "check that your code has the sensor's direction and offset, and %d pole pairs",
                  scenario->motor.pole_pairs);
    return *keys ? pm_format(self->arena, "%s; or take out %s", check, keys) : check;
}

const char *pm_sensor_warning(const pm_diagnosis *self, bool has_failed) {
    const pm_scenario *const scenario = self->scenario;
    const pm_sensor_record *const record = &self->health->sensor;
    if (pm_runs_users_code(scenario) && !has_failed) {
        return NULL;
    }
    if (record->wrong_looks >= WRONG_LOOKS) {
        const char *const cure = pm_position_sensor_cure(self);
        const double latency = scenario->sensors.encoder.delay / 4;
        return pm_format(
            self->arena,
            "the %s angle is wrong from %.6g s: its error reaches %.0f electrical degrees (%.2f "
            "rad). Likely cure: %s",
            scenario->control.uses_hall ? "Hall sensors'" : "encoder's", record->first,
            degrees(record->error), record->error,
            cure ? cure
                 : pm_format(self->arena,
                             "the speed changes too fast for its latency; set "
                             "sensors.encoder.delay to %.2g s and control.encoder_delay to %.2g s",
                             latency, latency));
    }
    if (!pm_runs_users_code(scenario) || self->failures & 1U << PM_LOST_ROTOR) {
        return NULL;
    }
    if (ends_mirrored(self->health)) {
        return pm_format(
            self->arena,
            "the position sensor seems to count backwards from 0 s: the drive follows its "
            "reference with the wrong sign. Likely cure: %s",
            miswiring_cure(self));
    }
    return stays_misaligned(&record->alignment, scenario->duration)
               ? pm_format(self->arena,
                           "the controller's rotor angle seems wrong from %.6g s: much of its "
                           "current gives no "
                           "torque towards the reference. Likely cure: %s",
                           record->alignment.first, miswiring_cure(self))
               : NULL;
}

static pm_extent extent_of(pm_numbers list) {
    pm_extent extent = {1, 1};
    for (size_t i = 0; i < list.count; i++) {
        extent.low = i ? fmin(extent.low, list.items[i]) : list.items[i];
        extent.high = i ? fmax(extent.high, list.items[i]) : list.items[i];
    }
    return extent;
}

const char *pm_current_sensor_cure(const pm_diagnosis *self) {
    const pm_current_sensor_spec *const sensors = &self->scenario->sensors.current;
    const pm_extent gain = extent_of(sensors->gain), offset = extent_of(sensors->offset);
    if (fmax(gain.high - 1, 1 - gain.low) > NOTABLE_READING) {
        return "the current sensors read wrongly; take out sensors.current.gain";
    }
    return sensors->offset.count && fmax(offset.high, -offset.low) >
                                        NOTABLE_READING * self->health->design->current_limit
               ? "the current sensors read wrongly; take out sensors.current.offset"
               : NULL;
}

static bool has_unequal_resistances(const pm_motor_spec *motor) {
    const pm_extent factors = extent_of(motor->resistance_unbalance);
    return motor->resistance * factors.high > UNEQUAL_RESISTANCE * motor->resistance * factors.low;
}

bool pm_has_bad_phase(const pm_health *health) {
    const pm_scenario *const scenario = health->design->scenario;
    const pm_extent factors = extent_of(scenario->motor.resistance_unbalance);
    const pm_extent gain = extent_of(scenario->sensors.current.gain);
    const double drop =
        (factors.high - factors.low) * scenario->motor.resistance * health->design->current_limit;
    return drop > BAD_DROP * health->design->voltage || gain.high - gain.low > BAD_GAIN;
}

const char *pm_phase_warning(const pm_diagnosis *self, bool has_failed) {
    const pm_motor_spec *const motor = &self->scenario->motor;
    const pm_extent gain = extent_of(self->scenario->sensors.current.gain);
    if (has_unequal_resistances(motor)) {
        const double *const factors = motor->resistance_unbalance.items;
        return pm_format(
            self->arena,
            "the phases are unequal from 0 s: a, b and c have a resistance of %.4g, %.4g and %.4g "
            "ohm, as with a loose terminal or a damaged winding. Likely cure: take out "
            "motor.resistance_unbalance",
            factors[0] * motor->resistance, factors[1] * motor->resistance,
            factors[2] * motor->resistance);
    }
    return gain.high - gain.low > UNEQUAL_GAIN &&
                   (has_failed || !pm_runs_users_code(self->scenario))
               ? pm_format(
                     self->arena,
                     "the phases are measured unequally from 0 s: the gains of their current "
                     "sensors range from %.3g to %.3g. Likely cure: take out sensors.current.gain",
                     gain.low, gain.high)
               : NULL;
}
