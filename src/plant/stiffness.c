/* Names the part that makes a plant stiff. Each suspect is changed in turn, as the warning would
 * advise it, and the one that saves the most steps is to blame. A time constant has two parts, so
 * suspects that save as many are named together. */
#include "plant/internals.h"

static const double UNIT_MISTAKE = 1000; /* the factor between two prefixes */
static const double CLEAR_GAIN = 0.9;    /* of the steps, to outrank an earlier suspect */

typedef struct {
    pm_motor_spec motor;
    pm_inverter_spec inverter;
    pm_mechanics_spec mechanics;
    pm_load_spec load;
} hardware;

typedef struct {
    const char *part, *key, *unit;
    size_t offset;
    double factor; /* 0 takes the key out */
} suspect;

#define SUSPECT(part, member, unit, factor) \
    { part, #member, unit, offsetof(hardware, member), factor }

/* With the rotor at rest and no current. */
static double steps_per_period(const pm_plant_spec *spec, const hardware *parts) {
    pm_plant_spec changed = *spec;
    changed.motor = &parts->motor;
    changed.inverter = &parts->inverter;
    changed.mechanics = &parts->mechanics;
    changed.load = &parts->load;
    pm_arena scratch = {0};
    pm_instant start;
    const pm_system system = pm_system_of(&changed, &start, &scratch);
    const pm_step_demand demand = pm_step_demand_of(&system, spec->period);
    pm_arena_free(&scratch);
    return spec->period * sqrt(fmax(demand.at_rest, demand.coupling));
}

static double *value_in(hardware *parts, const suspect *key) {
    return (double *)((char *)parts + key->offset);
}

/* NULL if no suspect matters. `fewest` is lowered to the steps that its cure leaves. */
static const char *blame_a_value(const pm_plant_spec *spec, const hardware *given, double *fewest,
                                 pm_arena *arena) {
    const suspect suspects[] = {
        SUSPECT("the supply's choke", inverter.dc_link.inductance, "H", 0),
        SUSPECT("the supply's resistance", inverter.dc_link.resistance, "ohm", 0),
        SUSPECT("the DC link's capacitor", inverter.dc_link.capacitance, "F", UNIT_MISTAKE),
        SUSPECT("the brake resistor", inverter.dc_link.brake.resistance, "ohm", UNIT_MISTAKE),
        SUSPECT("the belt's stiffness", load.belt.stiffness, "Nm/rad", 1 / UNIT_MISTAKE),
        SUSPECT("the belt's damping", load.belt.damping, "Nm/(rad/s)", 1 / UNIT_MISTAKE),
        SUSPECT("the rotor's inertia", mechanics.inertia, "kg m^2", UNIT_MISTAKE),
        SUSPECT("the load's inertia", load.inertia, "kg m^2", UNIT_MISTAKE),
        SUSPECT("the friction", mechanics.viscous_friction, "Nm/(rad/s)", 1 / UNIT_MISTAKE),
        SUSPECT("the winding's inductance", motor.inductance_d, "H", UNIT_MISTAKE),
        SUSPECT("the winding's inductance", motor.inductance_q, "H", UNIT_MISTAKE),
        SUSPECT("the winding's resistance", motor.resistance, "ohm", 1 / UNIT_MISTAKE)};
    const char *blamed = NULL, *cures = "";
    for (size_t i = 0; i < PM_COUNT(suspects); i++) {
        const suspect *const key = &suspects[i];
        hardware parts = *given;
        const double value = *value_in(&parts, key);
        *value_in(&parts, key) *= key->factor;
        /* Both inductances are likely to have the same unit. */
        const bool is_pair = value_in(&parts, key) == &parts.motor.inductance_d &&
                             given->motor.inductance_q < parts.motor.inductance_d / 10 &&
                             given->motor.inductance_q > value / 10;
        parts.motor.inductance_q *= is_pair ? key->factor : 1;
        const double steps = value > 0 ? steps_per_period(spec, &parts) : INFINITY;
        if (steps < CLEAR_GAIN * *fewest) {
            *fewest = steps;
            blamed = cures = "";
        }
        if (blamed && CLEAR_GAIN * steps < *fewest) {
            blamed = pm_append(arena, blamed, " or ",
                               pm_format(arena, "%s (%g %s)", key->part, value, key->unit));
            cures = pm_append(arena, cures, "; or ",
                              pm_format(arena, "%s %s%s",
                                        key->factor == 0  ? "it is too small to matter, so take out"
                                        : key->factor > 1 ? "raise"
                                                          : "lower",
                                        key->key, is_pair ? " and motor.inductance_q" : ""));
        }
    }
    return blamed ? pm_format(arena, "%s; check the unit. Likely cure: %s", blamed, cures) : NULL;
}

const char *pm_plant_stiffness(const pm_plant_spec *spec, pm_arena *arena) {
    hardware parts = {*spec->motor, *spec->inverter, *spec->mechanics, *spec->load};
    const double steps = steps_per_period(spec, &parts);
    if (!(steps > PM_MANY_STEPS_PER_PERIOD)) {
        return NULL;
    }
    double fewest = steps;
    const char *blamed = blame_a_value(spec, &parts, &fewest, arena);
    parts.motor.resistance_unbalance.count = 0;
    if (steps_per_period(spec, &parts) <= fmax(fewest, PM_MANY_STEPS_PER_PERIOD)) {
        blamed = "the phase with the highest resistance. Likely cure: take out "
                 "motor.resistance_unbalance";
    }
    return pm_format(
        arena,
        PM_STIFF_WARNING ": it needs %.0f solver steps for each control period, which makes the "
                         "run slow. The cause is %s",
        ceil(steps),
        blamed ? blamed
               : "more than one part; check the units of the inductances and the inertias");
}
