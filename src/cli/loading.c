#include "cli/loading.h"

#include "design/catalogue.h"
#include "plugin/plugins.h"

const pm_option pm_catalogue_options[] = {
    {.name = "plugin",
     .value = "FILE",
     .repeats = true,
     .help = "load a controller or an estimator of your own from this shared library"},
    {0}};

const pm_option pm_scenario_options[] = {
    {.name = "set",
     .value = "KEY=VALUE",
     .repeats = true,
     .help = "change a key of the scenario, such as motor.resistance=1.2; null takes it out"},
    {.include = pm_catalogue_options},
    {0}};

const pm_catalogue *pm_load_catalogue(const pm_arguments *arguments, pm_error *error) {
    return pm_add_plugins(arguments->arena, &pm_built_in, pm_option_texts(arguments, "plugin"),
                          error);
}

bool pm_load_setup(const pm_arguments *arguments, const char *path, pm_setup *setup,
                   pm_error *error) {
    *setup = (pm_setup){0};
    const pm_catalogue *const catalogue = pm_load_catalogue(arguments, error);
    return catalogue &&
           pm_setup_load(setup, path, pm_option_texts(arguments, "set"), catalogue, error);
}
