#include "cli/loading.h"

#include "cli/terminal.h"
#include "design/catalogue.h"
#include "plant/plant.h"
#include "plugin/plugins.h"

const pm_option pm_catalogue_options[] = {
    {.name = "plugin",
     .value = "FILE",
     .repeats = true,
     .help =
         "load a controller, an estimator or whole firmware of your own from this shared library"},
    {.name = "plugin-timeout",
     .value = "TIME",
     .help =
         "real time after which a call of a plug-in counts as hung; 0 for no limit (default 8 s)"},
    {.name = "in-process",
     .help = "run plug-ins in pmsim's own process, where a crash or a hang ends pmsim; this is "
             "automatic under gdb and LLDB"},
    {0}};

const pm_option pm_scenario_options[] = {
    {.name = "set",
     .value = "KEY=VALUE",
     .repeats = true,
     .help = "change a key of the scenario, such as motor.resistance=1.2; null takes it out"},
    {.include = pm_catalogue_options},
    {0}};

const pm_catalogue *pm_load_catalogue(const pm_arguments *arguments, pm_error *error) {
    const pm_texts paths = pm_option_texts(arguments, "plugin");
    pm_isolation isolation = {.timeout = 8,
                              .in_process = pm_option_given(arguments, "in-process") ||
                                            (paths.count && pm_is_being_debugged())};
    const bool ok =
        pm_option_quantity(arguments, "plugin-timeout", "s", &isolation.timeout, error) &&
        (isolation.timeout >= 0 || PM_REFUSE(error, "--plugin-timeout must be 0 or more"));
    return ok ? pm_add_plugins(arguments->arena, &pm_built_in, paths, isolation, error) : NULL;
}

bool pm_load_setup(const pm_arguments *arguments, const char *path, pm_setup *setup,
                   pm_error *error) {
    *setup = (pm_setup){0};
    const pm_catalogue *const catalogue = pm_load_catalogue(arguments, error);
    if (!catalogue ||
        !pm_setup_load(setup, path, pm_option_texts(arguments, "set"), catalogue, error)) {
        return false;
    }
    /* This one cannot wait for the end of the run. */
    const pm_plant_spec plant = pm_plant_spec_of(&setup->scenario);
    const char *const stiffness = pm_plant_stiffness(&plant, arguments->arena);
    if (stiffness) {
        pm_warn("warning: %s", stiffness);
    }
    return true;
}
