/* What turns behind the gear. */
#include "base/constants.h"
#include "scenario/checks.h"
#include "scenario/data_files.h"

static bool read_table(pm_scenario *scenario, const char *key, const char *file, pm_texts columns,
                       pm_angle_table *points, pm_error *error) {
    pm_texts notes = {0};
    if (file && !pm_read_angle_table(&scenario->arena, file, columns, points, &notes, error)) {
        pm_document_blame(&scenario->document, key, error);
        return false;
    }
    pm_label_notes(&scenario->arena, key, file, notes, &scenario->notes);
    return true;
}

static bool check_belt(pm_scenario *scenario, pm_error *error) {
    const pm_load_spec *const load = &scenario->load;
    if (!pm_given(load->belt.stiffness)) {
        return load->belt.damping == 0 ||
               PM_REFUSE_KEY(scenario, error, "load.belt.damping", "needs load.belt.stiffness");
    }
    return load->inertia > 0 ||
           PM_REFUSE_KEY(scenario, error, "load.belt", "needs load.inertia, the mass behind it");
}

static bool complete_drum(pm_scenario *scenario, pm_error *error) {
    pm_drum_spec *const drum = &scenario->load.drum;
    if (!pm_given(drum->radius) && (drum->unbalance > 0 || drum->tumbling)) {
        return PM_REFUSE_KEY(scenario, error, "load.drum.radius",
                             "is missing; an unbalance and tumbling laundry both need it");
    }
    if (!drum->tumbling) {
        return true;
    }
    /* The laundry at a radius stays up once its centripetal acceleration reaches gravity's. */
    const double first = pm_default(&drum->sticking_speed, sqrt(PM_GRAVITY / drum->radius));
    if (pm_default(&drum->stuck_speed, sqrt(2) * first) <= first) {
        return PM_REFUSE_KEY(scenario, error, "load.drum.stuck_speed",
                             "must be above load.drum.sticking_speed, %.4g rad/s", first);
    }
    return read_table(scenario, "load.drum.tumbling", drum->tumbling, (pm_texts){0},
                      &drum->tumbling_points, error);
}

bool pm_complete_load(pm_scenario *scenario, pm_error *error) {
    pm_load_spec *const load = &scenario->load;
    return read_table(scenario, "load.table", load->table, load->table_columns, &load->table_points,
                      error) &&
           check_belt(scenario, error) && complete_drum(scenario, error);
}

double pm_total_inertia(const pm_scenario *scenario) {
    const pm_load_spec *const load = &scenario->load;
    return scenario->mechanics.inertia + load->inertia / (load->gear_ratio * load->gear_ratio);
}
