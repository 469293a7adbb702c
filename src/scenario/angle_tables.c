/* The files that hold a torque over one turn of a shaft. */
#include "base/constants.h"
#include "io/limits.h"
#include "io/table_columns.h"
#include "scenario/angle_sweep.h"
#include "scenario/data_files.h"

static const char ANGLE_NAMES[] =
    "angle|angle_mech|angle_load|theta|position|theta_mech|rotor_angle|rotor_position|pos";
static const char TORQUE_NAMES[] = "torque|torque_load|torque_cogging|cogging_torque|load|cogging";
static const char CURRENT_NAMES[] = "i_q|current|holding_current";

static int by_angle(const void *left, const void *right) {
    const pm_angle_point *const a = left;
    const pm_angle_point *const b = right;
    return a->angle != b->angle ? (a->angle > b->angle) - (a->angle < b->angle)
                                : (a->row > b->row) - (a->row < b->row);
}

/* How the columns of a file become a table. */
typedef struct {
    const char *names, *unit;
    double scale;
    int repeats; /* of the table in one turn */
    bool without_mean;
    pm_texts columns; /* that the user names */
    pm_texts *notes;  /* NULL unless the table may be a raw sweep */
} table_form;

/* Too long a table may have degrees without a unit, or the wrong number of repeats. It then counts
 * as a sweep only with so many rows in a turn, and if its average keeps this share of the variance.
 */
static const double LEAST_ROWS = 100, LEAST_SHARE = 0.6;

static bool check_one_turn(const char *file, const pm_angle_point *points, size_t count,
                           bool has_unit, int repeats, pm_error *error) {
    const double span = points[count - 1].angle - points[0].angle;
    const bool is_too_long = span > PM_TURN * 1.001;
    double widest = 0;
    for (size_t i = 1; i < count; i++) {
        widest = fmax(widest, points[i].angle - points[i - 1].angle);
    }
    const bool is_too_short = count < 2 || PM_TURN - span > fmax(2.5 * widest, 0.05 * PM_TURN);
    if (is_too_long && !has_unit) {
        return PM_REFUSE(
            error,
            "%s: the angles span %g, more than %s in radians; if they are degrees, head "
            "the column \"angle [deg]\", or give the unit in table_columns",
            file, span / repeats, repeats > 1 ? "one repeat" : "one turn");
    }
    if (repeats > 1 && (is_too_long || is_too_short)) {
        return PM_REFUSE(error,
                         "%s: the angles span %.4g degrees, but one of %d repeats spans %.4g", file,
                         span / repeats * 360 / PM_TURN, repeats, 360.0 / repeats);
    }
    if (is_too_long) {
        return PM_REFUSE(error, "%s: the angles span %.4g turns; a table covers one", file,
                         span / PM_TURN);
    }
    return !is_too_short ||
           PM_REFUSE(error, "%s: the angles span %.4g degrees; a table covers one whole turn", file,
                     span * 360 / PM_TURN);
}

static void close_turn(pm_arena *arena, const pm_angle_point *points, size_t count,
                       bool without_mean, pm_angle_table *table) {
    double *const angle = PM_NEW(arena, double, count + 1);
    double *const value = PM_NEW(arena, double, count + 1);
    size_t *const first_in_bin = PM_NEW(arena, size_t, count + 1);
    for (size_t i = 0; i <= count; i++) {
        angle[i] = fmin(i < count ? points[i].angle : INFINITY, points[0].angle + PM_TURN);
        value[i] = points[i % count].value;
    }
    double mean = 0;
    for (size_t i = 0; without_mean && i < count; i++) {
        mean += (value[i] + value[i + 1]) / 2 * (angle[i + 1] - angle[i]) / PM_TURN;
    }
    for (size_t i = 0; i <= count; i++) {
        value[i] -= mean;
    }
    for (size_t bin = 0, i = 0; bin <= count; bin++) {
        while (i + 1 < count && angle[i + 1] <= angle[0] + PM_TURN * (double)bin / (double)count) {
            i++;
        }
        first_in_bin[bin] = i;
    }
    *table = (pm_angle_table){angle, value, first_in_bin, count, table->file};
}

