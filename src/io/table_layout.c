#include "io/table_layout.h"

#include <math.h>
#include <string.h>

#include "io/limits.h"
#include "io/number_parse.h"
#include "io/table_rows.h"

enum { TAIL_ROWS = 24 };

static bool same_shape(const pm_row *a, const pm_row *b) {
    bool same = a->numbers == b->numbers;
    for (size_t i = 0; same && i < a->count; i++) {
        same = a->cells[i].is_number == pm_cell_is_number(b, i);
    }
    return same;
}

/* A row with the pattern of numbers that holds most of them near the end of the sample. */
static const pm_row *typical_row(const pm_rows *rows) {
    size_t end = rows->count;
    while (end && (rows->rows[end - 1].numbers == 0 || rows->rows[end - 1].is_comment)) {
        end--;
    }
    const size_t first = end > TAIL_ROWS ? end - TAIL_ROWS : 0;
    const pm_row *best = NULL;
    size_t best_votes = 0;
    for (size_t i = first; i < end; i++) {
        size_t votes = 0;
        for (size_t j = first; j < end; j++) {
            votes += same_shape(&rows->rows[i], &rows->rows[j]) ? rows->rows[i].numbers : 0;
        }
        if (votes && votes >= best_votes && !rows->rows[i].is_comment) {
            best = &rows->rows[i];
            best_votes = votes;
        }
    }
    return best;
}

/* The share of a row's filled cells that are numbers; next to nothing if it was not cut at all. */
static double separator_score(const pm_row *typical) {
    if (!typical) {
        return 0;
    }
    size_t filled = 0;
    for (size_t i = 0; i < typical->count; i++) {
        filled += *typical->cells[i].text != '\0';
    }
    return typical->count == 1 ? 1e-6 : (double)typical->numbers / (double)filled;
}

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

static size_t find_first_data_row(const pm_rows *rows, const pm_row *typical) {
    size_t first = 0;
    for (; &rows->rows[first] != typical; first++) {
        const pm_row *const next = &rows->rows[first + 1];
        /* One row of numbers at the very top, with words under it, is preamble. */
        const bool alone = first == 0 && typical->numbers > 1 && next->numbers == 0 &&
                           next->count >= typical->count && !next->is_comment;
        if (matching_numbers(&rows->rows[first], typical) == typical->numbers && !alone) {
            break;
        }
    }
    /* Damaged rows just above are data too: a gap in them must be reported, not passed over. */
    const size_t lead = first_number(typical);
    for (; first > 0; first--) {
        const pm_row *const above = &rows->rows[first - 1];
        const bool under_header = first > 1 && rows->rows[first - 2].numbers == 0 &&
                                  rows->rows[first - 2].count >= typical->count &&
                                  matching_numbers(above, typical) > 0 &&
                                  !*pm_cell_text(above, lead);
        if (above->is_comment || !(pm_cell_is_number(above, lead) || under_header)) {
            break;
        }
    }
    return first;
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
}

static bool describe(pm_arena *arena, const char *file, const pm_rows *rows, pm_layout *layout,
                     pm_error *error) {
    const pm_row *const typical = typical_row(rows);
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
    layout->data_offset = data->offset;
    layout->data_line = data->line;
    layout->column_count = typical->count;
    layout->columns = PM_NEW(arena, pm_column, PM_MAX_COLUMNS + 1);
    for (size_t i = 0; i <= PM_MAX_COLUMNS; i++) {
        layout->columns[i] = (pm_column){"", "", "", pm_cell_is_number(typical, i)};
    }
    if (!find_decimal_mark(file, data, rows->count - first, layout, error)) {
        return false;
    }
    study_first_column(data, rows->count - first, first_number(typical), layout);
    pm_read_preamble(arena, rows->rows, first, layout);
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
    *layout = (pm_layout){.separator = ';'};
    double best_score = 0;
    for (const char *separator = ";\t,| "; *separator && best_score < 1; separator++) {
        if (*separator != ';' && !memchr(text, *separator, length)) {
            continue;
        }
        pm_arena scratch = {0};
        const pm_rows rows = pm_split_rows(&scratch, text, length, *separator);
        const pm_row *const typical = typical_row(&rows);
        double score = separator_score(typical);
        /* Semicolons and tabs that cut every row are not there by chance. */
        score = score > 1e-6 && strchr(";\t", *separator) ? 1 : score;
        if (score > best_score) {
            best_score = score;
            layout->separator = *separator;
        }
        pm_arena_free(&scratch);
    }
    const pm_rows rows = pm_split_rows(arena, text, length, layout->separator);
    return describe(arena, file, &rows, layout, error);
}
