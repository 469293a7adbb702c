/* A log in memory, with its angle unwrapped, and the stretches of it that a fit runs. */
#ifndef PM_TOOLS_FIT_RECORD_H
#define PM_TOOLS_FIT_RECORD_H

#include "run/replay/replay.h"

/* Rows with no gap between them. */
typedef struct {
    size_t first, count;
} pm_stretch;

typedef struct {
    const pm_log *log;
    size_t count;
    pm_log_row *rows;
    PM_LIST_OF(pm_stretch) stretches;
    double *angle;        /* rad, mechanical, unwrapped: the encoder's */
    double *torque_angle; /* rad that the torque alone would turn the rotor by; may be NULL */
    bool *is_judged;      /* the row is fast enough for its error to count */
    bool *is_off;         /* the row's voltage may stand for gates that are off */
    bool *is_decaying;    /* from the row on, the current vanishes or falls as with the gates off */
    bool *is_restart;     /* the log does not tell what led to the row's current */
    double peak_line_voltage; /* V: the least DC voltage that can make the log's */
    double extra_lag;         /* rows by which its voltage is later than the first log's */
    double rms_current;       /* A, of the vector's length */

    /* An electrical angle does not say in which pole pair the log starts, which matters to the
     * encoder's harmonics. This is added to the angle, in rad. */
    double pole_shift;
    bool knows_pole;
} pm_fit_record;

typedef PM_LIST_OF(pm_fit_record) pm_fit_records;

/* All the rows of a log. NULL if it has under `fewest`, or more than a fit takes. */
pm_log_row *pm_read_fit_rows(pm_arena *arena, const pm_log *log, int fewest, pm_error *error);

bool pm_read_fit_record(pm_arena *arena, const pm_log *log, const pm_scenario *scenario,
                        const pm_replay_options *options, pm_fit_record *record, pm_error *error);

/* Rad/s, mechanical; NAN unless all the logs have about one speed. */
double pm_steady_speed(pm_fit_records records);

/* Rows that the plant runs through from one start. The error of the first `settling` does not
 * count. */
typedef struct {
    const pm_fit_record *record;
    const pm_stretch *stretch;
    size_t first, count, settling;
    double weight; /* on each residual */

    /* The share of an error in the first current that is left after a row. With 0, that current is
     * taken as exact. */
    double memory;
} pm_fit_window;

static inline pm_fit_window pm_whole_stretch(const pm_fit_record *record, size_t index) {
    const pm_stretch *const stretch = &record->stretches.items[index];
    return (pm_fit_window){record, stretch, stretch->first, stretch->count, 0, 1, 0};
}

typedef struct {
    PM_LIST_OF(pm_fit_window) windows;
    size_t rows; /* without those for settling */
} pm_fit_sample;

/* All the rows if there are no more than `most`. Otherwise windows of many time constants, more of
 * them where the current is large or changing, and weighted so as to stand for the whole. */
pm_fit_sample pm_sample_records(pm_arena *arena, pm_fit_records records, size_t most,
                                double time_constant);

#endif
