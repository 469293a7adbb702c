#include "io/table.h"

#include <math.h>
#include <string.h>
#include <sys/stat.h>

#include "io/limits.h"
#include "io/number_parse.h"

enum { SAMPLE_BYTES = 3 * PM_TEXT_BLOCK };

bool pm_table_open_stream(pm_table *table, FILE *file, const char *name, pm_error *error) {
    *table = (pm_table){.name = name};
    table->text = PM_NEW(&table->arena, pm_text_reader, 1);
    table->text->file = file;
    table->text->name = name;
    struct stat status;
    if (fstat(fileno(file), &status) == 0 && (double)status.st_size > PM_MAX_TABLE_BYTES) {
        return PM_REFUSE(error, "%s: is over the limit of %g GB", name, PM_MAX_TABLE_BYTES / 1e9);
    }
    table->buffer = PM_NEW(&table->arena, char, SAMPLE_BYTES + PM_TEXT_BLOCK_DECODED);
    while (table->buffered < SAMPLE_BYTES && !table->text->ended) {
        size_t length = 0;
        if (!pm_text_read(table->text, table->buffer + table->buffered, &length, error)) {
            return false;
        }
        table->buffered += length;
    }
    return pm_layout_detect(&table->arena, name, table->buffer, table->buffered, table->text->ended,
                            &table->layout, error);
}

bool pm_table_open(pm_table *table, const char *path, pm_error *error) {
    if (strcmp(path, "-") == 0) {
        return pm_table_open_stream(table, stdin, "standard input", error);
    }
    FILE *const file = pm_open_input(path, error);
    if (!file) {
        *table = (pm_table){0};
        return false;
    }
    const bool opened = pm_table_open_stream(table, file, path, error);
    table->owns_file = true;
    return opened;
}

void pm_table_close(pm_table *table) {
    if (table->text) {
        pm_text_close(table->text);
        if (table->owns_file) {
            fclose(table->text->file);
        }
    }
    pm_arena_free(&table->arena);
    *table = (pm_table){0};
}

typedef struct {
    const pm_table *table;
    const pm_selection *selections;
    size_t count;
    pm_row_handler *handler;
    void *context;
    pm_error *error;
    unsigned wanted[PM_MAX_COLUMNS + 1]; /* for each column, a bit for each selection of it */
    unsigned all;
    size_t line, rows;
    bool stopped, at_end;
    pm_error deferred; /* about a ragged row or a footer: an error only if more data follows */

    /* The row being read. */
    double values[PM_MAX_SELECTED];
    unsigned found;
    size_t column, filled, inner_lines, word_column;
    bool is_comment;
    char word[40];
} scanner;

static void take_cell(void *bytes, size_t length, void *context) {
    scanner *const scan = context;
    const pm_layout *const layout = &scan->table->layout;
    const char *const text = bytes;
    if (length == 0) {
        scan->column += layout->separator != ' ';
        return;
    }
    const size_t column = scan->column++;
    scan->is_comment |= column == 0 && *text == '#';
    scan->filled = column + 1;
    const unsigned wanted = column < PM_MAX_COLUMNS ? scan->wanted[column] : 0;
    double value = 0;
    if (wanted && pm_parse_cell(text, length, layout->decimal_mark, &value)) {
        scan->found |= wanted;
        for (unsigned bits = wanted; bits; bits &= bits - 1) {
            scan->values[__builtin_ctz(bits)] = value;
        }
        return;
    }
    if (wanted && !*scan->word) {
        snprintf(scan->word, sizeof scan->word, "%.*s", (int)(length < 30 ? length : 30), text);
        scan->word_column = column;
    }
    for (const char *at = text; (at = memchr(at, '\n', length - (size_t)(at - text))); at++) {
        scan->inner_lines++;
    }
}

static void describe_bad_row(const scanner *scan, pm_error *error) {
    const pm_layout *const layout = &scan->table->layout;
    if (scan->found == scan->all) {
        pm_error_set(error, PM_BAD_INPUT, "%zu cells, where the other rows have %zu", scan->filled,
                     layout->column_count);
    } else {
        const size_t missing = (size_t)scan->selections[__builtin_ctz(~scan->found)].column;
        const size_t column = *scan->word ? scan->word_column : missing;
        const char *const title = layout->columns[column].title;
        if (*scan->word) {
            pm_error_set(error, PM_BAD_INPUT, "\"%s\" is not a finite number with a decimal %s",
                         scan->word, layout->decimal_mark == '.' ? "point" : "comma");
        } else {
            pm_error_set(error, PM_BAD_INPUT, "the value is missing");
        }
        pm_error_prefix(error, "column %zu%s%.60s%s", column + 1, *title ? " (" : "", title,
                        *title ? ")" : "");
    }
    pm_error_prefix(error, "%s:%zu", scan->table->name, scan->line);
}

static bool deliver_row(scanner *scan) {
    if (scan->deferred.status != PM_DONE) {
        *scan->error = scan->deferred;
        return false;
    }
    for (size_t i = 0; i < scan->count; i++) {
        const pm_selection *const selection = &scan->selections[i];
        const double raw = selection->column < 0 ? (double)scan->rows : scan->values[i];
        scan->values[i] = raw * selection->conversion.scale + selection->conversion.offset;
        if (!(fabs(scan->values[i]) < 1e30)) { /* instruments write 9.9e37 for an overload */
            return PM_REFUSE(scan->error, "%s:%zu: %g is too large to be a measurement",
                             scan->table->name, scan->line, raw);
        }
    }
    scan->rows++;
    return scan->handler(scan->context, scan->values, scan->line, scan->error);
}

