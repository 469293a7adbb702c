/* The text that GNU Octave's `save` writes by default, read as a MAT file. */
#ifndef PM_IO_OCTAVE_TEXT_H
#define PM_IO_OCTAVE_TEXT_H

#include "io/mat_file.h"
#include "io/table.h"

/* Whether the comments at the start of the table's buffer open a variable. */
bool pm_is_octave_text(const pm_table *table);

/* Reads the rest of the table's text, and fills in `arrays` with their values. */
bool pm_octave_read(pm_table *table, pm_mat_file *mat, pm_error *error);

#endif
