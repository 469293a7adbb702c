#include "scenario/data_files.h"

#include <string.h>

#include "io/constants.h"
#include "io/limits.h"
#include "io/table_columns.h"

bool pm_read_columns(pm_arena *arena, pm_table *table, const pm_selection *selections, size_t count,
                     bool in_time_order, pm_numbers *columns, pm_error *error) {
    pm_vector vectors[PM_MAX_SELECTED] = {0};
    const bool ok = pm_table_load(table, selections, count, in_time_order, vectors, error);
    for (size_t i = 0; i < count; i++) {
        pm_arena_adopt(arena, vectors[i].values);
        columns[i] = (pm_numbers){vectors[i].values, vectors[i].count};
    }
    return ok;
}

/* The column of one of these names, or else the only numeric one beside `first`. */
static bool find_value(pm_table *table, const char *names, const pm_selection *first,
                       const char *unit, pm_selection *selection, pm_error *error) {
    int place = 0;
    int others = 0;
    int numeric = 0;
    for (size_t i = 0; i < table->layout.column_count; i++) {
        numeric += table->layout.columns[i].is_numeric;
        if (table->layout.columns[i].is_numeric && (int)i != first->column) {
            others++;
            place = numeric;
        }
    }
    return pm_table_find(table, names, others == 1 ? place : 0, unit, selection, error);
}

/* A scenario's own tables may count time in whole seconds, which looks like an index. */
static bool find_time(pm_table *table, pm_selection *selection, pm_error *error) {
    return pm_table_find_time(table, selection, error) ||
           pm_table_find(table, "time|t", 1, "s", selection, error);
}

bool pm_read_profile(pm_arena *arena, const pm_key *key, pm_profile *profile, pm_error *error) {
    pm_table table;
    pm_selection selections[2];
    pm_numbers columns[2];
    const bool ok =
        pm_table_open(&table, profile->file, error) && find_time(&table, &selections[0], error) &&
        (profile->column
             ? pm_table_choose(&table, profile->column, key->unit, &selections[1], error)
             : find_value(&table, pm_format(arena, "%s|value", key->name), &selections[0],
                          key->unit, &selections[1], error)) &&
        pm_read_columns(arena, &table, selections, 2, true, columns, error);
    pm_table_close(&table);
    if (ok) {
        profile->time = columns[0].items;
        profile->value = columns[1].items;
        profile->count = columns[0].count;
    }
    return ok;
}

bool pm_read_duties(pm_arena *arena, const char *file, pm_numbers columns[4], pm_error *error) {
    static const char *const names[] = {"duty_a", "duty_b", "duty_c"};
    pm_table table;
    pm_selection selections[4];
    bool ok = pm_table_open(&table, file, error) && find_time(&table, &selections[0], error);
    for (int i = 0; ok && i < 3; i++) {
        ok = pm_table_find(&table, names[i], table.layout.has_header ? 0 : i + 2, "",
                           &selections[i + 1], error);
    }
    ok = ok && pm_read_columns(arena, &table, selections, 4, true, columns, error);
    pm_table_close(&table);
    for (size_t i = 0; ok && i < 3 * columns[0].count; i++) {
        const double duty = columns[1 + i % 3].items[i / 3];
        if (duty < 0 || duty > 1) {
            ok = PM_REFUSE(error, "%s: %s is %g at %g s; a duty lies between 0 and 1", file,
                           names[i % 3], duty, columns[0].items[i / 3]);
        }
    }
    return ok;
}

typedef struct {
    double angle, value;
    size_t row;
} angle_point;

static int by_angle(const void *left, const void *right) {
    const angle_point *const a = left;
    const angle_point *const b = right;
    return a->angle != b->angle ? (a->angle > b->angle) - (a->angle < b->angle)
                                : (a->row > b->row) - (a->row < b->row);
}

static bool check_one_turn(const char *file, const angle_point *points, size_t count, bool has_unit,
                           pm_error *error) {
    const double span = points[count - 1].angle - points[0].angle;
    if (span > PM_TURN * 1.001) {
        return has_unit
                   ? PM_REFUSE(error, "%s: the angles span %.4g turns; a table covers one", file,
                               span / PM_TURN)
                   : PM_REFUSE(error,
                               "%s: the angles span %g, more than one turn in radians; if they "
                               "are degrees, head the column \"angle [deg]\"",
                               file, span);
    }
    double widest = 0;
    for (size_t i = 1; i < count; i++) {
        widest = fmax(widest, points[i].angle - points[i - 1].angle);
    }
    if (count < 2 || PM_TURN - span > fmax(2.5 * widest, 0.05 * PM_TURN)) {
        return PM_REFUSE(error, "%s: the angles span %.4g degrees; a table covers one whole turn",
                         file, span * 360 / PM_TURN);
    }
    return true;
}

static void close_turn(pm_arena *arena, const angle_point *points, size_t count,
                       pm_angle_table *table) {
    double *const angle = PM_NEW(arena, double, count + 1);
    double *const value = PM_NEW(arena, double, count + 1);
    size_t *const first_in_bin = PM_NEW(arena, size_t, count + 1);
    for (size_t i = 0; i <= count; i++) {
        angle[i] = fmin(i < count ? points[i].angle : INFINITY, points[0].angle + PM_TURN);
        value[i] = points[i % count].value;
    }
    for (size_t bin = 0, i = 0; bin <= count; bin++) {
        while (i + 1 < count && angle[i + 1] <= angle[0] + PM_TURN * (double)bin / (double)count) {
            i++;
        }
        first_in_bin[bin] = i;
    }
    *table = (pm_angle_table){angle, value, first_in_bin, count, table->file};
}

bool pm_read_angle_table(pm_arena *arena, const char *file, const char *unit, double scale,
                         pm_angle_table *table, pm_error *error) {
    pm_table source;
    pm_selection selections[2];
    pm_numbers columns[2];
    bool ok = pm_table_open(&source, file, error);
    source.most_rows = PM_MAX_TURN_POINTS;
    ok = ok &&
         pm_table_find(&source, "angle|angle_mech|angle_load|theta|position", 1, "rad",
                       &selections[0], error) &&
         find_value(&source, "torque|torque_load|torque_cogging|load|cogging|current|i_q",
                    &selections[0], unit, &selections[1], error) &&
         pm_read_columns(arena, &source, selections, 2, false, columns, error);
    const bool has_unit = ok && *selections[0].unit;
    pm_table_close(&source);
    if (!ok) {
        return false;
    }
    const size_t count = columns[0].count;
    angle_point *const points = PM_NEW(arena, angle_point, count);
    for (size_t i = 0; i < count; i++) {
        points[i] = (angle_point){columns[0].items[i], scale * columns[1].items[i], i};
    }
    qsort(points, count, sizeof *points, by_angle);
    if (!check_one_turn(file, points, count, has_unit, error)) {
        return false;
    }
    table->file = file;
    close_turn(arena, points, count, table);
    return true;
}
