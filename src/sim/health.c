/* Gathers the evidence while the drive runs. health_report.c puts it into words. */
#include "sim/health_internals.h"

#include "base/constants.h"
#include "design/block_types.h"
#include "design/ratings.h"

enum {
    LONGEST_STRIDE = 127, /* ticks between two looks */
    FEWEST_LOOKS = 200,
    SETTLED_TICKS = 200 /* for which the angle's error must stay small, to count as found */
};

static const double OVER_CURRENT = 1.25;    /* of the limit */
static const double AT_LIMIT = 0.95;        /* of a limit of current or voltage */
static const double TRACKING_SHARE = 0.04;  /* of the speed, or of the distance to travel */
static const double FORCED_SHARE = 1.0 / 3; /* of a swing, that its cause must have */

/* rad/s at which the flux takes the whole voltage. A motor without a magnet makes its own. */
static double top_speed(const pm_design *design) {
    const pm_motor_spec *const motor = &design->scenario->motor;
    const double flux = fmax(motor->flux_linkage, fabs(motor->inductance_d - motor->inductance_q) *
                                                      design->current_limit);
    return design->voltage / (motor->pole_pairs * fmax(flux, 1e-12));
}

static pm_tracking_record start_tracking(const pm_design *design) {
    const pm_scenario *const scenario = design->scenario;
    const bool is_position = design->loop == PM_LOOP_POSITION;
    const pm_profile *const reference =
        is_position ? &scenario->reference.angle : &scenario->reference.speed;
    const double end = (double)scenario->ticks * design->sample_time;
    pm_tracking_record record = {
        .reference = pm_profile_start(reference),
        .near_at = NAN,
        .last = {{.from = 0.9 * end, .low = INFINITY, .high = -INFINITY},
                 {.from = 0.97 * end, .low = INFINITY, .high = -INFINITY}}};
    if (is_position) {
        const double start = scenario->mechanics.initial_angle;
        const double travel =
            fmax(pm_profile_highest(reference), start) - fmin(pm_profile_lowest(reference), start);
        record.floor =
            fmax(fmin(fmax(TRACKING_SHARE * travel, 0.02), 0.5), 2 * pm_encoder_resolution(design));
    } else if (design->loop == PM_LOOP_SPEED) {
        record.floor = fmax(1e-3 * top_speed(design), 5e-3 * pm_profile_largest(reference));
    }
    return record;
}

static void start_oscillation(pm_oscillation_record *record, const pm_design *design,
                              double current_limit) {
    const pm_scenario *const scenario = design->scenario;
    const pm_reference_spec *const reference = &scenario->reference;
    const pm_profile *const profiles[PM_WATCHED_PROFILES] = {
        &reference->angle,      &reference->speed,
        &reference->torque,     &reference->i_d,
        &reference->i_q,        &scenario->mechanics.imposed_speed,
        &scenario->load.torque, &scenario->inverter.dc_voltage};
    for (size_t i = 0; i < PM_WATCHED_PROFILES; i++) {
        record->profiles[i] = pm_profile_start(profiles[i]);
    }
    const double asked =
        hypot(pm_profile_largest(&reference->i_d), pm_profile_largest(&reference->i_q));
    const bool has_own_limit = scenario->control.controller.type->plugin && isfinite(current_limit);
    const double current = fmax(has_own_limit ? current_limit : design->current_limit, asked);
    /* A controller that picks whole vectors ripples by a period's worth of the full voltage. */
    const double ripple = 3 * design->voltage * design->sample_time /
                          fmin(scenario->motor.inductance_d, scenario->motor.inductance_q);
    const bool picks_vectors = scenario->control.controller.type == &pm_predictive_torque_type;
    const double speed =
        fmax(0.02 * top_speed(design), 0.2 * pm_profile_largest(&reference->speed));
    pm_swing_record *const signals = record->signals;
    signals[PM_SWING_SPEED].swings.least = design->loop >= PM_LOOP_SPEED ? speed : INFINITY;
    signals[PM_SWING_I_Q].swings.least = signals[PM_SWING_I_D].swings.least =
        0.5 * current + (picks_vectors ? ripple : 0);
    signals[PM_SWING_U_Q].swings.least = signals[PM_SWING_U_D].swings.least =
        picks_vectors ? INFINITY : 0.7 * design->voltage;
    record->found_signal = PM_UNSET;
}

