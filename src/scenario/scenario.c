#include "scenario/scenario.h"

#include "scenario/bind.h"
#include "scenario/checks.h"

static bool build(pm_scenario *scenario, pm_texts settings, const pm_catalogue *catalogue,
                  pm_error *error) {
    if (!pm_document_set_all(&scenario->document, settings, error)) {
        return false;
    }
    const pm_binder binder = {&scenario->document, catalogue, &scenario->arena, error,
                              &scenario->notes};
    if (!pm_bind_section(&binder, scenario->document.root, "", pm_scenario_keys, scenario)) {
        return false;
    }
    if (scenario->format > PM_SCENARIO_FORMAT) {
        return PM_REFUSE_KEY(scenario, error, "format",
                             "%d is newer than format %d, which this pmsim reads", scenario->format,
                             PM_SCENARIO_FORMAT);
    }
    if (!scenario->title) {
        scenario->title = pm_stem_of(&scenario->arena, scenario->document.path);
    }
    return pm_complete_plant(scenario, error) && pm_complete_control(scenario, error) &&
           pm_complete_analysis(scenario, error);
}

bool pm_scenario_load(pm_scenario *scenario, const char *path, pm_texts settings,
                      const pm_catalogue *catalogue, pm_error *error) {
    *scenario = (pm_scenario){0};
    return pm_document_load(&scenario->document, path, error) &&
           build(scenario, settings, catalogue, error);
}

bool pm_scenario_from_document(pm_scenario *scenario, const pm_document *document,
                               pm_texts settings, const pm_catalogue *catalogue, pm_error *error) {
    *scenario = (pm_scenario){0};
    pm_document_copy(&scenario->document, document);
    return build(scenario, settings, catalogue, error);
}

void pm_scenario_free(pm_scenario *scenario) {
    pm_document_free(&scenario->document);
    pm_arena_free(&scenario->arena);
    *scenario = (pm_scenario){0};
}

pm_plant_spec pm_plant_spec_of(const pm_scenario *scenario) {
    return (pm_plant_spec){.motor = &scenario->motor,
                           .inverter = &scenario->inverter,
                           .sensors = &scenario->sensors,
                           .mechanics = &scenario->mechanics,
                           .load = &scenario->load,
                           .solver = scenario->solver,
                           .period = scenario->control.sample_time,
                           .half_periods = scenario->half_periods,
                           .seed = scenario->seed};
}
