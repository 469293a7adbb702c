/* The cures for a control that has failed. Each names only keys that act in this scenario, and that
 * are not yet as it would set them. */
#include "base/constants.h"
#include "design/block_types.h"
#include "design/motion.h"
#include "design/ratings.h"
#include "sim/health_internals.h"

static const double MODEL_ERROR = 0.05;   /* of a parameter, from which it is worth correcting */
static const double UNSTABLE_MODEL = 0.3; /* the same, from which it may make a loop oscillate */
static const double HIGH_CURRENT_GAIN = 0.45; /* bandwidth times delay; the default is 0.3 */
static const double FAST_RINGING = 0.12;      /* cycles in the current loop's delay */
static const double NEAR_THE_LINK =
    0.85; /* of the voltage, from which the back-EMF leaves too little */
static const double NEEDS_THE_VOLTAGE = 0.6; /* of it; below this only swings reach the limit */
static const double LEAST_DAMPING = 0.2;     /* ratio, of a speed loop that settles */
static const double IN_VALLEYS = 0.1; /* of the time, that a rippling link may limit the voltage */
static const double QUIET_VOLTAGE = 0.02; /* of the voltage, as a standard deviation */
static const double OVERHAULING = 0.9;    /* of the torque limit, as heat may lower that */
static const double INJECTED_SHARE = 0.2; /* of the current limit */
static const double SAGGING = 0.85;       /* of the supply's voltage */
static const double ROUGH_COUNT = 0.25; /* of the current limit, that one count's flux stands for */

static bool is_written(const pm_diagnosis *self, const char *key) {
    const cJSON *const node = pm_document_get(&self->scenario->document, key);
    return node && !cJSON_IsNull(node);
}

/* Takes out those of the keys that the scenario has. NULL if it has none. */
static const char *back_to_defaults(const pm_diagnosis *self, const char *const *keys) {
    const char *written = "";
    for (; *keys; keys++) {
        written =
            is_written(self, *keys) ? pm_append(self->arena, written, " and ", *keys) : written;
    }
    return *written ? pm_format(self->arena, "for the default tuning, take out %s", written) : NULL;
}

static const char *default_current_loop(const pm_diagnosis *self) {
    static const char *const keys[] = {"control.controller.current_bandwidth",
                                       "control.controller.current_kp",
                                       "control.controller.current_ki", NULL};
    return back_to_defaults(self, keys);
}

static const char *default_speed_loop(const pm_diagnosis *self) {
    static const char *const keys[] = {"control.controller.speed_bandwidth",
                                       "control.controller.speed_kp",
                                       "control.controller.speed_ki",
                                       "control.controller.position_gain",
                                       "control.controller.gains",
                                       "control.controller.weights",
                                       "control.speed_filter",
                                       "control.hall.bandwidth",
                                       NULL};
    return back_to_defaults(self, keys);
}

static const char *slower_speed_loop(const pm_diagnosis *self) {
    return pm_format(self->arena, "set control.controller.speed_bandwidth to %.3g rad/s",
                     pm_controller_number(self->scenario, "speed_bandwidth") / 3);
}

/* NULL also if the default would be quicker than the user's bandwidth. */
static const char *calmer_default(const pm_diagnosis *self) {
    const pm_design *const design = self->health->design;
    const char *const cure = default_speed_loop(self);
    const bool is_gentle =
        cure && pm_ends_with(cure, "take out control.controller.speed_bandwidth") &&
        pm_controller_number(self->scenario, "speed_bandwidth") <
            pm_default_speed_bandwidth(design, design->response.torque_bandwidth);
    return is_gentle ? NULL : cure;
}

static const char *sample_faster(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const bool needs_carrier =
        is_written(self, "inverter.switching_frequency") && scenario->half_periods % 4;
    return pm_format(
        self->arena, "set control.sample_time to %.9g s%s", scenario->control.sample_time / 2,
        needs_carrier ? pm_format(self->arena, " and inverter.switching_frequency to %.9g Hz",
                                  2 * scenario->inverter.switching_frequency)
                      : "");
}

