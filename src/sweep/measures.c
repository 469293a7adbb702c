#include "sweep/measures.h"

#include <stdlib.h>
#include <string.h>

#include "io/constants.h"
#include "io/suggest.h"

enum { MOST_SHOWN_UNASKED = 4 };

static const char *without_direction(const char *name) {
    return pm_starts_with(name, "min:") || pm_starts_with(name, "max:") ? name + 4 : name;
}

static bool refuse_column(pm_arena *arena, const pm_suggestion *suggestion, pm_error *error) {
    return PM_REFUSE(
        error, "no case has a result called \"%.100s\"%s", suggestion->typed,
        suggestion->nearest ? pm_format(arena, "; did you mean \"%s\"?", suggestion->nearest) : "");
}

bool pm_check_column_name(const pm_row *row, const char *name, pm_error *error) {
    pm_suggestion suggestion = {.typed = without_direction(name)};
    const char *const number = strrchr(name, '_');
    const size_t order = number ? strtoul(number + 1, NULL, 10) : 0;
    pm_arena scratch = {0};
    bool is_known = false;
    for (size_t i = 0; i < row->groups.count; i++) {
        const pm_column_group group = {.kind = row->groups.items[i].kind,
                                       .name = row->groups.items[i].name};
        const size_t first = group.kind == PM_GROUP_ORDERS ? order : 0;
        const size_t count = group.kind == PM_GROUP_METRICS ? PM_METRIC_COUNT : 1;
        for (size_t place = 0; place < count; place++) {
            const char *const known = pm_column_name(&scratch, &group, first + place);
            pm_suggestion_offer(&suggestion, known);
            is_known |= strcmp(known, suggestion.typed) == 0;
        }
    }
    const bool ok = is_known || refuse_column(&scratch, &suggestion, error);
    pm_arena_free(&scratch);
    return ok;
}

static bool find_column(const pm_survey *survey, const char *name, pm_measure *measure,
                        pm_error *error) {
    const bool asks_low = pm_starts_with(name, "min:"), asks_high = pm_starts_with(name, "max:");
    pm_suggestion suggestion = {.typed = without_direction(name)};
    pm_arena scratch = {0};
    *measure = (pm_measure){0};
    for (size_t i = 0; i < survey->groups.count; i++) {
        const pm_column_group *const group = &survey->groups.items[i];
        for (size_t place = 0; !measure->group && place < group->columns.count; place++) {
            if (!group->columns.items[place].count) {
                continue;
            }
            const char *const known = pm_column_name(&scratch, group, place);
            pm_suggestion_offer(&suggestion, known);
            if (strcmp(known, suggestion.typed) == 0) {
                *measure = (pm_measure){group, place,
                                        asks_low || (group->kind == PM_GROUP_LOW && !asks_high)};
            }
        }
    }
    if (!measure->group) {
        refuse_column(&scratch, &suggestion, error);
    }
    pm_arena_free(&scratch);
    return measure->group != NULL;
}

/* An expect entry may repeat an order or a metric under another name. */
static bool have_same_values(const pm_measure *first, const pm_measure *second) {
    const pm_column *const a = pm_measure_column(first), *const b = pm_measure_column(second);
    return a->least == b->least && a->greatest == b->greatest && a->mean == b->mean;
}

static void show(pm_measures *measures, pm_measure measure) {
    bool is_wanted = measure.group && measures->count < MOST_SHOWN_UNASKED;
    for (size_t i = 0; is_wanted && i < measures->count; i++) {
        is_wanted = !have_same_values(&measures->shown[i], &measure);
    }
    if (is_wanted) {
        measures->shown[measures->count++] = measure;
    }
}

static void show_named(pm_measures *measures, const pm_survey *survey, const char *name) {
    pm_measure measure;
    pm_error ignored;
    if (find_column(survey, name, &measure, &ignored)) {
        show(measures, measure);
    }
}

/* The order from 1 up that the sweep moves most. */
static pm_measure liveliest_order(const pm_column_group *spectrum) {
    pm_measure best = {0};
    double widest = -1;
    for (size_t order = 1; order < spectrum->columns.count; order++) {
        const pm_column *const column = &spectrum->columns.items[order];
        if (column->count && column->greatest - column->least > widest) {
            widest = column->greatest - column->least;
            best = (pm_measure){spectrum, order, false};
        }
    }
    return best;
}

/* Each spectrum's liveliest order; with nothing else to show, the ripple and level of signals. */
static void show_defaults(pm_measures *measures, const pm_survey *survey) {
    static const char *const usual[] = {"speed_mech.std", "speed_mech.mean", "torque.std",
                                        "torque.mean"};
    for (size_t i = 0; i < survey->groups.count; i++) {
        if (survey->groups.items[i].kind == PM_GROUP_ORDERS) {
            show(measures, liveliest_order(&survey->groups.items[i]));
        }
    }
    if (measures->count) {
        return;
    }
    for (size_t i = 0; i < PM_COUNT(usual); i++) {
        pm_measure measure;
        pm_error ignored;
        if (find_column(survey, usual[i], &measure, &ignored) &&
            pm_measure_column(&measure)->scatter > 0) { /* an imposed speed tells nothing */
            show(measures, measure);
        }
    }
    const bool has_usual = measures->count > 0;
    for (size_t i = 0; !has_usual && i < survey->groups.count; i++) {
        const pm_column_group *const group = &survey->groups.items[i];
        if (group->kind == PM_GROUP_METRICS && group->columns.count > PM_METRIC_STD &&
            group->columns.items[PM_METRIC_STD].count) {
            show(measures, (pm_measure){group, PM_METRIC_STD, false});
            show(measures, (pm_measure){group, PM_METRIC_MEAN, false});
        }
    }
}

static size_t worst_slot_of(const pm_measure *measure) {
    const pm_column *const column = pm_measure_column(measure);
    return measure->low_is_worse ? column->least_slot : column->greatest_slot;
}

/* The margin ranks the cases, and the expect entry that sets the least one is shown. */
static bool rank_by_margin(pm_measures *measures, const pm_survey *survey, pm_journal *journal,
                           pm_error *error) {
    pm_error ignored;
    if (!find_column(survey, "margin", &measures->rank, &ignored)) {
        return true;
    }
    pm_arena scratch = {0};
    pm_row row;
    const bool ok = pm_journal_row(journal, worst_slot_of(&measures->rank), &scratch, &row, error);
    if (ok) {
        show_named(measures, survey, row.groups.items[0].note);
    }
    pm_arena_free(&scratch);
    return ok;
}

bool pm_choose_measures(pm_measures *measures, const pm_survey *survey, pm_journal *journal,
                        const char *worst, pm_texts shown, pm_error *error) {
    *measures = (pm_measures){0};
    if (worst ? !find_column(survey, worst, &measures->rank, error)
              : !rank_by_margin(measures, survey, journal, error)) {
        return false;
    }
    if (worst) {
        show(measures, measures->rank);
    }
    if (shown.count) {
        measures->count = 0;
    } else if (!worst) {
        show_defaults(measures, survey);
    }
    for (size_t i = 0; i < shown.count && i < PM_MAX_SHOWN; i++) {
        if (!find_column(survey, shown.items[i], &measures->shown[measures->count++], error)) {
            return false;
        }
    }
    if (!measures->rank.group && measures->count) {
        measures->rank = measures->shown[0];
    }
    measures->worst_slot = measures->rank.group ? worst_slot_of(&measures->rank) : 0;
    return true;
}
