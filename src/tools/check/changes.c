#include "tools/check/changes.h"

#include <string.h>

#include "base/constants.h"
#include "design/block_types.h"
#include "design/design.h"
#include "firmware/control/foc.h"
#include "io/number_parse.h"
#include "io/unit_parse.h"

typedef struct {
    pm_arena *arena;
    pm_release_changes changes;
} collector;

static void add(collector *all, pm_release_change change) {
    pm_release_changes *const list = &all->changes;
    list->items = pm_with_room(all->arena, list->items, list->count, sizeof change);
    list->items[list->count++] = change;
}

/* A text such as "2 mV/min^-1", in a unit that names no angle. */
typedef struct {
    const char *key, *text;
    double value; /* in SI units, with no factor of 2 pi, as release 1.0 read it */
    pm_unit unit;
} quantity;

typedef PM_LIST_OF(quantity) quantities;

static void find_quantities(pm_arena *arena, const cJSON *node, const char *key,
                            quantities *found) {
    quantity next = {.key = key, .text = cJSON_GetStringValue(node)};
    const size_t used =
        next.text ? pm_scan_number(next.text, strlen(next.text), '.', &next.value) : 0;
    if (used && pm_unit_parse(next.text + used, &next.unit) && !next.unit.power[PM_ANGLE]) {
        next.value *= next.unit.scale;
        found->items = pm_with_room(arena, found->items, found->count, sizeof next);
        found->items[found->count++] = next;
    }
    size_t index = 0;
    for (const cJSON *child = node ? node->child : NULL; child; child = child->next, index++) {
        const char *const name = child->string ? child->string : pm_format(arena, "%zu", index);
        find_quantities(arena, child, pm_append(arena, key, ".", name), found);
    }
}

/* Of the quantities that are per speed: flux linkage and Ke, Kv, and friction and speed gains. */
static const char *unit_per_radian(const pm_unit *unit) {
    static const char *const names[] = {"Vs", "1/Vs", "Nms", "Nm"};
    for (size_t i = 0; i < PM_COUNT(names); i++) {
        pm_unit plain;
        if (pm_unit_parse(names[i], &plain) &&
            memcmp(plain.power, unit->power, sizeof plain.power) == 0) {
            return names[i];
        }
    }
    return NULL;
}

static void add_units(collector *all, const pm_document *document) {
    quantities found = {0};
    find_quantities(all->arena, document->root, "", &found);
    for (size_t i = 0; i < found.count; i++) {
        const quantity *const it = &found.items[i];
        const char *const unit = unit_per_radian(&it->unit);
        if (unit && it->unit.traits & (PM_IN_HERTZ | PM_IN_MINUTES)) {
            add(all, (pm_release_change){
                         "1.0",
                         pm_format(all->arena,
                                   "Since release 1.1, \"%s\" counts turns; release 1.0 took them "
                                   "for radians.",
                                   it->text),
                         .setting = pm_format(all->arena, "%s=%.9g %s", it->key, it->value, unit)});
        }
    }
}

const char *pm_refused_unit_change(pm_arena *arena, const pm_document *document,
                                   const pm_error *error) {
    quantities found = {0};
    find_quantities(arena, document->root, "", &found);
    for (size_t i = 0; i < found.count; i++) {
        const quantity *const it = &found.items[i];
        const char *const unit = unit_per_radian(&it->unit);
        if (it->unit.traits & (PM_IN_HERTZ | PM_IN_MINUTES | PM_PER_TIME | PM_IN_FORCE) &&
            strstr(error->message, pm_format(arena, "%s: \"%s\"", it->key, it->text))) {
            return pm_format(arena,
                             "Since release 1.1, this unit is refused as ambiguous. For the old "
                             "result, set '%s=%.9g%s%s'.",
                             it->key, it->value, unit ? " " : "", unit ? unit : "");
        }
    }
    return NULL;
}

static void keep_switching(pm_design *design) {
    design->drive.settings.shorts_on_fault = 0;
}

