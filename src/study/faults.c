#include "study/faults.h"

static bool is_multiple(double order, double base) {
    return order > base / 2 && fabs(remainder(order, base)) < 1e-9 * order;
}

static bool is_order(double order, double wanted) {
    return fabs(order - wanted) < 1e-9 * order;
}

static bool has_terms(const pm_harmonics *terms) {
    for (size_t i = 0; i < terms->count; i++) {
        if (terms->items[i].amplitude != 0) {
            return true;
        }
    }
    return false;
}

static bool has_term(const pm_harmonics *terms, double order) {
    for (size_t i = 0; i < terms->count; i++) {
        if (terms->items[i].amplitude != 0 && is_order(order, terms->items[i].order)) {
            return true;
        }
    }
    return false;
}

static bool any_but(const pm_numbers *numbers, double value) {
    for (size_t i = 0; i < numbers->count; i++) {
        if (numbers->items[i] != value) {
            return true;
        }
    }
    return false;
}

static bool differ(const pm_numbers *numbers) {
    return numbers->count && any_but(numbers, numbers->items[0]);
}

#define PRESENT(name, condition)                          \
    static bool has_##name(const pm_scenario *scenario) { \
        return condition;                                 \
    }
#define LISTED(name, list)                                                \
    PRESENT(name, has_terms(&scenario->list))                             \
    static bool name##_makes(const pm_scenario *scenario, double order) { \
        return has_term(&scenario->list, order);                          \
    }

PRESENT(dead_time, scenario->inverter.dead_time > 0)
PRESENT(transistor_drop, scenario->inverter.transistor_drop > 0)
PRESENT(diode_drop, scenario->inverter.diode_drop > 0)
PRESENT(transistor_resistance, scenario->inverter.transistor_resistance > 0)
PRESENT(diode_resistance, scenario->inverter.diode_resistance > 0)
PRESENT(current_offset, any_but(&scenario->sensors.current.offset, 0))
PRESENT(current_gain, any_but(&scenario->sensors.current.gain, 1))
PRESENT(current_noise, scenario->sensors.current.noise > 0)
PRESENT(current_bits, scenario->sensors.current.bits != PM_UNSET)
PRESENT(counts, scenario->sensors.encoder.counts != PM_UNSET)
PRESENT(encoder_offset, scenario->sensors.encoder.offset != 0)
PRESENT(eccentricity, scenario->sensors.encoder.eccentricity != 0)
PRESENT(speed_noise, scenario->sensors.encoder.speed_noise > 0)
PRESENT(flux_harmonics, has_terms(&scenario->motor.flux_harmonics))
PRESENT(back_emf_harmonics, has_terms(&scenario->motor.back_emf_flux))
PRESENT(cogging_table, scenario->motor.cogging.table != NULL)
PRESENT(winding_temperature, scenario->motor.winding_temperature.count > 0)
PRESENT(magnet_temperature, scenario->motor.magnet_temperature.count > 0)
PRESENT(load_table, scenario->load.table != NULL)
PRESENT(unbalance, scenario->load.drum.unbalance > 0)
PRESENT(tumbling, scenario->load.drum.tumbling != NULL)
PRESENT(belt, pm_given(scenario->load.belt.stiffness))
PRESENT(dc_ripple, scenario->inverter.dc_ripple.amplitude > 0)
PRESENT(load_noise, scenario->load.noise > 0)
LISTED(native, motor.cogging.native)
LISTED(additional_rotor, motor.cogging.additional_rotor)
LISTED(additional_stator, motor.cogging.additional_stator)
LISTED(load_harmonics, load.harmonics)

/* An error that is odd in the current and alike in all phases: orders 5, 7, 11, 13... of a phase.
 */
static bool odd_error_makes(const pm_scenario *scenario, double order) {
    return is_multiple(order, 6 * scenario->motor.pole_pairs);
}

/* Equal resistances only add to the winding's. */
static bool resistance_makes(const pm_scenario *scenario, double order) {
    return scenario->inverter.transistor_resistance != scenario->inverter.diode_resistance &&
           odd_error_makes(scenario, order);
}

/* An offset that three sensors share drops out of the Clarke transform. */
static bool offset_makes(const pm_scenario *scenario, double order) {
    const pm_current_sensor_spec *const sensors = &scenario->sensors.current;
    return is_order(order, scenario->motor.pole_pairs) &&
           (sensors->phases == 2 || differ(&sensors->offset));
}

static bool gain_makes(const pm_scenario *scenario, double order) {
    return is_order(order, 2 * scenario->motor.pole_pairs) &&
           differ(&scenario->sensors.current.gain);
}

/* Noise dithers the steps: it scales their harmonics by exp(-2 (pi noise / step)^2), which is under
 * 1 % at half a step. With two sensors the phases are not alike, and every even order appears. */
static bool bits_makes(const pm_scenario *scenario, double order) {
    const pm_current_sensor_spec *const sensors = &scenario->sensors.current;
    if (sensors->noise >= ldexp(sensors->range, -sensors->bits)) {
        return false;
    }
    return sensors->phases == 2 ? is_multiple(order, 2 * scenario->motor.pole_pairs)
                                : odd_error_makes(scenario, order);
}

static bool counts_makes(const pm_scenario *scenario, double order) {
    return is_multiple(order, scenario->sensors.encoder.counts);
}

