/* What the lines above a table's numbers say: names, units and a time base. */
#include <ctype.h>
#include <string.h>

#include "io/constants.h"
#include "io/limits.h"
#include "io/number_parse.h"
#include "io/table_rows.h"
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
    for (size_t i = 0; i < row->count && i < layout->column_count; i++) {
        const char *const text = row->cells[i].text;
        if (row->cells[i].is_number && strcmp(text, "1") != 0) {
            return false;
        }
        if (!row->cells[i].is_number && *text && strcmp(text, "-") != 0) {
            const bool is_unit = strchr("[(", *text) || pm_is_unit(without_brackets(arena, text));
            units += is_unit;
            others += !is_unit;
        }
    }
    return units > 0 && units >= others;
}

/* A header names the last numeric column, and holds no dates, clock times or measured values. */
static bool is_header(const pm_row *row, const pm_layout *layout) {
    size_t needed = layout->column_count;
    while (!layout->columns[needed - 1].is_numeric) {
        needed--;
    }
    for (size_t i = 0; i < row->count && i < layout->column_count; i++) {
        const char *const text = row->cells[i].text;
        if ((isdigit((unsigned char)*text) && strpbrk(text, ":/")) ||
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

/* Splits "angle [deg]", "angle (deg)", "angle / deg" and "angle in deg". */
static void name_column(pm_arena *arena, pm_column *column, const char *title) {
    title += strspn(title, "#% ");
    column->title = column->name = title;
    for (const char *at = title + (*title != '\0'); *at; at++) {
        const char *unit = NULL;
        if (strchr("[(", *at) && strchr("])", title[strlen(title) - 1])) {
            unit = without_brackets(arena, at);
        } else if (*at == '/' && pm_is_unit(at + 1)) {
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

static void read_names(pm_arena *arena, const pm_row *rows, size_t count, pm_layout *layout) {
    const pm_row *units = NULL;
    if (count && is_units_row(arena, &rows[count - 1], layout)) {
        units = &rows[count - 1];
    }
    size_t above = count - (units != NULL);
    /* Remarks may stand between the header and the numbers. */
    while (above > 1 && (rows[above - 1].is_comment || rows[above - 1].count == 1) &&
           !is_header(&rows[above - 1], layout)) {
        above--;
    }
    const pm_row *names = above && is_header(&rows[above - 1], layout) ? &rows[above - 1] : NULL;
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
        name_column(arena, &layout->columns[i], pm_cell_text(names, i));
    }
    const pm_row *const stated = units ? units : labelled_row(arena, rows, count, "unit", layout);
    for (size_t i = units ? 0 : 1; stated && i < layout->column_count; i++) {
        const char *const unit = without_brackets(arena, pm_cell_text(stated, i));
        if (*unit && !*layout->columns[i].unit && !pm_cell_is_number(stated, i) &&
            (units || pm_is_unit(unit))) {
            layout->columns[i].unit = unit;
        }
    }
}

static bool read_setting(pm_arena *arena, const char *label_unit, const char *text,
                         const char *unit, double *value) {
    char *const copy = pm_format(arena, "%s", text + strspn(text, " "));
    char *const comma = strchr(copy, ',');
    if (comma) {
        *comma = '.';
    }
    char *const per_second = strstr(copy, "Sa/s") ? strstr(copy, "Sa/s") : strstr(copy, "S/s");
    if (per_second) {
        memcpy(per_second, "Hz", 3);
    }
    pm_error ignored;
    const bool bare = pm_parse_cell(copy, strlen(copy), '.', value);
    return pm_parse_quantity(
        bare && pm_is_unit(label_unit) ? pm_format(arena, "%s %s", copy, label_unit) : copy, unit,
        value, &ignored);
}

/* Finds a value under one of the labels: after ':' or '=', in the next cell, or in the cell below.
 */
static bool find_setting(pm_arena *arena, const pm_row *rows, size_t count, const char *labels,
                         const char *unit, double *value) {
    for (size_t r = 0; r < count; r++) {
        for (size_t c = 0; c < rows[r].count; c++) {
            const char *const text = rows[r].cells[c].text;
            const size_t end = strcspn(text, ":=");
            pm_column label = {"", "", "", false};
            name_column(arena, &label, pm_format(arena, "%.*s", (int)(end < 60 ? end : 60), text));
            if (!strstr(labels, pm_format(arena, " %s ", pm_fold_name(arena, label.name)))) {
                continue;
            }
            if ((text[end] && read_setting(arena, label.unit, text + end + 1, unit, value)) ||
                read_setting(arena, label.unit, pm_cell_text(&rows[r], c + 1), unit, value) ||
                (r + 1 < count &&
                 read_setting(arena, label.unit, pm_cell_text(&rows[r + 1], c), unit, value))) {
                return true;
            }
        }
    }
    return false;
}

void pm_read_preamble(pm_arena *arena, const pm_row *rows, size_t count, pm_layout *layout) {
    static const char intervals[] =
        " increment xincrement xinc tinc timeincrement interval sampleinterval samplinginterval "
        "timeinterval sampleperiod samplingperiod sampletime samplingtime timestep dt deltat "
        "deltax hresolution ";
    static const char rates[] =
        " samplerate samplingrate samplefrequency samplingfrequency scanrate rate fs ";
    static const char starts[] = " start starttime t0 x0 xorigin xstart hoffset ";
    read_names(arena, rows, count, layout);
    double value = 0;
    if (find_setting(arena, rows, count, intervals, "s", &value) && value > 0) {
        layout->interval = value;
    } else if (find_setting(arena, rows, count, rates, "Hz", &value) && value > 0) {
        layout->interval = 1 / value;
    }
    if (find_setting(arena, rows, count, starts, "s", &value)) {
        layout->start = value;
    }
}
