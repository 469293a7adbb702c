/* A torque or a current that steadily misses its reference, at any time in the run. */
#include "design/block_types.h"
#include "design/ratings.h"
#include "plant/space_vector.h"
#include "sim/health_internals.h"

enum {
    LONGEST_GAP = 3, /* looks within bounds, which ripple may cause, that do not end a miss */
    FEWEST_LOOKS = 16,
    FEWEST_TICKS = 200
};

static const double ALLOWED_SHARE = 0.1;                     /* of the reference */
static const double SHORTEST_SHARE = 0.1, LONG_ENOUGH = 0.5; /* of the run, and in s */
static const double STANDARD_ERRORS = 3; /* by which the mean must be too large */

/* The floor under the allowed error, as shares of the largest reference and of the rated value. */
static const double OF_LARGEST = 0.02, OF_RATED = 0.01, MOST_OF_LARGEST = 0.25,
                    OF_RATED_IF_IDLE = 0.05;

pm_miss_record pm_start_miss_record(const pm_design *design) {
    const pm_scenario *const scenario = design->scenario;
    const pm_reference_spec *const reference = &scenario->reference;
    const bool is_torque = design->loop == PM_LOOP_TORQUE;
    const pm_profile *const first = is_torque ? &reference->torque : &reference->i_d;
    const double largest = hypot(pm_profile_largest(first), pm_profile_largest(&reference->i_q));
    const double current = design->current_limit;
    const double rated = is_torque ? pm_rated_at(design, current, true).torque : current;
    pm_miss_record record = {
        .references = {pm_profile_start(first), pm_profile_start(&reference->i_q)},
        .floor = largest > 0
                     ? fmax(OF_LARGEST * largest, fmin(OF_RATED * rated, MOST_OF_LARGEST * largest))
                     : OF_RATED_IF_IDLE * rated};
    if (scenario->control.controller.type == &pm_predictive_torque_type) {
        /* The ticks may all fall on one side of the ripple that a period of one vector makes. */
        record.floor += rated / current * design->voltage * design->sample_time /
                        (2 * scenario->motor.inductance_q);
    }
    if (pm_runs_users_code(scenario) && !first->count && !reference->i_q.count) {
        record.floor = INFINITY; /* it has references of its own */
    }
    return record;
}

static bool is_steady(const pm_health *health, const pm_miss *miss) {
    const double shortest =
        fmax(FEWEST_TICKS * health->design->sample_time,
             fmin(SHORTEST_SHARE * health->design->scenario->duration, LONG_ENOUGH));
    if (miss->looks < FEWEST_LOOKS || miss->to - miss->from < shortest) {
        return false;
    }
    const double mean = pm_length(miss->error) / miss->looks;
    const double variance = fmax(miss->squared_error / miss->looks - mean * mean, 0);
    return mean > miss->allowed / miss->looks + STANDARD_ERRORS * sqrt(variance / miss->looks);
}

/* A user's code may calibrate at first, so there only a miss that lasts to the end counts. */
void pm_end_miss(pm_health *health) {
    pm_miss_record *const record = &health->miss;
    if (record->now.looks == 0) {
        return;
    }
    if (record->found.looks == 0 && !pm_runs_users_code(health->design->scenario) &&
        is_steady(health, &record->now)) {
        record->found = record->now;
    }
    record->now = (pm_miss){0};
}

const pm_miss *pm_steady_miss(const pm_health *health) {
    const pm_miss_record *const record = &health->miss;
    return record->found.looks > 0           ? &record->found
           : is_steady(health, &record->now) ? &record->now
                                             : NULL;
}

void pm_watch_miss(pm_health *health, const pm_truth *truth, double modulation) {
    pm_miss_record *const record = &health->miss;
    pm_miss *const miss = &record->now;
    const pm_feedback *const feedback = &health->drive->feedback;
    const bool is_torque = health->design->loop == PM_LOOP_TORQUE;
    const pm_pair wanted = {pm_profile_at(&record->references[0], truth->time) +
                                (is_torque ? feedback->torque_feedforward : 0),
                            pm_profile_at(&record->references[1], truth->time)};
    const pm_pair error =
        (is_torque ? (pm_pair){truth->torque, 0} : (pm_pair){truth->i_d, truth->i_q}) - wanted;
    const double allowed = fmax(record->floor, ALLOWED_SHARE * pm_length(wanted)) +
                           (is_torque ? 0 : fabsf(feedback->injection));
    const bool is_far = pm_length(error) > allowed;
    record->good_looks = is_far ? 0 : record->good_looks + (record->good_looks <= LONGEST_GAP);
    if (record->good_looks > LONGEST_GAP || pm_dot(wanted, miss->wanted) < 0) {
        pm_end_miss(health);
    }
    if (is_far || miss->looks > 0) {
        miss->from = miss->looks > 0 ? miss->from : truth->time;
        miss->to = is_far ? truth->time : miss->to;
        miss->looks++;
        miss->allowed += allowed;
        miss->squared_error += pow(pm_length(error), 2);
        miss->wanted += wanted;
        miss->error += error;
        pm_tally_limits(health, truth, modulation, 1, &miss->limits);
    }
}
