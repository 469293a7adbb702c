/* A variable is "# name: x", "# type: matrix", lines such as "# rows: 3", and then its values.
 * Those of a struct or a cell are variables again. */
#include "io/octave_text.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "io/limits.h"
#include "io/mat_walk.h"
#include "io/number_parse.h"

enum { END = -1, DEEPEST = 64 };

typedef struct {
    pm_table *table;
    pm_mat_walk walk;
    pm_error *error;
    size_t place, line;
    bool has_failed;
    char comment[PM_MAT_PATH]; /* one that has been read but not taken, after its "# " */
} octave_parser;

bool pm_is_octave_text(const pm_table *table) {
    const char *const end = table->buffer + table->buffered;
    for (const char *at = table->buffer; at && end - at > 8 && strchr("#\n", *at);) {
        const bool has_name = memcmp(at, "# name: ", 8) == 0;
        at = memchr(at, '\n', (size_t)(end - at));
        at = at ? at + 1 : NULL;
        if (has_name && at) {
            return end - at > 8 && memcmp(at, "# type: ", 8) == 0;
        }
    }
    return false;
}

static int peek(octave_parser *self) {
    pm_table *const table = self->table;
    while (self->place == table->buffered && !table->text->ended && !self->has_failed) {
        self->place = table->buffered = 0;
        self->has_failed = !pm_table_fill(table, self->error);
    }
    return self->place < table->buffered && !self->has_failed
               ? (unsigned char)table->buffer[self->place]
               : END;
}

static int take(octave_parser *self) {
    const int next = peek(self);
    self->place += next != END;
    self->line += next == '\n';
    return next;
}

static bool refuse(octave_parser *self, const char *expected) {
    if (!self->has_failed) {
        pm_error_set(self->error, PM_BAD_INPUT,
                     "%s:%zu: Octave's text is damaged or cut off: expected %s", self->table->name,
                     self->line, expected);
    }
    self->has_failed = true;
    return false;
}

/* Keeps as much of it as fits. */
static void take_line(octave_parser *self, char text[PM_MAT_PATH]) {
    size_t length = 0;
    for (int next = 0; (next = take(self)) != END && next != '\n';) {
        text[length] = (char)next;
        length += length + 1 < PM_MAT_PATH;
    }
    while (length && text[length - 1] == ' ') {
        length--;
    }
    text[length] = '\0';
}

/* The next line if it is a comment, else "". */
static const char *peek_comment(octave_parser *self) {
    while (!*self->comment && (isspace(peek(self)) || peek(self) == '#')) {
        if (take(self) == '#') {
            while (peek(self) == ' ') {
                take(self);
            }
            take_line(self, self->comment);
        }
    }
    return self->comment;
}

/* Takes "# key: value", if that comes next. */
static bool take_key(octave_parser *self, const char *key, char value[PM_MAT_PATH]) {
    const char *const comment = peek_comment(self);
    const size_t length = strlen(key);
    if (strncmp(comment, key, length) != 0 || comment[length] != ':') {
        return false;
    }
    snprintf(value, PM_MAT_PATH, "%s", comment + length + 1 + (comment[length + 1] == ' '));
    *self->comment = '\0';
    return true;
}

static bool as_size(octave_parser *self, double value, size_t *size) {
    const bool is_size = value >= 0 && value < 1e15 && value == floor(value);
    *size = is_size ? (size_t)value : 0;
    return is_size || refuse(self, "a size");
}

static bool take_size(octave_parser *self, const char *key, size_t *size) {
    char text[PM_MAT_PATH];
    double value = -1;
    return take_key(self, key, text) &&
           as_size(self, pm_parse_cell(text, strlen(text), '.', &value) ? value : -1, size);
}

/* A complex number is "(1,2)". */
static bool take_number(octave_parser *self, double *value) {
    static const char gaps[] = " \t\n(,)";
    char word[64] = "";
    size_t length = 0;
    while (peek(self) != END && strchr(gaps, peek(self))) {
        take(self);
    }
    while (peek(self) != END && !strchr(gaps, peek(self)) && length + 1 < sizeof word) {
        word[length++] = (char)take(self);
    }
    const bool is_whole = peek(self) != END && length && !*self->comment;
    if (peek(self) == ')') {
        take(self);
    }
    const char *const bare = word + (*word == '-');
    if (is_whole && (!strcmp(bare, "NaN") || !strcmp(bare, "NA") || !strcmp(bare, "Inf"))) {
        *value = *bare == 'N' ? NAN : bare > word ? -INFINITY : INFINITY;
        return true;
    }
    return (is_whole && pm_scan_number(word, length, '.', value) == length) ||
           refuse(self, "a number");
}

/* `is_by_rows` tells whether the values then come row by row. */
static bool take_dims(octave_parser *self, pm_mat_source *source, bool *is_by_rows) {
    *is_by_rows = !take_size(self, "ndims", &source->rank);
    if (*is_by_rows) {
        source->rank = 2;
        return (take_size(self, "rows", &source->dims[0]) &&
                take_size(self, "columns", &source->dims[1])) ||
               refuse(self, "the rows and columns");
    }
    bool ok = source->rank <= PM_MAT_MOST_DIMS || refuse(self, "fewer dimensions");
    for (size_t i = 0; ok && i < source->rank; i++) {
        double value = 0;
        ok = take_number(self, &value) && as_size(self, value, &source->dims[i]);
    }
    return ok;
}

