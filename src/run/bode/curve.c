#include "run/bode/curve.h"

#include "base/constants.h"
#include "run/bode/crossings.h"

enum { POINTS_FOR_CROSSINGS = 30 }; /* are kept back from the steps of the phase */

/* Ratios of neighbouring frequencies. */
static const double usual_step = 1.3, step_at_crossing = 1.1, finest_step = 1.02;
static const double finest_step_of_loop = 1.005, finest_step_at_resonance = 1.0002;

static const double largest_phase_step = 20 * PM_PI / 180; /* rad */

/* Windows, as multiples of the group delay, which at a resonance is its decay time. A point that
 * has had less than the second is measured again, and the third will do until the steps are small.
 */
static const double usual_window = 12, shortest_window = 6, shortest_rough_window = 1.5;

void pm_bode_insert(pm_bode *bode, const pm_bode_point *point) {
    size_t at = bode->count++;
    for (; at > 0 && bode->points[at - 1].frequency > point->frequency; at--) {
        bode->points[at] = bode->points[at - 1];
    }
    bode->points[at] = *point;
}

void pm_bode_remove(pm_bode *bode, const pm_bode_point *point) {
    bode->count--;
    for (size_t at = (size_t)(point - bode->points); at < bode->count; at++) {
        bode->points[at] = bode->points[at + 1];
    }
}

/* rad by which the phase of a response changes from this point to the next, beyond the noise. */
static double phase_change_after(const pm_bode_point *a, double complex ratio) {
    const pm_bode_point *const b = a + 1;
    const bool has_phase =
        fmax(a->uncertainty, b->uncertainty) < 0.5 && (pm_is_trusted(a) || pm_is_trusted(b));
    return has_phase ? fmax(fabs(carg(ratio)) - 2 * (a->uncertainty + b->uncertainty), 0) : 0;
}

static double mechanics_phase_change_after(const pm_bode_point *a) {
    return phase_change_after(a, a[1].mechanics / a->mechanics);
}

/* An estimator that varies in time makes the loop's phase scatter, however close the points are.
 * So only the mechanics are followed to the finest steps. */
static double phase_step_after(const pm_bode_point *a) {
    const double of_loop = fmax(phase_change_after(a, a[1].open / a->open),
                                phase_change_after(a, a[1].closed / a->closed));
    return fmax(a[1].frequency > finest_step_of_loop * a->frequency ? of_loop : 0,
                mechanics_phase_change_after(a));
}

static double group_delay_after(const pm_bode_point *a) {
    return phase_step_after(a) / (PM_TURN * (a[1].frequency - a->frequency));
}

static pm_next_point point_after(const pm_bode_point *a, const pm_curve_plan *plan) {
    return (pm_next_point){.frequency = pm_frequency_between(a, a + 1, 0.5),
                           .leeway = pow(a[1].frequency / a->frequency, 0.15),
                           .window =
                               fmin(usual_window * group_delay_after(a), plan->longest_window)};
}

/* Halves a large step of the phase, unless one of its ends had no time to settle. */
static pm_next_point resolve_phase_after(const pm_bode_point *a, const pm_curve_plan *plan) {
    const bool is_large = phase_step_after(a) > largest_phase_step;
    const double needed =
        fmin((is_large ? shortest_rough_window : shortest_window) * group_delay_after(a),
             plan->longest_window / 2);
    const pm_next_point next = point_after(a, plan);
    const pm_bode_point *const shorter = a->window < a[1].window ? a : a + 1;
    if (shorter->window < needed) {
        return (pm_next_point){shorter->frequency, 1, next.window, shorter};
    }
    return is_large && a[1].frequency > finest_step_at_resonance * a->frequency
               ? next
               : (pm_next_point){0};
}

/* By how much the middle of three points misses the line through the others, beyond the noise. */
static double bend_at(const pm_bode *bode, size_t middle) {
    if (middle == 0 || middle + 1 >= bode->count) {
        return 0;
    }
    const pm_bode_point *const b = &bode->points[middle], *const a = b - 1, *const c = b + 1;
    const bool is_negligible = fmax(cabs(b->open), cabs(b->closed)) < 0.01;
    if (is_negligible || !pm_is_trusted(a) || !pm_is_trusted(b) || !pm_is_trusted(c)) {
        return 0;
    }
    const double share = log(b->frequency / a->frequency) / log(c->frequency / a->frequency);
    const double complex rises[][2] = {
        {b->open / a->open, c->open / b->open},
        {b->closed / a->closed, c->closed / b->closed},
        {(1 + b->open) / (1 + a->open), (1 + c->open) / (1 + b->open)}};
    double bend = 0;
    for (size_t i = 0; i < PM_COUNT(rises); i++) {
        bend = fmax(bend, cabs((1 - share) * clog(rises[i][0]) - share * clog(rises[i][1])));
    }
    return bend - 2 * (a->uncertainty + b->uncertainty + c->uncertainty) / 3;
}

/* On the flank of a resonance, the gain margin depends much on where the phase crosses. */
static bool is_steep_at_phase_crossover(const pm_bode_point *a) {
    const pm_bode_point *const b = a + 1;
    return pm_is_trusted(a) && pm_is_trusted(b) && pm_given(pm_phase_crossing(a->open, b->open)) &&
           mechanics_phase_change_after(a) > largest_phase_step / 4;
}

typedef enum { AT_CROSSING, AT_EXTREME, AT_BEND, REASONS } reason;

