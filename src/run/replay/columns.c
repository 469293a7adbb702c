#include "run/replay/columns.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/constants.h"
#include "io/table_columns.h"

#define QUANTITIES(X)                                                                \
    X(time, "s", "")                                                                 \
    X(i_alpha, "A", "sensed.i_alpha|i_alpha|i_al")                                   \
    X(i_beta, "A", "sensed.i_beta|i_beta|i_be")                                      \
    X(i_a, "A", "i_a|i_u|current_a")                                                 \
    X(i_b, "A", "i_b|i_v|current_b")                                                 \
    X(i_c, "A", "i_c|i_w|current_c")                                                 \
    X(i_d, "A", "i_d|d_axis_current|current_d|i_sd|i_ds|i_d_measured|i_d_meas")      \
    X(i_q, "A", "i_q|q_axis_current|current_q|i_sq|i_qs|i_q_measured|i_q_meas")      \
    X(u_d, "V", "u_d|v_d|d_axis_voltage|voltage_d|u_sd|v_sd|u_ds|v_ds")              \
    X(u_q, "V", "u_q|v_q|q_axis_voltage|voltage_q|u_sq|v_sq|u_qs|v_qs")              \
    X(u_alpha, "V", "sensed.u_alpha|u_alpha|v_alpha|u_al")                           \
    X(u_beta, "V", "sensed.u_beta|u_beta|v_beta|u_be")                               \
    X(u_a, "V", "u_a|v_a|u_u|v_u|voltage_a")                                         \
    X(u_b, "V", "u_b|v_b|u_v|v_v|voltage_b")                                         \
    X(u_c, "V", "u_c|v_c|u_w|v_w|voltage_c")                                         \
    X(duty_a, "", "duty_a")                                                          \
    X(duty_b, "", "duty_b")                                                          \
    X(duty_c, "", "duty_c")                                                          \
    X(dc_voltage, "V", "dc_voltage|u_dc|v_dc|v_bus|input_voltage|v_in")              \
    X(angle_elec, "rad", "angle_elec|sensed.angle_elec|theta_e|theta_el|theta_elec") \
    X(angle_mech, "rad", "angle_mech|theta_m|theta_mech")                            \
    X(speed_mech, "rad/s", "speed_mech|sensed.speed_mech|omega_m|omega_mech")        \
    X(speed_elec, "rad/s", "speed_elec|omega_e|omega_el|omega_elec|erpm")

#define AS_INDEX(name, unit, usual) Q_##name,
#define AS_ENTRY(name, unit, usual) {#name, unit, usual},

enum { QUANTITIES(AS_INDEX) QUANTITY_COUNT };

static const struct {
    const char *name, *unit, *usual_names;
} quantities[] = {QUANTITIES(AS_ENTRY)};

/* One way to give something: `count` quantities in a row, of which the last may be optional. */
typedef struct {
    int first, needed, count;
} form;

enum { VECTOR, PHASES, DUTIES };
static const form current_forms[] = {{Q_i_alpha, 2, 2}, {Q_i_a, 2, 3}, {0}};
static const form voltage_forms[] = {{Q_u_alpha, 2, 2}, {Q_u_a, 2, 3}, {Q_duty_a, 4, 4}, {0}};
static const form dq_current_forms[] = {{Q_i_d, 2, 2}, {0}};
static const form dq_voltage_forms[] = {{Q_u_d, 2, 2}, {0}};
static const form dc_forms[] = {{Q_dc_voltage, 1, 1}, {0}};
static const form angle_forms[] = {{Q_angle_elec, 1, 1}, {Q_angle_mech, 1, 1}, {0}};
static const form speed_forms[] = {{Q_speed_mech, 1, 1}, {Q_speed_elec, 1, 1}, {0}};

typedef struct {
    pm_table *table;
    pm_arena *arena;
    pm_log_columns *columns;
    pm_error *error;
    const char *chosen[QUANTITY_COUNT], *scales[QUANTITY_COUNT];
    bool is_read[QUANTITY_COUNT];
} chooser;

