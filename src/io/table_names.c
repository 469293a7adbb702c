/* The names and units of a table's columns, from the lines above its numbers. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/constants.h"
#include "io/limits.h"
#include "io/table_rows.h"
#include "io/time_names.h"
#include "io/units.h"

static char *without_brackets(pm_arena *arena, const char *text) {
    const size_t length = strlen(text);
    const bool bracketed = length >= 2 && strchr("[(", *text) && strchr("])", text[length - 1]);
    return bracketed ? pm_format(arena, "%.*s", (int)length - 2, text + 1)
                     : pm_format(arena, "%s", text);
}

static bool is_units_row(pm_arena *arena, const pm_row *row, const pm_layout *layout) {
    size_t units = 0;
    size_t others = 0;
    size_t dashes = 0;
    for (size_t i = 0; i < row->count && i < layout->column_count; i++) {
        const char *const text = row->cells[i].text;
        if ((row->cells[i].is_number && strcmp(text, "1") != 0) || strcasecmp(text, "time") == 0 ||
            strcasecmp(text, "t") == 0) {
            return false;
        }
        dashes += strcmp(text, "-") == 0;
        if (!row->cells[i].is_number && *text && strcmp(text, "-") != 0 &&
            strcasecmp(text, "value") != 0) {
            const bool is_unit = strchr("[(", *text) || pm_is_unit(without_brackets(arena, text));
            units += is_unit;
            others += !is_unit;
        }
    }
    return units + dashes > 0 && units >= others;
}

/* Such as "dt = 1 ms" or "Start: -5 ms". */
static bool is_setting(const char *text) {
    const char *const joint = strpbrk(text, ":=");
    return joint && joint[1] == ' ' && isdigit((unsigned char)joint[1 + strspn(joint + 1, " +-")]);
}

/* A header names the last numeric column, and holds no dates, clock times, settings or values. */
static bool is_header(const pm_row *row, const pm_layout *layout) {
    size_t needed = layout->column_count;
    while (!layout->columns[needed - 1].is_numeric) {
        needed--;
    }
    for (size_t i = 0; i < row->count && i < layout->column_count; i++) {
        const char *const text = row->cells[i].text;
        if ((isdigit((unsigned char)*text) && strpbrk(text, ":/")) || is_setting(text) ||
            (row->cells[i].is_number && strlen(text) > 2)) {
            return false;
        }
    }
    return row->count >= needed;
}

/* The nearest row such as `"TraceName", "CH1", "CH2"`: a label with `word` in it, then a cell for
 * each column but the first. */
static const pm_row *labelled_row(pm_arena *arena, const pm_row *rows, size_t count,
                                  const char *word, const pm_layout *layout) {
    while (count--) {
        const pm_row *const row = &rows[count];
        const char *const label = pm_fold_name(arena, row->cells[0].text);
        if (row->count == layout->column_count && row->count > 1 && strstr(label, word) &&
            !strchr("hx", *label)) {
            return row;
        }
    }
    return NULL;
}

/* Where the brackets that end a title open, or NULL. */
static const char *last_bracket(const char *title) {
    int depth = 0;
    for (const char *at = title + strlen(title); at-- > title + 1;) {
        depth += (strchr("])", *at) != NULL) - (strchr("[(", *at) != NULL);
        if (depth <= 0) {
            return depth == 0 && strchr("[(", *at) ? at : NULL;
        }
    }
    return NULL;
}

/* VESC Tool's "key:label:unit:precision:is_relative:is_time". */
static bool read_vesc_title(pm_arena *arena, pm_column *column, const char *title) {
    enum { KEY, LABEL, UNIT, PRECISION, FIELDS = 6 };
    const char *starts[FIELDS] = {title};
    size_t count = 1;
    for (const char *at = title; count < FIELDS && (at = strchr(at, ':'));) {
        starts[count++] = ++at;
    }
    if (count < FIELDS || starts[PRECISION][strspn(starts[PRECISION], "0123456789:")]) {
        return false;
    }
    column->title = column->name = pm_format(arena, "%.*s", (int)strcspn(title, ":"), title);
    column->unit = pm_format(arena, "%.*s", (int)strcspn(starts[UNIT], ":"), starts[UNIT]);
    return true;
}

/* East Asian keyboards give brackets of full width. */
static const char *with_plain_brackets(pm_arena *arena, const char *title) {
    static const char *const wide[] = {"\uff08", "\uff09", "\uff3b", "\uff3d", "\u3010", "\u3011"};
    static const char plain[] = "()[][]";
    char *const text = pm_format(arena, "%s", title);
    for (size_t i = 0; i < PM_COUNT(wide); i++) {
        for (char *at = text; (at = strstr(at, wide[i]));) {
            *at = plain[i];
            memmove(at + 1, at + strlen(wide[i]), strlen(at + strlen(wide[i])) + 1);
        }
    }
    return text;
}

