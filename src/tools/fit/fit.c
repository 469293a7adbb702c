#include "tools/fit/fit.h"

#include <string.h>

#include "base/constants.h"
#include "tools/fit/dq_fit.h"
#include "tools/fit/stages.h"

static const double small_voltage = 3; /* times the dead time's error voltage */

/* The rms error, or NAN. */
static double predict(const pm_fit_model *model, pm_prediction *prediction) {
    const pm_fit_record *const record = prediction->record;
    double sum = 0;
    prediction->judged = 0;
    for (size_t s = 0; s < record->stretches.count; s++) {
        const pm_fit_window window = pm_whole_stretch(record, s);
        prediction->angles[window.first] = record->angle[window.first];
        prediction->readings[window.first] = pm_measured_current(&record->rows[window.first]);
        if (window.count > 1) {
            pm_rotor_angles(model, &model->unknowns, &window, prediction->angles + window.first);
            sum +=
                pm_free_run(model, &model->unknowns, &window, prediction->readings + window.first)
                    ? 0
                    : NAN;
        }
    }
    for (size_t row = 0; row < record->count; row++) {
        const pm_pair error = prediction->readings[row] - pm_measured_current(&record->rows[row]);
        sum += record->is_judged[row] * pm_dot(error, error);
        prediction->judged += record->is_judged[row];
    }
    return sqrt(sum / (double)prediction->judged);
}

static pm_predictions predict_all(pm_identification *fit, const pm_fit_model *given,
                                  pm_fit_records records) {
    pm_arena *const arena = &fit->arena;
    pm_predictions all = {.items = PM_NEW(arena, pm_prediction, records.count + 1),
                          .count = records.count};
    double judged = 0;
    for (size_t r = 0; r < records.count; r++) {
        const pm_fit_record *const record = &records.items[r];
        pm_prediction *const one = &all.items[r];
        *one = (pm_prediction){.record = record,
                               .angles = PM_NEW(arena, double, record->count),
                               .readings = PM_NEW(arena, pm_pair, record->count)};

        one->given_error = predict(given, one);

        one->rms_error = predict(&fit->model, one);
        judged += (double)one->judged;
        all.rms_error += (double)one->judged * pow(one->rms_error, 2);
        all.given_error += (double)one->judged * pow(one->given_error, 2);
        all.rms_current += (double)one->judged * pow(record->rms_current, 2);
    }
    all.rms_error = sqrt(all.rms_error / judged);
    all.given_error = sqrt(all.given_error / judged);
    all.rms_current = sqrt(all.rms_current / judged);
    return all;
}

static bool load_scenario(const pm_fit_request *request, pm_identification *fit, pm_error *error) {
    pm_document document = {0};
    pm_document_copy(&document, request->document);
    bool ok = pm_document_set_all(&document, request->settings, error);
    const pm_texts supplied =
        pm_settings_from_log(&document, request->logs, pm_is_slow_log(request->logs), &fit->arena);
    for (size_t i = 0; ok && i < supplied.count; i++) {
        const char *const key = pm_setting_key(&fit->arena, supplied.items[i]);
        const cJSON *const node = pm_document_get(&document, key);
        const bool has_own = (node && !cJSON_IsNull(node)) ||
                             (strcmp(key, "control.sample_time") == 0 &&
                              pm_document_get(&document, "inverter.switching_frequency")) ||
                             (strcmp(key, "inverter.dc_voltage") == 0 &&
                              pm_document_get(&document, "inverter.dc_link.mains_voltage"));
        if (!has_own) {
            fit->lacks_inertia = fit->lacks_inertia || strcmp(key, "mechanics.imposed_speed") == 0;
            pm_texts_add(&fit->arena, &fit->supplied, supplied.items[i]);
        }
    }
    ok = ok && pm_scenario_from_document(&fit->scenario, &document, fit->supplied,
                                         request->catalogue, error);
    if (ok && fit->lacks_inertia) {
        fit->scenario.mechanics.imposed_speed.count = 0;
        fit->scenario.mechanics.inertia = 0;
    }
    for (size_t i = 0; ok && i < fit->scenario.notes.count; i++) {
        pm_texts_add(&fit->arena, &fit->warnings, fit->scenario.notes.items[i]);
    }
    pm_document_free(&document);
    return ok;
}

static void warn_of_log(const pm_fit_request *request, const pm_log *log, pm_identification *fit) {
    pm_arena *const arena = &fit->arena;
    if (log->note) {
        pm_texts_add(arena, &fit->warnings, log->note);
    }
    if (log->gaps.count) {
        pm_texts_add(
            arena, &fit->warnings,
            pm_format(
                arena,
                "%s has %lld gap%s, the first at %.6g s; the free run starts again after each",
                log->name, log->gaps.count, pm_plural((size_t)log->gaps.count), log->gaps.first));
    }
    pm_warn_of_encoder(arena, log, &fit->scenario, &request->options, &fit->warnings);
}

/* At one speed, with a current whose own voltage is not much larger than the dead time's error
 * voltage, other inductances and harmonics fit nearly as well as the true ones. */