static bool eccentricity_makes(const pm_scenario *scenario, double order) {
    (void)scenario;
    return is_order(order, 1);
}

/* Orders 3k - 1 turn backwards and 3k + 1 forwards, so the rotor sees both as 3k. */
static bool magnet_makes(const pm_scenario *scenario, const pm_harmonics *terms, double order) {
    const double electrical = order / scenario->motor.pole_pairs;
    return is_multiple(electrical, 3) &&
           (has_term(terms, electrical - 1) || has_term(terms, electrical + 1));
}

static bool flux_makes(const pm_scenario *scenario, double order) {
    return magnet_makes(scenario, &scenario->motor.flux_harmonics, order);
}

static bool back_emf_makes(const pm_scenario *scenario, double order) {
    return magnet_makes(scenario, &scenario->motor.back_emf_flux, order);
}

static bool cogging_table_makes(const pm_scenario *scenario, double order) {
    return is_multiple(order, scenario->motor.cogging.table_repeats);
}

static bool table_makes(const pm_scenario *scenario, double order) {
    return is_multiple(order, 1 / scenario->load.gear_ratio);
}

static bool unbalance_makes(const pm_scenario *scenario, double order) {
    return is_order(order, 1 / scenario->load.gear_ratio);
}

const pm_fault pm_faults[] = {
    {"inverter.dead_time", PM_IN_WINDINGS, has_dead_time, odd_error_makes},
    {"inverter.transistor_drop", PM_IN_WINDINGS, has_transistor_drop, odd_error_makes},
    {"inverter.diode_drop", PM_IN_WINDINGS, has_diode_drop, odd_error_makes},
    {"inverter.transistor_resistance", PM_IN_WINDINGS, has_transistor_resistance, resistance_makes},
    {"inverter.diode_resistance", PM_IN_WINDINGS, has_diode_resistance, resistance_makes},
    {"inverter.dc_ripple", PM_IN_WINDINGS, has_dc_ripple, NULL},
    {"sensors.current.offset", PM_IN_SENSORS, has_current_offset, offset_makes},
    {"sensors.current.gain", PM_IN_SENSORS, has_current_gain, gain_makes},
    {"sensors.current.noise", PM_IN_SENSORS, has_current_noise, NULL},
    {"sensors.current.bits", PM_IN_SENSORS, has_current_bits, bits_makes},
    {"sensors.encoder.counts", PM_IN_SENSORS, has_counts, counts_makes},
    {"sensors.encoder.offset", PM_IN_SENSORS, has_encoder_offset, NULL},
    {"sensors.encoder.eccentricity", PM_IN_SENSORS, has_eccentricity, eccentricity_makes},
    {"sensors.encoder.speed_noise", PM_IN_SENSORS, has_speed_noise, NULL},
    {"motor.flux_harmonics", PM_IN_WINDINGS, has_flux_harmonics, flux_makes},
    {"motor.back_emf_harmonics", PM_IN_WINDINGS, has_back_emf_harmonics, back_emf_makes},
    {"motor.winding_temperature", PM_IN_WINDINGS, has_winding_temperature, NULL},
    {"motor.magnet_temperature", PM_IN_WINDINGS, has_magnet_temperature, NULL},
    {"motor.cogging.table", PM_IN_COGGING, has_cogging_table, cogging_table_makes},
    {"motor.cogging.native", PM_IN_COGGING, has_native, native_makes},
    {"motor.cogging.additional_rotor", PM_IN_COGGING, has_additional_rotor, additional_rotor_makes},
    {"motor.cogging.additional_stator", PM_IN_COGGING, has_additional_stator,
     additional_stator_makes},
    {"load.harmonics", PM_IN_LOAD, has_load_harmonics, load_harmonics_makes},
    {"load.table", PM_IN_LOAD, has_load_table, table_makes},
    {"load.drum.unbalance", PM_IN_LOAD, has_unbalance, unbalance_makes},
    {"load.drum.tumbling", PM_IN_LOAD, has_tumbling, table_makes},
    {"load.belt", PM_IN_LOAD, has_belt, NULL},
    {"load.noise", PM_IN_LOAD, has_load_noise, NULL},
    {0}};

bool pm_is_stator_signal(const char *signal) {
    static const char *const endings[] = {"_a", "_b", "_c", "_alpha", "_beta", NULL};
    for (const char *const *ending = endings; *ending; ending++) {
        if (pm_ends_with(signal, *ending)) {
            return true;
        }
    }
    return false;
}

double pm_angle_ratio(const pm_scenario *scenario, pm_angle_base angle) {
    switch (angle) {
    case PM_ANGLE_ELEC:
        return scenario->motor.pole_pairs;
    case PM_ANGLE_LOAD:
        return 1 / scenario->load.gear_ratio;
    case PM_ANGLE_MECH:
        break;
    }
    return 1;
}

double pm_fault_swing(const pm_fault *fault, const pm_scenario *scenario) {
    const double pole_pairs = scenario->motor.pole_pairs;
    const double order = fault->makes == offset_makes         ? pole_pairs
                         : fault->makes == gain_makes         ? 2 * pole_pairs
                         : fault->makes == eccentricity_makes ? 1
                                                              : 0;
    return order > 0 && fault->makes(scenario, order) ? order : 0;
}
