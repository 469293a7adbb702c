#include "sweep/survey.h"

#include <string.h>

static bool is_same(const pm_column_group *group, const pm_row_group *found) {
    const bool both_single = group->kind >= PM_GROUP_HIGH && found->kind >= PM_GROUP_HIGH;
    return (group->kind == found->kind || both_single) && strcmp(group->name, found->name) == 0;
}

/* The items of a list, with room for one more. A list is full at each power of two. */
static void *with_room(pm_arena *arena, void *items, size_t count, size_t size) {
    if (count & (count - 1)) {
        return items;
    }
    void *const larger = pm_allocate(arena, 2 * count + 1, size);
    return count ? memcpy(larger, items, count * size) : larger;
}

static pm_column_group *group_for(pm_survey *survey, const pm_row_group *found, size_t hint) {
    for (size_t i = 0; i < survey->groups.count; i++) {
        pm_column_group *const group = &survey->groups.items[(hint + i) % survey->groups.count];
        if (is_same(group, found)) {
            return group;
        }
    }
    pm_arena *const arena = &survey->arena;
    survey->groups.items =
        with_room(arena, survey->groups.items, survey->groups.count, sizeof(pm_column_group));
    pm_column_group *const added = &survey->groups.items[survey->groups.count++];
    *added = (pm_column_group){.kind = found->kind,
                               .name = pm_format(arena, "%s", found->name),
                               .unit = pm_format(arena, "%s", found->unit),
                               .note = pm_format(arena, "%s", found->note)};
    return added;
}

/* Welford's update of the mean and the scatter. */
static void count_value(pm_column *column, double value, size_t slot) {
    if (!column->count || value < column->least) {
        column->least = value;
        column->least_slot = slot;
    }
    if (!column->count || value > column->greatest) {
        column->greatest = value;
        column->greatest_slot = slot;
    }
    const double step = value - column->mean;
    column->mean += step / (double)++column->count;
    column->scatter += step * (value - column->mean);
}

static void count_row(pm_survey *survey, const pm_row *row, size_t slot) {
    if (!survey->verdicts[row->verdict]++) {
        survey->first_slots[row->verdict] = slot;
    }
    for (size_t i = 0; i < row->groups.count; i++) {
        pm_column_group *const group = group_for(survey, &row->groups.items[i], i);
        const char *numbers = row->groups.items[i].numbers;
        for (size_t place = 0; *numbers; place++) {
            if (place == group->columns.count) {
                group->columns.items = with_room(&survey->arena, group->columns.items,
                                                 group->columns.count++, sizeof(pm_column));
            }
            const double value = pm_take_number(&numbers);
            if (pm_given(value)) {
                count_value(&group->columns.items[place], value, slot);
            }
        }
    }
}

bool pm_survey_rows(pm_survey *survey, pm_journal *journal, pm_error *error) {
    *survey = (pm_survey){0};
    bool ok = true;
    for (size_t slot = 0; ok && slot < journal->slots; slot++) {
        pm_arena scratch = {0};
        pm_row row;
        ok = pm_journal_row(journal, slot, &scratch, &row, error);
        if (ok) {
            count_row(survey, &row, slot);
        }
        pm_arena_free(&scratch);
    }
    return ok;
}

const char *pm_column_name(pm_arena *arena, const pm_column_group *group, size_t place) {
    if (group->kind == PM_GROUP_METRICS && place < PM_METRIC_COUNT) {
        return pm_format(arena, "%s.%s", group->name, pm_metric_names[place]);
    }
    return group->kind == PM_GROUP_ORDERS ? pm_format(arena, "%s.order_%zu", group->name, place)
                                          : group->name;
}

const char *pm_row_numbers(const pm_row *row, const pm_column_group *group, size_t hint) {
    const char *longest = ""; /* a spectrum may be asked for twice */
    for (size_t i = 0; i < row->groups.count; i++) {
        const pm_row_group *const found = &row->groups.items[(hint + i) % row->groups.count];
        if (is_same(group, found) && strlen(found->numbers) > strlen(longest)) {
            longest = found->numbers;
            if (group->kind != PM_GROUP_ORDERS) {
                break;
            }
        }
    }
    return longest;
}

double pm_measure_in(const pm_measure *measure, const pm_row *row) {
    const char *numbers = pm_row_numbers(row, measure->group, 0);
    for (size_t i = 0; i < measure->place && *numbers; i++) {
        numbers = strchrnul(numbers, ',');
        numbers += *numbers != '\0';
    }
    return pm_take_number(&numbers);
}

const char *pm_measure_name(pm_arena *arena, const pm_measure *measure) {
    const pm_column_group *const group = measure->group;
    const bool is_expect = group->kind >= PM_GROUP_HIGH && strcmp(group->name, "margin") != 0;
    return is_expect ? group->note : pm_column_name(arena, group, measure->place);
}

const char *pm_measure_unit(const pm_measure *measure) {
    const size_t metric = measure->group->kind == PM_GROUP_METRICS ? measure->place : 0;
    if (metric == PM_METRIC_TIME_OF_MIN || metric == PM_METRIC_TIME_OF_MAX) {
        return "s";
    }
    return metric == PM_METRIC_THD ? "" : measure->group->unit;
}