static const char *supply_key(const pm_scenario *scenario) {
    return pm_has_mains(&scenario->inverter.dc_link) ? "inverter.dc_link.mains_voltage"
                                                     : "inverter.dc_voltage";
}

/* The share of a stated value that heat leaves at the end of the run. */
static double heated(const pm_scenario *scenario, const pm_profile *temperature,
                     double coefficient) {
    pm_profile_cursor cursor = pm_profile_start(temperature);
    return pm_temperature_factor(&scenario->motor, &cursor, coefficient, scenario->duration);
}

enum { RESISTANCE = 1, INDUCTANCES = 2, FLUX = 4, INERTIA = 8 };

/* Corrects those of `parameters` that are off by over `share`. NULL if none is. */
static const char *model_cure(const pm_diagnosis *self, unsigned parameters, double share) {
    const pm_scenario *const scenario = self->scenario;
    const pm_model_spec *const model = &scenario->control.model;
    const pm_motor_spec *const motor = &scenario->motor;
    const struct {
        unsigned kind;
        const char *name, *unit;
        double believed, truth;
    } values[] = {{RESISTANCE, "resistance", "ohm", model->resistance,
                   motor->resistance * heated(scenario, &motor->winding_temperature,
                                              motor->resistance_coefficient)},
                  {INDUCTANCES, "inductance_d", "H", model->inductance_d, motor->inductance_d},
                  {INDUCTANCES, "inductance_q", "H", model->inductance_q, motor->inductance_q},
                  {FLUX, "flux_linkage", "Wb", model->flux_linkage,
                   motor->flux_linkage *
                       heated(scenario, &motor->magnet_temperature, motor->flux_coefficient)},
                  {INERTIA, "inertia", "kg m^2", model->inertia, pm_total_inertia(scenario)}};
    parameters &= model->map ? RESISTANCE | INERTIA : ~0U;
    const char *keys = "";
    for (size_t i = 0; i < PM_COUNT(values); i++) {
        if (parameters & values[i].kind &&
            fabs(values[i].believed - values[i].truth) > share * values[i].truth) {
            keys = pm_append(self->arena, keys, " and ",
                             pm_format(self->arena, "control.model.%s to %.4g %s", values[i].name,
                                       values[i].truth, values[i].unit));
        }
    }
    return *keys ? pm_format(self->arena, "control.model differs from the motor; set %s", keys)
                 : NULL;
}

static const char *saturation_cure(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const bool would_use_it = scenario->control.controller.type->with_flux_table ||
                              self->health->design->drive.settings.follows_estimator;
    return scenario->motor.flux_map && !scenario->control.model.map && would_use_it
               ? "the motor saturates; set control.model.flux_map to true"
               : NULL;
}

static const char *first_of(size_t count, const char *const *cures) {
    for (size_t i = 0; i < count; i++) {
        if (cures[i]) {
            return cures[i];
        }
    }
    return NULL;
}

#define FIRST_OF(...) \
    first_of(PM_COUNT(((const char *[]){__VA_ARGS__})), (const char *[]){__VA_ARGS__})

static bool starts_by_auto(const pm_diagnosis *self) {
    return self->scenario->control.startup.method == PM_START_AUTO;
}

/* For a drive that does not start by "auto". */
static const char *auto_start(const pm_diagnosis *self) {
    return self->health->design->drive.settings.follows_estimator
               ? "to find the rotor and measure the motor, set control.startup.method to \"auto\""
               : pm_format(self->arena, "set control.estimators.%s to {\"type\":\"sensorless\"}%s",
                           self->scenario->control.feedback,
                           is_written(self, "control.startup.method")
                               ? " and control.startup.method to \"auto\""
                               : "");
}

