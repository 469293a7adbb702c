#include "explain/causes.h"

#include <string.h>

#include "io/constants.h"
#include "study/faults.h"

enum { CORRECTIONS = 2 };

static double table_mean(const pm_load_spec *load) {
    const pm_angle_table *const table = &load->table_points;
    double area = 0;
    for (size_t i = 0; i < table->count; i++) {
        area += (table->angle[i + 1] - table->angle[i]) * (table->value[i] + table->value[i + 1]);
    }
    return area / (2 * PM_TURN * load->gear_ratio);
}

static pm_cause cause_of(pm_arena *arena, const pm_scenario *scenario, const char *key) {
    pm_cause cause = {.key = key, .removal = pm_format(arena, "%s=null", key)};
    if (strcmp(key, "sensors.encoder.offset") == 0) {
        /* Only what the firmware does not know of is a fault. */
        cause.removal = pm_format(arena, "%s=%.17g", key, scenario->control.encoder_offset);
    } else if (strcmp(key, "load.table") == 0) {
        cause.mean_load = table_mean(&scenario->load);
    }
    return cause;
}

/* The firmware keeps its beliefs in every run, so on an ideal inverter its corrections are errors.
 * As causes of their own they show how much of the inverter's part they cancel. */
static void add_corrections(const pm_control_spec *control, pm_causes *causes) {
    const pm_model_spec *const model = &control->model;
    if (model->dead_time + model->device_drop + model->device_resistance == 0) {
        return;
    }
    if (control->dead_time_compensation) {
        causes->items[causes->count++] =
            (pm_cause){"control.dead_time_compensation", "control.dead_time_compensation=false", 0};
    }
    if (control->voltage_correction && control->estimators.count) {
        causes->items[causes->count++] =
            (pm_cause){"control.voltage_correction", "control.voltage_correction=false", 0};
    }
}

pm_causes pm_list_causes(pm_arena *arena, const pm_scenario *scenario) {
    size_t known = 0;
    while (pm_faults[known].key) {
        known++;
    }
    pm_causes causes = {PM_NEW(arena, pm_cause, known + CORRECTIONS), 0};
    for (const pm_fault *fault = pm_faults; fault->key; fault++) {
        if (fault->is_present(scenario)) {
            causes.items[causes.count++] = cause_of(arena, scenario, fault->key);
        }
    }
    add_corrections(&scenario->control, &causes);
    return causes;
}
