#include "run/replay/log.h"

#include <errno.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/paths.h"
#include "run/replay/intake.h"
#include "run/replay/spikes.h"

enum { CHUNK = 512, ROWS_BETWEEN_REPORTS = 16384, MOST_PASSES = 6 };

/* Periods in s. A longer one points to a time in another unit. */
static const double longest_period = 1, longest_dq_period = 15;

typedef struct {
    pm_log *log;
    const pm_table *table;
    double size; /* bytes; 0 for a pipe */
    bool (*on_progress)(void *context, double share);
    void *context;
    double shortest, least_rise, longest; /* s, of the steps; a rise is a step above 0 */
    double ticks_per_second;              /* the finest decimal step that its times resolve */

    pm_intake intake;
    pm_garbled_list garbled;
    pm_spike_filter filter;
} reader;

static bool fail_spool(const pm_log *log, pm_error *error) {
    return PM_FAIL(error,
                   "%s: cannot keep its rows in a temporary file: %s; TMPDIR sets the folder",
                   log->name, strerror(errno));
}

static bool open_spool(pm_log *log, pm_error *error) {
    char *const path = pm_format(&log->arena, "%s/pmsim-XXXXXX", pm_temporary_folder());
    const int file = mkstemp(path);
    if (file < 0) {
        return fail_spool(log, error);
    }
    unlink(path);
    log->spool = fdopen(file, "w+b");
    if (!log->spool) {
        close(file);
        return fail_spool(log, error);
    }
    return true;
}

static bool take_row(void *context, const double *values, size_t line, pm_error *error) {
    reader *const self = context;
    pm_log_row rows[PM_LONGEST_GARBLED_RUN + 1];
    const size_t count = pm_intake_add(&self->intake, values, line, rows);
    self->log->rows += (long long)count;
    if (fwrite(rows, sizeof *rows, count, self->log->spool) != count) {
        return fail_spool(self->log, error);
    }
    const double share = self->size > 0 ? fmin(self->table->bytes_read / self->size, 1) : 0;
    return self->intake.lines % ROWS_BETWEEN_REPORTS || !self->on_progress ||
           self->on_progress(self->context, share) || PM_FAIL(error, "interrupted");
}

/* A pass over all rows. It sets `is_changed` to have the chunk written back. */
typedef bool chunk_handler(reader *self, const pm_row_chunk *chunk, bool *is_changed,
                           pm_error *error);

static bool pass_over_rows(reader *self, chunk_handler *handler, pm_error *error) {
    pm_log *const log = self->log;
    pm_log_row rows[CHUNK + 2 * PM_SPIKE_MARGIN];
    for (long long first = 0; first < log->rows; first += CHUNK) {
        const long long from = first ? first - PM_SPIKE_MARGIN : 0;
        const double left = (double)(log->rows - first);
        const int margin = (int)(first - from);
        const pm_row_chunk chunk = {rows, margin, margin + (int)fmin(CHUNK, left),
                                    margin + (int)fmin(CHUNK + PM_SPIKE_MARGIN, left)};
        const size_t bytes = (size_t)chunk.count * sizeof *rows;
        bool is_changed = false;
        if (!pm_log_read(log, from, (size_t)chunk.count, rows, error) ||
            !handler(self, &chunk, &is_changed, error)) {
            return false;
        }
        if (is_changed && pwrite(fileno(log->spool), rows, bytes,
                                 (off_t)from * (off_t)sizeof *rows) != (ssize_t)bytes) {
            return fail_spool(log, error);
        }
    }
    return true;
}

static bool measure_and_mend_times(reader *self, const pm_row_chunk *chunk, bool *is_changed,
                                   pm_error *error) {
    (void)error;
    if (chunk->first == 0) {
        double voltages[CHUNK];
        for (int i = 0; i < chunk->end; i++) {
            voltages[i] = chunk->rows[i].dc_voltage;
        }
        self->log->dc_voltage = gsl_stats_median(voltages, 1, (size_t)chunk->end);
    }
    pm_measure_channels(&self->filter, chunk);
    *is_changed = pm_mend_times(&self->filter, chunk);
    return true;
}

/* Without the digits that the subtraction brings up from the rounding of both times. */
static double time_since(const reader *self, double time) {
    return round((time - self->log->start) * self->ticks_per_second) / self->ticks_per_second;
}

static bool survey_row(reader *self, pm_log_row *row, bool is_first, pm_error *error) {
    pm_log *const log = self->log;
    if (is_first) {
        log->start = row->time;
        self->ticks_per_second = fmin(pow(10, floor(-log10(fabs(row->time) * 4e-16))), 1e12);
    }
    row->time = log->start == 0 ? row->time : time_since(self, row->time);
    const double step = row->time - log->duration;
    if (step < 0) {
        return PM_REFUSE(error, "%s:%u: time goes back, from %.12g to %.12g s", log->name,
                         row->line, log->start + log->duration, log->start + row->time);
    }
    if (!is_first) {
        self->shortest = fmin(self->shortest, step);
        self->least_rise = step > 0 ? fmin(self->least_rise, step) : self->least_rise;
        self->longest = fmax(self->longest, step);
    }
    log->duration = row->time;
    const double alpha = row->voltage[0], beta = row->voltage[1];
    const double voltage = sqrt(alpha * alpha + beta * beta);
    const double peak = self->filter.scales[PM_SPIKE_VOLTAGE].peak;
    if (!log->columns.is_dq || voltage < 2 * peak || peak == 0) { /* dq values keep their spikes */
        log->peak_voltage = fmax(log->peak_voltage, voltage);
    }
    pm_turning_add(&log->turning, row);
    return true;
}

