#include "support/toy_scenario.h"

static const pm_key toy_keys[] = {{PM_KEY(toy_tuning, limit, NUMBER), .unit = "A", PM_NOT_NEGATIVE,
                                   .fallback = 5, .help = "a limit"},
                                  {0}};
static const pm_block_type toy = {
    .name = "toy", .help = "toy controller", .keys = toy_keys, .tuning_size = sizeof(toy_tuning)};
static const pm_block_type watcher = {.name = "watcher",
                                      .help = "toy estimator",
                                      .keys = toy_keys,
                                      .tuning_size = sizeof(toy_tuning),
                                      .gives = PM_GIVES_LOAD};
static const pm_block_type *const controllers[] = {&toy, NULL};
static const pm_block_type *const estimators[] = {&watcher, NULL};
const pm_catalogue toy_catalogue = {controllers, estimators};

const char *toy_write(const char *path, const char *json) {
    return sandbox_write(path, json_quotes(&sandbox_arena, json));
}

const char *toy_extend(const char *members) {
    toy_write("base.json",
              "{'duration': 1,\n"
              " 'motor': {'pole_pairs': 3, 'resistance': 1.05, 'inductance_d': '12.7 mH',\n"
              "           'inductance_q': '12.7 mH', 'flux_linkage': 0.25, 'slots': 27},\n"
              " 'inverter': {'dc_voltage': 200},\n"
              " 'mechanics': {'inertia': 0.01},\n"
              " 'reference': {'speed': [[0, 0], [1, 10]]}}");
    return toy_write("a.json", pm_format(&sandbox_arena, "{'extends': 'base.json',\n%s}", members));
}

static bool load(pm_scenario *scenario, const char *path, const char *setting, pm_error *error) {
    return pm_scenario_load(scenario, path, (pm_texts){&setting, setting != NULL}, &toy_catalogue,
                            error);
}

pm_scenario *toy_load(const char *path, const char *setting) {
    pm_scenario *const scenario = PM_NEW(&sandbox_arena, pm_scenario, 1);
    pm_error error;
    assert_ok(load(scenario, path, setting, &error), &error);
    return scenario;
}

void toy_refuses(const char *path, const char *setting, const char *message) {
    pm_scenario scenario;
    pm_error error;
    const bool loaded = load(&scenario, path, setting, &error);
    pm_scenario_free(&scenario);
    if (loaded) {
        fail_msg("the scenario was taken; expected: %s", message);
    }
    assert_int_equal(error.status, PM_BAD_INPUT);
    assert_contains(error.message, message);
}
