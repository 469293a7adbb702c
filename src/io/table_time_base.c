/* The sample interval and the start time that an instrument states above a table's numbers. */
#include <string.h>

#include "io/number_parse.h"
#include "io/table_rows.h"
#include "io/text_reader.h"
#include "io/time_names.h"
#include "io/units.h"

typedef struct {
    pm_arena *arena;
    const pm_row *rows;
    size_t count;
    char decimal_mark;
} preamble;

/* `text` is a number with its unit, or else `unit_beside` may be one. */
static bool read_value(const preamble *lines, const char *text, const char *unit_beside,
                       const char *unit, double *value) {
    text += strspn(text, " ");
    size_t length = strspn(text, "0123456789+-.,eE ");
    const char *stated = text[length] ? text + length : unit_beside;
    double number = 0;
    if (!pm_parse_cell(text, length, lines->decimal_mark, &number) &&
        !pm_parse_cell(text, length, lines->decimal_mark == '.' ? ',' : '.', &number)) {
        return false;
    }
    const char *const samples =
        strstr(stated, "Sa/s") ? strstr(stated, "Sa/s") : strstr(stated, "S/s");
    if (samples) {
        stated = pm_format(lines->arena, "%.*sHz", (int)(samples - stated), stated);
    }
    pm_conversion conversion = {1, 0};
    pm_error ignored;
    if ((text[length] || pm_is_unit(stated)) &&
        !pm_unit_conversion(stated, unit, &conversion, &ignored)) {
        return false;
    }
    *value = number * conversion.scale;
    return true;
}

/* A label's value stands after ':' or '=', in the next cell, or in the cell below. */
static bool read_beside(const preamble *lines, size_t r, size_t c, const char *label_unit,
                        const char *unit, double *value) {
    const pm_row *const row = &lines->rows[r];
    const char *const joint = strpbrk(row->cells[c].text, ":=");
    const char *const next = pm_cell_text(row, c + 1);
    return (joint && read_value(lines, joint + 1, *label_unit ? label_unit : next, unit, value)) ||
           read_value(lines, next, *label_unit ? label_unit : pm_cell_text(row, c + 2), unit,
                      value) ||
           (r + 1 < lines->count &&
            read_value(lines, pm_cell_text(row + 1, c), label_unit, unit, value));
}

/* Whether a cell starts with one of `labels`. `unit` gets the unit that the label gives, or "". */
static bool has_label(pm_arena *arena, const char *text, const char *labels, const char **unit) {
    const size_t end = strcspn(text, ":=");
    pm_column label = {"", "", "", false};
    pm_name_column(arena, &label, pm_format(arena, "%.*s", (int)(end < 60 ? end : 60), text));
    *unit = label.unit;
    if (strstr(labels, pm_format(arena, " %s ", pm_fold_name(arena, label.name)))) {
        return true;
    }
    const pm_time_name name = pm_read_time_name(arena, label.name);
    *unit = name.unit;
    return *name.unit && strstr(labels, pm_format(arena, " %s ", name.rest));
}

static bool find_setting(const preamble *lines, const char *labels, const char *unit,
                         double *value) {
    for (size_t r = 0; r < lines->count; r++) {
        for (size_t c = 0; c < lines->rows[r].count; c++) {
            const char *label_unit = "";
            if (has_label(lines->arena, lines->rows[r].cells[c].text, labels, &label_unit) &&
                read_beside(lines, r, c, label_unit, unit, value)) {
                return true;
            }
        }
    }
    return false;
}

/* As in "Time unit: ms". NULL if no line states one. */
static const char *find_time_unit(const preamble *lines) {
    static const char labels[] = " timeunit timeunits timestampunit horizontalunit "
                                 "horizontalunits hunit xunit xunits ";
    for (size_t r = 0; r < lines->count; r++) {
        const pm_row *const row = &lines->rows[r];
        const char *ignored = "";
        if (has_label(lines->arena, row->cells[0].text, labels, &ignored)) {
            const char *const joint = strpbrk(row->cells[0].text, ":=");
            const char *const text = joint && joint[1] ? joint + 1 : pm_cell_text(row, 1);
            const char *const unit = pm_read_time_name(lines->arena, text).unit;
            return *unit && !strpbrk(text, "0123456789/") ? unit : NULL;
        }
    }
    return NULL;
}

/* Spaces separate the words of a setting too, so a line with ':' or '=' is put together again. */
static const pm_row *uncut(pm_arena *arena, const pm_row *rows, size_t count) {
    pm_row *const lines = PM_NEW(arena, pm_row, count);
    for (size_t r = 0; r < count; r++) {
        lines[r] = rows[r];
        if (strpbrk(rows[r].text, ":=")) {
            lines[r].cells = PM_NEW(arena, pm_cell, 1);
            lines[r].cells->text = pm_to_utf8(arena, rows[r].text, strlen(rows[r].text));
            lines[r].count = 1;
        }
    }
    return lines;
}

void pm_read_time_base(pm_arena *arena, const pm_row *rows, size_t count, pm_layout *layout) {
    static const char intervals[] =
        " increment xincrement xinc xincr tinc timeincrement interval sampleinterval "
        "samplinginterval timeinterval sampleperiod samplingperiod sampletime samplingtime "
        "timestep dt deltat deltax hresolution ";
    static const char rates[] =
        " samplerate samplingrate samplefrequency samplingfrequency scanrate rate fs ";
    static const char starts[] = " start starttime t0 x0 xorigin xorg xzero xstart hoffset ";
    const preamble lines = {arena, layout->separator == ' ' ? uncut(arena, rows, count) : rows,
                            count, layout->decimal_mark};
    double value = 0;
    if (find_setting(&lines, intervals, "s", &value) && value > 0) {
        layout->interval = value;
    } else if (find_setting(&lines, rates, "Hz", &value) && value > 0) {
        layout->interval = 1 / value;
    }
    if (find_setting(&lines, starts, "s", &value)) {
        layout->start = value;
    }
    layout->time_unit = find_time_unit(&lines);
}
