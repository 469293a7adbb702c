#include "report/summary.h"

#include "io/json_output.h"

static void add_text(cJSON *object, const char *name, const char *text) {
    cJSON_AddStringToObject(object, name, text ? text : "");
}

static void add_texts(cJSON *object, const char *name, pm_texts texts) {
    cJSON *const list = cJSON_AddArrayToObject(object, name);
    for (size_t i = 0; i < texts.count; i++) {
        cJSON_AddItemToArray(list, cJSON_CreateString(texts.items[i]));
    }
}

static void add_numbers(cJSON *object, const char *name, const double *values, size_t count) {
    cJSON *const list = cJSON_AddArrayToObject(object, name);
    for (size_t i = 0; i < count; i++) {
        cJSON_AddItemToArray(list, pm_json_number(values[i]));
    }
}

static void add_if_given(cJSON *object, const char *name, double value) {
    if (pm_given(value)) {
        pm_json_add_number(object, name, value);
    }
}

static void add_signals(cJSON *summary, const pm_results *results) {
    cJSON *const signals = cJSON_AddObjectToObject(summary, "signals");
    for (size_t i = 0; i < results->signals.count; i++) {
        const pm_signal_result *const signal = &results->signals.items[i];
        cJSON *const entry = cJSON_AddObjectToObject(signals, signal->name);
        add_text(entry, "unit", signal->unit);
        for (int metric = 0; metric < PM_METRIC_COUNT; metric++) {
            add_if_given(entry, pm_metric_names[metric], signal->metrics[metric]);
        }
    }
}

static void add_spectra(cJSON *summary, const pm_results *results) {
    cJSON *const spectra = cJSON_AddArrayToObject(summary, "spectra");
    for (size_t i = 0; i < results->spectra.count; i++) {
        const pm_spectrum_result *const spectrum = &results->spectra.items[i];
        cJSON *const entry = pm_json_append_object(spectra);
        add_text(entry, "signal", spectrum->signal);
        add_text(entry, "angle", spectrum->angle);
        pm_json_add_number(entry, "orders", spectrum->highest);
        pm_json_add_number(entry, "turns", spectrum->turns);
        pm_json_add_number(entry, "frequency", fabs(spectrum->frequency));
    }
}

static void add_energy(cJSON *summary, const pm_energy *balance) {
    cJSON *const energy = cJSON_AddObjectToObject(summary, "energy");
    for (size_t i = 0; i < balance->count; i++) {
        pm_json_add_number(energy, balance->terms[i].name, balance->terms[i].joules);
    }
    pm_json_add_number(energy, "residual", balance->residual);
    pm_json_add_number(energy, "relative_residual", balance->relative_residual);
}

static void add_design(cJSON *summary, const pm_design_notes *notes) {
    cJSON *const design = cJSON_AddArrayToObject(summary, "design");
    for (size_t i = 0; i < notes->count; i++) {
        const pm_design_note *const note = &notes->items[i];
        cJSON *const entry = pm_json_append_object(design);
        add_text(entry, "owner", note->owner);
        add_text(entry, "name", note->name);
        add_text(entry, "unit", note->unit);
        add_numbers(entry, "values", note->values, note->count);
        for (size_t v = 0; v < note->count; v++) {
            if (note->imaginary[v] != 0) {
                add_numbers(entry, "imaginary", note->imaginary, note->count);
                break;
            }
        }
    }
}

static void add_verdicts(cJSON *summary, const pm_results *results) {
    cJSON *const verdicts = cJSON_AddArrayToObject(summary, "expect");
    for (size_t i = 0; i < results->verdicts.count; i++) {
        const pm_verdict *const verdict = &results->verdicts.items[i];
        cJSON *const entry = pm_json_append_object(verdicts);
        add_text(entry, "subject", verdict->subject);
        if (verdict->spec && verdict->spec->claim) {
            add_text(entry, "claim", verdict->spec->claim);
        }
        add_text(entry, "unit", verdict->unit);
        pm_json_add_number(entry, "value", verdict->value);
        add_if_given(entry, "min", verdict->min);
        add_if_given(entry, "max", verdict->max);
        cJSON_AddBoolToObject(entry, "passed", verdict->passed);
    }
}

cJSON *pm_summary_json(const pm_setup *setup, const pm_results *results, pm_texts files) {
    cJSON *const summary = cJSON_CreateObject();
    pm_json_add_number(summary, "format", PM_SUMMARY_FORMAT);
    add_text(summary, "version", PM_VERSION);
    add_text(summary, "title", setup->scenario.title);
    pm_json_add_number(summary, "seed", setup->scenario.seed);
    cJSON *const window = cJSON_AddObjectToObject(summary, "window");
    pm_json_add_number(window, "from", results->from);
    pm_json_add_number(window, "to", results->to);
    add_signals(summary, results);
    add_spectra(summary, results);
    if (results->outcome.energy.count) {
        add_energy(summary, &results->outcome.energy);
    }
    add_design(summary, &setup->notes);
    add_verdicts(summary, results);
    add_texts(summary, "warnings", results->outcome.warnings);
    add_texts(summary, "files", files);
    cJSON_AddItemToObject(summary, "scenario", pm_scenario_to_json(&setup->scenario));
    return summary;
}
