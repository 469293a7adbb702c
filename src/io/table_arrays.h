/* A MAT file as a table. Each array is a column, and so is each column of a narrow matrix. A row is
 * one element of the largest array that is selected; shorter vectors are that array's axes. */
#ifndef PM_IO_TABLE_ARRAYS_H
#define PM_IO_TABLE_ARRAYS_H

#include "io/table.h"

/* Reads Octave's text if the table has a buffer, and else a MAT file. */
bool pm_arrays_open(pm_table *table, pm_error *error);

/* What to add to an error about a missing `name`: that it, or others, are no vectors. Or "". */
const char *pm_arrays_explain_missing(pm_table *table, const char *name);

/* Whether two columns lie in one struct, and whether they have as many values. False for text. */
bool pm_arrays_are_siblings(const pm_table *table, const pm_column *one, const pm_column *other);
bool pm_arrays_are_as_long(const pm_table *table, const pm_column *one, const pm_column *other);

/* The column's name, unless that comes from a text beside it, as for the field "Data". */
const char *pm_arrays_field_name(const pm_table *table, const pm_column *column);

/* Fills in what the layout says of the first column's values, which opening does not read. */
bool pm_arrays_study_first_column(pm_table *table, pm_error *error);

/* Whether a column is one of a matrix, such as "psi_d(2)". False for text. */
bool pm_arrays_is_part(const pm_table *table, size_t column);

/* Whether a column can label the values of another: it has as many, or is an axis of a 3-D array.
 */
bool pm_arrays_can_label(const pm_table *table, int column, int other);

/* Unlike text, arrays can be scanned again. */
bool pm_arrays_scan(pm_table *table, const pm_selection *selections, size_t count,
                    pm_row_handler *handler, void *context, pm_error *error);

#endif
