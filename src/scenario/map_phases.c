#include "scenario/map_phases.h"

#include <string.h>

#include "base/constants.h"
#include "plant/space_vector.h"
#include "scenario/map_surface.h"

enum { SPANS = 24, DIRECTIONS = 64, MOST_ANGLES = 1441 };

static const double DEGREES = 360 / PM_TURN;
static const double SAME_ANGLE = 2e-4;   /* rad: 0.01 degrees, for angles that were rounded */
static const double SAME_CURRENT = 1e-3; /* of the largest; the transform brings up the rounding */
static const double NO_FLUX = 0.02;      /* of the largest */
static const double LEAST_OFFSET = 1;    /* degrees; less is taken for the mesh's noise */
static const double SPEED_ERROR = 0.1;   /* of the magnet's turning, which harmonics disturb */

static pm_pair turned(pm_pair vector, double angle) {
    return pm_rotate(vector, pm_exact_phasor(angle));
}

/* The largest current and the largest flux. */
static pm_pair largest_of(const pm_map_points *points) {
    pm_pair largest = {0, 0};
    for (const pm_map_row *row = points->rows; row < points->rows + points->count; row++) {
        largest[0] = fmax(largest[0], pm_length(row->current));
        largest[1] = fmax(largest[1], pm_length(row->flux));
    }
    return largest;
}

static int by_angle_and_place(const void *left, const void *right) {
    const pm_map_row *const a = left, *const b = right;
    return a->angle != b->angle ? (a->angle > b->angle) - (a->angle < b->angle)
                                : (a->line[0] > b->line[0]) - (a->line[0] < b->line[0]);
}

/* The rows of one angle keep their order. */
static void sort_by_angle(pm_map_points *points) {
    for (size_t i = 0; i < points->count; i++) {
        points->rows[i].line[0] = i;
    }
    qsort(points->rows, points->count, sizeof *points->rows, by_angle_and_place);
}

/* Sorts the rows, and gives those of each angle. */
static pm_map_points *cut_slices(pm_arena *arena, pm_map_points *points, size_t *count) {
    pm_map_points *slices = NULL;
    sort_by_angle(points);
    *count = 0;
    for (pm_map_row *row = points->rows; row < points->rows + points->count; row++) {
        if (!*count || row->angle - slices[*count - 1].rows->angle > SAME_ANGLE) {
            slices = pm_with_room(arena, slices, *count, sizeof *slices);
            slices[(*count)++] = (pm_map_points){.rows = row};
        }
        slices[*count - 1].count++;
    }
    return slices;
}

/* Whether two slices have the same currents, in the rotor's frame or else in the stator's. */
static bool have_same_currents(const pm_map_points *one, const pm_map_points *other,
                               bool in_stator_frame, double near) {
    const pm_pair turn =
        pm_exact_phasor(in_stator_frame ? other->rows->angle - one->rows->angle : 0);
    bool are_same = one->count == other->count;
    for (size_t i = 0; are_same && i < one->count; i++) {
        are_same =
            pm_length(one->rows[i].current - pm_rotate(other->rows[i].current, turn)) <= near;
    }
    return are_same;
}

static const pm_map_points *slice_at(const pm_map_points *slices, size_t count, double angle) {
    for (size_t i = 0; i < count; i++) {
        if (fabs(remainder(slices[i].rows->angle - angle, PM_TURN)) <= SAME_ANGLE) {
            return &slices[i];
        }
    }
    return NULL;
}

bool pm_complete_phases(pm_arena *arena, pm_map_points *points, pm_texts *notes, pm_error *error) {
    size_t count = 0;
    const pm_map_points *const slices = cut_slices(arena, points, &count);
    const double near = SAME_CURRENT * largest_of(points)[0];
    pm_pair *const vectors = PM_NEW(arena, pm_pair, points->count);
    for (const pm_map_points *a = slices; a < slices + count; a++) {
        const pm_map_points *const b = slice_at(slices, count, a->rows->angle - PM_TURN / 3);
        const pm_map_points *const c = slice_at(slices, count, a->rows->angle + PM_TURN / 3);
        if (count > MOST_ANGLES || !b || !c || !have_same_currents(a, b, false, near) ||
            !have_same_currents(a, c, false, near)) {
            return PM_REFUSE(error,
                             "with psi_a alone, a map needs a whole electrical turn in steps that "
                             "divide 120 degrees, and the same currents at each angle; else add "
                             "psi_b and psi_c");
        }
        for (size_t i = 0; i < a->count; i++) {
            vectors[a->rows + i - points->rows] = pm_phases_to_vector(
                (double[]){a->rows[i].flux[0], b->rows[i].flux[0], c->rows[i].flux[0]});
        }
    }
    for (size_t i = 0; i < points->count; i++) {
        points->rows[i].flux = vectors[i];
    }
    pm_texts_add(arena, notes,
                 "phases b and c were taken to link the flux of phase a, 120 and 240 electrical "
                 "degrees later");
    return true;
}

