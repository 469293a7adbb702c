#include "scenario/data_files.h"

#include <string.h>

#include "io/paths.h"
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

void pm_label_notes(pm_arena *arena, const char *key, const char *file, pm_texts notes,
                    pm_texts *labelled) {
    for (size_t i = 0; i < notes.count; i++) {
        pm_texts_add(arena, labelled,
                     pm_format(arena, "%s (%s): %s", key, pm_file_name_of(file), notes.items[i]));
    }
}

bool pm_find_value(pm_table *table, const char *names, const pm_selection *first, const char *unit,
                   pm_selection *selection, pm_error *error) {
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

bool pm_read_profile(pm_arena *arena, const pm_key *key, pm_profile *profile, pm_texts *notes,
                     pm_error *error) {
    pm_table table;
    pm_selection selections[2];
    pm_numbers columns[2];
    const bool ok =
        pm_table_open(&table, profile->file, error) && find_time(&table, &selections[0], error) &&
        (profile->column
             ? pm_table_choose(&table, profile->column, key->unit, &selections[1], error)
             : pm_find_value(&table, pm_format(arena, "%s|value", key->name), &selections[0],
                             key->unit, &selections[1], error)) &&
        pm_read_columns(arena, &table, selections, 2, true, columns, error);
    pm_texts_add_copies(arena, notes, table.notes);
    pm_table_close(&table);
    if (ok) {
        profile->time = columns[0].items;
        profile->value = columns[1].items;
        profile->count = columns[0].count;
    }
    return ok;
}

bool pm_read_duty_table(pm_arena *arena, const char *file, pm_numbers columns[4], pm_texts *notes,
                        pm_error *error) {
    static const char *const names[] = {"duty_a", "duty_b", "duty_c"};
    pm_table table;
    pm_selection selections[4];
    bool ok = pm_table_open(&table, file, error) && find_time(&table, &selections[0], error);
    for (int i = 0; ok && i < 3; i++) {
        ok = pm_table_find(&table, names[i], table.layout.has_header ? 0 : i + 2, "",
                           &selections[i + 1], error);
    }
    ok = ok && pm_read_columns(arena, &table, selections, 4, true, columns, error);
    pm_texts_add_copies(arena, notes, table.notes);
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