/* In a slow log, a real pulse looks like a spike. Only the motor's equations tell them apart. */
static bool mend_and_survey(reader *self, const pm_row_chunk *chunk, bool *is_changed,
                            pm_error *error) {
    *is_changed = !self->log->columns.is_dq && pm_mend_spikes(&self->filter, chunk);
    bool ok = true;
    for (int i = chunk->first; ok && i < chunk->end; i++) {
        ok = survey_row(self, &chunk->rows[i], i == 0, error);
    }
    *is_changed |= self->log->start != 0;
    return ok;
}

bool pm_log_read(const pm_log *log, long long first, size_t count, pm_log_row *rows,
                 pm_error *error) {
    const size_t bytes = count * sizeof *rows;
    const off_t place = (off_t)first * (off_t)sizeof *rows;
    return pread(fileno(log->spool), rows, bytes, place) == (ssize_t)bytes ||
           fail_spool(log, error);
}

/* Counts the steps above the threshold, and takes the period from the others. `rhythmic` gets the
 * number of double steps that come as long after the last gap as that did after the one before. */
static bool count_gaps(const reader *self, double threshold, long long *rhythmic, pm_error *error) {
    pm_log *const log = self->log;
    pm_log_row rows[CHUNK];
    pm_log_gaps gaps = {.threshold = threshold};
    double last = 0;
    long long since_gap = 0, spacing = 0;
    *rhythmic = 0;
    for (long long first = 0; first < log->rows; first += CHUNK) {
        const size_t count = (size_t)(log->rows - first < CHUNK ? log->rows - first : CHUNK);
        if (!pm_log_read(log, first, count, rows, error)) {
            return false;
        }
        for (size_t i = 0; i < count; last = rows[i++].time, since_gap++) {
            const double step = rows[i].time - last;
            if (step > threshold) {
                gaps.first = gaps.count++ ? gaps.first : last;
                gaps.total += step;
                *rhythmic += step < 2.5 * self->shortest && llabs(since_gap - spacing) <= 2;
                spacing = since_gap;
                since_gap = 0;
            }
        }
    }
    log->period = (log->duration - gaps.total) / (double)(log->rows - 1 - gaps.count);
    gaps.total -= (double)gaps.count * log->period;
    log->gaps = gaps;
    return true;
}

static bool check_period(const pm_log *log, pm_error *error) {
    return (log->period >= 1e-8 &&
            log->period < (log->columns.is_dq ? longest_dq_period : longest_period)) ||
           PM_REFUSE(error,
                     "%s: its rows are %g s apart, which is no drive's sample time; if its time is "
                     "not in seconds, give the unit, as in --scale 'time=1 us'",
                     log->name, log->period);
}

/* Jitter makes steps short as well as long, so the shortest shows how much there is. A clock that
 * is coarser than the period repeats its time, and then moves on by a whole tick. One that
 * is a little finer takes a double step now and then: unlike lost rows, these keep a rhythm. */
static bool find_period(const reader *self, pm_error *error) {
    pm_log *const log = self->log;
    log->period = log->duration / (double)(log->rows - 1);
    log->gaps.threshold = INFINITY;
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        const double jitter = fmax(log->period / 2, 1.5 * (log->period - self->shortest));
        const double threshold =
            fmax(log->period + jitter, self->shortest > 0 ? 0 : 1.5 * self->least_rise);
        const long long known = log->gaps.count;
        long long rhythmic = 0;
        if (self->longest > threshold && !count_gaps(self, threshold, &rhythmic, error)) {
            return false;
        }
        if (rhythmic >= 3 && 5 * rhythmic >= 4 * (log->gaps.count - 2)) {
            return count_gaps(self, 2.5 * self->shortest, &rhythmic, error) &&
                   check_period(log, error);
        }
        if (log->gaps.count == known) {
            break;
        }
    }
    return check_period(log, error);
}

bool pm_log_open(pm_log *log, const char *path, const pm_log_format *format,
                 bool (*on_progress)(void *context, double share), void *context, pm_error *error) {
    *log = (pm_log){0};
    pm_table table;
    struct stat status;
    reader self = {.log = log,
                   .table = &table,
                   .size = stat(path, &status) == 0 ? (double)status.st_size : 0,
                   .on_progress = on_progress,
                   .context = context,
                   .shortest = INFINITY,
                   .least_rise = INFINITY};
    self.intake =
        (pm_intake){.columns = &log->columns, .arena = &log->arena, .found = &self.garbled};
    self.filter =
        (pm_spike_filter){.columns = &log->columns, .arena = &log->arena, .found = &self.garbled};
    bool ok = pm_table_open(&table, path, error);
    if (ok) {
        table.is_log = table.takes_garbled_rows = true;
        log->place = table.arrays ? "row" : "line";
        log->name = pm_format(&log->arena, "%s", table.name);
        ok = pm_choose_log_columns(&table, format, &log->arena, &log->columns, error) &&
             open_spool(log, error) &&
             pm_table_scan(&table, log->columns.selections, log->columns.count, take_row, &self,
                           error) &&
             (fflush(log->spool) == 0 || fail_spool(log, error)) &&
             pm_intake_check(&self.intake, log->name, error) &&
             (log->rows >= 2 || PM_REFUSE(error, "%s: a log needs two rows or more", log->name)) &&
             pass_over_rows(&self, measure_and_mend_times, error) &&
             pass_over_rows(&self, mend_and_survey, error) && find_period(&self, error);
        log->note = pm_garbled_warning(&log->arena, &self.garbled, log->name, log->place);
        log->note = table.note ? pm_append(&log->arena, log->note, "; ", table.note) : log->note;
    }
    pm_table_close(&table);
    return ok;
}

void pm_log_close(pm_log *log) {
    if (log->spool) {
        fclose(log->spool);
    }
    pm_arena_free(&log->arena);
    *log = (pm_log){0};
}