/* The d-axis lies at `direction * angle + offset` from phase a. */
typedef struct {
    double direction, offset;
} d_axis;

static bool find_d_axis(pm_map_points *points, d_axis *axis, pm_error *error) {
    const pm_pair largest = largest_of(points);
    const pm_map_row *first = NULL, *last = NULL;
    double travel = 0;
    pm_pair sums[2] = {{0, 0}, {0, 0}}; /* of the flux in a frame that turns forwards, and back */
    sort_by_angle(points);
    for (const pm_map_row *row = points->rows; row < points->rows + points->count; row++) {
        if (pm_length(row->current) <= SAME_CURRENT * largest[0] &&
            pm_length(row->flux) > NO_FLUX * largest[1]) {
            const pm_pair before = last ? last->flux : row->flux;
            travel += atan2(pm_dot(pm_quarter_turn(before), row->flux), pm_dot(before, row->flux));
            sums[0] += turned(row->flux, -row->angle);
            sums[1] += turned(row->flux, row->angle);
            first = first ? first : row;
            last = row;
        }
    }
    const double span = first ? last->angle - first->angle : 0;
    const bool is_backwards = travel < 0 && span > SAME_ANGLE;
    *axis = (d_axis){is_backwards ? -1 : 1, atan2(sums[is_backwards][1], sums[is_backwards][0])};
    return span <= SAME_ANGLE || fabs(fabs(travel) / span - 1) <= SPEED_ERROR ||
           PM_REFUSE(error,
                     "without current the flux turns by %.4g degrees, while the rotor turns by "
                     "%.4g electrical degrees with %d pole pairs; check motor.pole_pairs, the "
                     "angle's unit, and whether it is mechanical or electrical",
                     fabs(travel) * DEGREES, span * DEGREES, points->pole_pairs);
}

bool pm_to_rotor_frame(pm_arena *arena, pm_map_points *points, bool turns_currents,
                       bool turns_fluxes, pm_texts *notes, pm_error *error) {
    d_axis axis = {1, 0};
    if (turns_fluxes && !find_d_axis(points, &axis, error)) {
        return false;
    }
    axis.offset = fabs(axis.offset) * DEGREES < LEAST_OFFSET ? 0 : axis.offset;
    for (pm_map_row *row = points->rows; row < points->rows + points->count; row++) {
        row->angle = axis.direction * row->angle + axis.offset;
        row->current = turns_currents ? turned(row->current, -row->angle) : row->current;
        row->flux = turns_fluxes ? turned(row->flux, -row->angle) : row->flux;
    }
    pm_texts_add(
        arena, notes,
        pm_format(arena, "its phase quantities were transformed to d and q, with the d-axis %s%s",
                  axis.offset == 0
                      ? "on phase a at the angle 0"
                      : pm_format(arena,
                                  "%.1f electrical degrees from phase a at the angle 0, where the "
                                  "magnet's flux lies",
                                  axis.offset * DEGREES),
                  axis.direction > 0 ? "" : "; the angle counts from phase a towards c"));
    return true;
}

/* The currents that every angle covers: how far they reach in each direction, from +d on. */
typedef struct {
    double reach[DIRECTIONS];
    pm_pair directions[DIRECTIONS];
} current_range;

static current_range shared_range(const pm_map_points *slices, size_t count) {
    current_range shared;
    for (int k = 0; k < DIRECTIONS; k++) {
        shared.directions[k] = pm_exact_phasor(PM_TURN * k / DIRECTIONS);
        shared.reach[k] = INFINITY;
        for (const pm_map_points *slice = slices; slice < slices + count; slice++) {
            double reach = -INFINITY;
            for (size_t i = 0; i < slice->count; i++) {
                reach = fmax(reach, pm_dot(slice->rows[i].current, shared.directions[k]));
            }
            shared.reach[k] = fmin(shared.reach[k], reach);
        }
    }
    return shared;
}

/* Equal steps, counted from zero so that a map can be mirrored there. */
static size_t grid_within(const current_range *shared, double near, pm_pair *nodes) {
    const pm_pair high = {shared->reach[0], shared->reach[DIRECTIONS / 4]};
    const pm_pair low = {-shared->reach[DIRECTIONS / 2], -shared->reach[3 * DIRECTIONS / 4]};
    const pm_pair step = (high - low) / SPANS;
    size_t count = 0;
    for (int i = 0; step[0] > 0 && step[1] > 0 && i < (SPANS + 1) * (SPANS + 1); i++) {
        const div_t line = div(i, SPANS + 1);
        nodes[count] = step * (pm_pair){round(low[0] / step[0]) + line.quot,
                                        round(low[1] / step[1]) + line.rem};
        bool is_inside = true;
        for (int k = 0; k < DIRECTIONS; k++) {
            is_inside &= pm_dot(nodes[count], shared->directions[k]) <= shared->reach[k] + near;
        }
        count += is_inside;
    }
    return count;
}

