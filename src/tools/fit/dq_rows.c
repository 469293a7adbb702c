#include "tools/fit/dq_rows.h"

#include <gsl/gsl_movstat.h>
#include <gsl/gsl_statistics_double.h>
#include <string.h>

#include "run/replay/garbled.h"
#include "tools/fit/record.h"

enum { FEWEST_ROWS = 20, REACH = PM_LONGEST_GARBLED_RUN };

static const double vanished = 0.1;                      /* of the peak current */
static const double far_beyond = 3;                      /* times a peak */
static const double outlier_gate = 8, garbled_gate = 25; /* times the usual error */
static const double step_gate = 4;                       /* times the usual change */

/* Shares of the peak voltage: the least error of an outlier, of one that is called garbled, and of
 * one that is so whatever the rows around it do. */
static const double least_outlier = 0.002, least_garbled = 0.05, surely_garbled = 30;

/* Dead time makes spikes of up to this share of the DC voltage, but only near zero current or
 * else in more than a few rows. */
static const double largest_ripple = 0.04;

/* Of the rows. If there are more outliers, they are the log's nature, as with a voltage that is
 * one switching state. */
static const double most_outliers = 0.1;

/* The median of each value and its neighbours, which no garbled run moves far. */
static double *moving_median(pm_arena *arena, const double *values, size_t count) {
    double *const medians = PM_NEW(arena, double, count);
    const gsl_vector_const_view from = gsl_vector_const_view_array(values, count);
    gsl_vector_view to = gsl_vector_view_array(medians, count);
    gsl_movstat_workspace *const workspace = gsl_movstat_alloc(2 * REACH + 1);
    gsl_movstat_median(GSL_MOVSTAT_END_TRUNCATE, &from.vector, &to.vector, workspace);
    gsl_movstat_free(workspace);
    return medians;
}

static void turn_back(float vector[2], double angle) {
    const pm_pair turned = pm_rotate_back((pm_pair){vector[0], vector[1]}, pm_exact_phasor(angle));
    vector[0] = (float)turned[0];
    vector[1] = (float)turned[1];
}

static void make_points(pm_dq_rows *self, const pm_scenario *scenario,
                        const pm_replay_options *options) {
    const pm_log_columns *const columns = &self->log->columns;
    const pm_motor_spec *const motor = &scenario->motor;
    const double sign = options->reverses_encoder ? -1 : 1, pairs = motor->pole_pairs;
    const double to_speed = sign * (columns->encoder[PM_LOG_SPEED].is_mechanical ? pairs : 1);
    const double to_angle = sign * (columns->encoder[PM_LOG_FED_ANGLE].is_mechanical ? pairs : 1);
    const double to_middle =
        (0.5 - pm_replay_voltage_lag(self->log, options)) * scenario->control.sample_time;
    const double dc_voltage =
        self->log->dc_voltage > 0 ? self->log->dc_voltage : pm_nominal_dc_voltage(scenario);
    pm_profile_cursor winding = pm_profile_start(&motor->winding_temperature);
    pm_profile_cursor magnet = pm_profile_start(&motor->magnet_temperature);
    for (size_t i = 0; i < self->count; i++) {
        pm_log_row *const row = &self->rows[i];
        const double speed = to_speed * row->encoder[PM_LOG_SPEED];
        if (!columns->is_dq) {
            const double angle =
                to_angle * row->encoder[PM_LOG_FED_ANGLE] + options->encoder_offset;
            turn_back(row->current, angle);
            turn_back(row->voltage, angle + speed * to_middle);
        }
        const pm_pair current = {row->current[0], row->current[1]};
        const bool has_dc_voltage = fabs(row->dc_voltage / dc_voltage - 1) < 0.5;
        self->points[i] = (pm_dq_point){
            .current = current,
            .voltage = {row->voltage[0], row->voltage[1]},
            .direction = pm_length(current) > 0 ? current / pm_length(current) : current,
            .speed = speed,
            .dc_voltage = has_dc_voltage ? row->dc_voltage : dc_voltage,
            .resistance_share =
                pm_temperature_factor(motor, &winding, motor->resistance_coefficient, row->time),
            .flux_share =
                pm_temperature_factor(motor, &magnet, motor->flux_coefficient, row->time)};
    }
}

static void find_peaks(pm_dq_rows *self) {
    double *const peaks[] = {&self->peak_current, &self->peak_voltage, &self->peak_speed};
    for (size_t channel = 0; channel < PM_COUNT(peaks); channel++) {
        pm_arena scratch = {0};
        double *const sizes = PM_NEW(&scratch, double, self->count);
        for (size_t i = 0; i < self->count; i++) {
            const pm_dq_point *const point = &self->points[i];
            sizes[i] = (double[]){pm_length(point->current), pm_length(point->voltage),
                                  fabs(point->speed)}[channel];
        }
        *peaks[channel] =
            gsl_stats_max(moving_median(&scratch, sizes, self->count), 1, self->count);
        pm_arena_free(&scratch);
    }
}

