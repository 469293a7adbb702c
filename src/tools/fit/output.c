#include "tools/fit/output.h"

#include <string.h>

#include "base/constants.h"
#include "base/text_stream.h"
#include "io/csv_writer.h"
#include "io/json_output.h"

static const char *const status_names[] = {"fitted", "confirmed", "undetermined", "held"};

/* One number as the user knows it: a key's value, one sensor's, or an amplitude or a phase. */
typedef struct {
    const char *name, *unit;
    double given, value, uncertainty;
} finding;

typedef struct {
    finding items[3];
    size_t count;
} findings;

static double deviation_along(const pm_unknown *unknown, double x, double y) {
    const double(*const v)[2] = unknown->covariance;
    const double variance = x * x * v[0][0] + 2 * x * y * v[0][1] + y * y * v[1][1];
    return variance > 0 ? sqrt(variance) : NAN;
}

static findings sensor_findings(pm_arena *arena, const pm_fit_model *model, pm_fit_kind kind) {
    const pm_unknown *const unknown = &model->unknowns.items[kind];
    double given[3], value[3], along_x[3], along_y[3];
    pm_sensor_values(model->scenario, kind, unknown->given, given);
    pm_sensor_values(model->scenario, kind, unknown->value, value);
    pm_sensor_values(model->scenario, kind, (double[]){1, 0}, along_x);
    pm_sensor_values(model->scenario, kind, (double[]){0, 1}, along_y);
    findings all = {.count = pm_current_sensor_count(model->scenario)};
    for (size_t i = 0; i < all.count; i++) {
        all.items[i] = (finding){
            pm_format(arena, "%s.%zu", pm_fit_keys[kind].key, i), pm_fit_keys[kind].unit, given[i],
            value[i], deviation_along(unknown, along_x[i] - given[i], along_y[i] - given[i])};
    }
    return all;
}

static findings findings_of(pm_arena *arena, const pm_fit_model *model, size_t u) {
    const pm_unknown *const unknown = &model->unknowns.items[u];
    const pm_fit_kind kind = model->kinds[u];
    const char *const name = pm_unknown_name(arena, model, u), *const unit = pm_fit_keys[kind].unit;
    const double *const given = unknown->given, *const value = unknown->value;
    if (kind == PM_FIT_CURRENT_OFFSET || kind == PM_FIT_CURRENT_GAIN) {
        return sensor_findings(arena, model, kind);
    }
    if (unknown->size == 1) {
        const bool applies =
            kind != PM_FIT_CORRECTION && (kind != PM_FIT_VOLTAGE_INSTANT || model->drive.turns);
        return (findings){{{name, unit, given[0], value[0], deviation_along(unknown, 1, 0)}},
                          applies};
    }
    const double amplitude = hypot(value[0], value[1]), phase = atan2(value[1], value[0]);
    return (findings){{{pm_format(arena, "%s.amplitude", name), unit, hypot(given[0], given[1]),
                        amplitude, deviation_along(unknown, cos(phase), sin(phase))},
                       {pm_format(arena, "%s.phase", name), "rad", atan2(given[1], given[0]), phase,
                        deviation_along(unknown, -sin(phase), cos(phase)) / amplitude}},
                      amplitude > 0 ? 2 : 1};
}

/* A fitted value needs a better log too if it only stands in for others that were left. */
static bool needs_manoeuvre(const pm_unknown *unknown) {
    const double size = fmax(hypot(unknown->value[0], unknown->value[1]),
                             hypot(unknown->given[0], unknown->given[1]));
    return unknown->status == PM_UNDETERMINED ||
           (unknown->status == PM_FITTED && 2 * deviation_along(unknown, 1, 0) > size);
}

static const char *manoeuvre_of(const pm_fit_model *model, size_t u) {
    if (!model->is_hidden[u]) {
        return pm_fit_keys[model->kinds[u]].manoeuvre;
    }
    return model->kinds[u] == PM_FIT_DEAD_TIME ? "log the duties and the DC voltage"
           : model->kinds[u] == PM_FIT_CURRENT_OFFSET
               ? "log a drive that does not calibrate its current sensors"
               : "log the encoder's angle";
}

static double error_voltage(const pm_identification *fit) {
    return fit->model.unknowns.items[PM_FIT_DEAD_TIME].value[0] *
           pm_volts_per_dead_time(&fit->scenario);
}