static bool is_ruled_by_dead_time(const pm_identification *fit, pm_fit_records records) {
    const pm_unknown *const found = fit->model.unknowns.items;
    const double speed_elec = fit->scenario.motor.pole_pairs * fabs(pm_steady_speed(records));
    const double winding_voltage =
        fit->fitted.rms_current *
        hypot(found[PM_FIT_RESISTANCE].value[0], speed_elec * found[PM_FIT_INDUCTANCE_Q].value[0]);
    const double error_voltage =
        found[PM_FIT_DEAD_TIME].value[0] * pm_volts_per_dead_time(&fit->scenario);
    return winding_voltage < small_voltage * error_voltage;
}

static void warn_of_result(pm_identification *fit, pm_fit_records records) {
    pm_arena *const arena = &fit->arena;
    const pm_unknown *const flux = &fit->model.unknowns.items[PM_FIT_FLUX];
    if (fabs(flux->value[0] / (sqrt(1.5) * flux->given[0]) - 1) < 0.03) {
        pm_texts_add(arena, &fit->warnings,
                     "the flux is near sqrt(3/2) times the scenario's; if the log has "
                     "power-invariant scaling, add --power-invariant");
    }
    if (is_ruled_by_dead_time(fit, records)) {
        pm_texts_add(arena, &fit->warnings,
                     "the log has one speed and so little current that the dead time shapes it, so "
                     "values may be far off in spite of their uncertainties; add a log with steps "
                     "of the speed");
    }
    if (!(fit->fitted.rms_error < 0.5 * fit->fitted.rms_current)) {
        pm_texts_add(arena, &fit->warnings,
                     "the error is over half of the current, so do not trust the values; check the "
                     "columns, their scales and signs, and motor.pole_pairs");
    }
    if (fit->validated.count && !(fit->validated.rms_error <=
                                  fmax(fit->validated.given_error, 2 * fit->fitted.rms_error))) {
        pm_texts_add(arena, &fit->warnings,
                     "the fit predicts the validation worse than the scenario did; fit on a log "
                     "that covers its speeds and currents");
    } else if (fit->validated.count &&
               fit->validated.rms_error >
                   fmax(0.5 * fit->validated.rms_current, 2 * fit->fitted.rms_error)) {
        pm_texts_add(arena, &fit->warnings,
                     "the validation's error is over half of its current, so the values do not "
                     "hold there; fit on a log that covers its speeds and currents");
    }
}

bool pm_fit_logs(const pm_fit_request *request, pm_identification *fit, pm_error *error) {
    *fit = (pm_identification){0};
    if (!pm_check_replay_options(&request->options, error) || !load_scenario(request, fit, error) ||
        !pm_fit_model_of(&fit->arena, &fit->scenario, request->held, request->freed, &fit->model,
                         error)) {
        return false;
    }
    if (pm_needs_dq_fit(request, &fit->scenario)) {
        return pm_fit_dq_logs(request, fit, error);
    }
    const size_t count = request->fit_count + request->validation_count;
    pm_fit_record *const records = PM_NEW(&fit->arena, pm_fit_record, count);
    for (size_t r = 0; r < count; r++) {
        if (!pm_read_fit_record(&fit->arena, &request->logs[r], &fit->scenario, &request->options,
                                &records[r], error)) {
            return false;
        }
        records[r].extra_lag = pm_replay_voltage_lag(&request->logs[r], &request->options) -
                               pm_replay_voltage_lag(request->logs, &request->options);
        warn_of_log(request, &request->logs[r], fit);
    }
    fit->model.drive.lag = pm_replay_voltage_lag(request->logs, &request->options);
    if (request->options.encoder_offset != 0) {
        pm_unknown *const offset = &fit->model.unknowns.items[PM_FIT_ENCODER_OFFSET];
        offset->given[0] = offset->value[0] = offset->centre[0] =
            (request->logs->columns.has_sensed_angle ? fit->scenario.control.encoder_offset : 0) -
            remainder(request->options.encoder_offset, PM_TURN) / fit->scenario.motor.pole_pairs;
    }
    const pm_unknowns stated = fit->model.unknowns;
    pm_find_hidden_keys(&fit->model, request->logs, &request->options);
    const pm_fit_model given = fit->model;
    if (!pm_fit_windings(request, fit, records, error)) {
        return false;
    }
    fit->fitted = predict_all(fit, &given, (pm_fit_records){records, request->fit_count});
    fit->validated = predict_all(
        fit, &given, (pm_fit_records){records + request->fit_count, request->validation_count});
    warn_of_result(fit, (pm_fit_records){records, request->fit_count});
    if (!pm_fit_mechanics(fit, (pm_fit_records){records, request->fit_count}, &request->parallel,
                          error)) {
        return false;
    }
    pm_restore_hidden_keys(fit, &stated, request->logs);
    return true;
}

void pm_fit_free(pm_identification *fit) {
    pm_scenario_free(&fit->scenario);
    pm_arena_free(&fit->arena);
}
