#include "tools/fit/model.h"

#include <stdlib.h>
#include <string.h>

#include "base/constants.h"
#include "io/suggest.h"
#include "scenario/bind.h"

enum { HIGHEST_ORDER = 99 };

#define BOTH_WAYS "run at several speeds, in both directions"
#define STEADY_TURNS "hold a high speed for many turns"

const pm_fit_key pm_fit_keys[] = {
    {"motor.resistance", "ohm", "step the current between two large values, at a low speed"},
    {"motor.inductance_d", "H", "step the d-axis current"},
    {"motor.inductance_q", "H", "step the q-axis current"},
    {"motor.flux_linkage", "Wb", BOTH_WAYS},
    {"inverter.dead_time", "s", "ramp the current slowly through zero, at a low speed"},
    {"sensors.current.offset", "A", STEADY_TURNS},
    {"sensors.current.gain", "", "turn for many revolutions with a large current"},
    {"sensors.encoder.offset", "rad", BOTH_WAYS},
    {"sensors.encoder.delay", "s", BOTH_WAYS},
    {"log.voltage_delay", "s", "step the current at a high speed"},
    {"log.voltage_instant", "s", "step the current at a high speed"},
    {"log.corrected_dead_time", "s", "ramp the current slowly through zero, at a low speed"},
    {"mechanics.inertia", "kg m^2", "speed up and slow down quickly, with the shaft free"},
    {"mechanics.viscous_friction", "Nm/(rad/s)", "hold several speeds, with the shaft free"},
    {"mechanics.coulomb_friction", "Nm", "hold several speeds, with the shaft free"},
    {"load.quadratic", "Nm/(rad/s)^2", "hold several speeds, with the shaft free"},
    {"sensors.encoder.harmonics", "rad", STEADY_TURNS},
    {"motor.flux_harmonics", "Wb", STEADY_TURNS}};

static bool is_harmonic(pm_fit_kind kind) {
    return kind >= PM_FIT_ENCODER_HARMONIC;
}

const char *pm_unknown_name(pm_arena *arena, const pm_fit_model *model, size_t index) {
    const char *const key = pm_fit_keys[model->kinds[index]].key;
    return is_harmonic(model->kinds[index]) ? pm_format(arena, "%s.%d", key, model->orders[index])
                                            : key;
}

void pm_sensor_values(const pm_scenario *scenario, pm_fit_kind kind, const double numbers[2],
                      double values[3]) {
    const pm_current_sensor_spec *const sensors = &scenario->sensors.current;
    const bool is_gain = kind == PM_FIT_CURRENT_GAIN;
    const pm_numbers *const given = is_gain ? &sensors->gain : &sensors->offset;
    const double second = sensors->phases == 2 && is_gain ? -numbers[0] : numbers[1];
    const double changes[] = {numbers[0], second, -numbers[0] - second};
    for (size_t i = 0; i < 3; i++) {
        const size_t entry = given->count == 1 ? 0 : i; /* one stands for all */
        values[i] = (entry < given->count ? given->items[entry] : is_gain) + changes[i];
    }
}

pm_harmonics pm_fit_harmonics(const pm_fit_model *model, const pm_unknowns *unknowns,
                              pm_fit_kind kind, pm_harmonic *items) {
    pm_harmonics list = {.items = items};
    for (size_t u = 0; u < unknowns->count; u++) {
        const double *const parts = unknowns->items[u].value;
        if (model->kinds[u] == kind && (parts[0] != 0 || parts[1] != 0)) {
            items[list.count++] = (pm_harmonic){model->orders[u], hypot(parts[0], parts[1]),
                                                atan2(parts[1], parts[0])};
        }
    }
    return list;
}

/* Adds to the harmonic of that order, which is made if need be. False if there is no room. */
static bool add_harmonic(pm_fit_model *model, pm_fit_kind kind, pm_harmonic term,
                         pm_fit_status status) {
    size_t u = PM_FIT_ENCODER_HARMONIC;
    while (u < model->unknowns.count &&
           (model->kinds[u] != kind || model->orders[u] != term.order)) {
        u++;
    }
    if (u == PM_MAX_UNKNOWNS) {
        return false;
    }
    pm_unknown *const unknown = &model->unknowns.items[u];
    if (u == model->unknowns.count) {
        model->unknowns.count++;
        model->kinds[u] = kind;
        model->orders[u] = term.order;
        *unknown = (pm_unknown){.size = 2, .least = -INFINITY, .status = status, .is_minor = true};
    }
    unknown->given[0] += term.amplitude * cos(term.phase);
    unknown->given[1] += term.amplitude * sin(term.phase);
    return true;
}

static bool add_harmonics(pm_fit_model *model, pm_fit_kind kind, pm_harmonics terms,
                          pm_fit_status status) {
    bool ok = true;
    for (size_t i = 0; ok && i < terms.count; i++) {
        ok = add_harmonic(model, kind, terms.items[i], status);
    }
    return ok;
}

