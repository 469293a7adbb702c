#include "plant/inverter.h"

pm_inverter pm_inverter_of(const pm_plant_spec *spec) {
    const pm_inverter_spec *const own = spec->inverter;
    pm_inverter inverter = {
        .spec = *own,
        .carrier = pm_carrier_of(spec),
        .is_switching = own->model == PM_INVERTER_SWITCHING,
        .has_ideal_devices = own->dead_time + own->transistor_drop + own->diode_drop == 0 &&
                             own->transistor_resistance == own->diode_resistance,
        .has_lossy_devices = own->transistor_drop + own->diode_drop > 0 ||
                             own->transistor_resistance + own->diode_resistance > 0,
        .counts_pulses = !spec->skips_means,
        .clamped = PM_ALL_CLAMPED};
    return inverter;
}

void pm_inverter_connect_devices(pm_inverter *inverter) {
    const pm_leg_path a = pm_leg_path_of(inverter, 0, inverter->mode[0]);
    const pm_leg_path b = pm_leg_path_of(inverter, 1, inverter->mode[1]);
    const pm_leg_path c = pm_leg_path_of(inverter, 2, inverter->mode[2]);
    inverter->bridge.drop = pm_phases_to_vector((double[]){a.drop, b.drop, c.drop});
    pm_resistance_matrix(a.resistance, b.resistance, c.resistance, inverter->bridge.resistance);
}

void pm_inverter_set_ideal(pm_inverter *inverter, bool is_ideal, pm_pair current) {
    double phases[3];
    pm_vector_to_phases(current, phases);
    inverter->has_ideal_legs = is_ideal;
    /* One leg alone at zero needs no care: its guard breaks at once if it starts the wrong way. */
    const bool floats = !is_ideal && current[0] == 0 && current[1] == 0;
    inverter->clamped = floats ? PM_ALL_CLAMPED : PM_NONE_CLAMPED;
    for (int leg = 0; leg < 3; leg++) {
        const pm_leg_mode sign = is_ideal || phases[leg] > 0 ? PM_LEG_POSITIVE : PM_LEG_NEGATIVE;
        pm_set_leg_mode(inverter, leg, floats ? PM_LEG_CLAMPED : sign);
    }
}

void pm_inverter_energy(const pm_inverter_state *state, bool is_on_source, pm_energy *energy) {
    pm_energy_add(energy, "supply", is_on_source ? 1.5 * pm_pair_sum(state->supply_energy) : 0);
    pm_energy_add(energy, "inverter_loss", 1.5 * pm_pair_sum(state->conduction_loss));
}