pm_health pm_health_start(const pm_design *design, const pm_plant *plant, const pm_drive *drive) {
    const pm_scenario *const scenario = design->scenario;
    const double stated = pm_controller_number(scenario, "current_limit");
    const double limit = stated > 0 ? stated : INFINITY;
    pm_health health = {
        .design = design,
        .plant = plant,
        .drive = drive,
        .view = pm_plant_view_of(plant),
        .last_look = -1,
        .stride = (long long)fmin(LONGEST_STRIDE, (double)scenario->ticks / FEWEST_LOOKS) + 1,
        .is_sensorless = design->drive.settings.angle_source != PM_NO_ESTIMATOR,
        .rotor = {.good_since = NAN, .found_at = NAN, .lost_at = NAN, .regained_at = NAN},
        .current = {limit, pow(OVER_CURRENT * limit, 2), NAN, NAN, 0},
        .tracking = start_tracking(design),
        .link = pm_start_link_record(scenario),
        .sensor = pm_start_sensor_record(design),
        .miss = pm_start_miss_record(design)};
    start_oscillation(&health.oscillation, design, limit);
    return health;
}

static void watch_current(pm_current_record *record, const pm_truth *truth) {
    const double squared = truth->i_d * truth->i_d + truth->i_q * truth->i_q;
    if (squared > record->peak_squared) {
        record->speed = isnan(record->first) ? truth->speed_mech : record->speed;
        record->first = isnan(record->first) ? truth->time : record->first;
        record->peak_squared = squared;
        record->peak_at = truth->time;
    }
}

void pm_health_note_fault(pm_health *health, double time, uint32_t status,
                          const pm_drive_input *input) {
    pm_fault_record *const record = &health->faults;
    const pm_abc current = input->current;
    /* A latched trip matters more than the passing faults before it. */
    if (!record->ticks++ || (health->drive->trips && record->status < PM_FAULT_OVER_CURRENT)) {
        const bool has_two = health->design->drive.settings.current_sensors == 2;
        const float third = has_two ? current.a + current.b : current.c;
        *record = (pm_fault_record){
            .ticks = record->ticks,
            .status = status,
            .first = time,
            .current = fmaxf(fmaxf(fabsf(current.a), fabsf(current.b)), fabsf(third)),
            .dc_voltage = input->dc_voltage};
    }
    record->last = time;
}

/* A drive that is disabled or has tripped is not trying, and begins anew when it is back. */
static void pause_watching(pm_health *health) {
    health->rotor.good_since = NAN;
    health->rotor.is_held = false;
    health->oscillation.next_point = 0;
    pm_end_miss(health);
}

/* Past a quarter turn of error, the torque has the wrong sign. */
static void watch_rotor(pm_health *health, const pm_truth *truth, double believed) {
    pm_rotor_record *const record = &health->rotor;
    /* A motor without a magnet is the same after half a turn. */
    const bool has_poles = health->design->scenario->motor.flux_linkage > 0;
    const double turn = has_poles ? PM_TURN : PM_PI;
    const double error = fabs(remainder(believed - truth->angle_elec, turn));
    record->error = error;
    if (error > PM_LARGE_ANGLE_ERROR) {
        record->good_since = NAN;
    } else if (isnan(record->good_since)) {
        record->good_since = truth->time;
    } else if (truth->time - record->good_since >= SETTLED_TICKS * health->design->sample_time) {
        double *const since = isnan(record->found_at) ? &record->found_at : &record->regained_at;
        record->is_held = true;
        *since = isnan(*since) ? record->good_since : *since;
    }
    if (error > turn / 4 && record->is_held) {
        record->lost_speed = isnan(record->lost_at) ? truth->speed_mech : record->lost_speed;
        record->lost_at = isnan(record->lost_at) ? truth->time : record->lost_at;
        record->regained_at = NAN;
    }
    if (truth->time >= health->tracking.last[0].from && error > record->late_error) {
        record->late_error = error;
        record->late_at = truth->time;
    }
}

