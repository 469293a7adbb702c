#include "sweep/sweep_table.h"

#include <string.h>

#include "io/text_reader.h"

void pm_sweep_table_header(pm_csv_writer *table, const pm_heading *heading,
                           const pm_survey *survey) {
    pm_arena scratch = {0};
    pm_csv_text(table, "case");
    for (size_t i = 0; i < heading->keys.count; i++) {
        pm_csv_text(table, heading->keys.items[i].key);
    }
    pm_csv_text(table, "verdict");
    for (size_t i = 0; i < survey->groups.count; i++) {
        const pm_column_group *const group = &survey->groups.items[i];
        for (size_t place = 0; place < group->columns.count; place++) {
            if (group->columns.items[place].count) {
                pm_csv_text(table, pm_column_name(&scratch, group, place));
            }
        }
    }
    pm_csv_text(table, "message");
    pm_csv_end_row(table);
    pm_arena_free(&scratch);
}

/* Copies the digits that the journal holds, which spares reading and formatting each number. */
static void put_numbers(pm_csv_writer *table, const pm_column_group *group, const char *numbers) {
    for (size_t place = 0; place < group->columns.count; place++) {
        const char *const end = strchrnul(numbers, ',');
        if (group->columns.items[place].count) {
            const size_t length = end - numbers < PM_NUMBER_BYTES ? (size_t)(end - numbers) : 0;
            if (table->used >= PM_CSV_BUFFER) {
                pm_csv_flush(table);
            }
            memcpy(table->buffer + table->used, numbers, length);
            table->used += length;
            table->buffer[table->used++] = ',';
        }
        numbers = *end ? end + 1 : end;
    }
}

/* In UTF-8 and on one line, so that a line is a case for every reader. */
static void put_text(pm_csv_writer *table, const char *text) {
    pm_arena scratch = {0};
    char *const line = pm_to_utf8(&scratch, text, strlen(text));
    for (char *at = line; (at = strpbrk(at, "\r\n"));) {
        *at = ' ';
    }
    pm_csv_text(table, line);
    pm_arena_free(&scratch);
}

void pm_sweep_table_row(pm_csv_writer *table, const pm_survey *survey, const pm_row *row) {
    pm_csv_number(table, (double)row->index + 1, false);
    for (size_t i = 0; i < row->values.count; i++) {
        put_text(table, row->values.items[i].cell);
    }
    pm_csv_text(table, pm_case_verdict_names[row->verdict]);
    for (size_t i = 0; i < survey->groups.count; i++) {
        const pm_column_group *const group = &survey->groups.items[i];
        put_numbers(table, group, pm_row_numbers(row, group, i));
    }
    put_text(table, row->message);
    pm_csv_end_row(table);
}
