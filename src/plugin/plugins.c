/* Checks what a plug-in declares, and copies it into a block type that outlives the library. */
#include "plugin/plugins.h"

#include <string.h>

#include "io/limits.h"
#include "io/units.h"
#include "plugin/adapter.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum { LONGEST_NAME = 40 };

/* Names become keys and columns. Adds this one to those that are `taken`. */
static bool check_name(pm_arena *arena, const char *what, const char *name, pm_texts *taken,
                       pm_error *error) {
    if (!name || !strspn(name, LETTERS) || name[strspn(name, LETTERS "0123456789_")] ||
        strlen(name) > LONGEST_NAME) {
        return PM_REFUSE(error,
                         "%s \"%.60s\": a name is a letter, then up to %d letters, digits or '_'",
                         what, name ? name : "", LONGEST_NAME - 1);
    }
    if (pm_texts_has(taken, name)) {
        return PM_REFUSE(error, "%s \"%s\": the name is already in use", what, name);
    }
    pm_texts_add(arena, taken, pm_format(arena, "%s", name));
    return true;
}

static pm_texts reserved(pm_arena *arena, const char *const *names) {
    pm_texts texts = {0};
    for (; *names; names++) {
        pm_texts_add(arena, &texts, *names);
    }
    return texts;
}

static const char *kept(pm_arena *arena, const char *text) {
    return pm_format(arena, "%.500s", text ? text : "");
}

static bool check_parameter(const pmsim_parameter *own, pm_error *error) {
    if (own->unit && *own->unit && !pm_is_unit(own->unit)) {
        return PM_REFUSE(error,
                         "parameter \"%s\": \"%.60s\" is no unit that pmsim knows; \"\" is none",
                         own->name, own->unit);
    }
    const bool has_range = own->min != 0 || own->max != 0;
    if (isinf(own->fallback) || (has_range && (!(own->min < own->max) || own->fallback < own->min ||
                                               own->fallback > own->max))) {
        return PM_REFUSE(error,
                         "parameter \"%s\": the fallback %g must lie within a range, %g to %g",
                         own->name, own->fallback, own->min, own->max);
    }
    return true;
}

static bool take_parameters(pm_arena *arena, pm_plugin *plugin, const pmsim_parameter *own,
                            pm_error *error) {
    pm_key *const keys = PM_NEW(arena, pm_key, PMSIM_MAX_PARAMETERS + 2);
    pm_texts taken = reserved(arena, (const char *const[]){"type", "name", "extends", NULL});
    keys[0] = (pm_key){PM_KEY(pm_plugin_tuning, name, TEXT), .help = "which plug-in it is"};
    plugin->type.keys = keys;
    for (; own && own->name; own++) {
        const size_t index = plugin->parameter_count++;
        if (index == PMSIM_MAX_PARAMETERS) {
            return PM_REFUSE(error, "has over %d parameters; end the table with {0}",
                             PMSIM_MAX_PARAMETERS);
        }
        if (!check_name(arena, "parameter", own->name, &taken, error) ||
            !check_parameter(own, error)) {
            return false;
        }
        keys[index + 1] =
            (pm_key){.name = kept(arena, own->name),
                     .kind = PM_KEY_NUMBER,
                     .offset = offsetof(pm_plugin_tuning, parameters) + index * sizeof(double),
                     .unit = own->unit && *own->unit ? kept(arena, own->unit) : NULL,
                     PM_RANGE(fmax(own->min, -PM_LARGEST_VALUE), fmin(own->max, PM_LARGEST_VALUE)),
                     .fallback = own->fallback,
                     .computed = pm_given(own->fallback) ? NULL : "by the plug-in",
                     .help = kept(arena, own->help)};
    }
    return true;
}