double pm_health_allowed_error(const pm_health *health, double wanted) {
    return health->design->loop == PM_LOOP_POSITION
               ? health->tracking.floor
               : fmax(health->tracking.floor, TRACKING_SHARE * fabs(wanted));
}

/* `modulation` is the voltage, as a share of the circle within the inverter's hexagon. */
void pm_tally_limits(const pm_health *health, const pm_truth *truth, double modulation,
                     double ticks, pm_limit_tally *tally) {
    const pm_motor_spec *const motor = &health->design->scenario->motor;
    const pm_alpha_beta sensed = health->drive->measurement.current;
    const double current = fmax(hypot(truth->i_d, truth->i_q), hypotf(sensed.alpha, sensed.beta));
    const bool at_current = current >= AT_LIMIT * health->current.limit;
    const bool is_saturated = health->drive->command.is_saturated;
    tally->ticks += ticks;
    tally->at_current_limit += at_current ? ticks : 0;
    tally->at_voltage_limit += modulation >= AT_LIMIT || (is_saturated && !at_current) ? ticks : 0;
    tally->dc_voltage += ticks * truth->dc_voltage;
    tally->steady_voltage += ticks * (motor->pole_pairs * fabs(truth->speed_mech) * truth->flux +
                                      motor->resistance * current);
    tally->speed += ticks * truth->speed_mech;
}

static void watch_tracking(pm_health *health, const pm_truth *truth, double ticks,
                           double modulation) {
    pm_tracking_record *const record = &health->tracking;
    record->wanted = pm_profile_at(&record->reference, truth->time);
    record->value =
        health->design->loop == PM_LOOP_POSITION ? truth->angle_mech : truth->speed_mech;
    const double error = record->value - record->wanted;
    if (fabs(error) <= pm_health_allowed_error(health, record->wanted)) {
        record->near_at = truth->time;
    }
    for (size_t i = 0; i < PM_COUNT(record->last) && truth->time >= record->last[i].from; i++) {
        pm_closing_window *const window = &record->last[i];
        window->error += ticks * error;
        pm_tally_limits(health, truth, modulation, ticks, &window->limits);
        window->low = fmin(window->low, record->wanted);
        window->high = fmax(window->high, record->wanted);
    }
}

static void widen(pm_extent *span, double value, bool afresh) {
    span->low = afresh || value < span->low ? value : span->low;
    span->high = afresh || value > span->high ? value : span->high;
}

/* A swinging load or supply makes a sound loop swing too. */
static bool is_forced(const pm_swing_record *record, double voltage) {
    return record->load.high - record->load.low >
               FORCED_SHARE * (record->torque.high - record->torque.low) ||
           record->dc_voltage.high - record->dc_voltage.low > FORCED_SHARE * voltage;
}

/* Every point of a profile may set off swings of its own. */
static bool has_passed_a_point(pm_oscillation_record *record, double time) {
    if (pm_time_with_slack(time) < record->next_point) {
        return false;
    }
    record->next_point = INFINITY;
    for (size_t i = 0; i < PM_WATCHED_PROFILES; i++) {
        (void)pm_profile_at(&record->profiles[i], time);
        record->next_point = fmin(record->next_point, record->profiles[i].until);
    }
    return true;
}

static void watch_swings(pm_health *health, long long tick, const pm_truth *truth,
                         const double values[PM_SWING_COUNT]) {
    pm_oscillation_record *const record = &health->oscillation;
    const pm_design *const design = health->design;
    /* With the angle wrong, all signals swing. */
    const bool is_adrift = health->is_sensorless && health->rotor.error > PM_PI / 2;
    const bool starts_afresh = has_passed_a_point(record, truth->time) || is_adrift;
    const bool is_free = !design->scenario->mechanics.imposed_speed.count;
    for (int i = 0; i < PM_SWING_COUNT && record->found_signal == PM_UNSET; i++) {
        pm_swing_record *const signal = &record->signals[i];
        pm_swings *const swings = &signal->swings;
        swings->count = starts_afresh ? 0 : swings->count;
        const bool is_new = swings->count <= 1;
        widen(&signal->torque, truth->torque, is_new);
        widen(&signal->load, is_free ? truth->torque_load - truth->torque_cogging : 0, is_new);
        widen(&signal->dc_voltage, truth->dc_voltage, is_new);
        if (isnan(values[i]) || !pm_swings_add(swings, truth->time, values[i])) {
            continue;
        }
        /* Looks that are far apart alias a fast swing, so look at every tick for a while. */
        if (swings->duration < 8 * (double)health->stride * design->sample_time) {
            swings->count = tick >= health->alert_until ? 0 : swings->count;
            health->alert_until = tick + 16 * health->stride;
        }
        if (pm_swings_are_sustained(swings) && !is_forced(signal, design->voltage)) {
            record->found = *swings;
            record->found_signal = i;
            record->found_speed = truth->speed_mech;
        }
    }
}