static bool read_pairs(chooser *self, const char *option, pm_texts pairs, const char **values) {
    for (size_t i = 0; i < pairs.count; i++) {
        const char *const pair = pairs.items[i];
        const size_t length = strcspn(pair, "=");
        const char *const typed = pm_format(self->arena, "%.*s", (int)length, pair);
        const char *all = "";
        size_t found = QUANTITY_COUNT;
        for (size_t q = 0; q < QUANTITY_COUNT; q++) {
            found = strcmp(quantities[q].name, typed) == 0 ? q : found;
            all = pm_append(self->arena, all, ", ", quantities[q].name);
        }
        if (found == QUANTITY_COUNT || !pair[length] || !pair[length + 1]) {
            return PM_REFUSE(self->error, "--%s %.80s: expected one of %s; then \"=\" and its %s",
                             option, pair, all, option);
        }
        values[found] = pair + length + 1;
    }
    return true;
}

static bool has(const chooser *self, int q) {
    return self->chosen[q] ||
           pm_table_has(self->table, quantities[q].usual_names, quantities[q].unit);
}

static bool is_called(const chooser *self, const pm_selection *selection, const char *name) {
    return selection->column >= 0 &&
           strcasecmp(self->table->layout.columns[selection->column].name, name) == 0;
}

/* A scale takes the place of any unit that the file states. */
static bool select_quantity(chooser *self, int q, const char *names) {
    pm_log_columns *const columns = self->columns;
    pm_selection *const selection = &columns->selections[columns->count++];
    const char *const unit = self->scales[q] ? NULL : quantities[q].unit;
    pm_table *const table = self->table;
    if (!(self->chosen[q] ? pm_table_choose(table, self->chosen[q], unit, selection, self->error)
          : q == Q_time   ? pm_table_find_time(table, selection, self->error)
                          : pm_table_find(table, names, 0, unit, selection, self->error))) {
        return false;
    }
    const bool is_rpm = is_called(self, selection, "erpm") || is_called(self, selection, "rpm");
    if (is_rpm && (q == Q_speed_mech || q == Q_speed_elec) && !*selection->unit) {
        selection->conversion.scale = PM_TURN / 60;
    }
    if (self->scales[q] && !pm_parse_quantity(self->scales[q], quantities[q].unit,
                                              &selection->conversion.scale, self->error)) {
        pm_error_prefix(self->error, "--scale %s", quantities[q].name);
        return false;
    }
    self->is_read[q] = true;
    const int column = selection->column;
    const char *const title = column < 0 ? "the row's number"
                              : *table->layout.columns[column].title
                                  ? table->layout.columns[column].title
                                  : pm_format(self->arena, "column %d", column + 1);
    const bool is_plain = strcmp(title, quantities[q].name) == 0;
    columns->description =
        pm_append(self->arena, columns->description, ", ",
                  is_plain ? title : pm_format(self->arena, "%s=%s", quantities[q].name, title));
    return true;
}

/* The form that the user's options name, or else the first that the log has whole; else -1. */
static int best_form(const chooser *self, const form *forms) {
    int whole = -1;
    for (int f = 0; forms[f].count; f++) {
        bool is_whole = true;
        for (int i = 0; i < forms[f].count; i++) {
            const int q = forms[f].first + i;
            if (self->chosen[q] || self->scales[q]) {
                return f;
            }
            is_whole = is_whole && (i >= forms[f].needed || has(self, q));
        }
        whole = whole < 0 && is_whole ? f : whole;
    }
    return whole;
}

/* `missing` says what the log must have, or is NULL if it need not. */
static bool select_group(chooser *self, const form *forms, const char *missing,
                         pm_column_group *group) {
    const int best = best_form(self, forms);
    if (best < 0 && !missing) {
        return true;
    }
    *group = (pm_column_group){.form = best < 0 ? 0 : best, .first = self->columns->count};
    const form *const taken = &forms[group->form];
    group->is_mechanical = taken->first == Q_angle_mech || taken->first == Q_speed_mech;
    for (int i = 0; i < taken->count; i++) {
        const int q = taken->first + i;
        if (!has(self, q) && i >= taken->needed) {
            break;
        }
        if (!has(self, q)) {
            (void)pm_table_find(self->table, quantities[q].name, 0, NULL, &(pm_selection){0},
                                self->error);
            const char *const cause = pm_format(self->arena, "%s", self->error->message);
            return PM_REFUSE(self->error, "%s. %sName a column with --column %s=NAME", cause,
                             missing ? missing : "", quantities[q].name);
        }
        if (!select_quantity(self, q, quantities[q].usual_names)) {
            return false;
        }
        group->count++;
    }
    return true;
}

