/* Reads a flux map's points. What a file leaves open, which way round a square matrix lies and
 * from where an angle counts, follows from the physics: each flux rises with its own current. */
#include "scenario/map_points.h"

#include <gsl/gsl_statistics_double.h>

#include "base/constants.h"
#include "io/limits.h"
#include "plant/space_vector.h"
#include "scenario/data_files.h"
#include "scenario/map_phases.h"

/* A reading scores the sum of its two correlations, so at most 2. */
static const double LEAST_SCORE = 1.2, LEAST_LEAD = 0.2;

/* Of the largest current: more than this in the sum of the phases is no rounding. */
static const double MOST_ZERO_SEQUENCE = 0.05;

/* Between the torque column and the fluxes' torque. More is a wrong unit or scale. */
static const double MOST_RATIO_ERROR = 0.25;

/* In the order of the choices of angle_from. Each has the current's direction at 0 and 90 deg. */
static const struct {
    pm_pair start, quarter;
    const char *text;
} origins[] = {{{1, 0}, {0, 1}, "from +d towards +q"},
               {{0, 1}, {-1, 0}, "from +q towards -d"},
               {{-1, 0}, {0, 1}, "from -d towards +q"},
               {{0, 1}, {1, 0}, "from +q towards +d"}};

typedef struct {
    pm_map_points points;
    double score;
    size_t origin;
    pm_texts notes;
} reading;

static double score_of(const pm_map_points *points) {
    const size_t stride = sizeof(pm_map_row) / sizeof(double);
    double score = 0;
    for (int axis = 0; points->count > 1 && axis < 2; axis++) {
        score += gsl_stats_correlation((const double *)&points->rows->current + axis, stride,
                                       (const double *)&points->rows->flux + axis, stride,
                                       points->count);
    }
    return isnan(score) ? 0 : score;
}

/* An angle without a unit is in degrees if it is too large for radians. */
static void settle_unit(pm_arena *arena, const pm_table *table, const pm_selection *selection,
                        double largest, pm_numbers *values, pm_texts *notes) {
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < values->count; i++) {
        low = fmin(low, values->items[i]);
        high = fmax(high, values->items[i]);
    }
    const bool in_degrees =
        !*selection->unit && (high - low > largest || fmax(high, -low) > 2 * PM_TURN);
    for (size_t i = 0; in_degrees && i < values->count; i++) {
        values->items[i] *= PM_TURN / 360;
    }
    if (in_degrees && !table->axis_order) {
        pm_texts_add(arena, notes,
                     pm_format(arena, "%s has no unit, and was taken to be in degrees",
                               table->layout.columns[selection->column].title));
    }
}

/* Some programs leave zeros where others write NaN. A real map has no flux at one point at most. */
static void empty_zero_fluxes(const pm_numbers *values) {
    for (size_t pass = 0, zeros = 0; pass < 1 + (zeros > 2); pass++) {
        for (size_t i = 0; i < values->count; i++) {
            if (values[PM_MAP_PSI_D].items[i] == 0 && values[PM_MAP_PSI_Q].items[i] == 0 &&
                values[0].items[i] != 0 && values[1].items[i] != 0) {
                zeros++;
                values[PM_MAP_PSI_D].items[i] = pass ? NAN : 0;
            }
        }
    }
}

/* Two phases are taken to sum to zero with the third. */
static pm_pair stator_vector(const pm_map_columns *columns, const double *cells, int a, int c) {
    return pm_phases_to_vector(
        (double[]){cells[a], cells[a + 1], columns->has[c] ? cells[c] : -cells[a] - cells[a + 1]});
}

/* Phase quantities stay in the stator frame. */
static pm_map_row row_of(const pm_map_columns *columns, const double *cells, int pole_pairs,
                         size_t origin) {
    const pm_pair direction =
        origins[origin].start * cos(cells[1]) + origins[origin].quarter * sin(cells[1]);
    return (pm_map_row){.current = columns->is_polar ? direction * cells[0]
                                   : columns->has_phase_currents
                                       ? stator_vector(columns, cells, 0, PM_MAP_I_C)
                                       : (pm_pair){cells[0], cells[1]},
                        .flux = columns->has_phase_fluxes && columns->has[PM_MAP_PSI_Q]
                                    ? stator_vector(columns, cells, PM_MAP_PSI_D, PM_MAP_PSI_C)
                                    : (pm_pair){cells[PM_MAP_PSI_D], cells[PM_MAP_PSI_Q]},
                        .angle = cells[PM_MAP_ROTOR] * (columns->is_mechanical ? pole_pairs : 1),
                        .torque = cells[PM_MAP_TORQUE]};
}