static bool is_beyond_the_link(const pm_diagnosis *self, double speed) {
    const pm_motor_spec *const motor = &self->scenario->motor;
    return fabs(speed) * motor->pole_pairs * motor->flux_linkage >
           NEAR_THE_LINK * self->health->design->voltage;
}

/* NULL unless a torque or a current drives a shaft that nothing holds back. */
static const char *run_up_cure(const pm_diagnosis *self, double speed) {
    const pm_scenario *const scenario = self->scenario;
    const pm_design *const design = self->health->design;
    const double base = pm_base_speed(design, pm_rated_at(design, design->current_limit, true));
    return design->loop >= PM_LOOP_SPEED || scenario->mechanics.imposed_speed.count
               ? NULL
               : pm_format(self->arena,
                           "the shaft has run up to %s, where the back-EMF takes the whole "
                           "voltage; to hold it, set mechanics.imposed_speed to %.3g rad/s; or add "
                           "a load",
                           pm_speed_text(self->arena, speed),
                           copysign(fmin(base, fabs(speed)) / 2, speed));
}

/* NULL unless the load has dragged the shaft past every speed that was asked for. */
static const char *overhaul_cure(const pm_diagnosis *self, double speed) {
    const pm_scenario *const scenario = self->scenario;
    const pm_design *const design = self->health->design;
    const double asked = fmax(pm_profile_largest(&scenario->reference.speed),
                              fabs(scenario->mechanics.initial_speed));
    const double most = pm_rated_at(design, fmin(self->health->current.limit, 1e7), true).torque;
    return design->loop >= PM_LOOP_SPEED && !scenario->mechanics.imposed_speed.count &&
                   fabs(speed) > asked &&
                   pm_profile_largest(&scenario->load.torque) > OVERHAULING * most
               ? "the load is over the torque limit, and drags the shaft along; raise "
                 "control.controller.current_limit, or lower the load"
               : NULL;
}

/* NULL at a speed that leaves the controller enough voltage. */
static const char *back_emf_cure(const pm_diagnosis *self, double speed) {
    if (!is_beyond_the_link(self, speed)) {
        return NULL;
    }
    return FIRST_OF(
        run_up_cure(self, speed), overhaul_cure(self, speed),
        pm_format(self->arena,
                  "the back-EMF takes the whole voltage; raise %s, or keep to a lower speed",
                  supply_key(self->scenario)));
}

static const char *flying_start_cure(const pm_diagnosis *self) {
    if (!starts_by_auto(self)) {
        return pm_format(self->arena,
                         "the rotor turns at the start, and is not caught in time; %s; or take out "
                         "mechanics.initial_speed",
                         auto_start(self));
    }
    return FIRST_OF(
        back_emf_cure(self, self->scenario->mechanics.initial_speed),
        pm_format(self->arena, "the rotor turns too fast at the start; %s", sample_faster(self)));
}

static const char *dead_time_cure(const pm_diagnosis *self) {
    const pm_control_spec *const control = &self->scenario->control;
    const bool is_turned_off =
        !control->voltage_correction && is_written(self, "control.voltage_correction");
    const char *keys =
        control->dead_time_compensation ? "" : "control.dead_time_compensation to true";
    keys = is_turned_off
               ? pm_append(self->arena, keys, " and ", "control.voltage_correction to true")
               : keys;
    return *keys && self->scenario->inverter.dead_time > 0 &&
                   control->voltage_source != PM_VOLTAGE_MEASURED
               ? pm_format(self->arena, "the dead time falsifies its voltage; set %s", keys)
               : NULL;
}

static bool is_salient(const pm_motor_spec *motor) {
    return motor->flux_map || motor->inductance_d != motor->inductance_q;
}

/* A locked rotor can neither be aligned nor show its back-EMF. NULL if it is not locked, or if the
 * estimator already injects what it can. */
