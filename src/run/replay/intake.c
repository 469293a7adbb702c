#include "run/replay/intake.h"

enum { FEWEST_EVEN_STEPS = 4 };

/* Far above any drive's, and far enough below a float's range for a filter to square it. */
static const double largest_reading = 1e9;

/* Shares of the rows. Rows of dq values stand alone, so most of them may be missing. */
static const double most_unreadable = 0.2, most_unreadable_dq = 0.9;

static const double evenness = 0.1; /* of a step: by this much those of an even clock may differ */
static const double day = 86400;    /* s */

/* The samples that the waiting lines stand for. A cut line may have swallowed the next, and a line
 * of junk is no sample at all, but only an even clock shows that. */
static size_t samples_before(const pm_intake *intake, const pm_log_row *next) {
    const double steps = (next->time - intake->last.time) / intake->step, whole = round(steps);
    const bool is_clear = intake->even_steps >= FEWEST_EVEN_STEPS && whole >= 1 &&
                          whole <= PM_LONGEST_GARBLED_RUN + 1 && fabs(steps - whole) < evenness;
    return is_clear ? (size_t)whole - 1 : intake->waiting_count;
}

static size_t release_waiting(pm_intake *intake, const pm_log_row *next, pm_log_row *rows) {
    const bool keeps_places = intake->last.line && !intake->columns->is_dq &&
                              intake->waiting_count <= PM_LONGEST_GARBLED_RUN;
    const size_t count = keeps_places ? samples_before(intake, next) : 0;
    double nothing[PM_MAX_SELECTED];
    for (size_t i = 0; i < PM_MAX_SELECTED; i++) {
        nothing[i] = NAN;
    }
    const bool is_one_to_one = count == intake->waiting_count;
    for (size_t i = 0; i < count; i++) {
        const double share = (double)(i + 1) / (double)(count + 1);
        rows[i] = is_one_to_one ? intake->waiting[i] : pm_log_row_of(intake->columns, nothing);
        rows[i].line = intake->waiting[is_one_to_one ? i : 0].line;
        rows[i].time = intake->last.time + share * (next->time - intake->last.time);
    }
    intake->waiting_count = 0;
    return count;
}

static void hold_back(pm_intake *intake, const pm_log_row *row, int column) {
    if (!intake->unreadable++) {
        intake->first_unreadable_line = row->line;
        intake->first_unreadable_column = column;
    }
    if (intake->waiting_count < PM_LONGEST_GARBLED_RUN) {
        intake->waiting[intake->waiting_count] = *row;
    }
    intake->waiting_count++;
    pm_garbled_add(intake->arena, intake->found, row->line, NULL);
}

size_t pm_intake_add(pm_intake *intake, const double *values, size_t line,
                     pm_log_row rows[PM_LONGEST_GARBLED_RUN + 1]) {
    const pm_log_columns *const columns = intake->columns;
    double checked[PM_MAX_SELECTED] = {0};
    size_t missing = 0;
    int column = 0;
    for (size_t i = 0; i < columns->count; i++) {
        const bool is_sound = i ? fabs(values[i]) <= largest_reading : isfinite(values[i]);
        checked[i] = is_sound ? values[i] : NAN;
        column = !is_sound && !missing++ ? columns->selections[i].column + 1 : column;
    }
    pm_log_row row = pm_log_row_of(columns, checked);
    row.line = (uint32_t)line;
    intake->lines++;
    if (missing) {
        hold_back(intake, &row, missing + 1 < columns->count ? column : 0);
        return 0;
    }
    intake->start = intake->last.line ? intake->start : row.time;
    if (columns->has_time_of_day && row.time < intake->start - day / 2) {
        row.time += day;
    }
    if (!intake->waiting_count) {
        const double step = row.time - intake->last.time;
        intake->even_steps =
            fabs(step - intake->step) < evenness * step ? intake->even_steps + 1 : 0;
        intake->step = step;
    }
    const size_t count = intake->waiting_count ? release_waiting(intake, &row, rows) : 0;
    rows[count] = intake->last = row;
    return count + 1;
}

bool pm_intake_check(const pm_intake *intake, const char *name, pm_error *error) {
    const double share = intake->columns->is_dq ? most_unreadable_dq : most_unreadable;
    const int column = intake->first_unreadable_column;
    return (double)intake->unreadable <= share * (double)intake->lines ||
           PM_REFUSE(error,
                     "%s:%zu: %s is missing, no number or too large for a reading. Such faults are "
                     "in %lld of the %lld rows, which is too many to leave out",
                     name, intake->first_unreadable_line,
                     column ? pm_format(intake->arena, "column %d", column) : "a value",
                     intake->unreadable, intake->lines);
}
