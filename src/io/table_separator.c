/* Finds the separator that cuts a table's rows into the most regular numbers. */
#include <string.h>

#include "io/number_parse.h"
#include "io/paths.h"
#include "io/table_rows.h"

enum { TAIL_ROWS = 24 };
#define ONE_COLUMN 1e-6

static bool same_shape(const pm_row *a, const pm_row *b) {
    bool same = a->numbers == b->numbers;
    for (size_t i = 0; same && i < a->count; i++) {
        same = a->cells[i].is_number == pm_cell_is_number(b, i);
    }
    return same;
}

const pm_row *pm_typical_row(const pm_rows *rows) {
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

/* The share of the typical row's cells that are numbers, times the share of rows that hold as many.
 * Next to nothing if the rows were not cut at all. */
static double separator_score(const pm_rows *rows, char separator) {
    const pm_row *const typical = pm_typical_row(rows);
    if (!typical) {
        return 0;
    }
    size_t filled = 0;
    size_t numbers = 0;
    for (size_t i = 0; i < typical->count; i++) {
        const pm_cell *const cell = &typical->cells[i];
        filled += *cell->text != '\0';
        /* "0,001 234,5" is two numbers, not three. */
        numbers += cell->is_number && !(separator == ',' && strchr(cell->text, ' '));
    }
    size_t alike = 0;
    for (size_t i = 0; i < rows->count; i++) {
        alike += rows->rows[i].numbers >= typical->numbers;
    }
    /* Semicolons and tabs that cut the rows are not there by chance, unless they pad commas. */
    const bool is_sure = strchr(";\t", separator) && !pm_ends_with(typical->cells[0].text, ",");
    const double share = is_sure ? 1 : (double)numbers / (double)filled;
    return (typical->count == 1 ? ONE_COLUMN : share) * (double)alike / (double)rows->count;
}

/* One column of numbers with decimal commas reads as two. It shows by a fraction such as "05", or
 * by semicolons in the line above. */
static bool is_one_column_of_decimals(const pm_rows *rows) {
    bool is_evident = false;
    bool has_started = false;
    for (size_t r = 0; r < rows->count; r++) {
        const pm_row *const row = &rows->rows[r];
        double ignored = 0;
        if (!pm_cell_is_number(row, 0)) {
            continue;
        }
        if (!has_started && r > 0) {
            is_evident = strchr(row[-1].text, ';') != NULL;
            if (!is_evident && row[-1].count > 1) {
                return false;
            }
        }
        has_started = true;
        if (strchr(row->text, '.') || !pm_parse_cell(row->text, strlen(row->text), ',', &ignored)) {
            return false;
        }
        const char *const fraction = pm_cell_text(row, 1);
        is_evident |= *fraction == '0' && fraction[1] != '\0';
    }
    return is_evident;
}

char pm_find_separator(const char *text, size_t length) {
    char best = ';';
    double best_score = 0;
    for (const char *separator = ";\t,| "; *separator && best_score < 0.9; separator++) {
        const bool is_present = memchr(text, *separator, length) != NULL;
        if (*separator != ';' && !is_present) {
            continue;
        }
        pm_arena scratch = {0};
        const pm_rows rows = pm_split_rows(&scratch, text, length, *separator);
        double score = separator_score(&rows, *separator);
        if (*separator == ',' && is_one_column_of_decimals(&rows)) {
            score = 0;
        }
        /* Above a single column, only the preamble shows the separator. */
        if (score <= ONE_COLUMN && score > 0) {
            score = ONE_COLUMN * (is_present && *separator != ' ' ? 1 : 0.5);
        }
        if (score > best_score) {
            best_score = score;
            best = *separator;
        }
        pm_arena_free(&scratch);
    }
    return best;
}