static const char *locked_rotor_cure(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const pm_design *const design = self->health->design;
    const pm_profile *const imposed = &scenario->mechanics.imposed_speed;
    const pm_block *const estimator =
        &scenario->control.estimators.items[design->drive.settings.angle_source];
    if (!imposed->count || pm_profile_largest(imposed) > 0) {
        return NULL;
    }
    if (!is_salient(&scenario->motor)) {
        return "no estimator can find a locked rotor that has no saliency; set control.feedback to "
               "\"encoder\"";
    }
    if (design->drive.settings.follows_estimator || design->holds_standstill) {
        return NULL;
    }
    return pm_key_find(estimator->type->keys, "injection") && !estimator->type->plugin
               ? pm_format(self->arena,
                           "a locked rotor shows only to HF injection; set %s.injection.current to "
                           "%.2g A",
                           estimator->path, INJECTED_SHARE * design->current_limit)
               : pm_format(self->arena, "a locked rotor shows only to HF injection; %s",
                           auto_start(self));
}

static const char *sensorless_cure(const pm_diagnosis *self) {
    const char *const name = self->scenario->control.feedback;
    const char *const key =
        pm_format(self->arena, "control.estimators.%s.%s", name,
                  is_salient(&self->scenario->motor) ? "injection" : "low_speed_current");
    const bool has_belt = pm_given(self->scenario->load.belt.stiffness) &&
                          self->health->design->loop >= PM_LOOP_SPEED &&
                          !pm_runs_users_code(self->scenario);
    return FIRST_OF(starts_by_auto(self) ? NULL : auto_start(self), saturation_cure(self),
                    self->health->is_starting ? "the start-up has not ended; run for longer" : NULL,
                    calmer_default(self), back_to_defaults(self, (const char *[]){key, NULL}),
                    has_belt ? slower_speed_loop(self) : NULL, dead_time_cure(self),
                    pm_format(self->arena, "raise %s, or stay at a higher speed", key));
}

/* For the papers' filters and plug-ins. */
static const char *own_cure(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const pm_control_spec *const control = &scenario->control;
    if (isnan(self->health->rotor.found_at) && control->startup.method == PM_START_DIRECT) {
        return pm_format(self->arena,
                         "a direct start needs a known angle; set control.startup.method to \"%s\"",
                         self->health->design->loop == PM_LOOP_SPEED ? "ramp" : "align");
    }
    return FIRST_OF(
        dead_time_cure(self), model_cure(self, RESISTANCE | INDUCTANCES | FLUX, MODEL_ERROR),
        scenario->motor.flux_map ? "the motor saturates; lower control.controller.current_limit"
                                 : NULL,
        "stay at a higher speed, change the speed more slowly, or use `pmsim tune`");
}

const char *pm_rotor_cure(const pm_diagnosis *self) {
    if (isnan(self->health->rotor.found_at) && self->scenario->mechanics.initial_speed != 0) {
        return flying_start_cure(self);
    }
    return FIRST_OF(locked_rotor_cure(self), pm_current_sensor_cure(self),
                    model_cure(self, RESISTANCE | INDUCTANCES | FLUX, UNSTABLE_MODEL),
                    self->health->design->drive.settings.follows_estimator
                        ? sensorless_cure(self)
                        : pm_format(self->arena, "%s; or %s", own_cure(self), auto_start(self)));
}

/* A plain PI, or a bandwidth that leaves too little margin for the delay. */
static const char *current_loop_cure(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const pm_design *const design = self->health->design;
    const double kp = pm_controller_number(scenario, "current_kp");
    const double ki = pm_controller_number(scenario, "current_ki");
    const double inductance = fmin(scenario->motor.inductance_d, scenario->motor.inductance_q);
    const double bandwidth =
        pm_given(kp) ? kp / inductance : pm_controller_number(scenario, "current_bandwidth");
    const bool is_too_high =
        bandwidth * fmax(design->lead, design->sample_time) > HIGH_CURRENT_GAIN ||
        ki > bandwidth * (bandwidth * inductance + 2 * scenario->motor.resistance);
    return is_too_high && !pm_runs_users_code(scenario) ? default_current_loop(self) : NULL;
}