static bool judge_row(scanner *scan) {
    const pm_layout *const layout = &scan->table->layout;
    /* Between spaces a gap leaves no trace but a short row, whose later cells have moved left. */
    const bool misshapen = scan->filled > layout->column_count ||
                           (layout->separator == ' ' && scan->filled < layout->column_count);
    if (scan->found == scan->all && !misshapen) {
        return deliver_row(scan);
    }
    const bool has_data = scan->found != 0;
    if (has_data && scan->deferred.status != PM_DONE) {
        *scan->error = scan->deferred;
        return false;
    }
    if (has_data && (scan->filled > layout->column_count ||
                     (*scan->word && !scan->at_end && scan->word_column > 0))) {
        describe_bad_row(scan, scan->error);
        return false;
    }
    if (scan->deferred.status == PM_DONE) {
        describe_bad_row(scan, &scan->deferred);
    } else if (!*scan->word) { /* a second gap: the column ends before the table does */
        *scan->error = scan->deferred;
        return false;
    }
    return true;
}

static void end_row(int terminator, void *context) {
    (void)terminator;
    scanner *const scan = context;
    if (scan->filled && !scan->is_comment && !scan->stopped) {
        scan->stopped = !judge_row(scan);
    }
    scan->line += 1 + scan->inner_lines;
    scan->found = 0;
    scan->column = scan->filled = scan->inner_lines = 0;
    scan->is_comment = false;
    scan->word[0] = '\0';
}

static bool feed(scanner *scan, struct csv_parser *parser, char *text, size_t length) {
    for (size_t i = 0; scan->table->layout.separator == ' ' && i < length; i++) {
        text[i] = (char)(text[i] == '\t' ? ' ' : text[i]);
    }
    const size_t line = scan->line;
    if (csv_parse(parser, text, length, take_cell, end_row, scan) != length) {
        return PM_FAIL(scan->error, "%s: out of memory", scan->table->name);
    }
    if (!scan->stopped && scan->line == line && length >= PM_MAX_LINE_BYTES / 4 &&
        !scan->table->text->ended &&
        (csv_get_buffer_size(parser) > PM_MAX_LINE_BYTES || scan->column > PM_MAX_LINE_BYTES)) {
        return PM_REFUSE(scan->error, "%s:%zu: a quote is left open, or the line is over %d bytes",
                         scan->table->name, line, PM_MAX_LINE_BYTES);
    }
    return !scan->stopped;
}

static bool scan_rows(pm_table *table, scanner *scan, struct csv_parser *parser) {
    const size_t offset = table->layout.data_offset;
    bool ok = feed(scan, parser, table->buffer + offset, table->buffered - offset);
    while (ok && !table->text->ended) {
        ok = pm_text_read(table->text, table->buffer, &table->buffered, scan->error) &&
             feed(scan, parser, table->buffer, table->buffered);
    }
    if (!ok) {
        return false;
    }
    const size_t line = scan->line;
    scan->at_end = true;
    csv_fini(parser, take_cell, end_row, scan);
    if (scan->line > line + 2) {
        return PM_REFUSE(scan->error, "%s:%zu: a quote is left open", table->name, line);
    }
    if (!scan->stopped && scan->rows == 0) {
        *scan->error = scan->deferred;
        return scan->deferred.status == PM_DONE &&
               PM_REFUSE(scan->error, "%s: has no rows of numbers", table->name);
    }
    return !scan->stopped;
}

bool pm_table_scan(pm_table *table, const pm_selection *selections, size_t count,
                   pm_row_handler *handler, void *context, pm_error *error) {
    scanner scan = {.table = table,
                    .selections = selections,
                    .count = count,
                    .handler = handler,
                    .context = context,
                    .error = error,
                    .line = table->layout.data_line};
    for (size_t i = 0; i < count; i++) {
        if (selections[i].column >= 0) {
            scan.wanted[selections[i].column] |= 1U << i;
            scan.all |= 1U << i;
        }
    }
    struct csv_parser parser;
    pm_csv_start(&parser, table->layout.separator);
    csv_set_blk_size(&parser, 4096);
    const bool ok = scan_rows(table, &scan, &parser);
    csv_free(&parser);
    return ok;
}

typedef struct {
    const char *name;
    pm_vector *columns;
    size_t count;
    bool in_order;
} loader;

static bool store_row(void *context, const double *values, size_t line, pm_error *error) {
    const loader *const load = context;
    const pm_vector *const first = &load->columns[0];
    if (first->count == PM_MAX_TABLE_ROWS) {
        return PM_REFUSE(error, "%s:%zu: more than the limit of %d rows", load->name, line,
                         PM_MAX_TABLE_ROWS);
    }
    if (load->in_order && first->count && values[0] < first->values[first->count - 1]) {
        return PM_REFUSE(error, "%s:%zu: time goes back, from %.9g to %.9g s", load->name, line,
                         first->values[first->count - 1], values[0]);
    }
    for (size_t i = 0; i < load->count; i++) {
        if (!pm_vector_push(&load->columns[i], values[i])) {
            return PM_FAIL(error, "%s:%zu: out of memory", load->name, line);
        }
    }
    return true;
}

bool pm_table_load(pm_table *table, const pm_selection *selections, size_t count, bool in_order,
                   pm_vector *columns, pm_error *error) {
    loader load = {table->name, columns, count, in_order};
    return pm_table_scan(table, selections, count, store_row, &load, error);
}
