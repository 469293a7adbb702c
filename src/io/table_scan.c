/* Reads a table's rows. A row of plain numbers is cut here, as that is the hot path of every long
 * log; any other goes through libcsv. */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "io/limits.h"
#include "io/number_parse.h"
#include "io/table_arrays.h"
#include "io/table_rows.h"

/* The first numeric column is always read: a word there tells a footer from data. */
enum { LEAD_BIT = 1 << PM_MAX_SELECTED };

/* Rows before the first whole one or after the last: a footer, a cut line, or a logger's nan. */
typedef struct {
    size_t count, first_line, last_line;
    bool has_text; /* more than nan and the like */
} left_out_rows;

/* So many garbled rows in a run are no glitch. */
enum { MOST_HELD_ROWS = 100000 };

typedef struct {
    pm_table *table;
    const pm_selection *selections;
    size_t count;
    pm_row_handler *handler;
    void *context;
    pm_error *error;
    struct csv_parser parser;
    unsigned wanted[PM_MAX_COLUMNS + 1]; /* for each column, a bit for each selection of it */
    unsigned all;
    bool ends_cell[UCHAR_MAX + 1];
    size_t numeric_end; /* one past the last numeric column */
    size_t line, rows;
    bool stopped, is_cut_off;
    pm_error deferred; /* about a ragged row or a footer: an error only if more data follows */
    left_out_rows leading, trailing;
    pm_vector held; /* the line and the values of each garbled row since the last whole one */

    /* The row being read. */
    double values[PM_MAX_SELECTED + 1];
    unsigned found;
    size_t column, filled, word_column;
    size_t open_lines, open_bytes; /* given to libcsv since the row began */
    bool is_labelled, has_word;    /* the last leaves out nan and the like */
    unsigned voids;                /* like `found`, for cells such as nan */
    char word[40];
} scanner;

static inline void keep_value(scanner *scan, unsigned wanted, double value) {
    scan->found |= wanted;
    for (unsigned bits = wanted; bits; bits &= bits - 1) {
        scan->values[__builtin_ctz(bits)] = value;
    }
}

static bool parse_cell(const pm_layout *layout, const char *text, size_t length, double *value) {
    if (layout->has_decimals || !memchr(text, ',', length) || memchr(text, '.', length)) {
        return pm_parse_cell(text, length, layout->decimal_mark, value);
    }
    /* The first rows held whole numbers only, so they did not say what a comma means. */
    return (layout->separator == ';' || !pm_parse_cell(text, length, '.', value)) &&
           pm_parse_cell(text, length, ',', value);
}

static void take_cell(void *bytes, size_t length, void *context) {
    scanner *const scan = context;
    const pm_layout *const layout = &scan->table->layout;
    const char *const text = bytes;
    if (length == 0) {
        scan->column += layout->separator != ' ';
        return;
    }
    const size_t column = scan->column++;
    scan->filled = column + 1;
    const unsigned wanted = column < PM_MAX_COLUMNS ? scan->wanted[column] : 0;
    double value = 0;
    if (wanted && parse_cell(layout, text, length, &value)) {
        keep_value(scan, wanted, value);
        return;
    }
    scan->voids |= wanted && pm_is_no_value(text, length) ? wanted : 0;
    scan->has_word |= wanted && !pm_is_no_value(text, length);
    scan->is_labelled |= (wanted & LEAD_BIT) != 0;
    if (wanted && !*scan->word) {
        snprintf(scan->word, sizeof scan->word, "%.*s", (int)(length < 30 ? length : 30), text);
        scan->word_column = column;
    }
}