/* The user's integral gain or speed filter leaves the speed loop no damping. */
static const char *ringing_cure(const pm_diagnosis *self) {
    const pm_design *const design = self->health->design;
    const pm_speed_response *const loop = &design->response;
    const double lag = self->scenario->control.speed_filter + 1 / loop->torque_bandwidth;
    const double inertia = design->model->inertia;
    const bool rings = loop->proportional - loop->integral * lag <
                       2 * LEAST_DAMPING * sqrt(loop->integral * inertia);
    return loop->proportional > 0 && rings && !pm_runs_users_code(self->scenario)
               ? default_speed_loop(self)
               : NULL;
}

static const char *delay_cure(const pm_diagnosis *self) {
    return self->scenario->control.delay_compensation ? NULL
                                                      : "set control.delay_compensation to true";
}

const char *pm_current_cure(const pm_diagnosis *self) {
    const pm_health *const health = self->health;
    const pm_scenario *const scenario = self->scenario;
    const bool turns_at_first = scenario->mechanics.initial_speed != 0;
    if (health->is_sensorless && turns_at_first &&
        !(health->rotor.found_at < health->current.first)) {
        return flying_start_cure(self);
    }
    if (health->current.limit >= scenario->sensors.current.range &&
        isfinite(health->current.limit)) {
        return "the sensors cannot read it; raise sensors.current.range";
    }
    if (scenario->control.controller.type->runs_on_board) {
        return "check the firmware's calibration and its current loop, and board.wiring";
    }
    const bool steps_too_far = pm_controller_number(scenario, "mean_torque") == 0;
    const bool starts_too_high = scenario->control.startup.current > health->current.limit;
    return FIRST_OF(
        pm_current_sensor_cure(self), pm_position_sensor_cure(self), ringing_cure(self),
        back_emf_cure(self, health->current.speed),
        pm_runs_users_code(scenario) ? "check the plug-in's current loop and its limit" : NULL,
        starts_too_high ? "lower control.startup.current" : NULL, current_loop_cure(self),
        saturation_cure(self), model_cure(self, INDUCTANCES | FLUX, UNSTABLE_MODEL),
        health->is_sensorless && !starts_by_auto(self)
            ? pm_format(self->arena, "the angle was wrong at that time; %s", auto_start(self))
            : NULL,
        starts_by_auto(self) && !(health->rotor.found_at < health->current.first)
            ? "lower control.startup.current"
            : NULL,
        scenario->control.uses_hall && turns_at_first && !scenario->reference.enable.count
            ? pm_format(self->arena,
                        "the Hall observer needs some edges of the turning rotor first; set "
                        "reference.enable to [[%.3g,0],[%.3g,1]]",
                        12 * pm_encoder_resolution(health->design) /
                            fabs(scenario->mechanics.initial_speed),
                        12 * pm_encoder_resolution(health->design) /
                            fabs(scenario->mechanics.initial_speed))
            : NULL,
        steps_too_far ? "set control.controller.mean_torque to true" : NULL,
        default_current_loop(self), delay_cure(self), sample_faster(self));
}

/* The angle jumps by a count, and so does the back-EMF that the current loop expects. */
static const char *count_cure(const pm_diagnosis *self, double frequency) {
    const pm_design *const design = self->health->design;
    const pm_motor_spec *const motor = &self->scenario->motor;
    const double count = pm_encoder_resolution(design);
    const double rate = fabs(self->health->oscillation.found_speed) / count;
    const double jump = motor->pole_pairs * count * motor->flux_linkage / motor->inductance_d;
    const bool is_seen = self->health->oscillation.found_signal == PM_SWING_I_D &&
                         jump > ROUGH_COUNT * design->current_limit;
    return !self->health->is_sensorless && !self->scenario->control.uses_hall && count > 0 &&
                   (is_seen || fabs(frequency - rate) < 0.15 * rate)
               ? pm_format(self->arena,
                           "the encoder's counts cause it; set sensors.encoder.counts to %.0f",
                           fmin(16 * PM_TURN / count, 0x1p30))
               : NULL;
}