/* Splits "angle [deg]", "angle (deg)", "angle / deg" and "angle in deg". */
void pm_name_column(pm_arena *arena, pm_column *column, const char *title) {
    const char *const written = title + strspn(title, "#% ");
    title = with_plain_brackets(arena, written);
    if (read_vesc_title(arena, column, title)) {
        return;
    }
    column->title = written;
    column->name = title;
    const char *const bracket = last_bracket(title);
    if (strncmp(title, "in ", 3) == 0 && pm_is_unit(title + 3)) {
        column->unit = title + 3;
    }
    for (const char *at = title + (*title != '\0'); *at; at++) {
        const char *unit = NULL;
        if (at == bracket) {
            unit = without_brackets(arena, at);
        } else if (!bracket && *at == '/' && pm_is_unit(at + 1)) {
            unit = at + 1 + strspn(at + 1, " ");
        } else if (strncmp(at, " in ", 4) == 0 && pm_is_unit(at + 4)) {
            unit = at + 4;
        }
        if (unit) {
            column->name = pm_format(arena, "%.*s", (int)(at - title) - (at[-1] == ' '), title);
            column->unit = unit;
            return;
        }
    }
}

/* Between spaces, titles of several words are told apart by wider gaps, or else by the units that
 * end them. NULL if neither gives a title for each column. */
static const pm_row *regroup_words(pm_arena *arena, const pm_row *row, size_t columns) {
    for (int by_units = 0; by_units < 2; by_units++) {
        char *const text = pm_format(arena, "%s", row->text + strspn(row->text, "#% "));
        for (char *at = text; *at; at++) {
            if (*at == ' ' && (by_units ? strchr("])", at[-1]) != NULL : at[1] == ' ')) {
                *at = '\t';
                at += strspn(at + 1, " ");
            }
        }
        const pm_rows titles = pm_split_rows(arena, text, strlen(text), '\t', 0);
        if (titles.count && titles.rows->count == columns) {
            return titles.rows;
        }
    }
    return NULL;
}

/* "millis" under "time" makes a row of units, even among words such as "counts" or "raw". */
static bool has_unit_under_time(pm_arena *arena, const pm_row *row, const pm_layout *layout) {
    for (size_t i = 0; i < row->count && is_header(row - 1, layout); i++) {
        const pm_time_name below = pm_read_time_name(arena, row->cells[i].text);
        const pm_time_name above = pm_read_time_name(arena, pm_cell_text(row - 1, i));
        if (*below.unit && !*below.rest && above.is_clock && *above.rest) {
            return true;
        }
    }
    return false;
}

void pm_read_names(pm_arena *arena, const pm_row *rows, size_t count, pm_layout *layout) {
    const pm_row *units = NULL;
    if (count && (is_units_row(arena, &rows[count - 1], layout) ||
                  (count > 1 && has_unit_under_time(arena, &rows[count - 1], layout)))) {
        units = &rows[count - 1];
    }
    size_t above = count - (units != NULL);
    /* Remarks may stand between the header and the numbers. */
    while (above > 1 && (rows[above - 1].is_comment || rows[above - 1].count == 1) &&
           !is_header(&rows[above - 1], layout)) {
        above--;
    }
    const pm_row *names = above && is_header(&rows[above - 1], layout) ? &rows[above - 1] : NULL;
    if (names && layout->separator == ' ' && names->count > layout->column_count) {
        names = regroup_words(arena, names, layout->column_count);
    }
    size_t first_named = 0;
    if (!names && (names = labelled_row(arena, rows, count, "name", layout))) {
        first_named = 1;
    }
    if (!names && units && is_header(units, layout)) {
        names = units; /* "s, V" is all the header that some instruments give */
    }
    layout->has_header = names != NULL;
    if (names && names->count > layout->column_count && names->count <= PM_MAX_COLUMNS &&
        layout->separator != ' ') {
        layout->column_count = names->count;
    }
    for (size_t i = first_named; names && i < layout->column_count; i++) {
        pm_name_column(arena, &layout->columns[i], pm_cell_text(names, i));
    }
    const pm_row *const stated = units ? units : labelled_row(arena, rows, count, "unit", layout);
    for (size_t i = units ? 0 : 1; stated && i < layout->column_count; i++) {
        const char *const unit = without_brackets(arena, pm_cell_text(stated, i));
        if (*unit && !*layout->columns[i].unit && !pm_cell_is_number(stated, i) &&
            ((units && units != names && strcasecmp(unit, "value") != 0) || pm_is_unit(unit))) {
            layout->columns[i].unit = unit;
        }
    }
}