static void describe_bad_row(const scanner *scan, pm_error *error) {
    const pm_layout *const layout = &scan->table->layout;
    const unsigned missing = scan->all & ~scan->found;
    if (!missing && !*scan->word) {
        pm_error_set(error, PM_BAD_INPUT, "%zu cells, where the other rows have %zu", scan->filled,
                     layout->column_count);
    } else {
        const size_t column = *scan->word ? scan->word_column
                                          : (size_t)scan->selections[__builtin_ctz(missing)].column;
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

static inline bool hand_over(scanner *scan, double *values, size_t line) {
    for (size_t i = 0; i < scan->count; i++) {
        const pm_selection *const selection = &scan->selections[i];
        const double raw =
            selection->column < 0 ? (double)(scan->leading.count + scan->rows) : values[i];
        values[i] = raw * selection->conversion.scale + selection->conversion.offset;
        if (fabs(values[i]) >= PM_OVERLOAD) {
            if (!scan->table->takes_garbled_rows) {
                return PM_REFUSE(scan->error, "%s:%zu: %g is too large to be a measurement",
                                 scan->table->name, line, raw);
            }
            values[i] = NAN;
        }
    }
    scan->rows++;
    return scan->handler(scan->context, values, line, scan->error);
}

/* More data has come, so the rows before it were no footer. */
static bool settle_deferred(scanner *scan) {
    if (!scan->table->takes_garbled_rows || scan->trailing.count > MOST_HELD_ROWS) {
        *scan->error = scan->deferred;
        return false;
    }
    for (size_t i = 0; i < scan->held.count; i += 1 + scan->count) {
        if (!hand_over(scan, scan->held.values + i + 1, (size_t)scan->held.values[i])) {
            return false;
        }
    }
    scan->held.count = 0;
    scan->trailing = (left_out_rows){0};
    scan->deferred.status = PM_DONE;
    return true;
}

static inline bool deliver_row(scanner *scan) {
    return (scan->deferred.status == PM_DONE || settle_deferred(scan)) &&
           hand_over(scan, scan->values, scan->line);
}

/* `cells` counts the empty ones too. */
static inline bool is_whole_row(const scanner *scan, size_t filled, size_t cells) {
    const pm_layout *const layout = &scan->table->layout;
    /* Between spaces a gap leaves no trace but a short row, whose later cells have moved left. */
    const bool may_be_short =
        layout->separator != ' ' && (layout->has_short_rows || !scan->table->takes_garbled_rows);
    return (scan->found & scan->all) == scan->all && filled <= layout->column_count &&
           (may_be_short || cells >= scan->numeric_end);
}

/* The time or a counter may run on while there is nothing to log. */
static bool lacks_all_values(const scanner *scan) {
    for (size_t i = 0; i < scan->count; i++) {
        const int column = scan->selections[i].column;
        if (column >= 0 && !(scan->wanted[column] & (scan->voids | LEAD_BIT))) {
            return false;
        }
    }
    return true;
}

/* Between rows of numbers it is an error, as leaving it out would hide a gap. */
static void pass_over_row(scanner *scan, bool is_void) {
    left_out_rows *const rows = scan->rows ? &scan->trailing : &scan->leading;
    rows->first_line = rows->count++ ? rows->first_line : scan->line;
    rows->last_line = scan->line;
    rows->has_text |= !is_void;
    if ((scan->rows || !is_void) && scan->deferred.status == PM_DONE) {
        describe_bad_row(scan, &scan->deferred);
    }
}

/* Unless the row has all its cells, they may have moved. */
static bool hold_garbled_row(scanner *scan, bool has_shape) {
    if (!scan->rows || scan->trailing.count > MOST_HELD_ROWS) {
        return true;
    }
    bool ok = pm_vector_push(&scan->held, (double)scan->line);
    for (size_t i = 0; i < scan->count; i++) {
        const bool is_read = has_shape && scan->found >> i & 1;
        ok = ok && pm_vector_push(&scan->held, is_read ? scan->values[i] : NAN);
    }
    return ok || PM_FAIL(scan->error, "%s: out of memory", scan->table->name);
}

static bool deliver_with_gaps(scanner *scan) {
    for (size_t i = 0; i < scan->count; i++) {
        scan->values[i] = scan->found >> i & 1 ? scan->values[i] : NAN;
    }
    return deliver_row(scan);
}

static bool judge_row(scanner *scan) {
    const bool is_long = scan->filled > scan->table->layout.column_count;
    /* A file that stops in the middle of a row may have stopped in the middle of a number. */
    const bool ends_in_needed_cell = scan->is_cut_off && scan->column == scan->filled &&
                                     scan->filled < scan->numeric_end &&
                                     scan->wanted[scan->filled - 1];
    if (is_whole_row(scan, scan->filled, scan->column) && !scan->is_labelled &&
        !ends_in_needed_cell) {
        return deliver_row(scan);
    }
    /* A map marks a point without a value by nan or by empty cells, not by a short row. */
    const bool has_all_cells = scan->column >= scan->numeric_end;
    if (scan->table->is_map && has_all_cells && !is_long && !scan->has_word &&
        scan->deferred.status == PM_DONE) {
        return deliver_with_gaps(scan);
    }
    const bool is_void = scan->table->is_log && scan->voids && !is_long &&
                         ((scan->found | scan->voids) & scan->all) == scan->all &&
                         lacks_all_values(scan);
    const bool has_data = scan->found && !scan->is_labelled && !is_void;
    if (scan->table->takes_garbled_rows) {
        pass_over_row(scan, is_void);
        return hold_garbled_row(scan, has_all_cells && !is_long);
    }
    if (has_data && scan->deferred.status != PM_DONE) {
        *scan->error = scan->deferred;
        return false;
    }
    if (has_data && (is_long || (*scan->word && !scan->is_cut_off))) {
        describe_bad_row(scan, scan->error);
        return false;
    }
    pass_over_row(scan, is_void);
    return true;
}

static void end_row(int terminator, void *context) {
    (void)terminator;
    scanner *const scan = context;
    if (scan->filled && !scan->stopped) {
        scan->stopped = !judge_row(scan);
    }
    scan->line += scan->open_lines;
    scan->found = scan->voids = 0;
    scan->column = scan->filled = scan->open_lines = scan->open_bytes = 0;
    scan->is_labelled = scan->has_word = false;
    scan->word[0] = '\0';
}

static inline const char *skip_padding(const char *at, char separator) {
    while (*at == ' ' || (*at == '\t' && separator != '\t')) {
        at++;
    }
    return at;
}

static inline const char *skip_cell(const scanner *scan, const char *at, const char *end) {
    const bool *const ends = scan->ends_cell;
    const unsigned char *byte = (const unsigned char *)at;
    while (end - (const char *)byte >= 4 &&
           !(ends[byte[0]] | ends[byte[1]] | ends[byte[2]] | ends[byte[3]])) {
        byte += 4;
    }
    while (!ends[*byte]) {
        byte++;
    }
    return (const char *)byte;
}

/* True if the line, which has a newline at `end`, is a whole row that needs no second look. */
static inline bool cut_plain_row(scanner *scan, const char *at, const char *end) {
    const char separator = scan->table->layout.separator;
    const char mark = scan->table->layout.decimal_mark;
    size_t filled = 0;
    at = skip_padding(at, separator);
    for (size_t column = 0; at != end && column < PM_MAX_COLUMNS; column++) {
        const char *const start = at;
        double value = 0;
        if (scan->wanted[column]) {
            at += pm_scan_number(at, (size_t)(end - at), mark, &value);
            if (at == start) {
                return false;
            }
            keep_value(scan, scan->wanted[column], value);
        } else {
            at = skip_cell(scan, at, end);
        }
        filled = at == start ? filled : column + 1;
        const char *const next = skip_padding(at, separator);
        if (next != end && (separator == ' ' ? next == at : *next != separator)) {
            return false;
        }
        at = next == end || separator == ' ' ? next : skip_padding(next + 1, separator);
    }
    return at == end && filled && is_whole_row(scan, filled, filled);
}

static bool refuse_long_row(const scanner *scan) {
    return PM_REFUSE(scan->error, "%s:%zu: %sthe row is over the limit of %d bytes",
                     scan->table->name, scan->line,
                     scan->open_lines ? "a quote is left open, or " : "", PM_MAX_LINE_BYTES);
}

/* `end` is at the line's newline. */
static inline bool read_line(scanner *scan, char *line, const char *end) {
    size_t length = (size_t)(end - line);
    if (scan->open_bytes + length > PM_MAX_LINE_BYTES) {
        return refuse_long_row(scan);
    }
    if (scan->table->layout.terminator) {
        length = pm_without_terminator(line, length, scan->table->layout.terminator);
        line[length] = '\n';
        end = line + length;
    }
    if (!scan->open_lines) {
        const char *const first = skip_padding(line, ' ');
        const bool is_skipped = first == end || (*first == '#' && pm_is_comment(first));
        const bool is_plain = !is_skipped && !scan->is_cut_off && cut_plain_row(scan, line, end);
        const bool ok = !is_plain || deliver_row(scan);
        scan->found = 0;
        if (is_skipped || is_plain) {
            scan->line++;
            return ok;
        }
    }
    for (size_t i = 0; scan->table->layout.separator == ' ' && i < length; i++) {
        line[i] = (char)(line[i] == '\t' ? ' ' : line[i]);
    }
    scan->open_lines++;
    scan->open_bytes += length + 1;
    if (csv_parse(&scan->parser, line, length + 1, take_cell, end_row, scan) != length + 1) {
        return PM_FAIL(scan->error, "%s: out of memory", scan->table->name);
    }
    /* No number goes on in the next line, so this quote is a stray one. */
    if (scan->open_lines && scan->table->takes_garbled_rows && scan->column < PM_MAX_COLUMNS &&
        scan->table->layout.columns[scan->column].is_numeric) {
        csv_fini(&scan->parser, NULL, NULL, NULL);
        scan->filled = scan->column = PM_MAX_COLUMNS + 1;
        end_row(0, scan);
    }
    return !scan->stopped;
}

/* Reads the buffer's whole lines from `offset`, and moves what is left to its start. */
static bool read_buffer(pm_table *table, scanner *scan, size_t offset) {
    char *line = table->buffer + offset;
    const char *const stop = table->buffer + table->buffered;
    for (char *end = NULL; (end = memchr(line, '\n', (size_t)(stop - line))); line = end + 1) {
        if (!read_line(scan, line, end)) {
            return false;
        }
    }
    table->buffered = (size_t)(stop - line);
    memmove(table->buffer, line, table->buffered);
    return table->buffered <= PM_MAX_LINE_BYTES || refuse_long_row(scan);
}

static bool scan_rows(pm_table *table, scanner *scan) {
    bool ok = read_buffer(table, scan, table->layout.data_offset);
    while (ok && !table->text->ended) {
        ok = pm_table_fill(table, scan->error) && read_buffer(table, scan, 0);
    }
    if (ok && table->buffered) {
        scan->is_cut_off = true;
        table->buffer[table->buffered++] = '\n';
        ok = read_buffer(table, scan, 0);
    }
    if (ok && scan->open_lines > 1) {
        return PM_REFUSE(scan->error, "%s:%zu: a quote is left open", table->name, scan->line);
    }
    if (ok && scan->rows == 0) {
        *scan->error = scan->deferred;
        return scan->deferred.status == PM_DONE &&
               PM_REFUSE(scan->error, "%s: has no rows of numbers", table->name);
    }
    return ok;
}

static const char *lines_text(pm_arena *arena, const left_out_rows *rows) {
    return rows->count == 1
               ? pm_format(arena, "line %zu", rows->first_line)
               : pm_format(arena, "lines %zu to %zu", rows->first_line, rows->last_line);
}

static void note_left_out_rows(pm_table *table, const scanner *scan) {
    const left_out_rows *const ends[] = {&scan->leading, &scan->trailing};
    const char *lines = "";
    for (size_t i = 0; i < 2; i++) {
        if (ends[i]->count) {
            lines = pm_append(&table->arena, lines, " and ", lines_text(&table->arena, ends[i]));
        }
    }
    if (*lines) {
        pm_table_note(table, pm_format(&table->arena, "left out %s, %s", lines,
                                       scan->leading.has_text || scan->trailing.has_text
                                           ? "where values are missing or are not numbers"
                                           : "with nan or the like for values"));
    }
}

bool pm_table_scan(pm_table *table, const pm_selection *selections, size_t count,
                   pm_row_handler *handler, void *context, pm_error *error) {
    if (table->arrays) {
        return pm_arrays_scan(table, selections, count, handler, context, error);
    }
    scanner scan = {.table = table,
                    .selections = selections,
                    .count = count,
                    .handler = handler,
                    .context = context,
                    .error = error,
                    .ends_cell = {['\n'] = true, ['\t'] = true, ['"'] = true},
                    .line = table->layout.data_line};
    scan.ends_cell[(unsigned char)table->layout.separator] = true;
    for (size_t i = 0; i < table->layout.column_count; i++) {
        if (table->layout.columns[i].is_numeric) {
            scan.wanted[i] = scan.numeric_end ? 0 : LEAD_BIT;
            scan.numeric_end = i + 1;
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (selections[i].column >= 0) {
            scan.wanted[selections[i].column] |= 1U << i;
            scan.all |= 1U << i;
        }
    }
    pm_csv_start(&scan.parser, table->layout.separator);
    const bool ok = scan_rows(table, &scan);
    csv_free(&scan.parser);
    pm_vector_free(&scan.held);
    note_left_out_rows(table, &scan);
    return ok;
}