/* The decoupling takes the speed's noise for back-EMF. Without a speed loop, a filter costs little.
 */
static const char *noise_cure(const pm_diagnosis *self) {
    const pm_design *const design = self->health->design;
    const double noise = self->scenario->sensors.encoder.speed_noise * design->motor.pole_pairs *
                         design->model->flux_linkage;
    const double filter =
        design->sample_time / 2 * pow(noise / (QUIET_VOLTAGE * design->voltage), 2);
    return design->loop < PM_LOOP_SPEED && !self->health->is_sensorless &&
                   filter > 2 * self->scenario->control.speed_filter
               ? pm_format(self->arena,
                           "the speed's noise causes it; set control.speed_filter to %.2g s",
                           filter)
               : NULL;
}

/* Where the tuning is the default, or is gentler. */
static const char *gentler_tuning(const pm_diagnosis *self, bool is_fast) {
    const pm_scenario *const scenario = self->scenario;
    const pm_design *const design = self->health->design;
    const bool is_rough =
        pm_encoder_resolution(design) > 0 || scenario->sensors.encoder.speed_noise > 0;
    if (design->loop >= PM_LOOP_SPEED && (is_rough || !is_fast)) {
        return slower_speed_loop(self);
    }
    return FIRST_OF(default_current_loop(self), sample_faster(self));
}

const char *pm_oscillation_cure(const pm_diagnosis *self, double frequency) {
    const pm_scenario *const scenario = self->scenario;
    const pm_design *const design = self->health->design;
    /* A loop with too much gain rings where its delay makes a quarter turn. */
    const bool is_fast = frequency * design->lead > FAST_RINGING;
    const bool has_speed_loop = design->loop >= PM_LOOP_SPEED;
    if (pm_runs_users_code(scenario)) {
        const char *const whose =
            scenario->control.controller.type->runs_on_board ? "firmware" : "plug-in";
        return FIRST_OF(
            count_cure(self, frequency),
            pm_format(self->arena,
                      is_fast || !has_speed_loop
                          ? "lower the gains of the %s's current loop"
                          : "lower the gains of the %s's loops, or filter its feedback less",
                      whose));
    }
    const bool is_late =
        scenario->sensors.encoder.delay > 2 * scenario->control.encoder_delay + design->lead &&
        !self->health->is_sensorless && !scenario->control.uses_hall;
    return FIRST_OF(
        current_loop_cure(self), saturation_cure(self), pm_current_sensor_cure(self),
        model_cure(self, INDUCTANCES | FLUX | (has_speed_loop ? INERTIA : 0), UNSTABLE_MODEL),
        noise_cure(self), calmer_default(self), count_cure(self, frequency),
        pm_position_sensor_cure(self), back_emf_cure(self, self->health->oscillation.found_speed),
        is_late ? pm_format(self->arena, "set control.encoder_delay to %.4g s",
                            scenario->sensors.encoder.delay)
                : NULL,
        delay_cure(self), has_speed_loop ? default_current_loop(self) : NULL,
        self->failures & 1U << PM_LOST_ROTOR ? pm_rotor_cure(self) : NULL,
        gentler_tuning(self, is_fast));
}