/* Loggers write 0 V for gates that are off. */
static void drop_idle_rows(pm_dq_rows *self, double min_speed) {
    size_t kept = 0;
    for (size_t i = 0; i < self->count; i++) {
        const pm_dq_point *const point = &self->points[i];
        const bool is_off = pm_length(point->voltage) == 0 &&
                            pm_length(point->current) <= vanished * self->peak_current;
        if (!is_off && fabs(point->speed) >= min_speed) {
            self->rows[kept] = self->rows[i];
            self->points[kept++] = *point;
        }
    }
    self->count = kept;
}

/* The nearest row on one side that is not garbled; the row itself if there is none. */
static size_t neighbour_of(const pm_dq_rows *self, size_t row, bool is_later) {
    for (size_t distance = 1; distance <= REACH + 1; distance++) {
        const size_t other = is_later ? row + distance : row - distance;
        if (other < self->count && self->verdicts[other] != PM_ROW_GARBLED) {
            return other;
        }
    }
    return row;
}

/* Time stamps that come in bunches or repeat must not make a slope steep. */
static double time_between(const pm_dq_rows *self, size_t from, size_t to) {
    return fmax(self->rows[to].time - self->rows[from].time,
                self->log->period * fmax((double)(to - from) / 2, 0.5));
}

static void find_time_derivatives(pm_dq_rows *self) {
    for (size_t i = 0; i < self->count; i++) {
        const size_t from = neighbour_of(self, i, false), to = neighbour_of(self, i, true);
        const pm_dq_point *const before = &self->points[from], *const after = &self->points[to];
        pm_dq_point *const point = &self->points[i];
        point->slope = (after->current - before->current) / time_between(self, from, to);
        point->speed_rise = (after->speed - before->speed) / fmax((double)(to - from), 1);
        point->slope_uncertainty =
            pm_length((after->current - point->current) / time_between(self, i, to) -
                      (point->current - before->current) / time_between(self, from, i)) /
            2;
        point->speed_uncertainty = fabs(after->speed - 2 * point->speed + before->speed) / 2;
    }
}

bool pm_read_dq_rows(pm_arena *arena, const pm_log *log, const pm_scenario *scenario,
                     const pm_replay_options *options, pm_dq_rows *rows, pm_error *error) {
    pm_log_row *const logged = pm_read_fit_rows(arena, log, FEWEST_ROWS, error);
    if (!logged) {
        return false;
    }
    const size_t count = (size_t)log->rows;
    *rows = (pm_dq_rows){.log = log,
                         .count = count,
                         .rows = logged,
                         .points = PM_NEW(arena, pm_dq_point, count),
                         .verdicts = PM_NEW(arena, pm_row_verdict, count)};
    make_points(rows, scenario, options);
    find_peaks(rows);
    const double min_speed =
        fmax(options->min_speed_elec, options->min_speed_mech * scenario->motor.pole_pairs);
    drop_idle_rows(rows, min_speed);
    if (rows->count >= FEWEST_ROWS) {
        find_peaks(rows);
    }
    if (rows->count < FEWEST_ROWS || rows->peak_voltage == 0) {
        return PM_REFUSE(error, "%s: too few of its rows have a voltage%s; a fit needs %d",
                         log->name, min_speed > 0 ? " and reach the least speed" : "", FEWEST_ROWS);
    }
    for (size_t i = 0; i < rows->count; i++) {
        const pm_dq_point *const point = &rows->points[i];
        const bool is_far = pm_length(point->current) > far_beyond * rows->peak_current ||
                            pm_length(point->voltage) > far_beyond * rows->peak_voltage ||
                            fabs(point->speed) > far_beyond * rows->peak_speed;
        rows->verdicts[i] = is_far ? PM_ROW_GARBLED : PM_ROW_USED;
    }
    find_time_derivatives(rows);
    return true;
}

/* How far each row's voltage error lies from those around it. An error of the model changes
 * slowly, and so drops out. */
static double *deviations_of(pm_arena *arena, const pm_dq_rows *self, const pm_dq_model *model,
                             const pm_unknowns *unknowns) {
    double *const errors[] = {PM_NEW(arena, double, self->count),
                              PM_NEW(arena, double, self->count)};
    for (size_t i = 0; i < self->count; i++) {
        const pm_pair error = pm_dq_voltage_error(model, unknowns, &self->points[i]);
        errors[0][i] = error[0];
        errors[1][i] = error[1];
    }
    const double *const usual_d = moving_median(arena, errors[0], self->count);
    const double *const usual_q = moving_median(arena, errors[1], self->count);
    double *const deviations = PM_NEW(arena, double, self->count);
    for (size_t i = 0; i < self->count; i++) {
        deviations[i] = fmin(hypot(errors[0][i] - usual_d[i], errors[1][i] - usual_q[i]),
                             hypot(errors[0][i], errors[1][i]));
    }
    return deviations;
}

/* Whether the current or the speed steps from the one row to the other, against how they change
 * over as many rows nearby. */