/* Each further order costs two runs in every step, so the scenario's others are held. */
static bool list_harmonics(pm_fit_model *model) {
    const pm_encoder_spec *const encoder = &model->scenario->sensors.encoder;
    const pm_motor_spec *const motor = &model->scenario->motor;
    pm_harmonic of_encoder[] = {{1, encoder->eccentricity, encoder->eccentricity_phase - PM_PI / 2},
                                {2, 0, 0},
                                {3, 0, 0},
                                {4, 0, 0}};
    pm_harmonic of_flux[] = {{5, 0, 0}, {7, 0, 0}, {11, 0, 0}, {13, 0, 0}};
    return add_harmonics(model, PM_FIT_ENCODER_HARMONIC,
                         (pm_harmonics){of_encoder, PM_COUNT(of_encoder)}, PM_FITTED) &&
           add_harmonics(model, PM_FIT_ENCODER_HARMONIC, encoder->harmonics, PM_HELD) &&
           add_harmonics(model, PM_FIT_FLUX_HARMONIC, (pm_harmonics){of_flux, PM_COUNT(of_flux)},
                         PM_FITTED) &&
           add_harmonics(model, PM_FIT_FLUX_HARMONIC, motor->flux_harmonics, PM_HELD) &&
           add_harmonics(model, PM_FIT_FLUX_HARMONIC, motor->back_emf_flux, PM_HELD);
}

static void list_numbers(pm_fit_model *model) {
    const pm_scenario *const scenario = model->scenario;
    const pm_motor_spec *const motor = &scenario->motor;
    const pm_mechanics_spec *const mechanics = &scenario->mechanics;
    const bool has_map = motor->flux_map, is_driven = mechanics->imposed_speed.count > 0;
    const bool hides_friction = is_driven || scenario->load.table || scenario->load.drum.tumbling;
    const size_t sensors = pm_current_sensor_count(scenario);
    const bool has_pulses = model->firmware.selects_vectors;
    const double corrected = scenario->control.voltage_correction
                                 ? scenario->control.model.dead_time
                                 : scenario->inverter.dead_time;
    const struct {
        double given, least;
        bool is_essential, is_held;
    } numbers[PM_FIT_ENCODER_HARMONIC] = {
        [PM_FIT_RESISTANCE] = {motor->resistance, 0, true, false},
        [PM_FIT_INDUCTANCE_D] = {motor->inductance_d, 1e-9, true, has_map},
        [PM_FIT_INDUCTANCE_Q] = {motor->inductance_q, 1e-9, true, has_map},
        [PM_FIT_FLUX] = {motor->flux_linkage, 0, motor->flux_linkage > 0, has_map},
        [PM_FIT_DEAD_TIME] = {scenario->inverter.dead_time, 0, false, false},
        [PM_FIT_CURRENT_OFFSET] = {0, -INFINITY, false, false},
        [PM_FIT_CURRENT_GAIN] = {0, -INFINITY, false, sensors == 1},
        [PM_FIT_ENCODER_OFFSET] = {scenario->sensors.encoder.offset, -INFINITY, false, false},
        [PM_FIT_ENCODER_DELAY] = {scenario->sensors.encoder.delay, 0, false, false},
        [PM_FIT_VOLTAGE_DELAY] = {0, 0, false, has_pulses},
        [PM_FIT_VOLTAGE_INSTANT] = {0, -INFINITY, false, has_pulses},
        [PM_FIT_CORRECTION] = {corrected, 0, false,
                               pm_document_get(&scenario->document, "control.model.dead_time")},
        [PM_FIT_INERTIA] = {mechanics->inertia, 1e-12, true, is_driven},
        [PM_FIT_VISCOUS_FRICTION] = {mechanics->viscous_friction, 0, false, hides_friction},
        [PM_FIT_COULOMB_FRICTION] = {mechanics->coulomb_friction, 0, false, hides_friction},
        [PM_FIT_QUADRATIC_LOAD] = {scenario->load.quadratic, 0, false,
                                   hides_friction || scenario->load.quadratic == 0}};
    for (size_t u = 0; u < PM_COUNT(numbers); u++) {
        const bool is_pair = (u == PM_FIT_CURRENT_OFFSET && sensors > 1) ||
                             (u == PM_FIT_CURRENT_GAIN && sensors == 3);
        model->kinds[u] = (pm_fit_kind)u;
        model->unknowns.items[model->unknowns.count++] =
            (pm_unknown){.size = is_pair ? 2 : 1,
                         .given = {numbers[u].given},
                         .least = numbers[u].least,
                         .is_essential = numbers[u].is_essential,
                         .status = numbers[u].is_held ? PM_HELD : PM_FITTED,
                         .runs_below_least = u == PM_FIT_ENCODER_DELAY,
                         .is_minor = u >= PM_FIT_ENCODER_DELAY && u <= PM_FIT_CORRECTION};
    }
}