static const char *sag_cause(const pm_diagnosis *self, double voltage) {
    const pm_dc_link_spec *const link = &self->scenario->inverter.dc_link;
    /* A bridge conducts for about a quarter of the time, and the capacitor bridges the rest. */
    const bool is_ripple =
        pm_has_mains(link) &&
        1 / (2 * link->mains_frequency * link->capacitance) > 8 * link->resistance;
    const bool is_steady_supply = self->scenario->inverter.dc_voltage.count == 1;
    if (!is_steady_supply || !(is_ripple || link->resistance > 0) ||
        voltage > SAGGING * self->health->link.supply) {
        return NULL;
    }
    const pm_design *const design = self->health->design;
    const double current =
        1.5 * design->voltage * design->current_limit / self->health->link.supply;
    const double resistance = (1 - SAGGING) / 2 * self->health->link.supply / current;
    const double capacitance =
        current / (2 * link->mains_frequency * (1 - SAGGING) * self->health->link.supply);
    return pm_format(
        self->arena,
        "The cause is the DC link, which sags to a mean of %.4g V: %s, or lower the load", voltage,
        is_ripple ? pm_format(self->arena, "set inverter.dc_link.capacitance to %.2g F",
                              fmax(capacitance, 2 * link->capacitance))
                  : pm_format(self->arena, "set inverter.dc_link.resistance to %.2g ohm",
                              fmin(resistance, link->resistance / 2)));
}

/* NULL if the drive is at no limit. `more` is another way out, or "". */
static const char *limit_cause(const pm_diagnosis *self, const pm_limit_tally *tally,
                               bool is_braking, const char *more) {
    const pm_scenario *const scenario = self->scenario;
    const bool at_current = tally->at_current_limit > tally->ticks / 2;
    const bool at_voltage = tally->at_voltage_limit > tally->ticks / 2;
    const double voltage = tally->dc_voltage / tally->ticks;
    if (at_voltage && is_braking && voltage > 1.02 * self->health->link.supply) {
        return pm_format(self->arena,
                         "The DC link is the reason, as it takes no more power from braking: %s%s",
                         pm_brake_cure(self), more);
    }
    const char *const overhaul =
        at_voltage ? overhaul_cure(self, tally->speed / tally->ticks) : NULL;
    if (overhaul) {
        return pm_format(self->arena, "The current limit is the reason: %s", overhaul);
    }
    const char *const sag =
        tally->at_voltage_limit > IN_VALLEYS * tally->ticks ? sag_cause(self, voltage) : NULL;
    if (sag) {
        return sag;
    }
    if (!at_voltage || tally->steady_voltage < NEEDS_THE_VOLTAGE * tally->dc_voltage / PM_SQRT3) {
        return at_current ? pm_format(self->arena,
                                      "The current limit is the reason: raise "
                                      "control.controller.current_limit, or lower the load%s",
                                      more)
                          : NULL;
    }
    const bool could_weaken = pm_controller_number(scenario, "field_weakening") == 0 &&
                              self->health->design->loop != PM_LOOP_CURRENT;
    return pm_format(self->arena, "%s: %sraise %s%s, or lower the load or the speed%s",
                     at_current ? "The limits of current and voltage are the reason"
                                : "The voltage limit is the reason",
                     could_weaken ? "set control.controller.field_weakening to true; or " : "",
                     supply_key(scenario),
                     at_current ? " and control.controller.current_limit" : "", more);
}

static const char *likely_cure(const pm_diagnosis *self, const char *cure) {
    return cure ? pm_format(self->arena, "Likely cure: %s", cure) : NULL;
}

/* What keeps the controller from following any reference. NULL if nothing does. */
static const char *earlier_cause(const pm_diagnosis *self, double time) {
    const pm_health *const health = self->health;
    const char *const cause = pm_cause_before(self, time);
    if (cause) {
        return pm_format(self->arena, "The cause is %s", cause);
    }
    if (health->faults.ticks && health->faults.first <= time && health->faults.last >= time) {
        return "The cause is the trip";
    }
    if (health->are_gates_off && self->scenario->control.controller.type->runs_on_board) {
        return "The cause is that the firmware has turned the gates off";
    }
    return NULL;
}

