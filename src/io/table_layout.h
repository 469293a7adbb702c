/* Works out the shape of a table from its first lines: separator, decimal mark, where the numbers
 * start, what the columns are called, and any time base that the preamble states. */
#ifndef PM_IO_TABLE_LAYOUT_H
#define PM_IO_TABLE_LAYOUT_H

#include <csv.h>

#include "base/arena.h"

typedef struct {
    const char *title; /* as written; "" without a header */
    const char *name;  /* the title less a unit in brackets */
    const char *unit;  /* from brackets or a units row, else "" */
    bool is_numeric;
} pm_column;

typedef struct {
    char separator;  /* ' ' stands for any run of spaces and tabs */
    char terminator; /* another mark that ends the rows, as in "1,2;", or 0 */
    char decimal_mark;
    bool has_decimals;             /* the first rows showed that mark */
    size_t data_offset, data_line; /* the first row of numbers: its byte, and its line from 1 */
    size_t lines_above;            /* that row, not counting empty ones */
    pm_column *columns;
    size_t column_count;
    bool has_header;
    bool has_short_rows;    /* many of the first rows leave out their last cells */
    bool starts_with_index; /* the first numeric column counts 0, 1, 2... or 1, 2, 3... */
    bool starts_rising;     /* the first numeric column never falls */
    double first_value;     /* of that column */
    double interval, start; /* s, from the preamble; the interval is 0 if none is stated */
    const char *time_unit;  /* from the preamble, or NULL */
} pm_layout;

/* `text` is the start of the file, or all of it if `is_whole`. */
bool pm_layout_detect(pm_arena *arena, const char *file, const char *text, size_t length,
                      bool is_whole, pm_layout *layout, pm_error *error);

/* Sets up libcsv to report every line end and to cut at `separator`. */
void pm_csv_start(struct csv_parser *parser, char separator);

#endif
