#include "tools/fit/dq_fit.h"

#include "run/replay/garbled.h"
#include "tools/fit/dq_solve.h"

static const double significance = 3; /* standard uncertainties */
static const double vague = 0.3;      /* of a spread */

/* The error voltage is a mean over the angle, which holds this well at a low speed. */
static const double dead_time_accuracy = 0.05;

static const double largest_error = 0.1; /* of the rms voltage */
static const double noise_weight = 0.25;
static const double largest_frame_angle = 0.2; /* rad, electrical */
static const double largest_flux_ratio = 2.5;

bool pm_is_slow_log(const pm_log *log) {
    return log->columns.is_dq || (log->period > PM_SLOW_LOG_PERIOD && pm_log_has_angle(log) &&
                                  log->columns.encoder[PM_LOG_SPEED].count);
}

static bool needs_dq_fit(const pm_log *log, const pm_scenario *scenario) {
    return log->columns.is_dq ||
           (pm_is_slow_log(log) && log->period > 1.5 * scenario->control.sample_time);
}

bool pm_needs_dq_fit(const pm_fit_request *request, const pm_scenario *scenario) {
    bool is_needed = false;
    for (size_t r = 0; r < request->fit_count + request->validation_count; r++) {
        is_needed = is_needed || needs_dq_fit(&request->logs[r], scenario);
    }
    return is_needed;
}

static bool check_log(const pm_log *log, const pm_fit_request *request, const pm_scenario *scenario,
                      pm_error *error) {
    if (!needs_dq_fit(log, scenario)) {
        return PM_REFUSE(error,
                         "%s: has a row for each control period, but another log is a slow one; "
                         "fit on one kind, and then give its fitted.json to a fit on the other",
                         log->name);
    }
    const bool has_lag = pm_given(request->options.voltage_lag);
    return !log->columns.is_dq || !(has_lag || request->options.encoder_offset != 0) ||
           PM_REFUSE(error, "%s: does not apply to the dq values of %s; the fit allows for it",
                     has_lag ? "--voltage-lag" : "--encoder-offset", log->name);
}

static bool hold_other_keys(const pm_fit_request *request, pm_identification *fit,
                            pm_error *error) {
    pm_fit_model *const model = &fit->model;
    for (size_t u = PM_FIT_DEAD_TIME + 1; u < model->unknowns.count; u++) {
        const char *const name = pm_unknown_name(&fit->arena, model, u);
        for (size_t i = 0; i < request->freed.count; i++) {
            if (pm_starts_with(name, request->freed.items[i]) &&
                !pm_starts_with("motor", request->freed.items[i])) {
                return PM_REFUSE(error, "--free: %s: needs a log of every control period", name);
            }
        }
        model->unknowns.items[u].status = PM_HELD;
    }
    return true;
}

/* A voltage that was measured, or corrected by the firmware, has no error or a lesser one. So only
 * an error that is clearly there, and that is not clearly less than the given one, is taken. */
static void judge_dead_time(pm_identification *fit, pm_unknown *dead_time, bool is_forced) {
    const double found = dead_time->value[0], given = dead_time->given[0];
    dead_time->covariance[0][0] += pow(dead_time_accuracy * found, 2);
    const double deviation = sqrt(dead_time->covariance[0][0]), margin = significance * deviation;
    const bool may_be_corrected = fit->scenario.control.dead_time_compensation;
    const bool is_hidden = found < given - margin && (found < given / 2 || may_be_corrected);
    if (is_forced || (fabs(found - given) > margin && found > margin && !is_hidden)) {
        dead_time->value[0] = fmax(found, 0);
        return;
    }
    const bool agrees = fabs(found - given) <= margin && deviation < vague * dead_time->spread;
    dead_time->status = agrees ? PM_CONFIRMED : PM_UNDETERMINED;
    dead_time->value[0] = given;
    fit->model.is_hidden[PM_FIT_DEAD_TIME] = is_hidden;
    if (is_hidden && given > 0) {
        pm_texts_add(&fit->arena, &fit->warnings, PM_HIDDEN_DEAD_TIME_WARNING);
    }
}

static void take_results(pm_identification *fit, const pm_unknowns *found) {
    pm_unknown *const items = fit->model.unknowns.items;
    const bool is_forced = items[PM_FIT_DEAD_TIME].is_forced;
    for (size_t u = 0; u <= PM_FIT_DEAD_TIME; u++) {
        items[u] = found->items[u];
        items[u].value[0] = items[u].status == PM_FITTED ? items[u].value[0] : items[u].given[0];
    }
    if (items[PM_FIT_DEAD_TIME].status == PM_FITTED) {
        judge_dead_time(fit, &items[PM_FIT_DEAD_TIME], is_forced);
    }
    /* The log does not say whether its voltage is that before the devices' resistance. */
    const pm_inverter_spec *const inverter = &fit->scenario.inverter;
    items[PM_FIT_RESISTANCE].covariance[0][0] +=
        pow((inverter->transistor_resistance + inverter->diode_resistance) / 4, 2);
}

