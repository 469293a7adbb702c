#include "sim/setup.h"

#include "design/design.h"

static bool complete(pm_setup *setup, pm_error *error) {
    pm_scenario *const scenario = &setup->scenario;
    setup->design = pm_design_drive(scenario, error);
    if (!setup->design) {
        return false;
    }
    setup->notes = setup->design->notes;
    setup->signals = pm_list_signals(&scenario->arena, scenario);
    const bool records_default = !scenario->record.signals.items;
    for (size_t i = 0; records_default && i < setup->signals.count; i++) {
        if (setup->signals.items[i].is_default) {
            pm_texts_add(&scenario->arena, &scenario->record.signals, setup->signals.items[i].name);
        }
    }
    return true;
}

bool pm_setup_load(pm_setup *setup, const char *path, pm_texts settings,
                   const pm_catalogue *catalogue, pm_error *error) {
    *setup = (pm_setup){0};
    return pm_scenario_load(&setup->scenario, path, settings, catalogue, error) &&
           complete(setup, error);
}

bool pm_setup_from_document(pm_setup *setup, const pm_document *document, pm_texts settings,
                            const pm_catalogue *catalogue, pm_error *error) {
    *setup = (pm_setup){0};
    return pm_scenario_from_document(&setup->scenario, document, settings, catalogue, error) &&
           complete(setup, error);
}

void pm_setup_free(pm_setup *setup) {
    pm_scenario_free(&setup->scenario);
    *setup = (pm_setup){0};
}
