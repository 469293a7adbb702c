/* The CSV and MAT files that a scenario names. */
#ifndef PM_SCENARIO_DATA_FILES_H
#define PM_SCENARIO_DATA_FILES_H

#include "io/table.h"
#include "plant/spec.h"
#include "scenario/keys.h"

/* Loads the selected columns into memory that the arena owns. */
bool pm_read_columns(pm_arena *arena, pm_table *table, const pm_selection *selections, size_t count,
                     bool in_time_order, pm_numbers *columns, pm_error *error);

/* Adds each of `notes` to `labelled`, after its key and the name of its file. */
void pm_label_notes(pm_arena *arena, const char *key, const char *file, pm_texts notes,
                    pm_texts *labelled);

/* The column of one of these names, or else the only numeric one beside `first`. */
bool pm_find_value(pm_table *table, const char *names, const pm_selection *first, const char *unit,
                   pm_selection *selection, pm_error *error);

/* Reads `profile->file`: time, and the column that is named, is called as the key is, or is the
 * only other one. */
bool pm_read_profile(pm_arena *arena, const pm_key *key, pm_profile *profile, pm_texts *notes,
                     pm_error *error);

/* Reads angle and torque over one turn, in any row order. `columns` names the two, or is empty. */
bool pm_read_angle_table(pm_arena *arena, const char *file, pm_texts columns, pm_angle_table *table,
                         pm_texts *notes, pm_error *error);

/* Reads `cogging->table`, less its mean. `motor_constant`, in Nm/A, is the default for a table of
 * holding currents. A raw sweep is averaged, with a note. */
bool pm_read_cogging(pm_arena *arena, pm_cogging_spec *cogging, double motor_constant,
                     pm_texts *notes, pm_error *error);

/* Reads the columns time, duty_a, duty_b and duty_c. */
bool pm_read_duty_table(pm_arena *arena, const char *file, pm_numbers columns[4], pm_texts *notes,
                        pm_error *error);

#endif