static void put_values(FILE *out, pm_arena *arena, const pm_fit_model *model, pm_fit_status status,
                       const char *heading) {
    for (size_t u = 0; u < model->unknowns.count; u++) {
        const findings all = findings_of(arena, model, u);
        for (size_t i = 0; model->unknowns.items[u].status == status && i < all.count; i++) {
            const finding *const one = &all.items[i];
            if (heading) {
                fprintf(out, "\n%-39s %11s %11s %11s\n", heading, "given",
                        status == PM_FITTED ? "fitted" : "", "uncertainty");
                heading = NULL;
            }
            fprintf(out, "  %-37s %11.5g %11s %11.2g%s%s\n", one->name, one->given,
                    status == PM_FITTED ? pm_format(arena, "%.5g", one->value) : "",
                    one->uncertainty, *one->unit ? "  " : "", one->unit);
        }
    }
}

static void put_advice(FILE *out, pm_arena *arena, const pm_fit_model *model, pm_fit_status status,
                       const char *heading) {
    for (size_t u = 0; u < model->unknowns.count; u++) {
        const pm_unknown *const unknown = &model->unknowns.items[u];
        if (unknown->status == status && needs_manoeuvre(unknown) &&
            findings_of(arena, model, u).count) {
            fprintf(out, "%s  %-29s %s\n", heading, pm_unknown_name(arena, model, u),
                    manoeuvre_of(model, u));
            heading = "";
        }
    }
}

static void put_errors(FILE *out, pm_arena *arena, const char *role, const pm_predictions *all) {
    for (size_t i = 0; i < all->count; i++) {
        const pm_prediction *const one = &all->items[i];
        const char *const name = pm_short_label(arena, pm_file_name_of(one->record->log->name), 26);
        const double errors[] = {one->given_error, one->rms_error};
        fprintf(out, "  %-10s %-26s", role, name);
        for (size_t e = 0; e < PM_COUNT(errors); e++) {
            fprintf(out, " %11s",
                    isfinite(errors[e]) ? pm_format(arena, "%.4g", errors[e]) : "failed");
        }
        fprintf(out, " %11.4g  A\n", one->record->rms_current);
    }
}

static void put_choices(FILE *out, const pm_identification *fit) {
    const pm_fit_model *const model = &fit->model;
    fprintf(out, "\nThe voltage has a lag of %g row%s, and %s during a row.\n", model->drive.lag,
            fabs(model->drive.lag) == 1 ? "" : "s",
            model->drive.turns ? "turns with the rotor" : "is constant");
    if (fit->model.smoothing) {
        fprintf(out, "The encoder's angle is smoothed over %zu rows.\n",
                2 * fit->model.smoothing + 1);
    }
    if (model->drive.switches && fit->scenario.inverter.model != PM_INVERTER_SWITCHING) {
        fprintf(
            out,
            "The switching inverter predicts better than the averaged one, and takes its place.\n");
    }
}

const char *pm_fit_text(pm_arena *arena, const pm_identification *fit) {
    pm_text_stream stream;
    FILE *const out = pm_text_stream_open(&stream);
    const pm_fit_model *const model = &fit->model;
    fprintf(out, "%-39s %11s %11s %11s\n",
            fit->dq_remarks ? "Rms current error of the dq equations"
                            : "Rms current error of a free run",
            "given", "fitted", "rms current");
    put_errors(out, arena, "fit", &fit->fitted);
    put_errors(out, arena, "validation", &fit->validated);
    put_values(out, arena, model, PM_FITTED, "Fitted");
    put_values(out, arena, model, PM_CONFIRMED, "Left as given: the log agrees");
    put_advice(out, arena, model, PM_UNDETERMINED,
               "\nLeft as given: the log does not determine them. It would help to\n");
    put_advice(out, arena, model, PM_FITTED,
               "\nFitted, but hard to tell from other keys. It would help to\n");
    if (fit->dq_remarks) {
        fprintf(out, "\n%s", fit->dq_remarks);
    } else {
        put_choices(out, fit);
    }
    if (error_voltage(fit) > 0) {
        fprintf(out, "The dead time stands for an error voltage of %.3g V in each leg.\n",
                error_voltage(fit));
    }
    for (size_t i = 0; i < fit->supplied.count; i++) {
        if (pm_starts_with(fit->supplied.items[i], "inverter.dc_voltage")) {
            fprintf(out, "The scenario has no DC voltage, so %s is taken: %g V.\n",
                    fit->fitted.items->record->log->dc_voltage > 0 ? "the log's"
                                                                   : "the least that the log needs",
                    pm_nominal_dc_voltage(&fit->scenario));
        }
    }
    return pm_text_stream_close(&stream, arena);
}

