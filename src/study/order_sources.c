#include "study/order_sources.h"

#include <string.h>

#include "study/faults.h"

static bool is(const char *text, const char *other) {
    return strcmp(text, other) == 0;
}

static bool reaches(pm_fault_place place, const pm_scenario *scenario, const char *signal) {
    if (is(signal, "torque_cogging")) {
        return place == PM_IN_COGGING;
    }
    if (is(signal, "torque_load")) {
        return place == PM_IN_LOAD;
    }
    if (is(signal, "time") || is(signal, "dc_voltage")) {
        return false;
    }
    const bool is_behind_gear =
        is(signal, "speed_load") || is(signal, "angle_load") || is(signal, "torque_belt");
    if (is_behind_gear && place == PM_IN_LOAD && pm_given(scenario->load.belt.stiffness)) {
        return true;
    }
    const bool is_motion = is_behind_gear || is(signal, "speed_mech") || is(signal, "angle_mech") ||
                           is(signal, "angle_elec");
    if (scenario->mechanics.imposed_speed.count &&
        (is_motion || place == PM_IN_COGGING || place == PM_IN_LOAD)) {
        return false;
    }
    /* In open loop, what the sensors read goes to the estimators alone. */
    const pm_block_type *const controller = scenario->control.controller.type;
    const bool is_open_loop = controller && is(controller->name, "duty");
    return place != PM_IN_SENSORS || !is_open_loop || strchr(signal, '.');
}

/* Whether the fault makes an order that lies `shift` to either side of this one. */
static bool makes_beside(const pm_fault *fault, const pm_scenario *scenario, double order,
                         double shift) {
    const double below = fabs(order - shift);
    return (below > 0 && fault->makes(scenario, below)) ||
           (shift > 0 && fault->makes(scenario, order + shift));
}

static bool acts_on(const pm_fault *fault, const pm_scenario *scenario, const char *signal) {
    return fault->makes && fault->is_present(scenario) && reaches(fault->place, scenario, signal);
}

/* The stator sees each of the rotor's orders as two, one electrical order to either side. */
static double frame_shift(const pm_scenario *scenario, const char *signal) {
    return pm_is_stator_signal(signal) ? scenario->motor.pole_pairs : 0;
}

/* Whether the fault is present and by itself, in small measure, makes this order of the signal. */
static bool can_make(const pm_fault *fault, const pm_scenario *scenario, const char *signal,
                     pm_angle_base angle, int order) {
    return acts_on(fault, scenario, signal) &&
           makes_beside(fault, scenario, order * pm_angle_ratio(scenario, angle),
                        frame_shift(scenario, signal));
}

/* A swinging current modulates whatever depends on it: the inverter's errors through its zero
 * crossings, a flux harmonic's torque, and another sensor's error. `order` is mechanical. */
static bool makes_sideband(const pm_fault *carrier, const pm_fault *sensor,
                           const pm_scenario *scenario, const char *signal, double order) {
    if (!acts_on(sensor, scenario, signal)) {
        return false;
    }
    const double swing = pm_fault_swing(sensor, scenario), shift = frame_shift(scenario, signal);
    return swing > 0 &&
           (carrier->place == PM_IN_WINDINGS || pm_fault_swing(carrier, scenario) > swing) &&
           (makes_beside(carrier, scenario, fabs(order - shift), swing) ||
            makes_beside(carrier, scenario, order + shift, swing));
}

static const char *sideband_sources(pm_arena *arena, const pm_scenario *scenario,
                                    const char *signal, double order) {
    const char *sources = "";
    for (const pm_fault *carrier = pm_faults; carrier->key; carrier++) {
        if (!acts_on(carrier, scenario, signal)) {
            continue;
        }
        for (const pm_fault *sensor = pm_faults; sensor->key; sensor++) {
            if (makes_sideband(carrier, sensor, scenario, signal, order)) {
                sources = pm_append(arena, sources, "; ",
                                    pm_format(arena, "%s with %s", carrier->key, sensor->key));
            }
        }
    }
    return sources;
}

const char *pm_order_sources(pm_arena *arena, const pm_scenario *scenario, const char *signal,
                             pm_angle_base angle, int order) {
    const char *sources = "";
    for (const pm_fault *fault = pm_faults; fault->key; fault++) {
        if (can_make(fault, scenario, signal, angle, order)) {
            sources = pm_append(arena, sources, "; ", fault->key);
        }
    }
    return *sources || order == 0
               ? sources
               : sideband_sources(arena, scenario, signal, order * pm_angle_ratio(scenario, angle));
}
