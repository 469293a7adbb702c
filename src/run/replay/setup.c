/* Fits a scenario to a log. */
#include "base/constants.h"
#include "design/design.h"
#include "run/replay/signals.h"

/* By this share a log's clock may differ from the scenario's, and still be taken for the same. */
static const double period_tolerance = 0.02;

static bool is_given(const pm_document *document, const char *key) {
    const cJSON *const node = pm_document_get(document, key);
    return node && !cJSON_IsNull(node);
}

/* NAN if it is not given, or is invalid, which reading the scenario then reports. */
static double stated(const pm_document *document, const char *key, const char *unit) {
    const cJSON *const node = pm_document_get(document, key);
    double value = NAN;
    pm_error ignored;
    if (cJSON_IsString(node)) {
        return pm_parse_quantity(node->valuestring, unit, &value, &ignored) ? value : NAN;
    }
    return cJSON_IsNumber(node) ? node->valuedouble : NAN;
}

static bool is_near(double value, double target, double tolerance) {
    return fabs(value - target) <= tolerance * target;
}

/* No inverter runs in a replay, so a carrier that does not fit the sample time is dropped. */
static void supply_timing(const pm_document *document, const pm_log *log, pm_arena *arena,
                          pm_texts *supplied) {
    const double carrier = 1 / stated(document, "inverter.switching_frequency", "Hz");
    double period = stated(document, "control.sample_time", "s");
    if (!is_given(document, "control.sample_time")) {
        /* Nine digits take out the rounding of the log's last time. */
        period = is_near(log->period, carrier, 1e-3)       ? carrier
                 : is_near(log->period, carrier / 2, 1e-3) ? carrier / 2
                                                           : NAN;
        pm_texts_add(arena, supplied,
                     pm_given(period) ? pm_format(arena, "control.sample_time=%.17g", period)
                                      : pm_format(arena, "control.sample_time=%.9g", log->period));
    }
    if (carrier > 0 && !is_near(period, carrier, 1e-3) && !is_near(period, carrier / 2, 1e-3)) {
        pm_texts_add(arena, supplied, "inverter.switching_frequency=null");
    }
    pm_texts_add(arena, supplied, pm_format(arena, "duration=%.17g", log->duration));
}

pm_texts pm_settings_from_log(const pm_document *document, const pm_log *log, bool is_slow,
                              pm_arena *arena) {
    pm_texts supplied = {0};
    if (is_slow) {
        pm_texts_add(arena, &supplied, "duration=1");
    } else {
        supply_timing(document, log, arena, &supplied);
    }
    if (!is_given(document, "inverter.dc_voltage")) {
        const double voltage = log->dc_voltage > 0 ? log->dc_voltage : PM_SQRT3 * log->peak_voltage;
        const double least = fmin(fmax(voltage, 1), 1e6);
        pm_texts_add(arena, &supplied, pm_format(arena, "inverter.dc_voltage=%.3g", least));
    }
    if (!is_given(document, "mechanics.inertia") &&
        !is_given(document, "mechanics.imposed_speed")) {
        pm_texts_add(arena, &supplied, "mechanics.imposed_speed=0");
    }
    return supplied;
}

static bool check_estimators(pm_setup *setup, const pm_document *given, const pm_log *log,
                             pm_error *error) {
    const pm_control_spec *const control = &setup->scenario.control;
    if (!control->estimators.count) {
        pm_error_set(error, PM_BAD_INPUT,
                     "there is none to replay; add one, as in --set "
                     "control.estimators.ekf.type=ekf_rotor_frame");
        pm_document_blame(given, "control.estimators", error);
        return false;
    }
    if (pm_log_has_angle(log) || setup->design->drive.settings.angle_source != PM_NO_ESTIMATOR) {
        return true;
    }
    for (size_t i = 0; i < control->estimators.count; i++) {
        const pm_block *const block = &control->estimators.items[i];
        if (!(block->type->gives & PM_GIVES_ANGLE)) {
            return PM_REFUSE_BLOCK(setup->design, block, "", error,
                                   "%s needs the encoder's angle, and none is read from %s. Name "
                                   "its column with --column angle_elec=NAME, or set "
                                   "control.feedback to a sensorless estimator",
                                   block->type->name, log->name);
        }
    }
    return true;
}

/* The controller's gains say nothing about a replay. */
static void keep_estimators_notes(pm_setup *setup) {
    size_t kept = 0;
    for (size_t i = 0; i < setup->notes.count; i++) {
        if (pm_find_estimator(&setup->scenario, setup->notes.items[i].owner) != PM_UNSET) {
            setup->notes.items[kept++] = setup->notes.items[i];
        }
    }
    setup->notes.count = setup->design->notes.count = kept;
}

bool pm_replay_setup(pm_setup *setup, const pm_document *document, pm_texts settings,
                     const pm_catalogue *catalogue, const pm_log *log, pm_error *error) {
    *setup = (pm_setup){0};
    pm_document changed = {0};
    pm_document_copy(&changed, document);
    bool ok = pm_document_set_all(&changed, settings, error);
    const double period = stated(&changed, "control.sample_time", "s");
    const bool takes_period = period > 0 && !is_near(log->period, period, period_tolerance);
    ok = ok && (!takes_period || pm_document_set(&changed, "control.sample_time=null", error)) &&
         pm_setup_from_document(setup, &changed,
                                pm_settings_from_log(&changed, log, false, &changed.arena),
                                catalogue, error) &&
         check_estimators(setup, &changed, log, error);
    if (ok) {
        keep_estimators_notes(setup);
        pm_fit_signals_to_log(setup, log, !is_given(&changed, "record.signals"));
    }
    if (ok && takes_period) {
        pm_arena *const arena = &setup->scenario.arena;
        pm_texts_add(arena, &setup->warnings,
                     pm_format(arena,
                               "control.sample_time is %g s, but the rows of %s are %g s apart; "
                               "the estimators step once a row, so they use that period",
                               period, log->name, log->period));
    }
    pm_document_free(&changed);
    return ok;
}
