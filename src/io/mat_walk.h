/* What the readers of MATLAB's and Octave's formats do with each variable that they meet. */
#ifndef PM_IO_MAT_WALK_H
#define PM_IO_MAT_WALK_H

#include <stdio.h>

#include "io/mat_file.h"

/* Writes to `out` the values of the array `wanted` as doubles, or with NULL a pm_mat_array for each
 * variable. */
typedef struct {
    const pm_mat_array *wanted;
    FILE *out;
    pm_arena *keeper; /* gets every array's values at once, if the file can be read only once */
    size_t listed, kept_values;
    bool is_done;
    pm_mat_outcome outcome;
} pm_mat_walk;

enum { PM_MAT_MOST_DIMS = 32 };

typedef struct pm_mat_source {
    size_t dims[PM_MAT_MOST_DIMS]; /* the first runs fastest */
    size_t rank;
    bool is_complex;
    /* Fills `values`, which are zeroed, with the real part (0) or the imaginary part (1). */
    bool (*read)(const struct pm_mat_source *source, int part, double *values, size_t count);
    const void *context;
} pm_mat_source;

/* It stops at a number that is over every limit. */
size_t pm_mat_count(const pm_mat_source *source);

void pm_walk_finish(pm_mat_walk *walk, pm_mat_outcome outcome);
void pm_walk_numbers(pm_mat_walk *walk, const char *path, const pm_mat_source *source);

/* The source gives the codes of the characters. */
void pm_walk_text(pm_mat_walk *walk, const char *path, const pm_mat_source *source);

/* `what` is a class, such as "table", or a reason. */
void pm_walk_pass_over(pm_mat_walk *walk, const char *path, const char *what);

/* Whether to visit the fields of a struct. One that is too large or too deep is passed over. */
bool pm_walk_enters(pm_mat_walk *walk, const char *path, size_t elements, size_t fields, int depth);

/* Writes "path.field", or "path(2).field" in a struct array. False if the walk has no use for it.
 */
bool pm_walk_field(const pm_mat_walk *walk, const char *path, size_t element, size_t elements,
                   const char *field, char out[PM_MAT_PATH]);

#endif