const char *pm_tracking_cause(const pm_diagnosis *self) {
    const pm_health *const health = self->health;
    const pm_tracking_record *const record = &health->tracking;
    const pm_closing_window *const windows = record->last;
    if (self->scenario->mechanics.imposed_speed.count) {
        return "The cause is that the shaft is held: take out mechanics.imposed_speed";
    }
    if (health->is_starting && !health->drive->trips) {
        return starts_by_auto(self)
                   ? "The cause is that the start-up has not found the rotor yet: run for longer"
                   : "The cause is that the start-up has not handed over: run for longer; or lower "
                     "control.startup.align_time";
    }
    /* At its present rate, the error would be gone within ten more runs. */
    const double before = fabs(windows[0].error / windows[0].limits.ticks);
    const double now = fabs(windows[1].error / windows[1].limits.ticks);
    const double apart = (windows[1].from - windows[0].from) / (2 * self->scenario->duration);
    const bool approaches = 10 * (before - now) > apart * now;
    const bool is_braking = health->design->loop == PM_LOOP_SPEED &&
                            record->value * (record->value - record->wanted) > 0;
    const char *const mistake = FIRST_OF(
        pm_position_sensor_cure(self), pm_current_sensor_cure(self), ringing_cure(self),
        health->is_sensorless ? model_cure(self, INDUCTANCES | FLUX, UNSTABLE_MODEL) : NULL);
    return FIRST_OF(
        earlier_cause(self, windows[1].from), likely_cure(self, mistake),
        limit_cause(self, &windows[0].limits, is_braking, approaches ? "; or run for longer" : ""),
        pm_format(self->arena, "No limit is the reason: %s",
                  FIRST_OF(pm_runs_users_code(self->scenario) ? NULL : default_speed_loop(self),
                           approaches ? "run for longer" : NULL,
                           model_cure(self, INERTIA, UNSTABLE_MODEL),
                           "check the loop's gains and its feedback")));
}

const char *pm_miss_cause(const pm_diagnosis *self, const pm_miss *miss) {
    const pm_scenario *const scenario = self->scenario;
    const pm_design *const design = self->health->design;
    const bool is_torque = design->loop == PM_LOOP_TORQUE;
    const pm_limit_tally *const limits = &miss->limits;
    const double speed = limits->speed / limits->ticks, push = speed * miss->wanted[!is_torque];
    const char *const mistake =
        FIRST_OF(pm_position_sensor_cure(self), pm_current_sensor_cure(self),
                 is_torque ? model_cure(self, FLUX, UNSTABLE_MODEL / 2) : NULL);
    const bool has_run_up =
        push > 0 && limits->at_voltage_limit > limits->ticks / 2 && scenario->load.quadratic == 0 &&
        limits->steady_voltage > NEEDS_THE_VOLTAGE * limits->dc_voltage / PM_SQRT3;
    const char *const run_up = likely_cure(self, has_run_up ? run_up_cure(self, speed) : NULL);
    const char *const own = pm_runs_users_code(scenario)
                                ? "check the controller's gains and its motor parameters"
                                : NULL;
    return FIRST_OF(
        earlier_cause(self, (miss->from + miss->to) / 2), likely_cure(self, mistake), run_up,
        limit_cause(self, limits, push < 0, ""),
        likely_cure(self,
                    FIRST_OF(own, is_torque ? saturation_cure(self) : NULL,
                             is_torque ? model_cure(self, INDUCTANCES | FLUX, MODEL_ERROR) : NULL,
                             default_current_loop(self),
                             self->health->is_sensorless ? pm_rotor_cure(self) : NULL,
                             pm_controller_number(scenario, "mean_torque") == 0
                                 ? "set control.controller.mean_torque to true"
                                 : NULL,
                             sample_faster(self))));
}
