#include "tools/spectrum/record.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/constants.h"
#include "io/table_columns.h"

static const char *name_of(pm_record *record, const pm_table *table, int column) {
    const char *const name = table->layout.columns[column].name;
    const bool is_word = *name && (*name < '0' || *name > '9');
    return is_word ? pm_format(&record->arena, "%s", name)
                   : pm_format(&record->arena, "column %d", column + 1);
}

/* For titles such as "angle [deg el]" or "theta_rad_mech". 0 if they do not say. */
static double turn_in_words(const pm_column *column) {
    static const struct {
        const char *word;
        double turn;
    } words[] = {{"deg", 360}, {"\u00b0", 360}, {"grad", 360}, {"rad", PM_TURN}};
    for (size_t i = 0; i < PM_COUNT(words); i++) {
        const char *const at = strcasestr(column->title, words[i].word);
        const bool is_word = at && (at == column->title || !isalpha((unsigned char)at[-1])) &&
                             !isalpha((unsigned char)at[strlen(words[i].word)]);
        if (is_word || strncasecmp(column->unit, words[i].word, strlen(words[i].word)) == 0) {
            return words[i].turn;
        }
    }
    return 0;
}

static bool choose_angle(pm_record *record, pm_table *table, const pm_record_request *request,
                         pm_selection *angle, pm_error *error) {
    const bool converts = pm_table_choose(table, request->angle, "rad", angle, error);
    const bool is_stated = converts && *angle->unit && request->turn == 0;
    /* Brackets may hold a remark, as in "angle (mech)", but a unit of another kind is a mistake. */
    const bool is_remark = angle->unit && *angle->unit && !pm_is_unit(angle->unit);
    if (!angle->unit || (!converts && !is_remark && request->turn == 0)) {
        return false;
    }
    record->angle_name = name_of(record, table, angle->column);
    record->turn = is_stated           ? PM_TURN
                   : request->turn > 0 ? request->turn
                                       : turn_in_words(&table->layout.columns[angle->column]);
    if (!is_stated) {
        angle->conversion = (pm_conversion){1, 0};
    }
    return true;
}

/* Some instruments head their channels 1, 2, 3, so a number may mean two columns. It is the place,
 * unless the time is there. */
static bool choose_signal(pm_record *record, pm_table *table, const pm_record_request *request,
                          pm_selection *signal, pm_error *error) {
    if (!pm_table_choose(table, request->signal, NULL, signal, error)) {
        return false;
    }
    pm_selection named, time;
    pm_error ignored;
    if (!pm_table_find(table, request->signal, 0, NULL, &named, &ignored) ||
        named.column == signal->column ||
        strcmp(table->layout.columns[named.column].name, request->signal) != 0) {
        return true;
    }
    if (pm_table_find_time(table, &time, &ignored) && time.column == signal->column) {
        *signal = named;
    } else {
        pm_texts_add(
            &record->arena, &record->warnings,
            pm_format(&record->arena,
                      "%s: --signal counts columns; for the one headed \"%s\", give --signal %d",
                      table->name, request->signal, named.column + 1));
    }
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

/* A drive is seldom logged once a second or less, but many loggers count milliseconds. */
static void note_whole_seconds(pm_table *table, const pm_selection *time, const pm_vector *values) {
    bool is_whole = !*time->unit;
    for (size_t i = 0; is_whole && i < values->count; i++) {
        is_whole = values->values[i] == floor(values->values[i]);
    }
    if (is_whole) {
        pm_table_note(table, pm_format(&table->arena,
                                       "the time has whole numbers and no unit, and was read as "
                                       "seconds; for milliseconds, give --time '%d [ms]'",
                                       time->column + 1));
    }
}

static bool read_columns(pm_record *record, pm_table *table, const pm_record_request *request,
                         pm_error *error) {
    enum { TIME, SIGNAL, ANGLE, COLUMNS };
    pm_selection chosen[COLUMNS] = {0};
    bool has_time = false;
    if (!choose_signal(record, table, request, &chosen[SIGNAL], error) ||
        (request->angle && !choose_angle(record, table, request, &chosen[ANGLE], error)) ||
        !choose_time(table, request, &chosen[SIGNAL], &chosen[TIME], &has_time, error)) {
        return false;
    }
    record->file = pm_format(&record->arena, "%s", table->name);
    record->signal_name = name_of(record, table, chosen[SIGNAL].column);
    record->signal_unit = pm_format(&record->arena, "%s", chosen[SIGNAL].unit);
    table->is_log = true;
    pm_vector columns[COLUMNS] = {0};
    const size_t first = has_time ? TIME : SIGNAL, end = request->angle ? COLUMNS : ANGLE;
    const bool ok =
        pm_table_load(table, chosen + first, end - first, has_time, columns + first, error);
    if (ok && has_time) {
        note_whole_seconds(table, &chosen[TIME], &columns[TIME]);
    }
    for (size_t i = 0; i < table->notes.count; i++) {
        pm_texts_add(&record->arena, &record->warnings,
                     pm_format(&record->arena, "%s: %s", table->name, table->notes.items[i]));
    }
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
