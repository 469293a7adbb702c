#include "measured/angle.h"

#include <math.h>
#include <string.h>

#include "analysis/orders.h"

enum { DEGREES = 360, MOST_TRIED_ORDERS = 255, SPEED_MEMORY = 32, GAP_STEPS = 4 };

static const double most_turns = 1e10;
static const double overshoot = 1.1; /* noise that is added after wrapping widens the range */

typedef struct {
    double range, travel; /* from least to greatest, and the sum of all steps */
    bool wraps;
} outline;

static outline outline_of(const pm_vector *angle) {
    const double *const a = angle->values;
    double low = a[0], high = a[0], rise = 0, fall = 0, travel = 0;
    for (size_t i = 1; i < angle->count; i++) {
        const double step = a[i] - a[i - 1];
        low = a[i] < low ? a[i] : low;
        high = a[i] > high ? a[i] : high;
        rise = step > rise ? step : rise;
        fall = -step > fall ? -step : fall;
        travel += fabs(step);
    }
    /* One long gap is a jump too, but the angle does not come back from it. */
    const double range = high - low;
    return (outline){range, travel, fmax(rise, fall) > range / 2 && travel > 1.5 * range};
}

/* Takes the short way round, except across a gap, which the recent speed bridges. */
static void unwrap(pm_record *record) {
    double *const angle = record->angle.values;
    const double *const time = record->time.values;
    const double turn = record->turn, keep = 1 - 1.0 / SPEED_MEMORY;
    double added = 0, before = angle[0], recent_angle = 0, recent_time = 0;
    for (size_t i = 1; i < record->angle.count; i++) {
        const double interval = time ? time[i] - time[i - 1] : 0;
        const bool is_gap = i > SPEED_MEMORY && recent_time > 0 &&
                            interval * SPEED_MEMORY > GAP_STEPS * recent_time;
        const double surprise =
            angle[i] - before - (is_gap ? recent_angle / recent_time * interval : 0);
        if (fabs(surprise) > turn / 2) {
            added -= round(surprise / turn);
        }
        before = angle[i];
        angle[i] += added * turn;
        recent_angle = keep * recent_angle + (angle[i] - angle[i - 1]);
        recent_time = keep * recent_time + interval;
    }
}

static void scale(pm_vector *angle, double factor) {
    for (size_t i = 0; factor != 1 && i < angle->count; i++) {
        angle->values[i] *= factor;
    }
}

static pm_periodic_part periodic_part(pm_arena *arena, const pm_record *record, double turns) {
    const size_t count = record->angle.count;
    const pm_order_samples samples = {
        {record->angle.values, count, false}, record->signal.values, NULL};
    const double highest = fmax(1, fmin(0.4 * (double)count / turns, MOST_TRIED_ORDERS));
    return pm_fit_periodic_part(arena, &samples, (int)highest);
}

/* A long ramp could be in either unit, but the signal repeats in only one. 0 if it does in neither.
 */
static double turn_that_repeats(pm_record *record, const outline *shape) {
    pm_arena arena = {0};
    const pm_periodic_part radians = periodic_part(&arena, record, shape->travel / PM_TURN);
    scale(&record->angle, PM_TURN / DEGREES);
    const pm_periodic_part degrees = periodic_part(&arena, record, shape->travel / DEGREES);
    scale(&record->angle, DEGREES / PM_TURN);
    pm_arena_free(&arena);
    const double power = radians.explained + radians.unexplained;
    const double chance = power * fmin(0.2, fmax(0.01, 40 / (double)record->angle.count));
    if (radians.strongest > chance && radians.strongest > 0.9 * degrees.strongest) {
        return PM_TURN;
    }
    /* Over barely one turn anything seems to repeat, and pmsim's own columns are in radians. */
    const bool is_own = strcmp(record->angle_name, "angle_mech") == 0;
    const bool repeats = degrees.strongest > chance && degrees.strongest > 2 * radians.strongest;
    if (is_own) {
        const bool is_sure = shape->range > 1.25 * DEGREES && degrees.explained > 0.9 * power;
        return repeats && is_sure ? DEGREES : PM_TURN;
    }
    return repeats ? DEGREES : 0;
}

static bool infer_turn(pm_record *record, const outline *shape, pm_error *error) {
    static const double usual[] = {1, PM_TURN, DEGREES};
    if (shape->wraps) {
        for (size_t i = 0; i < PM_COUNT(usual); i++) {
            if (shape->range > 0.72 * usual[i] && shape->range < overshoot * usual[i]) {
                record->turn = usual[i];
            }
        }
        return record->turn > 0 ||
               PM_REFUSE(error,
                         "wraps over a range of %.6g, which is no turn in radians or degrees; "
                         "give the counts in a turn with --angle-unit",
                         shape->range);
    }
    const double step = shape->travel / fmax(1, (double)record->angle.count - 1);
    if (shape->range + step < (1 - PM_TURN_SHORTFALL) * DEGREES) {
        record->turn = PM_TURN;
    } else {
        record->turn = step >= PM_PI ? DEGREES : turn_that_repeats(record, shape);
    }
    return record->turn > 0 || PM_REFUSE(error, "could be in degrees or radians, and the signal "
                                                "does not tell; give --angle-unit deg or rad");
}

bool pm_unwrap_angle(pm_record *record, pm_error *error) {
    const outline shape = outline_of(&record->angle);
    const double size = fabs(record->angle.values[0]) + shape.range;
    if (!(size < most_turns * (record->turn > 0 ? record->turn : PM_TURN))) {
        return PM_REFUSE(error, "reaches %.3g, which is too large for an angle", size);
    }
    if (record->turn == 0 && !infer_turn(record, &shape, error)) {
        return false;
    }
    if (shape.wraps) {
        /* A counter may wrap after several turns, but not in the middle of one. */
        const double turns = shape.range / record->turn;
        if (turns < 0.6 && shape.travel > 8 * shape.range) {
            return PM_REFUSE(
                error, "wraps after %.3g of a turn; check its unit, or give --angle-unit", turns);
        }
        unwrap(record);
    }
    scale(&record->angle, PM_TURN / record->turn);
    return true;
}
