#include "scenario/map_corners.h"

#include <stdint.h>

#include "scenario/keys.h"
#include "scenario/map_mending.h"

/* A corner is cut off in steps of STEP_SHARE of both axes, from its own point alone at 1. */
enum { CORNERS = 4, SHALLOW_CUT = 5, DEEPEST_CUT = 7 };
static const double STEP_SHARE = 0.0501;

static const double MOST_LEFT_OUT = 0.15; /* of the points */

/* Of the largest current. A corner below the first is kept whole; one below the second lies near an
 * axis, where a drive works, and gets a shallow cut at most. */
static const double LEAST_CURRENT = 0.5, FAR_CURRENT = 0.8;

/* A torque column that is further off than this share has a wrong scale, and no bad corner. */
static const double MOST_SCALE_ERROR = 0.1;

typedef struct {
    const pm_map_points *points;
    pm_motor_spec *motor;
    pm_pair corners[CORNERS], width;
    int cuts[CORNERS];
} map_cuts;

static bool is_cut_off(const map_cuts *map, int corner, pm_pair current) {
    const pm_pair way = (current - map->corners[corner]) / map->width;
    return map->cuts[corner] &&
           fabs(way[0]) + fabs(way[1]) <= (map->cuts[corner] - 1) * STEP_SHARE + 1e-4;
}

static size_t count_cut_off(const map_cuts *map, int corner) {
    size_t count = 0;
    for (size_t i = 0; i < map->points->count; i++) {
        count += is_cut_off(map, corner, map->points->rows[i].current);
    }
    return count;
}

static bool fit(pm_arena *arena, pm_arena *scratch, const map_cuts *map, pm_texts *notes,
                pm_error *error) {
    pm_motor_spec *const motor = map->motor;
    pm_map_points kept = *map->points;
    kept.rows = PM_NEW(scratch, pm_map_row, kept.count);
    kept.count = 0;
    for (size_t i = 0; i < map->points->count; i++) {
        bool is_kept = true;
        for (int corner = 0; corner < CORNERS; corner++) {
            is_kept &= !is_cut_off(map, corner, map->points->rows[i].current);
        }
        kept.rows[kept.count] = map->points->rows[i];
        kept.count += is_kept;
        kept.gaps += !is_kept;
    }
    pm_flux_grid grid;
    pm_ripple_grid ripple = {0};
    if (!pm_whole_flux_grid(scratch, &kept, &grid, &ripple, notes, error) ||
        !pm_fit_mended_flux_map(arena, scratch, &grid, &motor->map, notes, error)) {
        return false;
    }
    return !ripple.harmonics.count || !pm_default_whole(&motor->flux_map_harmonics, true) ||
           pm_fit_flux_ripple(arena, &ripple, motor->pole_pairs, &motor->map, &motor->ripple,
                              error);
}

static bool would_fit(const map_cuts *map) {
    pm_arena scratch = {0};
    pm_texts notes = {0};
    pm_error ignored = {0};
    const bool ok = fit(&scratch, &scratch, map, &notes, &ignored);
    pm_arena_free(&scratch);
    return ok;
}

static void cut_all_corners(map_cuts *map) {
    pm_pair ends[2] = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    double largest = 0;
    for (size_t i = 0; i < map->points->count; i++) {
        const pm_pair current = map->points->rows[i].current;
        ends[0] = (pm_pair){fmin(ends[0][0], current[0]), fmin(ends[0][1], current[1])};
        ends[1] = (pm_pair){fmax(ends[1][0], current[0]), fmax(ends[1][1], current[1])};
        largest = fmax(largest, hypot(current[0], current[1]));
    }
    map->width = ends[1] - ends[0];
    for (int corner = 0; corner < CORNERS; corner++) {
        const pm_pair at = {ends[corner / 2][0], ends[corner % 2][1]};
        map->corners[corner] = at;
        const double share = hypot(at[0], at[1]) / largest;
        map->cuts[corner] = share >= FAR_CURRENT     ? DEEPEST_CUT
                            : share >= LEAST_CURRENT ? SHALLOW_CUT
                                                     : 0;
    }
}

/* If the map fits without all its corners, each gets back as much as it can. */
static bool find_cuts(map_cuts *map) {
    cut_all_corners(map);
    if (!would_fit(map)) {
        return false;
    }
    size_t left_out = 0;
    for (int corner = 0; corner < CORNERS; corner++) {
        const size_t most = count_cut_off(map, corner);
        size_t count = 0, tried = SIZE_MAX;
        for (map->cuts[corner] = 0; (count = count_cut_off(map, corner)) < most;
             map->cuts[corner]++) {
            if (count != tried && would_fit(map)) {
                break;
            }
            tried = count;
        }
        left_out += count;
    }
    return (double)left_out <= MOST_LEFT_OUT * (double)map->points->count;
}

bool pm_fit_map_points(pm_arena *arena, pm_arena *scratch, const pm_map_points *points,
                       pm_motor_spec *motor, pm_texts *notes, pm_error *error) {
    map_cuts map = {.points = points, .motor = motor};
    const size_t earlier_notes = notes->count;
    pm_error cause = {0};
    if (fit(arena, scratch, &map, notes, &cause)) {
        return true;
    }
    if (fabs(pm_torque_ratio(points) - 1) > MOST_SCALE_ERROR || !find_cuts(&map)) {
        *error = cause;
        return false;
    }
    const char *places = "";
    for (int corner = 0; corner < CORNERS; corner++) {
        const size_t rows = count_cut_off(&map, corner);
        if (rows) {
            places = pm_append(
                scratch, places, " and ",
                pm_format(scratch, "%zu row%s in the corner at i_d = %.4g A, i_q = %.4g A", rows,
                          pm_plural(rows), map.corners[corner][0], map.corners[corner][1]));
        }
    }
    notes->count = earlier_notes;
    pm_texts_add(scratch, notes,
                 pm_format(scratch, "left out %s, because otherwise %s", places, cause.message));
    return fit(arena, scratch, &map, notes, error);
}