/* The numbers of one variable, as they stand in the file. */
typedef struct {
    enum { BY_COLUMNS, BY_ROWS, SPARSE, RANGE } order;
    pm_vector numbers;
} contents;

static bool read_contents(const pm_mat_source *source, int part, double *values, size_t count) {
    const contents *const file = source->context;
    const double *const numbers = file->numbers.values;
    const size_t rows = source->dims[0], columns = source->dims[1], step = 1U + source->is_complex;
    for (size_t i = 0; file->order == SPARSE && i < file->numbers.count; i += 2 + step) {
        const double row = numbers[i], column = numbers[i + 1];
        if (!(row >= 1 && row <= (double)rows && column >= 1 && column <= (double)columns)) {
            return false;
        }
        values[((size_t)column - 1) * rows + (size_t)row - 1] = numbers[i + 2 + (size_t)part];
    }
    for (size_t i = 0; file->order != SPARSE && i < count; i++) {
        const size_t place = file->order == BY_ROWS ? i % rows * columns + i / rows : i;
        values[i] = file->order == RANGE ? numbers[0] + (double)i * numbers[2]
                                         : numbers[place * step + (size_t)part];
    }
    return true;
}

static bool take_numbers(octave_parser *self, size_t count, pm_vector *numbers) {
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        double value = 0;
        ok = take_number(self, &value) &&
             ((i < 2 * (size_t)PM_MAX_MAT_VALUES && pm_vector_push(numbers, value)) ||
              refuse(self, "fewer numbers"));
    }
    return ok;
}

/* Here and below, a variable with a NULL path is read but not listed. */
static bool take_array(octave_parser *self, const char *path, const char *type) {
    contents file = {BY_COLUMNS, {0}};
    pm_mat_source source = {{1, 1}, 2, strstr(type, "complex") != NULL, read_contents, &file};
    const size_t parts = 1U + source.is_complex;
    size_t entries = 0;
    bool ok = true, is_by_rows = false;
    if (pm_ends_with(type, "range")) { /* the base, the limit and the increment */
        const double rounding = 1e-9;  /* of a step */
        peek_comment(self);
        *self->comment = '\0';
        file.order = RANGE;
        ok = take_numbers(self, 3, &file.numbers);
        const double *const range = file.numbers.values;
        ok = ok && as_size(self, fmax(floor((range[1] - range[0]) / range[2] + rounding) + 1, 0),
                           &source.dims[1]);
    } else if (take_size(self, "nnz", &entries)) {
        file.order = SPARSE;
        ok = take_dims(self, &source, &is_by_rows) &&
             take_numbers(self, entries * (2 + parts), &file.numbers);
    } else {
        ok = !pm_ends_with(type, "matrix") || take_dims(self, &source, &is_by_rows);
        file.order = is_by_rows ? BY_ROWS : BY_COLUMNS;
        ok = ok && take_numbers(self, parts * pm_mat_count(&source), &file.numbers);
    }
    if (ok && path) {
        pm_walk_numbers(&self->walk, path, &source);
    }
    pm_vector_free(&file.numbers);
    return ok;
}

/* A text may hold anything, so it is taken by its length. */
static bool take_text(octave_parser *self, const char *path) {
    double codes[PM_MAT_LONGEST_TEXT] = {0};
    contents file = {BY_COLUMNS, {.values = codes}};
    pm_mat_source source = {{1, 0}, 2, false, read_contents, &file};
    char rest[PM_MAT_PATH];
    bool is_by_rows = false;
    const bool has_lines = take_size(self, "elements", &source.dims[0]);
    bool ok = has_lines || take_dims(self, &source, &is_by_rows);
    if (!has_lines && !is_by_rows) {
        take_line(self, rest);
    }
    for (size_t line = 0; ok && line < (has_lines ? source.dims[0] : 1); line++) {
        ok = !has_lines || take_size(self, "length", &source.dims[1]) || refuse(self, "a length");
        const size_t length = has_lines ? source.dims[1] : pm_mat_count(&source);
        for (size_t i = 0; ok && i < length; i++) {
            ok = peek(self) != END || refuse(self, "more text");
            codes[i % PM_MAT_LONGEST_TEXT] = take(self);
        }
    }
    if (ok && path) {
        pm_walk_text(&self->walk, path, &source);
    }
    return ok;
}

static bool take_name(octave_parser *self, char name[PM_MAT_PATH], char type[PM_MAT_PATH]) {
    return (take_key(self, "name", name) && take_key(self, "type", type)) ||
           refuse(self, "the name and the type of a variable");
}

static bool take_value(octave_parser *self, const char *path, const char *type, int depth);

