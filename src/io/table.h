/* The one reader of tables, profiles, maps and logs. Text is streamed: memory does not
 * grow with rows. */
#ifndef PM_IO_TABLE_H
#define PM_IO_TABLE_H

#include "base/texts.h"
#include "base/vector.h"
#include "io/table_layout.h"
#include "io/text_reader.h"
#include "io/units.h"

typedef struct {
    const char *name; /* for messages */
    pm_layout layout;
    pm_arena arena;
    pm_text_reader *text;
    bool owns_file;
    char *buffer;
    size_t buffered;
    double bytes_read;
    bool is_log;             /* the caller sets it to leave out rows of nan at either end */
    bool takes_garbled_rows; /* set with is_log: what cannot be read between whole rows is NAN */
    pm_texts notes;   /* what was passed over or assumed, which the caller shows after the scan */
    const char *note; /* the same in one line, after the file's name; or NULL */
    size_t most_rows; /* that pm_table_load takes; the caller may lower it */
    bool is_map;      /* the caller sets it to get NAN for a missing value, and to take matrices */

    struct pm_table_arrays *arrays; /* of a MAT file; NULL for text */
    const pm_column *last_selected;
    size_t axis_orders; /* after a scan: in how many ways the sizes let a matrix lie on its axes */
    size_t axis_order;  /* the caller sets it, from 0, to scan again in another of them */
} pm_table;

enum { PM_ROW_NUMBER = -1, PM_MAX_SELECTED = 12 };

/* A column to read, and how to turn its numbers into the unit wanted. */
typedef struct {
    int column; /* from 0, or PM_ROW_NUMBER for 0, 1, 2... */
    pm_conversion conversion;
    const char *unit; /* as the file states it, or "" */
} pm_selection;

/* Gets the selected values of one row. Returning false, with `error` set, ends the scan. */
typedef bool pm_row_handler(void *context, const double *values, size_t line, pm_error *error);

/* "-" is standard input. Close the table whether or not opening succeeds. */
bool pm_table_open(pm_table *table, const char *path, pm_error *error);
bool pm_table_open_stream(pm_table *table, FILE *file, const char *name, pm_error *error);
void pm_table_close(pm_table *table);

/* Adds to `notes`, unless they hold this text. */
void pm_table_note(pm_table *table, const char *text);

/* Adds a block of text to the buffer, for the scanner. */
bool pm_table_fill(pm_table *table, pm_error *error);

/* Reads every row, once. */
bool pm_table_scan(pm_table *table, const pm_selection *selections, size_t count,
                   pm_row_handler *handler, void *context, pm_error *error);

/* Reads every row into one vector for each selection, which the caller frees. With `in_order`, the
 * first selection may not fall from row to row. */
bool pm_table_load(pm_table *table, const pm_selection *selections, size_t count, bool in_order,
                   pm_vector *columns, pm_error *error);

#endif
