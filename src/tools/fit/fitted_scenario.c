/* Turns the result into settings, and those into a scenario. */
#include <string.h>

#include "base/constants.h"
#include "scenario/extension.h"

#include "sim/setup.h"
#include "tools/fit/output.h"

/* Rad, electrical. No drive runs well with a larger offset that its firmware does not know of. */
static const double largest_unknown_offset = 0.2;

typedef struct {
    pm_identification *fit;
    pm_arena *arena;
    pm_texts settings;
} settings_list;

static void set(settings_list *self, const char *key, const char *value) {
    pm_texts_add(self->arena, &self->settings, pm_format(self->arena, "%s=%s", key, value));
}

static void set_number(settings_list *self, const char *key, double value) {
    set(self, key, pm_format(self->arena, "%.6g", value));
}

static void take_out(settings_list *self, const char *key) {
    if (pm_document_get(&self->fit->scenario.document, key)) {
        set(self, key, "null");
    }
}

static bool has_fitted(const pm_fit_model *model, pm_fit_kind first, pm_fit_kind last) {
    bool found = false;
    for (size_t u = 0; u < model->unknowns.count; u++) {
        found = found || (model->kinds[u] >= first && model->kinds[u] <= last &&
                          model->unknowns.items[u].status == PM_FITTED);
    }
    return found;
}

static void set_harmonics(settings_list *self, pm_fit_kind kind) {
    pm_harmonic items[PM_MAX_UNKNOWNS];
    const pm_harmonics terms =
        pm_fit_harmonics(&self->fit->model, &self->fit->model.unknowns, kind, items);
    const char *list = "";
    for (size_t i = 0; i < terms.count; i++) {
        list = pm_append(self->arena, list, ", ",
                         pm_format(self->arena,
                                   "{\"order\": %d, \"amplitude\": %.6g, \"phase\": %.6g}",
                                   items[i].order, items[i].amplitude, items[i].phase));
    }
    set(self, pm_fit_keys[kind].key, pm_format(self->arena, "[%s]", list));
}

/* A datasheet's keys would contradict the fitted ones, so the model's own take their place. */
static void set_motor(settings_list *self) {
    static const char *const datasheet[] = {
        "resistance_line_to_line",   "inductance_line_to_line", "inductance_d_line_to_line",
        "inductance_q_line_to_line", "back_emf_line_peak",      "back_emf_line_rms",
        "back_emf_phase_peak",       "back_emf_phase_rms",      "kv_line_peak",
        "torque_constant_peak",      "torque_constant_rms",     "back_emf_harmonics"};
    const pm_fit_model *const model = &self->fit->model;
    const pm_motor_spec *const motor = &self->fit->scenario.motor;
    for (size_t i = 0; i < PM_COUNT(datasheet); i++) {
        take_out(self, pm_format(self->arena, "motor.%s", datasheet[i]));
    }
    for (pm_fit_kind kind = 0; kind <= (motor->flux_map ? PM_FIT_RESISTANCE : PM_FIT_FLUX);
         kind++) {
        if (motor->is_derived || has_fitted(model, kind, kind)) {
            set_number(self, pm_fit_keys[kind].key, model->unknowns.items[kind].value[0]);
        }
    }
    if (motor->back_emf_flux.count ||
        has_fitted(model, PM_FIT_FLUX_HARMONIC, PM_FIT_FLUX_HARMONIC)) {
        set_harmonics(self, PM_FIT_FLUX_HARMONIC);
    }
}

static void set_sensors(settings_list *self, pm_fit_kind kind) {
    const pm_scenario *const scenario = &self->fit->scenario;
    double values[3];
    pm_sensor_values(scenario, kind, self->fit->model.unknowns.items[kind].value, values);
    const char *list = "";
    for (size_t i = 0; i < pm_current_sensor_count(scenario); i++) {
        list = pm_append(self->arena, list, ", ", pm_format(self->arena, "%.6g", values[i]));
    }
    set(self, pm_fit_keys[kind].key, pm_format(self->arena, "[%s]", list));
}

