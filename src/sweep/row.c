/* A row as a line of a journal. */
#include "sweep/row.h"

#include <string.h>

#include "io/number_parse.h"
#include "sweep/fields.h"

const char *const pm_case_verdict_names[PM_CASE_VERDICTS] = {"ok", "pass", "fail", "diverged",
                                                             "refused"};

char *pm_row_line(pm_arena *arena, const pm_row *row) {
    static const char *const kinds[] = {"0", "1", "2", "3"};
    pm_texts fields = {0};
    pm_texts_add(arena, &fields, pm_format(arena, "%zu", row->index));
    pm_texts_add(arena, &fields, pm_format(arena, "%d", (int)row->verdict));
    pm_texts_add(arena, &fields, row->message);
    pm_texts_add(arena, &fields, pm_format(arena, "%zu", row->settings.count));
    for (size_t i = 0; i < row->settings.count; i++) {
        pm_texts_add(arena, &fields, row->settings.items[i]);
    }
    for (size_t i = 0; i < row->values.count; i++) {
        pm_texts_add(arena, &fields, row->values.items[i].written);
        pm_texts_add(arena, &fields, row->values.items[i].cell);
    }
    for (size_t i = 0; i < row->groups.count; i++) {
        const pm_row_group *const group = &row->groups.items[i];
        pm_texts_add(arena, &fields, kinds[group->kind]);
        pm_texts_add(arena, &fields, group->name);
        pm_texts_add(arena, &fields, group->unit);
        pm_texts_add(arena, &fields, group->note);
        pm_texts_add(arena, &fields, group->numbers);
    }
    return pm_fields_join(arena, fields);
}

pm_row pm_row_read(pm_arena *arena, char *line, size_t values) {
    pm_texts fields = pm_fields_split(arena, line);
    pm_row row = {.values = {PM_NEW(arena, pm_row_value, values), values}};
    row.index = pm_fields_take_count(&fields, PM_MAX_CASES);
    row.verdict = (pm_case_verdict)pm_fields_take_count(&fields, PM_CASE_REFUSED);
    row.message = pm_fields_take(&fields);
    row.settings.count = pm_fields_take_count(&fields, fields.count ? fields.count - 1 : 0);
    row.settings.items = fields.items;
    fields.items += row.settings.count;
    fields.count -= row.settings.count;
    for (size_t i = 0; i < values; i++) {
        row.values.items[i].written = pm_fields_take(&fields);
        row.values.items[i].cell = pm_fields_take(&fields);
    }
    row.groups.items = PM_NEW(arena, pm_row_group, fields.count / 5 + 1);
    while (fields.count) {
        pm_row_group *const group = &row.groups.items[row.groups.count++];
        group->kind = (pm_group_kind)pm_fields_take_count(&fields, PM_GROUP_LOW);
        group->name = pm_fields_take(&fields);
        group->unit = pm_fields_take(&fields);
        group->note = pm_fields_take(&fields);
        group->numbers = pm_fields_take(&fields);
    }
    return row;
}

double pm_take_number(const char **numbers) {
    const char *const end = strchrnul(*numbers, ',');
    double value = NAN;
    const bool has_number = pm_scan_number(*numbers, (size_t)(end - *numbers), '.', &value) > 0;
    *numbers = *end ? end + 1 : end;
    return has_number ? value : NAN;
}
