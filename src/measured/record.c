#include "measured/record.h"

#include "io/constants.h"
#include "io/table_columns.h"

static const char *name_of(pm_record *record, const pm_table *table, int column) {
    const char *const name = table->layout.columns[column].name;
    const bool is_word = *name && (*name < '0' || *name > '9');
    return is_word ? pm_format(&record->arena, "%s", name)
                   : pm_format(&record->arena, "column %d", column + 1);
}

static bool choose_angle(pm_record *record, pm_table *table, const pm_record_request *request,
                         pm_selection *angle, pm_error *error) {
    if (!pm_table_choose(table, request->angle, request->turn > 0 ? NULL : "rad", angle, error)) {
        return false;
    }
    record->angle_name = name_of(record, table, angle->column);
    record->turn = *angle->unit && request->turn == 0 ? PM_TURN : request->turn;
    return true;
}

/* A time that is merely guessed may not be a column that has another job. */
static bool choose_time(pm_table *table, const pm_record_request *request,
                        const pm_selection *others, pm_selection *time, bool *has_time,
                        pm_error *error) {
    *has_time = true;
    if (request->rate > 0) {
        *time = (pm_selection){PM_ROW_NUMBER, {1 / request->rate, 0}, "s"};
        return true;
    }
    if (request->time) {
        return pm_table_choose(table, request->time, "s", time, error);
    }
    const bool is_found = pm_table_find_time(table, time, error);
    if (request->angle) {
        *has_time = is_found && time->column != others[1].column &&
                    (time->column < 0 || table->layout.columns[time->column].is_numeric);
        return true;
    }
    if (!is_found) {
        const pm_error cause = *error;
        return PM_REFUSE(error, "%s; give --time COLUMN, --rate HZ or --angle COLUMN",
                         cause.message);
    }
    return time->column != others[0].column ||
           PM_REFUSE(error, "%s: column %d is the time; choose another signal, or give --rate HZ",
                     table->name, time->column + 1);
}

static bool read_columns(pm_record *record, pm_table *table, const pm_record_request *request,
                         pm_error *error) {
    enum { TIME, SIGNAL, ANGLE, COLUMNS };
    pm_selection chosen[COLUMNS] = {0};
    bool has_time = false;
    if (!pm_table_choose(table, request->signal, NULL, &chosen[SIGNAL], error) ||
        (request->angle && !choose_angle(record, table, request, &chosen[ANGLE], error)) ||
        !choose_time(table, request, &chosen[SIGNAL], &chosen[TIME], &has_time, error)) {
        return false;
    }
    record->file = pm_format(&record->arena, "%s", table->name);
    record->signal_name = name_of(record, table, chosen[SIGNAL].column);
    record->signal_unit = pm_format(&record->arena, "%s", chosen[SIGNAL].unit);
    pm_vector columns[COLUMNS] = {0};
    const size_t first = has_time ? TIME : SIGNAL, end = request->angle ? COLUMNS : ANGLE;
    const bool ok =
        pm_table_load(table, chosen + first, end - first, has_time, columns + first, error);
    record->time = columns[TIME];
    record->signal = columns[SIGNAL];
    record->angle = columns[ANGLE];
    return ok;
}

bool pm_record_read(pm_record *record, const pm_record_request *request, pm_error *error) {
    *record = (pm_record){0};
    pm_table table;
    const bool ok =
        pm_table_open(&table, request->path, error) && read_columns(record, &table, request, error);
    pm_table_close(&table);
    return ok;
}

void pm_record_free(pm_record *record) {
    pm_vector_free(&record->time);
    pm_vector_free(&record->signal);
    pm_vector_free(&record->angle);
    pm_arena_free(&record->arena);
    *record = (pm_record){0};
}
