/* What the files that judge a drive's health share. */
#ifndef PM_SIM_HEALTH_INTERNALS_H
#define PM_SIM_HEALTH_INTERNALS_H

#include "firmware/control/motion_loop.h"
#include "sim/health.h"

/* It may calibrate its sensors, and has gains of its own. */
static inline bool pm_runs_users_code(const pm_scenario *scenario) {
    const pm_block_type *const type = scenario->control.controller.type;
    return type->plugin || type->runs_on_board;
}

/* The evidence. Each `watch` takes one look. */

void pm_tally_limits(const pm_health *health, const pm_truth *truth, double modulation,
                     double ticks, pm_limit_tally *tally);

pm_link_record pm_start_link_record(const pm_scenario *scenario);
void pm_watch_link(pm_health *health, const pm_truth *truth);

pm_sensor_record pm_start_sensor_record(const pm_design *design);
void pm_watch_sensor(pm_health *health, const pm_truth *truth);

pm_miss_record pm_start_miss_record(const pm_design *design);
void pm_watch_miss(pm_health *health, const pm_truth *truth, double modulation);
void pm_end_miss(pm_health *health);

/* The first miss that was steady, or NULL. */
const pm_miss *pm_steady_miss(const pm_health *health);

/* The words. A cure reads "set KEY to VALUE", "take out KEY", "raise KEY" or "lower KEY". Keys that
 * change together are joined by "and", and "; or" starts another way. */

typedef struct {
    const pm_health *health;
    const pm_scenario *scenario;
    pm_arena *arena;
    unsigned failures; /* found so far */
    struct {
        const char *name;       /* NULL unless the failure may explain others */
        double since;           /* s */
    } causes[PM_FAILURE_COUNT]; /* in the order in which they were found */
    size_t count;
} pm_diagnosis;

/* The first failure found that had begun by this time and may explain another; NULL if none. */
const char *pm_cause_before(const pm_diagnosis *self, double time);

const char *pm_speed_text(pm_arena *arena, double speed);

/* Each is NULL if that part is sound. `has_failed` says that the drive shows some other failure. */
const char *pm_link_warning(const pm_diagnosis *self);
const char *pm_sensor_warning(const pm_diagnosis *self, bool has_failed);
const char *pm_phase_warning(const pm_diagnosis *self, bool has_failed);

/* The phases differ by so much that they explain whatever else has failed. */
bool pm_has_bad_phase(const pm_health *health);

/* Keeps the link under its limit and under the trip level. */
const char *pm_link_cure(const pm_diagnosis *self);
const char *pm_brake_cure(const pm_diagnosis *self);

/* Each is NULL if those sensors read well enough. */
const char *pm_position_sensor_cure(const pm_diagnosis *self);
const char *pm_current_sensor_cure(const pm_diagnosis *self);

const char *pm_rotor_cure(const pm_diagnosis *self);
const char *pm_current_cure(const pm_diagnosis *self);
const char *pm_oscillation_cure(const pm_diagnosis *self, double frequency);

/* Whole sentences, on why the speed or the position ends far off, and why a miss is steady. */
const char *pm_tracking_cause(const pm_diagnosis *self);
const char *pm_miss_cause(const pm_diagnosis *self, const pm_miss *miss);

#endif
