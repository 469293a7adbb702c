/* The first pass over a sweep's rows: which columns there are, and the extremes of each. */
#ifndef PM_SWEEP_SURVEY_H
#define PM_SWEEP_SURVEY_H

#include "sweep/journal.h"

typedef struct {
    size_t count; /* of the rows that have a number here; a column with none is left out */
    double least, greatest, mean, scatter; /* the last is the sum of squares about the mean */
    size_t least_slot, greatest_slot;
} pm_column;

typedef struct {
    pm_group_kind kind;
    const char *name, *unit, *note;
    PM_LIST_OF(pm_column) columns;
} pm_column_group;

typedef struct {
    PM_LIST_OF(pm_column_group) groups; /* in the order in which the cases first have them */
    size_t verdicts[PM_CASE_VERDICTS], first_slots[PM_CASE_VERDICTS];
    pm_arena arena;
} pm_survey;

/* A column that is ranked or drawn. */
typedef struct {
    const pm_column_group *group; /* NULL for none */
    size_t place;
    bool low_is_worse;
} pm_measure;

/* The journal must be full. Free the survey's arena whether or not this succeeds. */
bool pm_survey_rows(pm_survey *survey, pm_journal *journal, pm_error *error);

/* Such as "i_q.mean", "torque.order_6" or "expect.0". */
const char *pm_column_name(pm_arena *arena, const pm_column_group *group, size_t place);

/* The numbers that a row has for a group; "" for none. `hint` is where the group is likely to be.
 */
const char *pm_row_numbers(const pm_row *row, const pm_column_group *group, size_t hint);

/* NAN if the row has none. */
double pm_measure_in(const pm_measure *measure, const pm_row *row);

/* An expect entry's subject, or else the column's name. */
const char *pm_measure_name(pm_arena *arena, const pm_measure *measure);
const char *pm_measure_unit(const pm_measure *measure);

static inline const pm_column *pm_measure_column(const pm_measure *measure) {
    return &measure->group->columns.items[measure->place];
}

#endif