static bool take_signals(pm_arena *arena, pm_plugin *plugin, const pmsim_signal *own,
                         pm_error *error) {
    static const char *const estimated[] = {"speed_mech",       "speed_mech_error", "angle_elec",
                                            "angle_elec_error", "torque_load",      NULL};
    pm_signal_info *const signals = PM_NEW(arena, pm_signal_info, PMSIM_MAX_SIGNALS + 1);
    pm_texts taken = plugin->type.estimate ? reserved(arena, estimated) : (pm_texts){0};
    plugin->type.signals = signals;
    for (; own && own->name; own++) {
        if (plugin->signal_count == PMSIM_MAX_SIGNALS) {
            return PM_REFUSE(error, "has over %d signals; end the table with {0}",
                             PMSIM_MAX_SIGNALS);
        }
        if (!check_name(arena, "signal", own->name, &taken, error)) {
            return false;
        }
        signals[plugin->signal_count++] = (pm_signal_info){
            kept(arena, own->name), kept(arena, own->unit), kept(arena, own->help)};
    }
    return true;
}

static bool check_kind(const pmsim_plugin_info *info, pm_error *error) {
    const uint32_t estimates = PMSIM_GIVES_SPEED | PMSIM_GIVES_ANGLE | PMSIM_GIVES_LOAD;
    if (!info->estimate == !info->control) {
        return PM_REFUSE(error, "pmsim_plugin must set one of .estimate and .control");
    }
    if (info->gives & ~(info->estimate ? estimates : PMSIM_GIVES_DUTIES)) {
        return PM_REFUSE(error, ".gives has a flag that is not for %s",
                         info->estimate ? "an estimator" : "a controller");
    }
    if ((info->gives & PMSIM_GIVES_ANGLE) && !(info->gives & PMSIM_GIVES_SPEED)) {
        return PM_REFUSE(error, ".gives has PMSIM_GIVES_ANGLE, so it needs PMSIM_GIVES_SPEED too");
    }
    return info->state_size <= PM_MAX_PLUGIN_STATE ||
           PM_REFUSE(error, ".state_size is over the limit of %d MiB", PM_MAX_PLUGIN_STATE >> 20);
}

static bool describe(pm_arena *arena, pm_plugin *plugin, const pmsim_plugin_info *info,
                     pm_texts *names, pm_error *error) {
    if (!check_name(arena, "plug-in", info->name, names, error) || !check_kind(info, error)) {
        return false;
    }
    plugin->type.name = PM_PLUGIN_TYPE;
    plugin->type.plugin = kept(arena, info->name);
    plugin->type.help = pm_format(arena, "named %s%s%.500s", info->name, info->help ? ": " : "",
                                  info->help ? info->help : "");
    pm_adapt_plugin(&plugin->type, info);
    return take_parameters(arena, plugin, info->parameters, error) &&
           take_signals(arena, plugin, info->signals, error);
}

static const pm_block_type *read_plugin(pm_arena *arena, const char *path, pm_texts *names,
                                        pm_error *error) {
    pm_plugin *const plugin = PM_NEW(arena, pm_plugin, 1);
    pm_library_copy copy;
    if (!pm_library_read(&plugin->library, path, arena, error) ||
        !pm_library_load(&plugin->library, &copy, error)) {
        return NULL;
    }
    const bool ok = describe(arena, plugin, copy.info, names, error);
    if (!ok) {
        pm_error_prefix(error, "%s", path);
    }
    pm_library_unload(&copy);
    return ok ? &plugin->type : NULL;
}

static const pm_block_type *const *with_type(pm_arena *arena, const pm_block_type *const *types,
                                             const pm_block_type *added) {
    size_t count = 0;
    while (types[count]) {
        count++;
    }
    const pm_block_type **const longer = pm_allocate(arena, count + 2, sizeof(void *));
    memcpy(longer, types, count * sizeof(void *));
    longer[count] = added;
    return longer;
}

const pm_catalogue *pm_add_plugins(pm_arena *arena, const pm_catalogue *known, pm_texts paths,
                                   pm_error *error) {
    pm_catalogue *const all = PM_NEW(arena, pm_catalogue, 1);
    pm_texts names = {0};
    *all = *known;
    for (size_t i = 0; i < paths.count; i++) {
        const pm_block_type *const type = read_plugin(arena, paths.items[i], &names, error);
        if (!type) {
            return NULL;
        }
        if (type->control) {
            all->controllers = with_type(arena, all->controllers, type);
        } else {
            all->estimators = with_type(arena, all->estimators, type);
        }
    }
    return all;
}
