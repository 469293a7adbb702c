#include "tune/terms.h"

#include <stdlib.h>
#include <string.h>

#include "io/constants.h"

static const char *const estimate_errors[] = {"torque_load_error", "angle_elec_error",
                                              "speed_mech_error"};

/* Of the largest reference, by which the drive may follow it less well. */
static const double following_margin = 0.02;

typedef struct {
    pm_arena *arena;
    const pm_setup *setup;
    const bool *available;
    pm_terms *terms;
} builder;

bool pm_needs_orders(const pm_expect_spec *entry) {
    return entry->order != PM_UNSET || entry->metric == PM_METRIC_THD;
}

static bool read_measure(pm_arena *arena, const char *text, pm_expect_spec *measure,
                         pm_error *error) {
    if (*text && strlen(text) < 6 && !text[strspn(text, "0123456789")]) {
        measure->order = (int)strtol(text, NULL, 10);
        return measure->order <= PM_MAX_ORDERS ||
               PM_REFUSE(error, "the order is over the limit of %d", PM_MAX_ORDERS);
    }
    const char *names = "";
    for (int i = 0; pm_metric_names[i]; i++) {
        if (strcmp(text, pm_metric_names[i]) == 0) {
            measure->metric = i;
            return true;
        }
        names = pm_append(arena, names, ", ", pm_metric_names[i]);
    }
    return PM_REFUSE(error, "after the colon, expected an order or one of %s", names);
}

/* A term that is already there stays as it is. */
static bool add_term(const builder *build, const char *text, bool is_cost, double margin,
                     pm_error *error) {
    char *what = pm_format(build->arena, "%s", text);
    pm_term term = {.measure = {.signal = strsep(&what, ":"),
                                .order = PM_UNSET,
                                .metric = PM_UNSET,
                                .angle = PM_UNSET,
                                .min = NAN,
                                .max = INFINITY,
                                .from = NAN,
                                .to = NAN},
                    .is_cost = is_cost,
                    .margin = margin};
    pm_expect_spec *const measure = &term.measure;
    int signal = 0;
    if (!pm_find_signal(&build->setup->signals, measure->signal, &signal, error) ||
        !read_measure(build->arena, what ? what : "rms", measure, error) ||
        !(!build->available || build->available[signal] ||
          PM_REFUSE(error, "the log does not give that signal"))) {
        pm_error_prefix(error, "--%s %.100s", is_cost ? "cost" : "hold", text);
        return false;
    }
    term.name =
        measure->order == PM_UNSET
            ? pm_format(build->arena, "%s %s", measure->signal, pm_metric_names[measure->metric])
            : pm_format(build->arena, "%s order %d", measure->signal, measure->order);
    const bool is_time =
        measure->metric == PM_METRIC_TIME_OF_MIN || measure->metric == PM_METRIC_TIME_OF_MAX;
    term.unit = measure->metric == PM_METRIC_THD ? ""
                : is_time                        ? "s"
                          : pm_format(build->arena, "%s", build->setup->signals.items[signal].unit);
    for (size_t i = 0; i < build->terms->count; i++) {
        if (strcmp(build->terms->items[i].name, term.name) == 0) {
            return true;
        }
    }
    build->terms->items[build->terms->count++] = term;
    return true;
}

static bool add_errors(const builder *build, const char *estimator, bool are_cost,
                       pm_error *error) {
    for (size_t i = 0; estimator && i < PM_COUNT(estimate_errors); i++) {
        const char *const name = pm_append(build->arena, estimator, ".", estimate_errors[i]);
        const int signal = pm_signal_index(&build->setup->signals, name);
        if (signal != PM_UNSET && (!build->available || build->available[signal]) &&
            !add_term(build, name, are_cost, 0, error)) {
            return false;
        }
    }
    return true;
}

/* A motor that never starts is estimated perfectly, so the drive must still do what is asked. */
static bool add_following(const builder *build, bool is_cost, pm_error *error) {
    const pm_scenario *const scenario = &build->setup->scenario;
    const bool is_position = scenario->reference.angle.count > 0;
    const pm_profile *const asked =
        is_position ? &scenario->reference.angle : &scenario->reference.speed;
    return build->available || !asked->count ||
           add_term(build, is_position ? "angle_mech_error" : "speed_mech_error", is_cost,
                    is_cost ? 0 : following_margin * pm_profile_largest(asked), error);
}

bool pm_make_terms(pm_arena *arena, const pm_setup *setup, const bool *available,
                   const pm_term_request *request, pm_terms *terms, pm_error *error) {
    const size_t most = request->costs.count + request->holds.count + PM_COUNT(estimate_errors) + 2;
    *terms = (pm_terms){PM_NEW(arena, pm_term, most), 0};
    const builder build = {arena, setup, available, terms};
    bool ok = true;
    for (size_t i = 0; ok && i < request->costs.count; i++) {
        ok = add_term(&build, request->costs.items[i], true, 0, error);
    }
    ok = ok && add_errors(&build, request->estimator, !terms->count, error) &&
         (terms->count || add_following(&build, true, error));
    if (ok && !terms->count) {
        return PM_REFUSE(error, "%s; say what to make small, with --cost SIGNAL:METRIC",
                         available ? "no estimate can be compared with an encoder in the log"
                                   : "there is no estimate, speed or angle whose error to lower");
    }
    for (size_t i = 0; ok && i < request->holds.count; i++) {
        ok = add_term(&build, request->holds.items[i], false, 0, error);
    }
    /* A loop that oscillates can flatter a cost, and shows in the torque. It is only reported, as a
     * faster loop has a right to more ripple. */
    return ok && add_following(&build, false, error) &&
           (available || add_term(&build, "torque:std", false, INFINITY, error));
}
