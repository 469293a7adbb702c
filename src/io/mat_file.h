/* The variables of a MAT file of version 4, 5 or 7.3. */
#ifndef PM_IO_MAT_FILE_H
#define PM_IO_MAT_FILE_H

#include "base/arena.h"

enum { PM_MAT_RANK = 4, PM_MAT_PATH = 256, PM_MAT_LONGEST_TEXT = 127 };

typedef enum { PM_MAT_NUMBERS, PM_MAT_TEXT, PM_MAT_PASSED_OVER } pm_mat_kind;

/* The real and the imaginary part of a complex array are two arrays. */
typedef struct {
    char path[PM_MAT_PATH]; /* such as "motor.map(2).psi_d" */
    pm_mat_kind kind;
    char text[PM_MAT_LONGEST_TEXT + 1]; /* a text of one short line, or what was passed over */
    size_t dims[PM_MAT_RANK];           /* those above 1; the first runs fastest */
    size_t rank, count;
    double scalar;        /* the value, if there is just one */
    const double *values; /* NULL until it is loaded */
} pm_mat_array;

typedef struct {
    int file;
    const char *name; /* for messages */
    pm_mat_array *arrays;
    size_t count;
} pm_mat_file;

/* The values are exit statuses. */
typedef enum {
    PM_MAT_READ,
    PM_MAT_DAMAGED,
    PM_MAT_TOO_MANY,
    PM_MAT_NO_ROOM,
    PM_MAT_NO_HDF5
} pm_mat_outcome;

/* Whether the open file starts as a MAT file does. False for a pipe. */
bool pm_is_mat_file(int file);

/* Fills in `arrays`, without their values. */
bool pm_mat_list(pm_arena *arena, pm_mat_file *mat, pm_error *error);

/* Reads the values of one of them, unless it has them. */
bool pm_mat_load(pm_arena *arena, const pm_mat_file *mat, size_t index, pm_error *error);

/* For a reader: takes a list of pm_mat_array as `arrays`, and turns its outcome into an error. */
void pm_mat_take_list(pm_mat_file *mat, void *bytes, size_t size);
bool pm_mat_check_outcome(pm_mat_outcome outcome, const pm_mat_array *wanted, pm_error *error);

#endif