static bool has_step(const pm_dq_rows *self, size_t from, size_t to) {
    const size_t span = to - from, first = from > REACH ? from - REACH : 0;
    double changes[2][2 * REACH + 1];
    size_t count = 0;
    for (size_t i = first; i <= from + REACH && i + span < self->count; i++) {
        changes[0][count] = pm_length(self->points[i + span].current - self->points[i].current);
        changes[1][count++] = fabs(self->points[i + span].speed - self->points[i].speed);
    }
    const double own[] = {changes[0][from - first], changes[1][from - first]};
    return own[0] >
               fmin(step_gate * gsl_stats_median(changes[0], 1, count), self->peak_current / 2) ||
           own[1] > step_gate * gsl_stats_median(changes[1], 1, count);
}

/* A row that was taken while the current controller answered a step fits no better than a garbled
 * one. But then the rows on its two sides differ. */
static void tell_transients(pm_dq_rows *self, const double *deviations, double least,
                            bool has_ripple) {
    for (size_t first = 0, end = 0; first < self->count; first = ++end) {
        while (end < self->count && self->verdicts[end] != PM_ROW_USED) {
            end++;
        }
        const bool is_calm =
            end > first && first > 0 && end < self->count && !has_step(self, first - 1, end);
        for (size_t i = first; i < end; i++) {
            const pm_dq_point *const point = &self->points[i];
            const bool is_small = pm_length(point->current) < vanished * self->peak_current;
            const double ripple = has_ripple || is_small ? largest_ripple * point->dc_voltage : 0;
            const bool is_garbled =
                deviations[i] > (is_calm ? least + ripple : surely_garbled * self->peak_voltage);
            self->verdicts[i] = is_garbled ? PM_ROW_GARBLED : PM_ROW_TRANSIENT;
        }
    }
}

void pm_judge_dq_rows(pm_dq_rows *rows, const pm_dq_model *model, const pm_unknowns *unknowns) {
    pm_arena scratch = {0};
    const double *const deviations = deviations_of(&scratch, rows, model, unknowns);
    double *const nearby = moving_median(&scratch, deviations, rows->count);
    double *const sorted = PM_NEW(&scratch, double, rows->count);
    memcpy(sorted, deviations, rows->count * sizeof *sorted);
    const double overall = gsl_stats_median(sorted, 1, rows->count);
    const double inductance = pm_dq_inductance(unknowns);
    const double flux = unknowns->items[PM_FIT_FLUX].value[0];
    size_t outliers = 0;
    for (size_t i = 0; i < rows->count; i++) {
        const pm_dq_point *const point = &rows->points[i];
        const double unresolved =
            2 * inductance * (pm_length(point->slope) + point->slope_uncertainty) +
            flux * fabs(point->speed_rise);
        const double limit =
            outlier_gate * fmax(nearby[i], overall) +
            pm_fclamp(unresolved, least_outlier * rows->peak_voltage, rows->peak_voltage);
        rows->verdicts[i] = deviations[i] > limit ? PM_ROW_TRANSIENT : PM_ROW_USED;
        outliers += deviations[i] > limit;
    }
    for (size_t i = 0; (double)outliers > most_outliers * (double)rows->count && i < rows->count;
         i++) {
        const bool is_far = deviations[i] > surely_garbled * rows->peak_voltage;
        rows->verdicts[i] = is_far ? rows->verdicts[i] : PM_ROW_USED;
    }
    const bool has_ripple = outliers > REACH;
    tell_transients(rows, deviations,
                    fmax(garbled_gate * overall, least_garbled * rows->peak_voltage), has_ripple);
    find_time_derivatives(rows);
    pm_arena_free(&scratch);
}

static void add_share(pm_dq_point *mean, const pm_dq_point *point, double share) {
    mean->current += share * point->current;
    mean->voltage += share * point->voltage;
    mean->slope += share * point->slope;
    mean->direction += share * point->direction;
    mean->speed += share * point->speed;
    mean->speed_rise += share * point->speed_rise;
    mean->dc_voltage += share * point->dc_voltage;
    mean->resistance_share += share * point->resistance_share;
    mean->flux_share += share * point->flux_share;
    mean->slope_uncertainty = hypot(mean->slope_uncertainty, share * point->slope_uncertainty);
    mean->speed_uncertainty = hypot(mean->speed_uncertainty, share * point->speed_uncertainty);
}

size_t pm_average_dq_rows(const pm_dq_rows *rows, size_t first, size_t length, size_t size,
                          pm_dq_point *means) {
    size_t used = 0;
    pm_dq_point mean = {0};
    for (size_t i = first; i < first + length && i < rows->count; i++) {
        if (rows->verdicts[i] != PM_ROW_USED) {
            continue;
        }
        add_share(&mean, &rows->points[i], 1 / (double)size);
        if (++used % size == 0) {
            means[used / size - 1] = mean;
            mean = (pm_dq_point){0};
        }
    }
    return used / size;
}