/* A reading whose phase quantities make no sense scores -INFINITY, and sets `error`. */
static reading read_as(pm_arena *arena, const pm_map_columns *columns, const pm_numbers *values,
                       int pole_pairs, size_t origin, pm_error *error) {
    reading made = {{.rows = PM_NEW(arena, pm_map_row, values->count),
                     .pole_pairs = pole_pairs,
                     .is_polar = columns->is_polar,
                     .has_torque = columns->has[PM_MAP_TORQUE]},
                    .origin = origin};
    pm_map_points *const points = &made.points;
    double most_sum = 0;
    for (size_t i = 0; i < values->count; i++) {
        most_sum = fmax(most_sum, MOST_ZERO_SEQUENCE * fabs(values->items[i]));
    }
    size_t unbalanced = 0;
    for (size_t i = 0; i < values->count; i++) {
        double cells[PM_MAP_COLUMNS] = {0};
        double sum = 0;
        for (size_t k = 0; k < PM_MAP_COLUMNS; k++) {
            sum += cells[k] = columns->has[k] ? values[k].items[i] : 0;
        }
        const bool is_unbalanced =
            columns->has[PM_MAP_I_C] && fabs(cells[0] + cells[1] + cells[PM_MAP_I_C]) > most_sum;
        points->rows[points->count] = row_of(columns, cells, pole_pairs, origin);
        points->count += !isnan(sum) && !is_unbalanced;
        unbalanced += is_unbalanced;
    }
    points->gaps = values->count - points->count - unbalanced;
    if (unbalanced) {
        pm_texts_add(arena, &made.notes,
                     pm_format(arena, "left out %zu rows whose phase currents do not sum to zero",
                               unbalanced));
    }
    const bool has_phases = columns->has_phase_currents || columns->has_phase_fluxes;
    const bool ok =
        !points->count ||
        ((columns->has[PM_MAP_PSI_Q] || pm_complete_phases(arena, points, &made.notes, error)) &&
         (!has_phases || pm_to_rotor_frame(arena, points, columns->has_phase_currents,
                                           columns->has_phase_fluxes, &made.notes, error)));
    made.score = ok ? score_of(points) : -INFINITY;
    return made;
}

static bool read_values(pm_arena *arena, pm_table *table, const pm_map_columns *columns,
                        int pole_pairs, pm_numbers *values, pm_texts *notes, pm_error *error) {
    pm_selection selections[PM_MAP_COLUMNS];
    pm_numbers read[PM_MAP_COLUMNS];
    size_t count = 0;
    for (size_t k = 0; k < PM_MAP_COLUMNS; k++) {
        selections[count] = columns->selections[k];
        count += columns->has[k];
    }
    if (!pm_read_columns(arena, table, selections, count, false, read, error)) {
        return false;
    }
    for (size_t k = PM_MAP_COLUMNS; k--;) {
        values[k] = columns->has[k] ? read[--count] : (pm_numbers){0};
        size_t gaps = 0;
        for (size_t i = 0; i < values[k].count; i++) {
            gaps += isnan(values[k].items[i]) != 0;
        }
        if (gaps && gaps == values[k].count) {
            const int column = columns->selections[k].column;
            return PM_REFUSE(error, "%s: column %d (%s) has no values", table->name, column + 1,
                             table->layout.columns[column].title);
        }
    }
    if (columns->has[PM_MAP_PSI_Q]) {
        empty_zero_fluxes(values);
    }
    if (columns->is_polar) {
        settle_unit(arena, table, &columns->selections[1], 1.01 * PM_TURN, &values[1], notes);
    }
    if (columns->has[PM_MAP_ROTOR]) {
        settle_unit(arena, table, &columns->selections[PM_MAP_ROTOR],
                    1.01 * PM_TURN / (columns->is_mechanical ? pole_pairs : 1),
                    &values[PM_MAP_ROTOR], notes);
    }
    return true;
}

double pm_torque_ratio(const pm_map_points *points) {
    pm_arena scratch = {0};
    double *const ratios = PM_NEW(&scratch, double, points->count);
    double mean = 0;
    for (size_t i = 0; i < points->count; i++) {
        mean += fabs(pm_flux_torque(points, &points->rows[i])) / (double)points->count;
    }
    size_t count = 0;
    for (size_t i = 0; points->has_torque && i < points->count; i++) {
        const double torque = pm_flux_torque(points, &points->rows[i]);
        if (fabs(torque) > mean) {
            ratios[count++] = points->rows[i].torque / torque;
        }
    }
    const double ratio = count ? gsl_stats_median(ratios, 1, count) : 1;
    pm_arena_free(&scratch);
    return ratio;
}

