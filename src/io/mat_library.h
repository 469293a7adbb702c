/* The calls to libmatio and HDF5. All but the first are made in a process that may crash. */
#ifndef PM_IO_MAT_LIBRARY_H
#define PM_IO_MAT_LIBRARY_H

#include "io/mat_walk.h"

/* Loads the library when it is first needed: with HDF5 and curl, that takes as long as a run. */
bool pm_mat_load_library(pm_error *error);

/* Writes the values of the array `wanted` as doubles, or with NULL a pm_mat_array for each. */
pm_mat_outcome pm_mat_extract(int file, const pm_mat_array *wanted, FILE *out);

/* Copies the address of a symbol of libmatio, or of a library that it needs, to `*pointer`. */
bool pm_mat_find_symbol(const char *name, void *pointer);

/* For a struct `library` of such pointers. A name may be a macro for one with a version. */
#define PM_LIBRARY_MEMBER(name) __typeof__(name) *name; /* NOLINT(bugprone-macro-parentheses) */
#define PM_FIND_IN_LIBRARY(name) pm_mat_find_symbol(#name, (void *)&library.name)

void pm_walk_hdf5(pm_mat_walk *walk, const char *path);

#endif
