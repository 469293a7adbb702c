#include "support/trace_file.h"

#include "io/table_columns.h"
#include "scenario/data_files.h"

trace_file trace_file_read(const char *path, const char *column, const char *unit) {
    trace_file file = {0};
    pm_table table;
    pm_selection selections[2];
    pm_numbers columns[2] = {0};
    file.ok = pm_table_open(&table, path, &file.error) &&
              pm_table_find_time(&table, &selections[0], &file.error) &&
              pm_table_choose(&table, column, unit, &selections[1], &file.error) &&
              pm_read_columns(&sandbox_arena, &table, selections, 2, true, columns, &file.error);
    pm_table_close(&table);
    file.time = columns[0].items;
    file.value = columns[1].items;
    file.rows = columns[0].count;
    return file;
}