static void add_fault_response(collector *all, const pm_scenario *scenario) {
    const bool is_default = !pm_document_get(&scenario->document, "control.on_fault");
    if (is_default) {
        add(all, (pm_release_change){"1.0",
                                     "Since release 1.1, a fault such as a railed current sensor "
                                     "turns the gates off; release 1.0 shorted the motor.",
                                     .setting = "control.on_fault=short"});
    }
    if (is_default || scenario->control.on_fault != PM_ON_FAULT_GATES_OFF) {
        add(all, (pm_release_change){is_default ? "1.0" : "1.1",
                                     "Since release 1.2, an active short circuit holds the three "
                                     "low sides on; before, the legs switched at duties of 0.5.",
                                     .undo = keep_switching});
    }
}

/* NULL for another controller. With a flux table, the parameters begin with the same struct. */
static pm_foc_params *foc_of(const pm_design *design) {
    const bool is_foc =
        design->controller_table || design->scenario->control.controller.type == &pm_foc_type;
    return is_foc ? (pm_foc_params *)design->drive.controller.params : NULL;
}

static void keep_pi_loops(pm_design *design) {
    if (!design->controller_table) {
        foc_of(design)->discrete.from_speed = 0;
    }
}

static void drop_current_guard(pm_design *design) {
    foc_of(design)->guard.ceiling = 0;
}

static void add_current_control(collector *all, const pm_design *design) {
    if (!foc_of(design)) {
        return;
    }
    if (design->controller_table &&
        !pm_document_get(&design->scenario->document, "control.model.flux_map")) {
        add(all, (pm_release_change){"1.0",
                                     "Since release 1.1, foc gets a flux table where a linear "
                                     "model cannot control the motor.",
                                     .setting = "control.model.flux_map=false"});
    }
    add(all, (pm_release_change){"1.0",
                                 "Since release 1.1, a discrete-time current controller replaces "
                                 "the PI loops at few samples in an electrical turn.",
                                 .undo = keep_pi_loops});
    add(all, (pm_release_change){"1.0",
                                 "Since release 1.1, a guard limits the current where the angle "
                                 "is estimated or coarse.",
                                 .undo = drop_current_guard});
}

static void add_speed_filter(collector *all, const pm_design *design) {
    if (design->drive.settings.averages_first_speeds) {
        /* That of a speed loop at a tenth of the torque's bandwidth. */
        const double filter = fmin(1 / (6 * design->response.torque_bandwidth / 10), 0.05);
        add(all, (pm_release_change){
                     "1.0",
                     "Since release 1.1, a coarse encoder gets a slower speed filter in torque "
                     "and current control.",
                     .setting = pm_format(all->arena, "control.speed_filter=%.9g", filter)});
    }
}

static void add_speed_loop(collector *all, const pm_design *design) {
    for (size_t i = 0; i < design->earlier_defaults.count; i++) {
        add(all, (pm_release_change){"1.1",
                                     "Since release 1.2, the speed loop has other default gains "
                                     "where a belt or the encoder's counts made it oscillate.",
                                     .setting = design->earlier_defaults.items[i]});
    }
}

static bool is_dc_current(const char *signal) {
    return strcmp(signal, "i_dc") == 0 || strcmp(signal, "i_supply") == 0;
}

static void add_dc_currents(collector *all, const pm_scenario *scenario,
                            const pm_baseline *baseline) {
    for (size_t i = 0; i < baseline->groups.count && !scenario->analysis.between_samples; i++) {
        if (is_dc_current(baseline->groups.items[i].signal)) {
            add(all, (pm_release_change){"1.1",
                                         "Since release 1.2, i_dc and i_supply are means over the "
                                         "control period; their values at the ticks were biased.",
                                         .moves = is_dc_current});
            return;
        }
    }
}

pm_release_changes pm_changes_bearing_on(pm_arena *arena, const pm_setup *setup,
                                         const pm_baseline *baseline) {
    collector all = {.arena = arena};
    add_units(&all, &setup->scenario.document);
    add_speed_filter(&all, setup->design);
    add_speed_loop(&all, setup->design);
    add_fault_response(&all, &setup->scenario);
    add_current_control(&all, setup->design);
    add_dc_currents(&all, &setup->scenario, baseline);
    return all.changes;
}
