/* The warnings of a drive that has failed: when, by how much, and the cause or the likely cure. */
#include "base/constants.h"
#include "sim/health_internals.h"

static const double TRIP_MARGIN = 1.25; /* of the current limit, that a sound control may reach */

pm_texts pm_failures_named(pm_arena *arena, unsigned failures) {
    static const char *const names[PM_FAILURE_COUNT] = {
        "lost_rotor", "over_current", "off_reference", "oscillation",
        "tripped",    "over_voltage", "wrong_angle",   "unequal_phases"};
    pm_texts named = {0};
    for (unsigned i = 0; i < PM_FAILURE_COUNT; i++) {
        if (failures & 1U << i) {
            pm_texts_add(arena, &named, names[i]);
        }
    }
    return named;
}

const char *pm_speed_text(pm_arena *arena, double speed) {
    return pm_format(arena, "%.4g rad/s (%.5g rpm)", speed + 0.0, speed * 60 / PM_TURN + 0.0);
}

/* A time is known only to within a few looks. */
const char *pm_cause_before(const pm_diagnosis *self, double time) {
    const double slack = 2 * (double)self->health->stride * self->health->design->sample_time;
    for (size_t i = 0; i < self->count; i++) {
        if (self->causes[i].name && self->causes[i].since <= time + slack) {
            return self->causes[i].name;
        }
    }
    return NULL;
}

/* An effect, which began at `time`, gets no cure of its own. */
static const char *cause_or(const pm_diagnosis *self, double time, const char *cure) {
    const char *const cause = pm_cause_before(self, time);
    return cause ? pm_format(self->arena, "The cause is %s", cause)
                 : pm_format(self->arena, "Likely cure: %s", cure);
}

static const char *rotor_warning(const pm_diagnosis *self) {
    const pm_rotor_record *const record = &self->health->rotor;
    pm_arena *const arena = self->arena;
    const bool ends_wrong = record->late_error > PM_LARGE_ANGLE_ERROR;
    if (!ends_wrong && isnan(record->lost_at)) {
        return NULL;
    }
    const char *const size = pm_format(arena, "its angle is %.2f rad (electrical) off at %.6g s",
                                       record->late_error, record->late_at);
    const char *what = pm_format(arena, "does not hold the rotor: %s", size);
    if (isnan(record->found_at)) {
        what = pm_format(arena, "never found the rotor: %s", size);
    } else if (!isnan(record->lost_at)) {
        what = pm_format(arena, "lost the rotor at %.6g s and %s: %s", record->lost_at,
                         pm_speed_text(arena, record->lost_speed),
                         ends_wrong || isnan(record->regained_at)
                             ? size
                             : pm_format(arena,
                                         "its angle was over a quarter turn off, until it found "
                                         "the rotor again at %.6g s",
                                         record->regained_at));
    }
    return pm_format(arena, "the estimator %s %s. %s", self->scenario->control.feedback, what,
                     cause_or(self, INFINITY, pm_rotor_cure(self)));
}

static const char *oscillation_warning(const pm_diagnosis *self) {
    static const char *const names[PM_SWING_COUNT] = {"speed_mech", "i_q", "i_d", "u_q", "u_d"};
    static const char *const units[PM_SWING_COUNT] = {"rad/s", "A", "A", "V", "V"};
    const pm_oscillation_record *const record = &self->health->oscillation;
    if (record->found_signal == PM_UNSET) {
        return NULL;
    }
    const double frequency = pm_swings_frequency(&record->found);
    return pm_format(
        self->arena,
        "a control loop oscillates from %.6g s: %s swings by %.3g %s peak to peak at "
        "%.3g Hz. %s",
        record->found.first_time, names[record->found_signal], record->found.size,
        units[record->found_signal], frequency,
        cause_or(self, record->found.start_time, pm_oscillation_cure(self, frequency)));
}