static bool is_starting(const pm_design *design, const pm_drive *drive) {
    const pm_controller_slot *const slot = &design->drive.startup;
    return slot->step &&
           *(const pm_startup_stage *)(drive->states + slot->state_offset) != PM_STARTED;
}

static void watch_loops(pm_health *health, long long tick, const pm_truth *truth,
                        const double duty[3]) {
    const pm_drive *const drive = health->drive;
    const pm_pair rotor = health->view->rotor;
    const pm_design *const design = health->design;
    const double alpha = (2 * duty[0] - duty[1] - duty[2]) / PM_SQRT3, beta = duty[1] - duty[2];
    const double modulation = sqrt(alpha * alpha + beta * beta);
    if (design->loop >= PM_LOOP_SPEED && !drive->was_disabled) {
        watch_tracking(health, truth, (double)(tick - health->last_look), modulation);
    }
    if (drive->was_disabled || drive->trips) {
        pause_watching(health);
        return;
    }
    health->is_starting = is_starting(design, drive);
    health->rotor.is_held = health->rotor.is_held && !health->is_starting;
    if (health->is_sensorless &&
        (!health->is_starting || truth->time >= health->tracking.last[0].from)) {
        watch_rotor(health, truth, drive->measurement.angle_elec);
    }
    if (health->is_starting) {
        return; /* a rotor that is dragged along rings by itself */
    }
    if (design->loop < PM_LOOP_SPEED) {
        pm_watch_miss(health, truth, modulation);
    }
    pm_watch_sensor(health, truth);
    /* NAN leaves a sample out. A plug-in that picks whole vectors lives on the hexagon's corners,
     * and an injection swings the d axis or the voltage on purpose. */
    const bool has_wave =
        design->drive.settings.follows_estimator &&
        drive->estimates[design->drive.settings.angle_source].injection_voltage != 0;
    const double volts =
        modulation < 1.99 / PM_SQRT3 && !has_wave ? truth->dc_voltage / PM_SQRT3 : NAN;
    const double on_d = drive->feedback.injection == 0 ? 1 : NAN;
    watch_swings(
        health, tick, truth,
        (const double[]){[PM_SWING_SPEED] = truth->speed_mech,
                         [PM_SWING_I_Q] = truth->i_q,
                         [PM_SWING_I_D] = truth->i_d * on_d,
                         [PM_SWING_U_Q] = (beta * rotor[0] - alpha * rotor[1]) * volts,
                         [PM_SWING_U_D] = (alpha * rotor[0] + beta * rotor[1]) * volts * on_d});
}

void pm_health_look(pm_health *health, long long tick, const pm_gating *gating) {
    const pm_scenario *const scenario = health->design->scenario;
    pm_truth truth;
    pm_plant_read_state(health->plant, &truth);
    watch_current(&health->current, &truth);
    health->are_gates_off = pm_gates_are_off(gating);
    pm_watch_link(health, &truth);
    if (scenario->control.controller.type != &pm_duty_type) {
        watch_loops(health, tick, &truth, gating->duty);
    }
    /* An uneven stride cannot lock on to an oscillation, and so miss it. */
    const long long stride = health->stride - (tick * 7 / 5) % (health->stride / 4 + 1);
    const long long next = tick + (tick < health->alert_until ? 1 : stride);
    health->last_look = tick;
    health->next_look = next < scenario->ticks ? next : scenario->ticks;
}