static void add_errors(cJSON *summary, const char *name, const pm_predictions *all) {
    cJSON *const section = cJSON_AddObjectToObject(summary, name);
    pm_json_add_number(section, "rms_error", all->rms_error);
    pm_json_add_number(section, "rms_error_given", all->given_error);
    pm_json_add_number(section, "rms_current", all->rms_current);
    cJSON *const logs = cJSON_AddArrayToObject(section, "logs");
    for (size_t i = 0; i < all->count; i++) {
        cJSON *const log = pm_json_append_object(logs);
        cJSON_AddStringToObject(log, "file", all->items[i].record->log->name);
        pm_json_add_number(log, "rows", (double)all->items[i].judged);
        pm_json_add_number(log, "rms_error", all->items[i].rms_error);
        pm_json_add_number(log, "rms_error_given", all->items[i].given_error);
    }
}

static void add_parameters(pm_arena *arena, cJSON *parameters, const pm_fit_model *model) {
    for (size_t u = 0; u < model->unknowns.count; u++) {
        const pm_unknown *const unknown = &model->unknowns.items[u];
        const findings all = findings_of(arena, model, u);
        for (size_t i = 0; i < all.count; i++) {
            cJSON *const entry = cJSON_AddObjectToObject(parameters, all.items[i].name);
            cJSON_AddStringToObject(entry, "status", status_names[unknown->status]);
            pm_json_add_number(entry, "given", all.items[i].given);
            pm_json_add_number(entry, "value", all.items[i].value);
            pm_json_add_number(entry, "uncertainty",
                               unknown->status == PM_UNDETERMINED ? NAN : all.items[i].uncertainty);
            cJSON_AddStringToObject(entry, "unit", all.items[i].unit);
            if (needs_manoeuvre(unknown)) {
                cJSON_AddStringToObject(entry, "manoeuvre", manoeuvre_of(model, u));
            }
        }
    }
}

static bool write_summary(pm_output *output, const pm_identification *fit, pm_error *error) {
    cJSON *const summary = cJSON_CreateObject();
    cJSON_AddStringToObject(summary, "title", fit->scenario.title);
    add_errors(summary, "fit", &fit->fitted);
    if (fit->validated.count) {
        add_errors(summary, "validation", &fit->validated);
    }
    add_parameters(&output->arena, cJSON_AddObjectToObject(summary, "parameters"), &fit->model);
    pm_json_add_number(summary, "error_voltage", error_voltage(fit));
    if (!fit->dq_remarks) {
        cJSON *const log = cJSON_AddObjectToObject(summary, "log");
        pm_json_add_number(log, "voltage_lag", fit->model.drive.lag);
        cJSON_AddBoolToObject(log, "voltage_turns", fit->model.drive.turns);
        pm_json_add_number(log, "angle_smoothing", 2 * (double)fit->model.smoothing + 1);
    }
    cJSON *const warnings = cJSON_AddArrayToObject(summary, "warnings");
    for (size_t i = 0; i < fit->warnings.count; i++) {
        cJSON_AddItemToArray(warnings, cJSON_CreateString(fit->warnings.items[i]));
    }
    const char *const text = pm_json_print(&output->arena, summary);
    cJSON_Delete(summary);
    return pm_output_text(output, "summary.json", text, error);
}

static void put_rows(pm_csv_writer *csv, size_t number, const pm_prediction *prediction,
                     bool has_angle) {
    for (size_t i = 0; isfinite(prediction->rms_error) && i < prediction->record->count; i++) {
        const pm_log_row *const row = &prediction->record->rows[i];
        pm_csv_number(csv, row->time, true);
        pm_csv_number(csv, (double)number, false);
        if (has_angle) {
            pm_csv_number(csv, prediction->angles[i], true);
        }
        const double currents[] = {row->current[0], row->current[1], prediction->readings[i][0],
                                   prediction->readings[i][1]};
        for (size_t c = 0; c < PM_COUNT(currents); c++) {
            pm_csv_number(csv, currents[c], false);
        }
        pm_csv_end_row(csv);
    }
}

bool pm_write_fit_results(pm_output *output, const pm_identification *fit, pm_error *error) {
    pm_csv_writer *const csv = pm_csv_open(output, "prediction.csv", error);
    if (!csv) {
        return false;
    }
    pm_csv_header(csv,
                  fit->dq_remarks
                      ? "time,log,i_d,i_q,predicted.i_d,predicted.i_q"
                      : "time,log,angle_mech,i_alpha,i_beta,predicted.i_alpha,predicted.i_beta");
    for (size_t i = 0; i < fit->fitted.count + fit->validated.count; i++) {
        put_rows(csv, i + 1, pm_nth_prediction(fit, i), !fit->dq_remarks);
    }
    return pm_csv_close(output, csv, "prediction.csv", error) && write_summary(output, fit, error);
}