static const char *current_warning(const pm_diagnosis *self) {
    const pm_current_record *const record = &self->health->current;
    const pm_fault_record *const faults = &self->health->faults;
    const double peak = sqrt(record->peak_squared);
    if (isnan(record->first)) {
        return NULL;
    }
    const bool follows_trip =
        faults->ticks && faults->status >= PM_FAULT_OVER_CURRENT && faults->first < record->first;
    return pm_format(self->arena,
                     "the current passed its limit of %.4g A by over a quarter at %.6g s, "
                     "and reached %.4g A (%.3g times the limit) at %.6g s. %s",
                     record->limit, record->first, peak, peak / record->limit, record->peak_at,
                     follows_trip
                         ? "The cause is the trip, after which nothing controls the current"
                         : cause_or(self, record->first, pm_current_cure(self)));
}

/* `key` holds the current at which the firmware stops. */
static const char *threshold_cure(const pm_diagnosis *self, const char *key, double threshold) {
    const double limit = self->health->current.limit, time = self->health->faults.first;
    if (threshold >= TRIP_MARGIN * limit || isinf(limit)) {
        return cause_or(self, time,
                        isinf(limit) ? pm_format(self->arena, "raise %s", key)
                                     : pm_current_cure(self));
    }
    return cause_or(self, time,
                    pm_format(self->arena,
                              "set control.controller.current_limit to %.3g A; or raise %s",
                              0.95 * threshold / TRIP_MARGIN, key));
}

static const char *fault_warning(const pm_diagnosis *self) {
    const pm_fault_record *const record = &self->health->faults;
    const pm_scenario *const scenario = self->scenario;
    pm_arena *const arena = self->arena;
    const char *cause = "an input was not finite";
    if (!record->ticks || record->status & (PM_FAULT_ESTIMATE | PM_FAULT_COMMAND)) {
        return NULL; /* the last two end the run, with an error */
    }
    if (record->status & PM_FAULT_OVER_CURRENT) {
        cause = pm_format(
            arena, "the over-current trip latched at %.4g A. %s", record->current,
            threshold_cure(self, "control.trip.over_current", scenario->control.trip.over_current));
    } else if (record->status & PM_FAULT_OVER_VOLTAGE) {
        cause = pm_format(arena, "the over-voltage trip latched at %.4g V. %s", record->dc_voltage,
                          cause_or(self, record->first, pm_link_cure(self)));
    } else if (record->status & PM_FAULT_RAILED) {
        cause = pm_format(
            arena, "a current reading was at the end of its range. %s",
            threshold_cure(self, "sensors.current.range", scenario->sensors.current.range));
    } else if (record->status & PM_FAULT_DC_VOLTAGE) {
        cause = "there was no DC voltage";
    }
    return pm_format(arena, "the firmware %s in %lld ticks, first at %.6g s: %s",
                     self->health->design->drive.settings.opens_on_fault ? "turned the gates off"
                                                                         : "shorted the motor",
                     record->ticks, record->first, cause);
}

/* A reference that moves within the window may be trailed by as much. */
static bool is_off(const pm_health *health, const pm_closing_window *window) {
    return window->limits.ticks > 0 &&
           fabs(window->error / window->limits.ticks) >
               pm_health_allowed_error(health, health->tracking.wanted) +
                   (window->high - window->low);
}

static bool ends_far_off(const pm_health *health) {
    return health->last_look >= health->design->scenario->ticks && !health->drive->was_disabled &&
           is_off(health, &health->tracking.last[0]) && is_off(health, &health->tracking.last[1]);
}

static const char *tracking_warning(const pm_diagnosis *self) {
    const pm_tracking_record *const record = &self->health->tracking;
    pm_arena *const arena = self->arena;
    if (!ends_far_off(self->health)) {
        return NULL;
    }
    const double value = record->wanted + record->last[1].error / record->last[1].limits.ticks;
    const char *const what =
        self->health->design->loop == PM_LOOP_POSITION
            ? pm_format(arena, "position ends at %.6g rad, far from its reference of %.6g rad",
                        value, record->wanted)
            : pm_format(arena, "speed ends at %s, far from its reference of %s",
                        pm_speed_text(arena, value), pm_speed_text(arena, record->wanted));
    const char *const since =
        isnan(record->near_at)
            ? pm_format(arena, "did not reach it in %.6g s", self->scenario->duration)
            : pm_format(arena, "was last near it at %.6g s", record->near_at);
    return pm_format(arena, "the %s, and %s. %s", what, since, pm_tracking_cause(self));
}

