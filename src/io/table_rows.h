/* The first lines of a table, cut into cells: what layout detection works on. */
#ifndef PM_IO_TABLE_ROWS_H
#define PM_IO_TABLE_ROWS_H

#include "io/table_layout.h"

typedef struct {
    const char *text;
    bool is_number; /* with either decimal mark */
} pm_cell;

typedef struct {
    pm_cell *cells;
    size_t count;   /* up to the last cell that is not empty */
    size_t numbers; /* how many of them are numbers */
    size_t offset, line;
    bool is_comment; /* starts with '#' */
} pm_row;

typedef struct {
    pm_row *rows; /* empty ones are left out */
    size_t count;
} pm_rows;

pm_rows pm_split_rows(pm_arena *arena, const char *text, size_t length, char separator);

/* "" past the end of the row. */
const char *pm_cell_text(const pm_row *row, size_t column);
bool pm_cell_is_number(const pm_row *row, size_t column);

/* Lower-case letters and digits alone, so that names compare whatever their case and padding. */
char *pm_fold_name(pm_arena *arena, const char *name);

/* Fills in names, units and the time base from the `count` rows above the numbers. */
void pm_read_preamble(pm_arena *arena, const pm_row *rows, size_t count, pm_layout *layout);

#endif