/* Sums of squares over rows. */
typedef struct {
    double rows, current, error, given_error, voltage, voltage_error, slow_error;
} squares;

static double squared_error(const pm_dq_problem *problem, const pm_unknowns *unknowns) {
    double sum = 0;
    for (const pm_dq_rows *log = problem->logs; log < problem->logs + problem->log_count; log++) {
        for (size_t i = 0; i < log->count; i++) {
            const pm_dq_point *const point = &log->points[i];
            const pm_pair error = pm_dq_current(&problem->model, unknowns, point) - point->current;
            sum += log->verdicts[i] == PM_ROW_USED ? pm_dot(error, error) : 0;
        }
    }
    return sum;
}

typedef struct {
    pm_unknowns given, written;
} compared;

/* The nuisance parameters count unless they only went with estimates that are not written. */
static compared compared_of(const pm_dq_problem *problem, const pm_unknowns *written) {
    compared both = {problem->unknowns, problem->unknowns};
    pm_unknowns bare = problem->unknowns;
    for (size_t u = 0; u < bare.count; u++) {
        both.given.items[u].value[0] = bare.items[u].given[0];
        bare.items[u] = u <= PM_FIT_DEAD_TIME ? written->items[u] : both.given.items[u];
        both.written.items[u] = u < PM_FIT_DEAD_TIME ? bare.items[u] : both.written.items[u];
    }
    if (squared_error(problem, &bare) < squared_error(problem, &both.written)) {
        both.written = bare;
    }
    return both;
}

/* The record has the rows that were used, at an angle of 0, where alpha and beta are d and q. */
static pm_prediction predict(pm_arena *arena, const pm_dq_problem *problem, const compared *both,
                             const pm_dq_rows *log, squares *total) {
    pm_pair last_error = {0, 0};
    pm_fit_record *const record = PM_NEW(arena, pm_fit_record, 1);
    *record = (pm_fit_record){.log = log->log, .rows = PM_NEW(arena, pm_log_row, log->count)};
    pm_pair *const readings = PM_NEW(arena, pm_pair, log->count);
    squares sums = {0};
    for (size_t i = 0; i < log->count; i++) {
        const pm_dq_point *const point = &log->points[i];
        if (log->verdicts[i] != PM_ROW_USED) {
            continue;
        }
        const pm_pair fitted = pm_dq_current(&problem->model, &both->written, point);
        const pm_pair before = pm_dq_current(&problem->model, &both->given, point);
        const pm_pair error = pm_dq_voltage_error(&problem->model, &problem->unknowns, point);
        readings[record->count] = fitted;
        record->rows[record->count++] = log->rows[i];
        sums.current += pm_dot(point->current, point->current);
        sums.error += pow(pm_length(fitted - point->current), 2);
        sums.given_error += pow(pm_length(before - point->current), 2);
        total->voltage += pm_dot(point->voltage, point->voltage);
        total->voltage_error += pm_dot(error, error);
        total->slow_error += pm_dot(error, last_error);
        last_error = error;
    }
    const double rows = (double)record->count;
    total->rows += rows;
    total->current += sums.current;
    total->error += sums.error;
    total->given_error += sums.given_error;
    record->rms_current = sqrt(sums.current / rows);
    return (pm_prediction){.record = record,
                           .angles = PM_NEW(arena, double, log->count),
                           .readings = readings,
                           .judged = record->count,
                           .rms_error = sqrt(sums.error / rows),
                           .given_error = sqrt(sums.given_error / rows)};
}

/* Returns the rms error of the voltage, as a share of the voltage. Noise, which changes from row
 * to row, counts for less. */
static double predict_all(pm_arena *arena, const pm_dq_problem *problem, const compared *both,
                          const pm_dq_rows *logs, size_t count, pm_predictions *all) {
    *all = (pm_predictions){.items = PM_NEW(arena, pm_prediction, count + 1), .count = count};
    squares total = {0};
    for (size_t r = 0; r < count; r++) {
        all->items[r] = predict(arena, problem, both, &logs[r], &total);
    }
    all->rms_error = sqrt(total.error / total.rows);
    all->given_error = sqrt(total.given_error / total.rows);
    all->rms_current = sqrt(total.current / total.rows);
    return sqrt(fmax(total.slow_error, pow(noise_weight, 2) * total.voltage_error) / total.voltage);
}

/* Returns the number of rows that were left out as transients. */
static size_t warn_of_rows(pm_identification *fit, const pm_dq_rows *log) {
    pm_garbled_list garbled = {0};
    size_t transients = 0;
    for (size_t i = 0; i < log->count; i++) {
        transients += log->verdicts[i] == PM_ROW_TRANSIENT;
        if (log->verdicts[i] == PM_ROW_GARBLED) {
            pm_garbled_add(&fit->arena, &garbled, log->rows[i].line, NULL);
        }
    }
    const char *const notes[] = {
        log->log->note, pm_garbled_warning(&fit->arena, &garbled, log->log->name, log->log->place)};
    for (size_t i = 0; i < PM_COUNT(notes); i++) {
        if (notes[i]) {
            pm_texts_add(&fit->arena, &fit->warnings, notes[i]);
        }
    }
    return transients;
}

