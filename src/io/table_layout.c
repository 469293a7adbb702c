#include "io/table_layout.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/constants.h"
#include "io/limits.h"
#include "io/number_parse.h"
#include "io/table_rows.h"
#include "io/units.h"

enum { FEWEST_SETTINGS = 4, ROWS_PER_GLITCH = 20 /* at least, in a log with a few */ };

static size_t matching_numbers(const pm_row *row, const pm_row *typical) {
    size_t matches = 0;
    for (size_t i = 0; i < typical->count && !row->is_comment; i++) {
        matches += typical->cells[i].is_number && pm_cell_is_number(row, i);
    }
    return matches;
}

static size_t first_number(const pm_row *row) {
    size_t column = 0;
    while (!row->cells[column].is_number) {
        column++;
    }
    return column;
}

/* An empty cell, or what a program writes in place of a number that it does not have. */
static bool is_gap(const char *text) {
    static const char *const words[] = {"", "inf", "?"};
    text += strspn(text, "+-");
    for (size_t i = 0; i < PM_COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            return true;
        }
    }
    return pm_is_no_value(text, strlen(text)) || (*text == '#' && !pm_is_comment(text));
}

static bool is_row_of_words(const pm_row *row, const pm_row *typical) {
    return row->numbers == 0 && row->count >= typical->count &&
           !is_gap(row->cells[row->count - 1].text);
}

/* Where the numbers leave the first column empty, rows such as `"BlockSize",1250,1250` above them
 * are settings, though they have the same shape. */
static size_t count_labelled_rows(const pm_rows *rows, const pm_row *typical) {
    size_t count = 0;
    if (first_number(typical) == 1 && !*typical->cells[0].text) {
        while (&rows->rows[count] != typical &&
               (*rows->rows[count].cells[0].text || rows->rows[count].numbers == 0)) {
            count++;
        }
    }
    return count >= FEWEST_SETTINGS ? count : 0;
}

static bool is_damaged_data(const pm_rows *rows, size_t index, const pm_row *typical) {
    const pm_row *const row = &rows->rows[index];
    const size_t lead = first_number(typical);
    if (row->is_comment || pm_cell_is_number(row, lead)) {
        return !row->is_comment;
    }
    const char *const text = pm_cell_text(row, lead);
    const bool under_header = index > 0 && is_row_of_words(row - 1, typical);
    const bool has_values = matching_numbers(row, typical) > 0;
    if (pm_lacks_values(row)) {
        return true;
    }
    if (*text && is_gap(text)) {
        return has_values || (under_header && *text != '-'); /* a units row may start with '-' */
    }
    /* A word and numbers could be a setting, but not right under a title such as "time", and not
     * with a digit in the word and every other number of a row. */
    const bool is_nearly_whole = row->count == typical->count && typical->numbers > 2 &&
                                 matching_numbers(row, typical) + 1 == typical->numbers &&
                                 strpbrk(text, "0123456789");
    return has_values && under_header &&
           (!isalpha((unsigned char)*text) || is_nearly_whole ||
            (strncasecmp(row[-1].cells[lead].text, "time", 4) == 0 &&
             isalpha((unsigned char)*row[-1].cells[typical->count - 1].text)));
}

static size_t find_first_data_row(const pm_rows *rows, const pm_row *typical) {
    size_t first = count_labelled_rows(rows, typical);
    const size_t earliest = first;
    for (; &rows->rows[first] != typical; first++) {
        const pm_row *const next = &rows->rows[first + 1];
        /* One row of numbers with a header under it is preamble. A repeated word is no header. */
        const bool alone = typical->numbers > 1 && is_row_of_words(next, typical) &&
                           !next->is_comment &&
                           strcmp(next->cells[0].text, next->cells[1].text) != 0;
        if (matching_numbers(&rows->rows[first], typical) == typical->numbers && !alone) {
            break;
        }
    }
    /* Damaged rows just above are data too: a gap in them must be reported, not passed over. */
    for (; first > earliest; first--) {
        if (!is_damaged_data(rows, first - 1, typical)) {
            break;
        }
    }
    return first;
}

/* Rows such as "0,05,12,5" under a header of fewer names have commas in both roles. */
static bool has_commas_in_both_roles(const pm_rows *rows, size_t first, const pm_row *typical) {
    const pm_row *const above = first ? &rows->rows[first - 1] : NULL;
    if (!above || above->numbers || above->is_comment || above->count < 2 ||
        above->count >= typical->count || typical->count > 2 * above->count) {
        return false;
    }
    for (size_t r = first; r < rows->count; r++) {
        if (strpbrk(rows->rows[r].text, ".\" ")) {
            return false;
        }
    }
    return typical->numbers == typical->count;
}