/* The firmware is told of an offset that the user gave, or that it could not have run with. */
static void set_encoder(settings_list *self, const pm_fit_request *request) {
    const pm_scenario *const scenario = &self->fit->scenario;
    const pm_unknown *const offset = &self->fit->model.unknowns.items[PM_FIT_ENCODER_OFFSET];
    const bool is_told = request->options.encoder_offset != 0;
    double known = is_told ? offset->given[0] : scenario->control.encoder_offset;
    if (is_told) {
        set_number(self, "sensors.encoder.offset", offset->value[0]);
    }
    if (offset->status == PM_FITTED &&
        fabs(remainder(scenario->motor.pole_pairs * (offset->value[0] - known), PM_TURN)) >
            largest_unknown_offset) {
        known = offset->value[0];
    }
    const bool calibrates_itself =
        scenario->control.controller.type->runs_on_board && !scenario->control.estimators.count;
    if (known != scenario->control.encoder_offset && !calibrates_itself) {
        set_number(self, "control.encoder_offset", known);
    }
    if (has_fitted(&self->fit->model, PM_FIT_ENCODER_HARMONIC, PM_FIT_ENCODER_HARMONIC)) {
        take_out(self, "sensors.encoder.eccentricity");
        set_harmonics(self, PM_FIT_ENCODER_HARMONIC);
    }
}

static void set_all(settings_list *self, const pm_fit_request *request) {
    const pm_fit_model *const model = &self->fit->model;
    const pm_mechanics_spec *const mechanics = &self->fit->scenario.mechanics;
    set_motor(self);
    for (pm_fit_kind kind = PM_FIT_DEAD_TIME; kind < PM_FIT_ENCODER_HARMONIC; kind++) {
        if (!has_fitted(model, kind, kind) || pm_starts_with(pm_fit_keys[kind].key, "log.")) {
            continue;
        }
        if (kind == PM_FIT_CURRENT_OFFSET || kind == PM_FIT_CURRENT_GAIN) {
            set_sensors(self, kind);
        } else {
            set_number(self, pm_fit_keys[kind].key, model->unknowns.items[kind].value[0]);
        }
    }
    set_encoder(self, request);
    if (model->drive.switches) {
        set(self, "inverter.model", "switching");
    }
    if (self->fit->lacks_inertia && has_fitted(model, PM_FIT_INERTIA, PM_FIT_INERTIA)) {
        take_out(self, "mechanics.imposed_speed");
    }
    if (model->unknowns.items[PM_FIT_COULOMB_FRICTION].value[0] * (1 + 1e-5) >
        mechanics->static_friction) {
        take_out(self, "mechanics.static_friction");
    }
}

bool pm_write_fitted_scenario(pm_output *output, const pm_fit_request *request,
                              pm_identification *fit, const char *name, pm_error *error) {
    settings_list self = {.fit = fit, .arena = &fit->arena};
    set_all(&self, request);
    pm_document original = {0}, changed = {0}, resolved = {0};
    pm_document_copy(&changed, &fit->scenario.document);
    pm_setup setup = {0};
    pm_error refusal;
    bool ok = pm_document_set_all(&changed, self.settings, error) &&
              pm_scenario_resolve(&fit->scenario, &resolved, error);
    if (ok &&
        !pm_setup_from_document(&setup, &changed, (pm_texts){0}, request->catalogue, &refusal)) {
        pm_texts_add(
            self.arena, &fit->warnings,
            pm_format(self.arena, "fitted.json does not run as it is: %s", refusal.message));
    }
    /* An extension holds only what differs, and a value is to be written even if it does not. */
    pm_document_copy(&original, request->document);
    for (pm_fit_kind kind = 0; ok && kind < PM_FIT_ENCODER_HARMONIC; kind++) {
        const char *const key = pm_fit_keys[kind].key;
        ok = !has_fitted(&fit->model, kind, kind) || !pm_document_get(&original, key) ||
             pm_document_set(&original, pm_format(self.arena, "%s=null", key), error);
    }
    const pm_extension extension = {name, "fitted", &original, &changed, &resolved};
    ok = ok && pm_output_text(output, "fitted.json",
                              pm_extension_text(self.arena, &extension, output->folder), error);
    pm_setup_free(&setup);
    pm_document_free(&resolved);
    pm_document_free(&changed);
    pm_document_free(&original);
    return ok;
}
