/* The input is a CSV file. Its time, a column by name and its last column are read. */
#include <math.h>

#include "fuzz.h"
#include "io/table_columns.h"

typedef struct {
    size_t count, line;
} reading;

static bool check_row(void *context, const double *values, size_t line, pm_error *error) {
    (void)error;
    reading *const read = context;
    require(line > read->line, "rows come in order");
    read->line = line;
    for (size_t i = 0; i < read->count; i++) {
        require(isfinite(values[i]), "a value is finite");
    }
    return true;
}

static void read_columns(pm_table *table) {
    pm_error error = {0};
    pm_selection chosen[3];
    reading read = {0};
    const char *const last = pm_format(&table->arena, "%zu", table->layout.column_count);
    read.count += accepted(pm_table_find_time(table, chosen, &error), &error);
    read.count += accepted(
        pm_table_find(table, "angle|theta", 0, "rad", chosen + read.count, &error), &error);
    read.count += accepted(pm_table_choose(table, last, NULL, chosen + read.count, &error), &error);
    error = (pm_error){0};
    accepted(pm_table_scan(table, chosen, read.count, check_row, &read, &error), &error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    pm_arena arena = {0};
    FILE *const file = fmemopen(terminated(&arena, data, size), size, "rb");
    if (file) {
        pm_table table;
        pm_error error = {0};
        if (accepted(pm_table_open_stream(&table, file, "fuzzed.csv", &error), &error)) {
            read_columns(&table);
        }
        pm_table_close(&table);
        fclose(file);
    }
    pm_arena_free(&arena);
    return 0;
}