/* Some programs give the torque on the stator, or count the rotor's angle the other way. */
static void settle_torque_sign(pm_arena *arena, const char *title, pm_map_points *points,
                               pm_texts *notes) {
    if (fabs(pm_torque_ratio(points) + 1) > MOST_RATIO_ERROR) {
        return;
    }
    for (size_t i = 0; i < points->count; i++) {
        points->rows[i].torque = -points->rows[i].torque;
    }
    pm_texts_add(arena, notes,
                 pm_format(arena,
                           "the column %s was negated, as the fluxes give a torque of the other "
                           "sign; state that with \"-%s\" for flux_map_format.torque, or leave "
                           "the column out with \"none\"",
                           title, title));
}

static bool refuse_doubt(const pm_table *table, bool of_angle, pm_error *error) {
    return PM_REFUSE(error, "%s: the fluxes do not show %s", table->name,
                     of_angle ? "from which axis the current angle counts; state it with "
                                "flux_map_format.angle_from, and check the angle's unit"
                              : "which way round the square matrices lie; save the currents as "
                                "matrices too, as meshgrid makes them");
}

static bool take_reading(pm_arena *arena, const pm_table *table, const pm_map_columns *columns,
                         const reading *best, pm_map_points *points, pm_texts *notes,
                         pm_error *error) {
    *points = best->points;
    for (size_t i = 0; i < best->notes.count; i++) {
        pm_texts_add(arena, notes, best->notes.items[i]);
    }
    if (points->has_torque && !columns->has_torque_sign) {
        const int torque = columns->selections[PM_MAP_TORQUE].column;
        settle_torque_sign(arena, table->layout.columns[torque].title, points, notes);
    }
    if (columns->has_phase_currents && !pm_share_currents(arena, points, notes, error)) {
        pm_error_prefix(error, "%s", table->name);
        return false;
    }
    return true;
}

static bool read_points(pm_arena *arena, pm_table *table, const pm_motor_spec *motor,
                        pm_map_points *points, pm_texts *notes, pm_error *error) {
    const pm_map_format *const format = &motor->flux_map_format;
    pm_map_columns columns;
    table->most_rows = PM_MAX_MAP_POINTS;
    table->is_map = true;
    if (!pm_choose_map_columns(arena, table, format, &columns, notes, error)) {
        return false;
    }
    const bool seeks_origin = columns.is_polar && format->angle_from == PM_UNSET;
    const size_t first = format->angle_from == PM_UNSET ? 0 : (size_t)format->angle_from;
    reading best = {.score = -INFINITY};
    double second = -INFINITY;
    pm_error fault = {0};
    do {
        pm_numbers values[PM_MAP_COLUMNS];
        if (!read_values(arena, table, &columns, motor->pole_pairs, values, notes, error)) {
            return false;
        }
        for (size_t origin = first; origin < (seeks_origin ? PM_COUNT(origins) : first + 1);
             origin++) {
            const reading next =
                read_as(arena, &columns, values, motor->pole_pairs, origin, &fault);
            second = fmax(second, fmin(next.score, best.score));
            best = next.score > best.score ? next : best;
        }
    } while (++table->axis_order < table->axis_orders);
    if (isinf(best.score)) {
        return PM_REFUSE(error, "%s: %s", table->name, fault.message);
    }
    if (!best.points.count) {
        return PM_REFUSE(error, "%s: no row has both of its currents and both of its fluxes",
                         table->name);
    }
    if (isfinite(second) && (best.score < LEAST_SCORE || best.score - second < LEAST_LEAD)) {
        return refuse_doubt(table, seeks_origin, error);
    }
    if (table->axis_orders > 1) {
        pm_texts_add(arena, notes,
                     "its axes are equally long, so the matrices were taken the way round in which "
                     "each flux rises with its own current");
    }
    if (seeks_origin) {
        pm_texts_add(arena, notes,
                     pm_format(arena,
                               "%s was counted %s, as each flux then rises with its own current; "
                               "flux_map_format.angle_from overrides this",
                               table->layout.columns[columns.selections[1].column].title,
                               origins[best.origin].text));
    }
    return take_reading(arena, table, &columns, &best, points, notes, error);
}

bool pm_read_map_points(pm_arena *arena, const pm_motor_spec *motor, pm_map_points *points,
                        pm_texts *notes, pm_error *error) {
    pm_table table;
    const bool ok = pm_table_open(&table, motor->flux_map, error) &&
                    read_points(arena, &table, motor, points, notes, error);
    pm_texts_add_copies(arena, notes, table.notes);
    pm_table_close(&table);
    return ok;
}
