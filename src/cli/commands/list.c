#include <string.h>

#include "cli/help.h"
#include "cli/loading.h"
#include "cli/terminal.h"

typedef enum { MODELS, SCENARIOS, SIGNALS, CONTROLLERS, ESTIMATORS, TOPIC_COUNT } topic;
static const char *const topics[] = {"models",      "scenarios",  "signals",
                                     "controllers", "estimators", NULL};

enum { WIDEST_NAME = 38 };

typedef struct {
    const pm_arguments *arguments;
    pm_arena *arena;
    pm_texts names, texts; /* of the section that is being gathered */
    bool has_printed;
} listing;

static void add(listing *list, const char *name, const char *text) {
    pm_texts_add(list->arena, &list->names, name);
    pm_texts_add(list->arena, &list->texts, text ? text : "");
}

static void print_section(listing *list, const char *heading) {
    const bool only_names = pm_option_given(list->arguments, "names");
    size_t width = 0;
    for (size_t i = 0; i < list->names.count; i++) {
        const size_t length = strlen(list->names.items[i]);
        width = length > width && length <= WIDEST_NAME ? length : width;
    }
    if (list->names.count && !only_names) {
        pm_print("%s%s\n", list->has_printed ? "\n" : "", heading);
        list->has_printed = true;
    }
    for (size_t i = 0; i < list->names.count; i++) {
        if (only_names) {
            pm_print("%s\n", list->names.items[i]);
        } else {
            pm_print_entry(list->names.items[i], (int)width, list->texts.items[i]);
        }
    }
    list->names = list->texts = (pm_texts){0};
}

/* The first sentence of a JSON file's text at `key`. */
static const char *describe_file(pm_arena *arena, const char *path, const char *key) {
    pm_document document;
    pm_error error;
    const char *const text = pm_document_load_plain(&document, path, &error)
                                 ? cJSON_GetStringValue(pm_document_get(&document, key))
                                 : error.message;
    char *const copy = pm_format(arena, "%s", text ? text : "");
    pm_document_free(&document);
    for (char *stop = copy; (stop = strstr(stop, ". ")); stop++) {
        if (stop[2] >= 'A' && stop[2] <= 'Z') {
            *stop = '\0';
            break;
        }
    }
    return copy;
}

/* Each file goes by the name that a scenario or the command line uses for it. */
static void list_files(listing *list, const char *heading, const char *relative, const char *key) {
    const char *const folder = pm_data_path(list->arena, relative);
    const char *const ending = key ? ".json" : ".csv";
    const pm_texts files = pm_find_files(list->arena, folder, ending);
    for (size_t i = 0; i < files.count; i++) {
        const char *const path = files.items[i];
        const char *const name = path + strlen(folder) + 1;
        if (!pm_ends_with(name, ".baseline.json")) {
            add(list, pm_format(list->arena, "%.*s", (int)(strlen(name) - strlen(ending)), name),
                key ? describe_file(list->arena, path, key) : "");
        }
    }
    print_section(list, heading);
}

static void add_signals(listing *list, pm_signals signals) {
    for (size_t i = 0; i < signals.count; i++) {
        const pm_signal *const signal = &signals.items[i];
        const bool has_unit = signal->unit && *signal->unit;
        add(list, signal->name,
            has_unit ? pm_format(list->arena, "%s (%s)", signal->help, signal->unit)
                     : signal->help);
    }
}

static void list_block_signals(listing *list, const pm_block_type *const *types, bool estimates) {
    for (; *types; types++) {
        add_signals(list,
                    pm_list_block_signals(list->arena, *types, estimates ? "NAME" : "controller"));
        print_section(list,
                      pm_format(list->arena, "Signals of %s of type %s",
                                estimates ? "an estimator NAME" : "a controller", (*types)->name));
    }
}

static void list_types(listing *list, const char *heading, const pm_block_type *const *types) {
    for (; *types; types++) {
        add(list, (*types)->name, (*types)->help);
    }
    print_section(list, heading);
}

static void list_topic(listing *list, topic chosen, const pm_catalogue *catalogue) {
    if (chosen == MODELS) {
        list_files(list, "Motors (\"motor\": NAME)", "models/motors", "description");
        list_files(list, "Inverters (\"inverter\": NAME)", "models/inverters", "description");
        list_files(list, "Load tables (\"load\": {\"table\": NAME})", "models/loads", NULL);
    } else if (chosen == SCENARIOS) {
        list_files(list, "Scenarios (pmsim run NAME)", "scenarios", "title");
    } else if (chosen == SIGNALS) {
        add_signals(list, pm_list_signals(list->arena, NULL));
        print_section(list, "Signals of every run");
        if (list->arguments->operands.count) { /* too long for the overview */
            list_block_signals(list, catalogue->controllers, false);
            list_block_signals(list, catalogue->estimators, true);
        }
    } else if (chosen == CONTROLLERS) {
        list_types(list, "Controllers (control.controller.type)", catalogue->controllers);
    } else {
        list_types(list, "Estimators (control.estimators.NAME.type)", catalogue->estimators);
    }
}

static bool list_scenario_signals(listing *list, const char *path, pm_error *error) {
    pm_setup setup;
    const bool ok = pm_load_setup(list->arguments, path, &setup, error);
    if (ok) {
        add_signals(list, setup.signals);
        print_section(list, pm_format(list->arena, "Signals of %s", path));
    }
    pm_setup_free(&setup);
    return ok;
}

static bool run(const pm_arguments *arguments, pm_error *error) {
    const pm_texts operands = arguments->operands;
    listing list = {.arguments = arguments, .arena = arguments->arena};
    int chosen = PM_UNSET;
    if (operands.count && !pm_parse_choice(operands.items[0], topics, &chosen, error)) {
        return false;
    }
    if (operands.count > 1) {
        return chosen == SIGNALS ? list_scenario_signals(&list, operands.items[1], error)
                                 : PM_REFUSE(error, "only \"list signals\" takes a scenario");
    }
    const pm_catalogue *const catalogue = pm_load_catalogue(arguments, error);
    for (int i = 0; catalogue && i < TOPIC_COUNT; i++) {
        if (chosen == PM_UNSET || chosen == i) {
            list_topic(&list, (topic)i, catalogue);
        }
    }
    return catalogue != NULL;
}

static const pm_option options[] = {{.name = "names", .help = "print the names alone, one a line"},
                                    {.include = pm_scenario_options},
                                    {0}};

static const pm_example examples[] = {
    {"pmsim list scenarios", "see what is ready to run"},
    {"pmsim list signals drive.json", "see what this scenario can record, analyse and expect"},
    {0}};

const pm_cli_command pm_list_command = {
    .name = "list",
    .rank = 200,
    .summary = "show the shipped models and scenarios, signals and block types",
    .operands = "[TOPIC [SCENARIO]]",
    .max_operands = 2,
    .operand_choices = topics,
    .description = "Shows what can be named in a scenario or on the command line. TOPIC is models, "
                   "scenarios, signals, controllers or estimators; without it, all are shown.",
    .examples = examples,
    .options = options,
    .run = run,
};
