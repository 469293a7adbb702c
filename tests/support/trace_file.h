/* Reads time and one more column of a table, as a command would. */
#ifndef PM_TESTS_TRACE_FILE_H
#define PM_TESTS_TRACE_FILE_H

#include "support/sandbox.h"

typedef struct {
    bool ok;
    pm_error error;
    const double *time, *value; /* in sandbox_arena */
    size_t rows;
} trace_file;

/* `column` is a name or a number from 1; `unit` may be NULL. */
trace_file trace_file_read(const char *path, const char *column, const char *unit);

#endif