/* A spline over the currents of one slice. It also serves those whose phase currents are the same.
 */
typedef struct {
    pm_arena arena;
    const pm_map_points *slice;
    pm_map_surface surface;
} spline;

static bool resample(spline *shared, const pm_map_points *slice, double near, const pm_pair *nodes,
                     size_t count, pm_map_row *rows) {
    if (!shared->slice || !have_same_currents(shared->slice, slice, true, near)) {
        pm_arena_free(&shared->arena);
        shared->slice = slice;
        if (!pm_surface_start(&shared->arena, slice, &shared->surface)) {
            return false;
        }
        pm_surface_smooth(&shared->surface, 0);
    }
    const pm_pair turn = pm_exact_phasor(slice->rows->angle - shared->slice->rows->angle);
    pm_arena scratch = {0};
    pm_pair *const values = PM_NEW(&scratch, pm_pair, slice->count);
    for (int is_torque = 0; is_torque < 2; is_torque++) {
        for (size_t i = 0; i < slice->count; i++) {
            const pm_map_row *const row = &slice->rows[i];
            values[i] = is_torque ? (pm_pair){row->torque, 0} : row->flux;
        }
        pm_surface_fit(&shared->surface, shared->slice, values);
        for (size_t i = 0; i < count; i++) {
            const pm_pair value = pm_surface_at(&shared->surface, pm_rotate(nodes[i], turn));
            rows[i] = (pm_map_row){.current = nodes[i],
                                   .flux = is_torque ? rows[i].flux : value,
                                   .angle = slice->rows->angle,
                                   .torque = value[0]};
        }
    }
    pm_arena_free(&scratch);
    return true;
}

/* The spline is exact for linear values only, so it carries what the fluxes leave of the torque. */
static void add_flux_torque(pm_map_points *points, double factor) {
    for (pm_map_row *row = points->rows; row < points->rows + points->count; row++) {
        row->torque += points->has_torque ? factor * pm_flux_torque(points, row) : 0;
    }
}

/* Sinusoidal phase currents give the same d and q at each angle, but for their rounding. */
static bool average_currents(const pm_map_points *slices, size_t count, double near) {
    for (size_t k = 1; k < count; k++) {
        if (!have_same_currents(slices, &slices[k], false, near)) {
            return false;
        }
    }
    for (size_t i = 0; i < slices->count; i++) {
        pm_pair mean = {0, 0};
        for (size_t k = 0; k < count; k++) {
            mean += slices[k].rows[i].current / (double)count;
        }
        for (size_t k = 0; k < count; k++) {
            slices[k].rows[i].current = mean;
        }
    }
    return true;
}

bool pm_share_currents(pm_arena *arena, pm_map_points *points, pm_texts *notes, pm_error *error) {
    size_t count = 0;
    const pm_map_points *const slices = cut_slices(arena, points, &count);
    const double near = SAME_CURRENT * largest_of(points)[0];
    if (average_currents(slices, count, near)) {
        return true;
    }
    if (count > MOST_ANGLES) {
        return PM_REFUSE(error, "the rotor angle has %zu values, over the limit of %d", count,
                         MOST_ANGLES);
    }
    const current_range shared = shared_range(slices, count);
    pm_pair nodes[(SPANS + 1) * (SPANS + 1)];
    const size_t each = grid_within(&shared, near, nodes);
    pm_map_row *const rows = PM_NEW(arena, pm_map_row, each * count + 1);
    spline surface = {0};
    bool ok = each > 0;
    add_flux_torque(points, -1);
    for (size_t k = 0; ok && k < count; k++) {
        ok = resample(&surface, &slices[k], near, nodes, each, rows + k * each);
    }
    pm_arena_free(&surface.arena);
    if (!ok) {
        return PM_REFUSE(error, "its angles have no range of d- and q-axis currents in common; "
                                "each angle needs a whole grid of currents");
    }
    points->rows = rows;
    points->count = each * count;
    points->gaps = PM_COUNT(nodes) - each;
    add_flux_torque(points, 1);
    pm_texts_add(arena, notes,
                 pm_format(arena,
                           "each angle was resampled onto one grid of i_d and i_q, within the "
                           "currents that all angles cover: up to %.4g A",
                           largest_of(points)[0]));
    return true;
}