static void warn_of_result(pm_identification *fit, const pm_unknowns *found, double error,
                           double validation_error) {
    pm_arena *const arena = &fit->arena;
    const pm_unknown *const flux = &found->items[PM_FIT_FLUX];
    const double ratio = flux->value[0] / flux->given[0];
    const double angle = found->items[PM_DQ_FRAME_ANGLE].value[0];
    if (!(error < largest_error)) {
        pm_texts_add(
            arena, &fit->warnings,
            pm_format(arena,
                      "the dq equations miss the voltage by %.0f %% rms or more, so do not trust "
                      "the values; check the columns, their scales and signs, and "
                      "that the rows are mean values or steady ones",
                      100 * error));
    } else if (validation_error > fmax(largest_error, 2 * error)) {
        pm_texts_add(
            arena, &fit->warnings,
            pm_format(arena,
                      "the values miss the validation's voltage by %.0f %% rms, so they "
                      "do not hold there; fit on a log that covers its speeds and currents",
                      100 * validation_error));
    }
    const double largest_ratio = largest_flux_ratio * (flux->status == PM_FITTED ? 1 : 2);
    if (flux->given[0] > 0 && fabs(log(ratio)) > log(largest_ratio)) {
        pm_texts_add(arena, &fit->warnings,
                     pm_format(arena,
                               "the flux is %.3g times the scenario's; check the speed's unit "
                               "(--scale 'speed_mech=1 rpm'), whether it is electrical or "
                               "mechanical, its sign (--reverse-encoder) and motor.pole_pairs",
                               ratio));
    } else if (fabs(ratio / sqrt(1.5) - 1) < 0.015) {
        pm_texts_add(arena, &fit->warnings,
                     "the flux is near sqrt(3/2) times the scenario's; if the log has "
                     "power-invariant scaling, add --power-invariant");
    }
    if (fabs(angle) > largest_frame_angle) {
        pm_texts_add(arena, &fit->warnings,
                     pm_format(arena,
                               "the log's d axis is %.0f electrical degrees off the magnet, so the "
                               "values are less certain than they say; check the offset of the "
                               "drive's position sensor",
                               remainder(angle, PM_TURN) * 360 / PM_TURN));
    }
}

static const char *remarks_of(pm_arena *arena, size_t transients) {
    return pm_format(
        arena,
        "A slow log does not show harmonics, the sensors' errors or the mechanics; they stay as "
        "given.\nIf the drive ran sensorless, its d axis came from its own motor values, and the "
        "fit\ntends to return them.\n%s",
        transients ? pm_format(arena, "Left out for a fast transient or for ripple: %zu row%s.\n",
                               transients, pm_plural(transients))
                   : "");
}

bool pm_fit_dq_logs(const pm_fit_request *request, pm_identification *fit, pm_error *error) {
    pm_arena *const arena = &fit->arena;
    const size_t count = request->fit_count + request->validation_count;
    pm_dq_problem problem = {.model.scenario = &fit->scenario,
                             .unknowns = fit->model.unknowns,
                             .logs = PM_NEW(arena, pm_dq_rows, count),
                             .log_count = request->fit_count,
                             .knows_dc_voltage = true,
                             .parallel = &request->parallel};
    for (size_t i = 0; i < fit->supplied.count && request->logs->dc_voltage <= 0; i++) {
        problem.knows_dc_voltage &= !pm_starts_with(fit->supplied.items[i], "inverter.dc_voltage");
    }
    bool ok = hold_other_keys(request, fit, error);
    for (size_t r = 0; ok && r < count; r++) {
        ok = check_log(&request->logs[r], request, &fit->scenario, error) &&
             pm_read_dq_rows(arena, &request->logs[r], &fit->scenario, &request->options,
                             &problem.logs[r], error);
    }
    if (!ok || !pm_solve_dq_problem(&problem, error)) {
        return false;
    }
    size_t transients = 0;
    for (size_t r = 0; r < count; r++) {
        /* The second time, the slopes are free of the garbled rows. */
        for (int pass = 0; r >= request->fit_count && pass < 2; pass++) {
            pm_judge_dq_rows(&problem.logs[r], &problem.model, &problem.unknowns);
        }
        transients += warn_of_rows(fit, &problem.logs[r]);
    }
    fit->model.drive.switches = false;
    fit->dq_remarks = remarks_of(arena, transients);
    take_results(fit, &problem.unknowns);
    const compared both = compared_of(&problem, &fit->model.unknowns);
    const double fit_error =
        predict_all(arena, &problem, &both, problem.logs, request->fit_count, &fit->fitted);
    warn_of_result(fit, &problem.unknowns, fit_error,
                   predict_all(arena, &problem, &both, problem.logs + request->fit_count,
                               request->validation_count, &fit->validated));
    return true;
}