static bool is_titled(const chooser *self, const pm_column_group *group, const char *title) {
    const int column = self->columns->selections[group->first].column;
    return group->count && strcmp(self->table->layout.columns[column].title, title) == 0;
}

/* A simulated trace may hold what the encoder read beside the truth. */
static bool select_fed(chooser *self, int q, const pm_column_group *truth, pm_column_group *fed) {
    const char *const sensed = pm_format(self->arena, "sensed.%s", quantities[q].name);
    *fed = *truth;
    if (self->chosen[q] || !is_titled(self, truth, quantities[q].name) ||
        !pm_table_has(self->table, sensed, quantities[q].unit)) {
        return true;
    }
    fed->first = self->columns->count;
    return select_quantity(self, q, sensed);
}

static bool select_encoder(chooser *self) {
    pm_column_group *const groups = self->columns->encoder;
    return select_group(self, angle_forms, NULL, &groups[PM_LOG_ANGLE]) &&
           select_group(self, speed_forms, NULL, &groups[PM_LOG_SPEED]) &&
           select_fed(self, Q_angle_elec, &groups[PM_LOG_ANGLE], &groups[PM_LOG_FED_ANGLE]) &&
           select_fed(self, Q_speed_mech, &groups[PM_LOG_SPEED], &groups[PM_LOG_FED_SPEED]);
}

static bool is_named(const chooser *self, int first, int last) {
    bool found = false;
    for (int q = first; q <= last; q++) {
        found = found || self->chosen[q] || self->scales[q];
    }
    return found;
}

/* Stator values show more than dq values do, but a fit can use them only beside an angle. */
static bool takes_dq(const chooser *self, const pm_log_format *format) {
    if (is_named(self, Q_i_d, Q_u_q) || is_named(self, Q_i_alpha, Q_i_c) ||
        is_named(self, Q_u_alpha, Q_duty_c)) {
        return is_named(self, Q_i_d, Q_u_q);
    }
    const bool has_dq_current = best_form(self, dq_current_forms) >= 0;
    const bool has_dq_voltage = best_form(self, dq_voltage_forms) >= 0;
    const bool has_current = best_form(self, current_forms) >= 0;
    const bool has_voltage = best_form(self, voltage_forms) >= 0;
    if (has_current && has_voltage) {
        return format->takes_dq && has_dq_current && has_dq_voltage &&
               best_form(self, angle_forms) < 0;
    }
    return has_dq_current + has_dq_voltage > has_current + has_voltage;
}

static bool select_dq_values(chooser *self, const pm_log_format *format) {
    static const char *const needs = "A log of dq values needs i_d, i_q, u_d, u_q and a speed. ";
    pm_log_columns *const columns = self->columns;
    if (!format->takes_dq) {
        return PM_REFUSE(self->error,
                         "%s: has dq values, which only a fit takes. Estimators need the currents "
                         "and voltages of every control period, by phase or as alpha and beta",
                         self->table->name);
    }
    if (format->ignores_encoder) {
        return PM_REFUSE(self->error, "--no-encoder: a log of dq values needs its speed");
    }
    columns->is_dq = true;
    return select_group(self, dq_current_forms, needs, &columns->current) &&
           select_group(self, dq_voltage_forms, needs, &columns->voltage) &&
           select_group(self, speed_forms, needs, &columns->encoder[PM_LOG_SPEED]) &&
           select_group(self, dc_forms, NULL, &columns->dc_voltage);
}

static bool select_stator_values(chooser *self, const pm_log_format *format) {
    return select_group(self, current_forms, "A log needs i_alpha and i_beta, or i_a and i_b. ",
                        &self->columns->current) &&
           select_group(
               self, voltage_forms,
               "A log needs u_alpha and u_beta, u_a and u_b, or three duties and dc_voltage. ",
               &self->columns->voltage) &&
           (format->ignores_encoder || select_encoder(self));
}