static bool needs_point_after(const pm_bode *bode, size_t index, reason why) {
    const pm_bode_point *const a = &bode->points[index], *const b = a + 1;
    const double step = b->frequency / a->frequency;
    if (why == AT_CROSSING && is_steep_at_phase_crossover(a)) {
        return step > finest_step_at_resonance;
    }
    if (step < finest_step || !(pm_is_trusted(a) || pm_is_trusted(b))) {
        return false;
    }
    const bool crosses = pm_given(pm_gain_crossing(a->closed, b->closed, PM_HALF_POWER)) ||
                         (bode->has_open_loop && (pm_given(pm_gain_crossing(a->open, b->open, 1)) ||
                                                  pm_given(pm_phase_crossing(a->open, b->open))));
    /* A peak or a notch needs closer points than a mere bend, to be found in its place. */
    bool is_at_extreme = false;
    for (size_t i = index ? index : 1; bode->has_mechanics && i <= index + 1 && i + 1 < bode->count;
         i++) {
        const pm_bode_point *const p = &bode->points[i];
        const double size = cabs(p->mechanics);
        is_at_extreme |= pm_is_trusted(p - 1) && pm_is_trusted(p + 1) &&
                         (size > cabs(p[-1].mechanics)) == (size > cabs(p[1].mechanics));
    }
    return why == AT_CROSSING  ? crosses && step > step_at_crossing
           : why == AT_EXTREME ? is_at_extreme && step > 1.04
                               : fmax(bend_at(bode, index), bend_at(bode, index + 1)) > 0.05;
}

/* Below here the loop only does what it is told, and each point takes longer than the last. */
static bool is_low_enough(const pm_bode *bode, const pm_curve_plan *plan, double effort) {
    const pm_bode_point *const lowest = bode->points;
    /* A slow loop stops as soon as it has the peak of its closed-loop gain. */
    const bool has_all_figures = effort > 0.5 && bode->count > 1 && pm_is_trusted(lowest + 1) &&
                                 cabs(lowest->closed) < 1.015 * cabs(lowest[1].closed);
    const bool follows = bode->has_open_loop ? cabs(lowest->open) > (has_all_figures ? 2 : 6) &&
                                                   cabs(lowest->closed) > 0.8
                                             : cabs(lowest->closed - 1) < 0.15;
    /* A high gain leaves little of the sine, so lower points would be lost in noise too. */
    const bool is_suppressed = bode->count > 1 && !pm_is_trusted(lowest + 1) &&
                               cabs(lowest->open) > 4 && cabs(lowest[1].open) > 2;
    const bool is_flat = !bode->has_open_loop && bode->count > 1 && pm_is_trusted(lowest + 1) &&
                         cabs(clog(lowest->closed / lowest[1].closed)) < 0.03;
    return bode->request.from == 0 &&
           !(plan->hints[0] > 0 && lowest->frequency > plan->hints[0] / 3) &&
           ((pm_is_trusted(lowest) && (follows || is_flat) &&
             lowest->frequency < plan->natural / 2) ||
            (!pm_is_trusted(lowest) &&
             lowest->frequency < plan->natural / (is_suppressed ? 2 : 8)));
}

/* The points may run out, so a resonance comes first, and then the places nearest to a gain of 1.
 */
static pm_next_point resolve_phase(const pm_bode *bode, const pm_curve_plan *plan) {
    pm_next_point best = {0};
    double highest = 0;
    for (const pm_bode_point *a = bode->points; a + 1 < bode->points + bode->count; a++) {
        const pm_next_point next = resolve_phase_after(a, plan);
        const double gain = cabs(bode->has_open_loop ? a->open : a->closed);
        const double urgency =
            fmin(gain, 1 / gain) + (mechanics_phase_change_after(a) > largest_phase_step);
        if (next.frequency > 0 && urgency > highest) {
            highest = urgency;
            best = next;
        }
    }
    return best;
}

static pm_next_point fill_in(const pm_bode *bode, const pm_curve_plan *plan, double effort) {
    static const double most_effort[REASONS] = {8, 2, 0.5};
    const pm_next_point at_step = resolve_phase(bode, plan);
    if (at_step.frequency > 0 && effort < most_effort[AT_CROSSING] &&
        bode->count < PM_MAX_BODE_POINTS - POINTS_FOR_CROSSINGS) {
        return at_step;
    }
    for (reason why = 0; why < REASONS; why++) {
        for (size_t i = bode->count - 1; i-- > 0;) {
            const pm_bode_point *const a = &bode->points[i];
            /* A belt far above a slow loop costs next to nothing. */
            const bool is_cheap = why != AT_BEND && a->frequency > 20 * bode->points[0].frequency;
            if ((effort < most_effort[why] || is_cheap) && needs_point_after(bode, i, why)) {
                return point_after(a, plan);
            }
        }
    }
    return (pm_next_point){0};
}

pm_next_point pm_bode_next(const pm_bode *bode, pm_curve_plan *plan, double effort) {
    if (!bode->count) {
        return (pm_next_point){.frequency = plan->top};
    }
    if (bode->count == PM_MAX_BODE_POINTS) {
        return (pm_next_point){0};
    }
    const double lowest = bode->points[0].frequency;
    if (!plan->has_turned && lowest > 1.02 * plan->floor && !is_low_enough(bode, plan, effort)) {
        const double next = lowest / usual_step;
        return next > 1.06 * plan->floor ? (pm_next_point){.frequency = next, .leeway = 1.06}
                                         : (pm_next_point){.frequency = plan->floor};
    }
    plan->has_turned = true;
    for (size_t i = 0; i < PM_COUNT(plan->hints); i++) {
        const double hint = plan->hints[i];
        plan->hints[i] = 0;
        if (hint > lowest && hint < plan->top) {
            return (pm_next_point){.frequency = hint};
        }
    }
    return fill_in(bode, plan, effort);
}