/* Replaces a raw sweep by its mean over one turn, and leaves any other table alone. */
static bool average_sweep(pm_arena *arena, const char *file, const table_form *form, bool has_unit,
                          pm_angle_point **points, size_t *count, pm_error *error) {
    const pm_sweep_path path = pm_follow_sweep(arena, *points, *count);
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < *count; i++) {
        low = fmin(low, path.points[i].angle);
        high = fmax(high, path.points[i].angle);
    }
    const double turns = (high - low) / PM_TURN;
    /* The angle may be wrapped, so that only the way that it goes shows a second pass. */
    const bool passes_again = path.is_path && path.travel[0] + path.travel[1] > 1.05 * PM_TURN;
    const bool is_long = turns > 1.001;
    if (!is_long && !passes_again) {
        return true;
    }
    pm_angle_point *const turn = PM_NEW(arena, pm_angle_point, PM_SWEEP_NODES);
    const int directions = pm_average_sweep(arena, &path, turn);
    const bool is_convincing = directions && (double)*count > LEAST_ROWS * turns &&
                               (form->repeats == 1 || turns > 2 || directions == 2) &&
                               pm_sweep_share(&path, turn) > LEAST_SHARE;
    if (is_long ? (!has_unit || form->repeats > 1) && !is_convincing : !directions) {
        return true;
    }
    *points = turn;
    *count = PM_SWEEP_NODES;
    pm_texts_add(
        arena, form->notes,
        pm_format(arena, "its %zu rows span %.4g degrees%s, and were averaged as a sweep in %s",
                  path.count, turns * 360 / form->repeats,
                  has_unit ? "" : " (the angles were taken as radians)",
                  directions == 2 ? "both directions, so that friction cancels" : "one direction"));
    return directions ||
           PM_REFUSE(error,
                     "%s: the angles span %.4g turns, but leave gaps that are too wide for a sweep",
                     file, turns);
}

static bool select_angle(pm_table *source, pm_texts columns, pm_selection *angle, pm_error *error) {
    return columns.count ? pm_table_choose(source, columns.items[0], "rad", angle, error)
                         : pm_table_find(source, ANGLE_NAMES, 1, "rad", angle, error);
}

static bool read_turn(pm_arena *arena, pm_table *source, const char *file, table_form form,
                      pm_angle_table *table, pm_error *error) {
    pm_selection selections[2];
    pm_numbers columns[2];
    source->most_rows = PM_MAX_TURN_POINTS;
    if (!select_angle(source, form.columns, &selections[0], error) ||
        !(form.columns.count
              ? pm_table_choose(source, form.columns.items[1], form.unit, &selections[1], error)
              : pm_find_value(source, form.names, &selections[0], form.unit, &selections[1],
                              error)) ||
        !pm_read_columns(arena, source, selections, 2, false, columns, error)) {
        return false;
    }
    size_t count = columns[0].count;
    pm_angle_point *points = PM_NEW(arena, pm_angle_point, count);
    for (size_t i = 0; i < count; i++) {
        points[i] = (pm_angle_point){form.repeats * columns[0].items[i],
                                     form.scale * columns[1].items[i], i};
    }
    if (form.notes &&
        !average_sweep(arena, file, &form, *selections[0].unit, &points, &count, error)) {
        return false;
    }
    qsort(points, count, sizeof *points, by_angle);
    if (!check_one_turn(file, points, count, *selections[0].unit, form.repeats, error)) {
        return false;
    }
    table->file = file;
    close_turn(arena, points, count, form.without_mean, table);
    return true;
}

bool pm_read_angle_table(pm_arena *arena, const char *file, pm_texts columns, pm_angle_table *table,
                         pm_texts *notes, pm_error *error) {
    pm_table source;
    const table_form form = {TORQUE_NAMES, "Nm", 1, 1, false, columns, NULL};
    const bool ok =
        pm_table_open(&source, file, error) && read_turn(arena, &source, file, form, table, error);
    pm_texts_add_copies(arena, notes, source.notes);
    pm_table_close(&source);
    return ok;
}

/* Whether the column's unit says so, or without one its name. */
static bool holds_current(pm_table *source, pm_texts columns) {
    pm_selection angle;
    pm_selection value;
    pm_error ignored;
    if (columns.count) {
        pm_selection named;
        return pm_table_choose(source, columns.items[1], "A", &value, &ignored) &&
               (*value.unit || (pm_table_find(source, CURRENT_NAMES, 0, "A", &named, &ignored) &&
                                named.column == value.column));
    }
    if (pm_table_has(source, TORQUE_NAMES, "Nm") &&
        pm_table_find(source, TORQUE_NAMES, 0, "Nm", &value, &ignored)) {
        return !*value.unit && pm_table_find(source, TORQUE_NAMES, 0, "A", &value, &ignored) &&
               *value.unit;
    }
    return pm_table_has(source, CURRENT_NAMES, "A") ||
           (pm_table_find(source, ANGLE_NAMES, 1, "rad", &angle, &ignored) &&
            pm_find_value(source, CURRENT_NAMES, &angle, "A", &value, &ignored) && *value.unit);
}

bool pm_read_cogging(pm_arena *arena, pm_cogging_spec *cogging, double motor_constant,
                     pm_texts *notes, pm_error *error) {
    pm_table source;
    table_form form = {TORQUE_NAMES,           "Nm", 1, cogging->table_repeats, true,
                       cogging->table_columns, notes};
    bool ok = pm_table_open(&source, cogging->table, error);
    if (ok && (pm_given(cogging->torque_constant) || holds_current(&source, form.columns))) {
        form.names = CURRENT_NAMES;
        form.unit = "A";
        form.scale = -pm_default(&cogging->torque_constant, motor_constant);
    }
    ok = ok && read_turn(arena, &source, cogging->table, form, &cogging->table_points, error);
    pm_texts_add_copies(arena, notes, source.notes);
    pm_table_close(&source);
    return ok;
}
