/* Writes CSV that opens unaided in pandas, MATLAB, spreadsheets and gnuplot. */
#ifndef PM_IO_CSV_WRITER_H
#define PM_IO_CSV_WRITER_H

#include <stdbool.h>
#include <stdio.h>

#include "io/number_format.h"
#include "io/output.h"

enum { PM_CSV_BUFFER = 1 << 16 };

/* Zero it and set `file`. Errors stay on the stream, for ferror. */
typedef struct {
    FILE *file;
    size_t used;
    char buffer[PM_CSV_BUFFER + PM_NUMBER_BYTES];
} pm_csv_writer;

/* Stages a table, with a writer that the output owns. NULL on failure. */
pm_csv_writer *pm_csv_open(pm_output *output, const char *name, pm_error *error);

/* Flushes, and reports any write that failed on the way. */
bool pm_csv_close(const pm_output *output, pm_csv_writer *writer, const char *name,
                  pm_error *error);

void pm_csv_flush(pm_csv_writer *writer);

/* Quoted where needed. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
void pm_csv_text(pm_csv_writer *writer, const char *text);

/* Cells separated by commas in `titles`, and the end of the row. */
void pm_csv_header(pm_csv_writer *writer, const char *titles);

static inline void pm_csv_number(pm_csv_writer *writer, double value, bool long_form) {
    if (writer->used >= PM_CSV_BUFFER) {
        pm_csv_flush(writer);
    }
    char *const start = writer->buffer + writer->used;
    char *const end = long_form ? pm_format_long(start, value) : pm_format_short(start, value);
    *end = ',';
    writer->used = (size_t)(end + 1 - writer->buffer);
}

/* Every cell ends in a comma that is still in the buffer; the last becomes the line end. */
static inline void pm_csv_end_row(pm_csv_writer *writer) {
    writer->buffer[writer->used - 1] = '\n';
}

#endif