/* "motor.flux_harmonics.17" adds that order. */
static bool add_named_order(pm_fit_model *model, const char *name, pm_error *error) {
    for (pm_fit_kind kind = PM_FIT_ENCODER_HARMONIC; kind < PM_FIT_KIND_COUNT; kind++) {
        const size_t length = strlen(pm_fit_keys[kind].key);
        if (!pm_starts_with(name, pm_fit_keys[kind].key) || name[length] != '.') {
            continue;
        }
        char *end = NULL;
        const long order = strtol(name + length + 1, &end, 10);
        const bool is_flux = kind == PM_FIT_FLUX_HARMONIC;
        if (*end || order < 1 + is_flux || order > HIGHEST_ORDER || (is_flux && order % 3 == 0)) {
            return PM_REFUSE(error, "%.80s: expected an order from %d to %d%s", name, 1 + is_flux,
                             HIGHEST_ORDER, is_flux ? "; multiples of 3 drive no current" : "");
        }
        if (!add_harmonic(model, kind, (pm_harmonic){(int)order, 0, 0}, PM_HELD)) {
            return PM_REFUSE(error, "%.80s: a fit has room for %d harmonics", name,
                             PM_MAX_UNKNOWNS - PM_FIT_ENCODER_HARMONIC);
        }
    }
    return true;
}

/* Where two choices cover one unknown, the longer key counts. `lengths` keeps track of that. */
static bool choose(pm_arena *arena, pm_fit_model *model, const char *key, bool frees,
                   size_t *lengths, pm_error *error) {
    const size_t length = strlen(key);
    pm_suggestion suggestion = {.typed = key};
    bool is_known = false;
    for (size_t u = 0; u < model->unknowns.count; u++) {
        const char *const name = pm_unknown_name(arena, model, u);
        pm_suggestion_offer(&suggestion, pm_fit_keys[model->kinds[u]].key);
        if (!pm_starts_with(name, key) || (name[length] && name[length] != '.')) {
            continue;
        }
        pm_unknown *const unknown = &model->unknowns.items[u];
        const bool is_mapped =
            model->scenario->motor.flux_map && u >= PM_FIT_INDUCTANCE_D && u <= PM_FIT_FLUX;
        if (frees && is_mapped && !name[length]) {
            return PM_REFUSE(error, "%s: motor.flux_map takes its place", key);
        }
        if (length == lengths[u] && frees != (unknown->status == PM_FITTED)) {
            return PM_REFUSE(error, "%s: is also held", key);
        }
        if (length >= lengths[u] && !is_mapped) {
            lengths[u] = length;
            unknown->status = frees ? PM_FITTED : PM_HELD;
            unknown->is_forced = frees;
        }
        is_known = true;
    }
    return is_known ||
           PM_REFUSE(error, "%.80s: is no key that a fit finds%s", key,
                     *suggestion.hint ? suggestion.hint : "; pmsim help fit lists them");
}

bool pm_fit_model_of(pm_arena *arena, const pm_scenario *scenario, pm_texts held, pm_texts freed,
                     pm_fit_model *model, pm_error *error) {
    *model = (pm_fit_model){.scenario = scenario,
                            .firmware = pm_fit_firmware_of(scenario),
                            .drive.switches = scenario->inverter.model == PM_INVERTER_SWITCHING};
    const pm_binder binder = {.document = &scenario->document, .arena = arena, .error = error};
    if (!pm_bind_section(&binder, NULL, "sensors", pm_sensors_keys, &model->ideal_sensors) ||
        !pm_bind_section(&binder, NULL, "load", pm_load_keys, &model->no_load)) {
        return false;
    }
    model->ideal_sensors.current.phases = 3;
    list_numbers(model);
    if (!list_harmonics(model)) {
        return PM_REFUSE_KEY(scenario, error, "motor.flux_harmonics",
                             "a fit has room for %d harmonics of the flux and the encoder together",
                             PM_MAX_UNKNOWNS - PM_FIT_ENCODER_HARMONIC);
    }
    size_t lengths[PM_MAX_UNKNOWNS] = {0};
    for (size_t i = 0; i < held.count + freed.count; i++) {
        const bool frees = i >= held.count;
        const char *const key = frees ? freed.items[i - held.count] : held.items[i];
        if (!add_named_order(model, key, error) ||
            !choose(arena, model, key, frees, lengths, error)) {
            pm_error_prefix(error, "%s", frees ? "--free" : "--hold");
            return false;
        }
    }
    for (size_t u = 0; u < model->unknowns.count; u++) {
        pm_unknown *const unknown = &model->unknowns.items[u];
        memcpy(unknown->value, unknown->given, sizeof unknown->value);
        memcpy(unknown->centre, unknown->given, sizeof unknown->centre);
    }
    return true;
}