static bool select_time(chooser *self, double period) {
    pm_log_columns *const columns = self->columns;
    if (period > 0) {
        columns->selections[columns->count++] = (pm_selection){PM_ROW_NUMBER, {period, 0}, ""};
        columns->description = pm_format(self->arena, "a row every %g s", period);
        return true;
    }
    if (select_quantity(self, Q_time, "")) {
        columns->has_time_of_day = is_called(self, columns->selections, "ms_today") ||
                                   is_called(self, columns->selections, "t_day");
        return true;
    }
    const char *const cause = pm_format(self->arena, "%s", self->error->message);
    return PM_REFUSE(self->error, "%s. Give the time with --column time=NAME or --period TIME",
                     cause);
}

static bool check_all_are_used(const chooser *self) {
    for (size_t q = 0; q < QUANTITY_COUNT; q++) {
        if ((self->chosen[q] || self->scales[q]) && !self->is_read[q]) {
            return PM_REFUSE(self->error, "%s is named, but not needed beside %s",
                             quantities[q].name, self->columns->description);
        }
    }
    return true;
}

/* Phase quantities are the same in either scaling. */
static bool scale_to_amplitude(chooser *self) {
    pm_log_columns *const columns = self->columns;
    const pm_column_group *const groups[] = {&columns->current, &columns->voltage};
    bool has_vector = false;
    for (size_t g = 0; g < PM_COUNT(groups); g++) {
        for (size_t i = 0; groups[g]->form == VECTOR && i < groups[g]->count; i++) {
            columns->selections[groups[g]->first + i].conversion.scale *= sqrt(2.0 / 3);
            has_vector = true;
        }
    }
    return has_vector || PM_REFUSE(self->error,
                                   "--power-invariant scales alpha and beta columns, but the log "
                                   "is read by phases: %s",
                                   columns->description);
}

bool pm_choose_log_columns(pm_table *table, const pm_log_format *format, pm_arena *arena,
                           pm_log_columns *columns, pm_error *error) {
    chooser self = {.table = table, .arena = arena, .columns = columns, .error = error};
    *columns = (pm_log_columns){0};
    if (format->encoder_counts) {
        self.scales[Q_angle_mech] = pm_format(arena, "%.17g", PM_TURN / format->encoder_counts);
    }
    const bool ok = read_pairs(&self, "column", format->columns, self.chosen) &&
                    read_pairs(&self, "scale", format->scales, self.scales) &&
                    select_time(&self, format->period) &&
                    (takes_dq(&self, format) ? select_dq_values(&self, format)
                                             : select_stator_values(&self, format)) &&
                    check_all_are_used(&self) &&
                    (!format->is_power_invariant || scale_to_amplitude(&self));
    columns->has_sensed_angle =
        ok && is_titled(&self, &columns->encoder[PM_LOG_FED_ANGLE], "sensed.angle_elec");
    columns->has_sensed_voltage = ok && is_titled(&self, &columns->voltage, "sensed.u_alpha");
    return ok;
}

/* Clarke's transform, amplitude-invariant. What is common to three phases drops out. */
static void to_vector(const pm_column_group *group, const double *values, float vector[2]) {
    const double *const given = values + group->first;
    if (group->form == VECTOR) {
        vector[0] = (float)given[0];
        vector[1] = (float)given[1];
        return;
    }
    const double scale = group->form == DUTIES ? given[3] : 1;
    const double third = group->count > 2 ? given[2] : -given[0] - given[1];
    vector[0] = (float)(scale * (2 * given[0] - given[1] - third) / 3);
    vector[1] = (float)(scale * (given[1] - third) / PM_SQRT3);
}

pm_log_row pm_log_row_of(const pm_log_columns *columns, const double *values) {
    pm_log_row row = {.time = values[0]};
    to_vector(&columns->current, values, row.current);
    to_vector(&columns->voltage, values, row.voltage);
    for (size_t i = 0; i < PM_LOG_ENCODER_COUNT; i++) {
        row.encoder[i] = columns->encoder[i].count ? values[columns->encoder[i].first] : 0;
    }
    row.dc_voltage = columns->dc_voltage.count ? (float)values[columns->dc_voltage.first] : 0;
    return row;
}