static const char *miss_warning(const pm_diagnosis *self) {
    const pm_miss *const miss = pm_steady_miss(self->health);
    if (!miss) {
        return NULL;
    }
    const pm_pair wanted = miss->wanted / miss->looks, mean = wanted + miss->error / miss->looks;
    const bool is_torque = self->health->design->loop == PM_LOOP_TORQUE;
    const char *const size =
        is_torque ? pm_format(self->arena, "its mean is %.4g Nm for %.4g Nm", mean[0], wanted[0])
                  : pm_format(self->arena,
                              "the mean of i_d is %.4g A for %.4g A, and of i_q %.4g A for %.4g A",
                              mean[0], wanted[0], mean[1], wanted[1]);
    return pm_format(self->arena, "the %s misses its reference from %.6g s to %.6g s: %s. %s",
                     is_torque ? "torque" : "current", miss->from, miss->to, size,
                     pm_miss_cause(self, miss));
}

/* `as_cause` names this failure in the warnings after it; NULL if it explains none. */
static void add(pm_diagnosis *self, pm_failure failure, const char *warning, const char *as_cause,
                double since, pm_texts *warnings) {
    if (warning) {
        pm_texts_add(self->arena, warnings, warning);
        self->failures |= 1U << failure;
        self->causes[self->count].name = as_cause;
        self->causes[self->count++].since = since;
    }
}

/* Causes come before their effects. */
unsigned pm_health_report(const pm_health *health, pm_arena *arena, pm_texts *warnings) {
    static const char estimator[] = "the estimator's wrong angle";
    pm_diagnosis self = {.health = health, .scenario = health->design->scenario, .arena = arena};
    const pm_rotor_record *const rotor = &health->rotor;
    const pm_fault_record *const faults = &health->faults;
    const bool oscillates = health->oscillation.found_signal != PM_UNSET;
    const double swings_since = health->oscillation.found.first_time;
    const bool trips_first = oscillates && faults->ticks && faults->first < swings_since;
    const bool has_failed = ends_far_off(health) || pm_steady_miss(health) || faults->ticks ||
                            !isnan(health->current.first) || oscillates;
    add(&self, PM_UNEQUAL_PHASES, pm_phase_warning(&self, has_failed),
        pm_has_bad_phase(health) ? "the unequal phases" : NULL, 0, warnings);
    add(&self, PM_LOST_ROTOR, rotor_warning(&self), estimator,
        isnan(rotor->found_at) ? 0 : fmin(rotor->lost_at, health->tracking.last[0].from), warnings);
    add(&self, PM_WRONG_ANGLE, pm_sensor_warning(&self, has_failed),
        "the position sensor's wrong angle", isnan(health->sensor.first) ? 0 : health->sensor.first,
        warnings);
    add(&self, PM_TRIPPED, trips_first ? fault_warning(&self) : NULL, "the trip", faults->first,
        warnings);
    add(&self, PM_OSCILLATION, oscillation_warning(&self), "the oscillation", swings_since,
        warnings);
    add(&self, PM_OVER_CURRENT, current_warning(&self), NULL, 0, warnings);
    add(&self, PM_TRIPPED, trips_first ? NULL : fault_warning(&self), NULL, 0, warnings);
    add(&self, PM_OVER_VOLTAGE, pm_link_warning(&self), NULL, 0, warnings);
    add(&self, PM_OFF_REFERENCE, miss_warning(&self), NULL, 0, warnings);
    /* An estimator that has found the rotor again does not explain how the run ends. */
    for (size_t i = 0; i < self.count && rotor->late_error <= PM_LARGE_ANGLE_ERROR; i++) {
        self.causes[i].name = self.causes[i].name == estimator ? NULL : self.causes[i].name;
    }
    add(&self, PM_OFF_REFERENCE, tracking_warning(&self), NULL, 0, warnings);
    return self.failures;
}