/* The cell that holds one field of a struct array, or with a NULL `path` any cell. */
/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it */
static bool take_cell(octave_parser *self, const char *path, const char *field, int depth) {
    pm_mat_source shape = {0};
    bool is_by_rows = false;
    bool ok = take_dims(self, &shape, &is_by_rows);
    const size_t count = ok ? pm_mat_count(&shape) : 0;
    for (size_t i = 0; ok && i < count; i++) {
        char name[PM_MAT_PATH], type[PM_MAT_PATH], inner[PM_MAT_PATH];
        const bool is_listed = path && pm_walk_field(&self->walk, path, i, count, field, inner);
        ok = take_name(self, name, type) &&
             take_value(self, is_listed ? inner : NULL, type, depth + 1);
    }
    return ok;
}

/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it */
static bool take_fields(octave_parser *self, const char *path, size_t fields, bool is_array,
                        int depth) {
    bool ok = true;
    for (size_t i = 0; ok && i < fields; i++) {
        char name[PM_MAT_PATH], type[PM_MAT_PATH], inner[PM_MAT_PATH];
        ok = take_name(self, name, type);
        const bool is_listed = ok && path && pm_walk_field(&self->walk, path, 0, 1, name, inner);
        ok = ok && (is_array && strcmp(type, "cell") == 0
                        ? take_cell(self, path, name, depth)
                        : take_value(self, is_listed ? inner : NULL, type, depth + 1));
    }
    return ok;
}

/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it */
static bool take_struct(octave_parser *self, const char *path, bool is_array, int depth) {
    pm_mat_source shape = {0};
    size_t fields = 0;
    bool is_by_rows = false;
    if ((pm_starts_with(peek_comment(self), "ndims") && !take_dims(self, &shape, &is_by_rows)) ||
        !take_size(self, "length", &fields)) {
        return refuse(self, "the number of fields");
    }
    const bool enters =
        path && pm_walk_enters(&self->walk, path, pm_mat_count(&shape), fields, depth);
    return take_fields(self, enters ? path : NULL, fields, is_array, depth);
}

/* A function handle or an object may end with variables of its own. */
/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it */
static bool skip_value(octave_parser *self, int depth) {
    size_t fields = 0;
    while (!take_size(self, "length", &fields) && !pm_starts_with(self->comment, "name:") &&
           peek(self) != END) {
        if (!*self->comment) {
            take_line(self, self->comment);
        }
        *self->comment = '\0';
    }
    return take_fields(self, NULL, fields, false, depth);
}

/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it */
static bool take_value(octave_parser *self, const char *path, const char *type, int depth) {
    char name[PM_MAT_PATH], inner_type[PM_MAT_PATH];
    type += pm_starts_with(type, "global ") ? strlen("global ") : 0;
    if (depth > DEEPEST) {
        return refuse(self, "fewer levels of structs and cells");
    }
    if (strcmp(type, "lazy_index") == 0) { /* what `find` returns */
        return take_name(self, name, inner_type) && take_value(self, path, inner_type, depth + 1);
    }
    if (pm_ends_with(type, "struct")) {
        return take_struct(self, path, strcmp(type, "struct") == 0, depth);
    }
    if (pm_ends_with(type, "string")) {
        return take_text(self, path);
    }
    const bool is_special = strstr(type, "diagonal") || strstr(type, "permutation");
    if (!is_special && (pm_ends_with(type, "matrix") || pm_ends_with(type, "scalar") ||
                        pm_ends_with(type, "range") || strcmp(type, "bool") == 0)) {
        return take_array(self, path, type);
    }
    if (path) {
        pm_walk_pass_over(&self->walk, path, type);
    }
    return strcmp(type, "cell") == 0 ? take_cell(self, NULL, "", depth) : skip_value(self, depth);
}

static bool take_variables(octave_parser *self) {
    bool ok = true;
    while (ok && !self->walk.is_done && (*peek_comment(self) || peek(self) != END)) {
        if (*self->comment && !pm_starts_with(self->comment, "name:")) {
            *self->comment = '\0'; /* such as "Created by Octave" */
        } else {
            ok = take_fields(self, "", 1, false, -1);
        }
    }
    return ok && !self->has_failed;
}

bool pm_octave_read(pm_table *table, pm_mat_file *mat, pm_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    octave_parser self = {.table = table, .error = error, .line = 1};
    self.walk = (pm_mat_walk){.out = open_memstream(&bytes, &size), .keeper = &table->arena};
    if (!self.walk.out) {
        return PM_FAIL(error, "%s: out of memory", table->name);
    }
    const bool ok = take_variables(&self);
    const bool is_written = fclose(self.walk.out) == 0;
    pm_arena_adopt(&table->arena, bytes);
    pm_mat_take_list(mat, bytes, size);
    if (ok && self.walk.outcome == PM_MAT_DAMAGED) {
        return refuse(&self, "indices within the sparse matrix above");
    }
    if (ok && !pm_mat_check_outcome(is_written ? self.walk.outcome : PM_MAT_NO_ROOM, NULL, error)) {
        pm_error_prefix(error, "%s", table->name);
        return false;
    }
    return ok;
}
