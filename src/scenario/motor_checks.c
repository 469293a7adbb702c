/* The motor's tables, orders and temperatures. */
#include "io/paths.h"
#include "scenario/checks.h"
#include "scenario/data_files.h"
#include "scenario/map_corners.h"

enum { HIGHEST_COGGING_ORDER = 100000 };

static int least_common_multiple(int a, int b) {
    int multiple = a;
    while (multiple % b) {
        multiple += a;
    }
    return multiple;
}

static bool number_cogging(pm_harmonics *terms, int base) {
    for (size_t i = 0; i < terms->count; i++) {
        terms->items[i].order = (int)(i + 1) * base;
    }
    return terms->count * (size_t)base <= HIGHEST_COGGING_ORDER;
}

static bool complete_cogging(pm_scenario *scenario, pm_error *error) {
    pm_motor_spec *const motor = &scenario->motor;
    pm_cogging_spec *const cogging = &motor->cogging;
    if (motor->slots == PM_UNSET && (cogging->native.count || cogging->additional_rotor.count)) {
        return PM_REFUSE_KEY(scenario, error, "motor.cogging", "its orders need motor.slots");
    }
    const int poles = 2 * motor->pole_pairs;
    const int slots = motor->slots == PM_UNSET ? 1 : motor->slots;
    return (number_cogging(&cogging->native, least_common_multiple(slots, poles)) &&
            number_cogging(&cogging->additional_rotor, slots) &&
            number_cogging(&cogging->additional_stator, poles)) ||
           PM_REFUSE_KEY(scenario, error, "motor.cogging", "an order is over the limit of %d",
                         HIGHEST_COGGING_ORDER);
}

static bool read_cogging_table(pm_scenario *scenario, pm_error *error) {
    const pm_motor_spec *const motor = &scenario->motor;
    pm_cogging_spec *const cogging = &scenario->motor.cogging;
    pm_texts notes = {0};
    if (cogging->table &&
        !pm_read_cogging(&scenario->arena, cogging, 1.5 * motor->pole_pairs * motor->flux_linkage,
                         &notes, error)) {
        pm_document_blame(&scenario->document, "motor.cogging.table", error);
        return false;
    }
    pm_label_notes(&scenario->arena, "motor.cogging.table", cogging->table, notes,
                   &scenario->notes);
    return true;
}

bool pm_load_flux_map(pm_scenario *scenario, pm_motor_spec *motor, const char *key,
                      pm_error *error) {
    if (!motor->flux_map) {
        return true;
    }
    pm_arena scratch = {0};
    pm_map_points points;
    pm_texts notes = {0};
    bool ok = pm_read_map_points(&scratch, motor, &points, &notes, error);
    if (ok && !pm_fit_map_points(&scenario->arena, &scratch, &points, motor, &notes, error)) {
        pm_error_prefix(error, "%s", motor->flux_map);
        ok = false;
    }
    pm_label_notes(&scenario->arena, key, motor->flux_map, notes, &scenario->notes);
    pm_arena_free(&scratch);
    if (!ok) {
        pm_document_blame(&scenario->document, key, error);
        return false;
    }
    pm_linearise_flux_map(scenario, motor);
    return true;
}

static bool check_heat(pm_scenario *scenario, const char *key, const pm_profile *temperature,
                       double coefficient, const char *quantity, pm_error *error) {
    const double worst =
        coefficient < 0 ? pm_profile_highest(temperature) : pm_profile_lowest(temperature);
    return !temperature->count ||
           1 + coefficient * (worst - scenario->motor.reference_temperature) >= 0 ||
           PM_REFUSE_KEY(scenario, error, key,
                         "at %g degC, a coefficient of %g %%/K makes the %s negative", worst,
                         100 * coefficient, quantity);
}

bool pm_complete_motor(pm_scenario *scenario, pm_error *error) {
    const pm_motor_spec *const motor = &scenario->motor;
    return pm_complete_datasheet(scenario, error) &&
           pm_load_flux_map(scenario, &scenario->motor, "motor.flux_map", error) &&
           pm_convert_back_emf_harmonics(scenario, error) && complete_cogging(scenario, error) &&
           read_cogging_table(scenario, error) &&
           check_heat(scenario, "motor.winding_temperature", &motor->winding_temperature,
                      motor->resistance_coefficient, "resistance", error) &&
           check_heat(scenario, "motor.magnet_temperature", &motor->magnet_temperature,
                      motor->flux_coefficient, "flux", error);
}