/* A cell that reads as a number with one mark only settles the matter; "1,234" does not. */
static bool find_decimal_mark(const char *file, const pm_row *rows, size_t count, pm_layout *layout,
                              pm_error *error) {
    size_t points = 0;
    size_t commas = 0;
    const pm_row *doubtful_row = NULL;
    const char *doubtful = NULL;
    for (size_t r = 0; r < count; r++) {
        for (size_t c = 0; c < rows[r].count && !rows[r].is_comment; c++) {
            const char *const text = rows[r].cells[c].text;
            double ignored = 0;
            const bool by_point = pm_parse_cell(text, strlen(text), '.', &ignored);
            const bool by_comma = pm_parse_cell(text, strlen(text), ',', &ignored);
            points += by_point && !by_comma;
            commas += by_comma && !by_point;
            if (by_point && by_comma && strchr(text, ',') && !doubtful) {
                doubtful = text;
                doubtful_row = &rows[r];
            }
        }
    }
    layout->decimal_mark = commas > points || (!points && doubtful) ? ',' : '.';
    layout->has_decimals = points || commas || doubtful || layout->separator == ',';
    if (doubtful && !points && !commas && layout->separator != ';') {
        return PM_REFUSE(error,
                         "%s:%zu: the comma in \"%s\" could mark decimals or thousands; save the "
                         "file with decimal points",
                         file, doubtful_row->line, doubtful);
    }
    return true;
}

static void study_first_column(const pm_row *rows, size_t count, size_t column, pm_layout *layout) {
    layout->starts_with_index = layout->starts_rising = true;
    double first = NAN;
    double previous = NAN;
    for (size_t r = 0; r < count; r++) {
        const char *const text = pm_cell_text(&rows[r], column);
        double value = 0;
        if (!pm_parse_cell(text, strlen(text), layout->decimal_mark, &value)) {
            continue;
        }
        if (isnan(first)) {
            first = value;
        } else {
            layout->starts_with_index &= value == previous + 1 && value == floor(value);
            layout->starts_rising &= value >= previous;
        }
        previous = value;
    }
    layout->starts_rising &= previous > first;
    layout->first_value = first;
}

static bool describe(pm_arena *arena, const char *file, const pm_rows *rows, pm_layout *layout,
                     pm_error *error) {
    const pm_row *const typical = pm_typical_row(rows);
    if (!typical) {
        return PM_REFUSE(error, "%s: %s", file,
                         rows->count ? "has no rows of numbers" : "is empty");
    }
    if (typical->count > PM_MAX_COLUMNS) {
        return PM_REFUSE(error, "%s:%zu: more than the limit of %d columns", file, typical->line,
                         PM_MAX_COLUMNS);
    }
    const size_t first = find_first_data_row(rows, typical);
    const pm_row *const data = &rows->rows[first];
    if (layout->separator == ',' && has_commas_in_both_roles(rows, first, typical)) {
        return PM_REFUSE(error,
                         "%s:%zu: %zu cells under %zu names; if commas also mark decimals, "
                         "save the file with semicolons or decimal points",
                         file, typical->line, typical->count, data[-1].count);
    }
    layout->data_offset = data->offset;
    layout->data_line = data->line;
    layout->lines_above = first;
    layout->column_count = typical->count;
    layout->columns = PM_NEW(arena, pm_column, PM_MAX_COLUMNS + 1);
    for (size_t i = 0; i <= PM_MAX_COLUMNS; i++) {
        layout->columns[i] = (pm_column){"", "", "", pm_cell_is_number(typical, i)};
    }
    if (!find_decimal_mark(file, data, rows->count - first, layout, error)) {
        return false;
    }
    size_t short_rows = 0;
    for (size_t r = first; r < rows->count; r++) {
        short_rows += rows->rows[r].numbers && rows->rows[r].count < typical->count;
    }
    layout->has_short_rows = short_rows > 1 && ROWS_PER_GLITCH * short_rows > rows->count - first;
    study_first_column(data, rows->count - first, first_number(typical), layout);
    pm_read_names(arena, rows->rows, first, layout);
    const pm_column *const lead = &layout->columns[first_number(typical)];
    layout->starts_with_index &= !pm_is_unit(lead->unit);
    pm_read_time_base(arena, rows->rows, first, layout);
    return true;
}

bool pm_layout_detect(pm_arena *arena, const char *file, const char *text, size_t length,
                      bool is_whole, pm_layout *layout, pm_error *error) {
    while (!is_whole && length && text[length - 1] != '\n') {
        length--;
    }
    if (!is_whole && length == 0) {
        return PM_REFUSE(error, "%s:1: the line is over the limit of %d bytes", file,
                         PM_MAX_LINE_BYTES);
    }
    *layout = (pm_layout){0};
    pm_find_separator(text, length, layout);
    const pm_rows rows = pm_split_rows(arena, text, length, layout->separator, layout->terminator);
    return describe(arena, file, &rows, layout, error);
}
