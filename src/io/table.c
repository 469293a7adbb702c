#include "io/table.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/limits.h"
#include "io/mat_file.h"
#include "io/octave_text.h"
#include "io/table_arrays.h"

/* Counts a file's lines ahead of its reader, so that one that is too long is refused at once. */

enum { PROBES = 61, BLOCK = 1 << 15, WIDEST_CHARACTER = 2 };

/* The lines that end in the BLOCK bytes after `offset`. Characters are `width` bytes wide. */
static unsigned lines_at(int file, off_t offset, size_t width) {
    unsigned char bytes[WIDEST_CHARACTER + BLOCK];
    const ssize_t length = pread(file, bytes, width + BLOCK, offset);
    unsigned short lines = 0; /* narrow, so that the loop takes many bytes at a time */
    for (size_t i = width; length > 0 && i < (size_t)length; i++) {
        const bool ends_line = (bytes[i] == '\n') | (bytes[i] == '\r');
        lines = (unsigned short)(lines + (ends_line & (bytes[i - width] > '\r')));
    }
    return lines;
}

/* Empty lines do not count. False also where it cannot tell, as for a pipe. */
static bool has_more_lines(const pm_text_reader *reader, size_t most) {
    const int file = fileno(reader->file);
    struct stat status;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode) ||
        (size_t)status.st_size / 2 <= most) {
        return false;
    }
    const size_t width = reader->converter ? WIDEST_CHARACTER : 1;
    double probed = 0;
    for (off_t i = 0; i < PROBES; i++) {
        probed += lines_at(file, i * (status.st_size / PROBES), width);
    }
    /* The estimate only spares the count where there is no need for it. */
    if (probed / (PROBES * BLOCK) * (double)status.st_size < 0.9 * (double)most) {
        return false;
    }
    size_t lines = 0;
    for (off_t offset = 0; offset < status.st_size && lines <= most; offset += BLOCK) {
        lines += lines_at(file, offset, width);
    }
    return lines > most;
}

enum { SAMPLE_BYTES = 3 * PM_TEXT_BLOCK };

static bool refuse_size(const pm_table *table, pm_error *error) {
    return PM_REFUSE(error, "%s: is over the limit of %g GB", table->name,
                     PM_MAX_TABLE_BYTES / 1e9);
}

void pm_table_note(pm_table *table, const char *text) {
    if (!pm_texts_has(&table->notes, text)) {
        pm_texts_add(&table->arena, &table->notes, text);
        table->note = table->note ? pm_append(&table->arena, table->note, "; ", text)
                                  : pm_format(&table->arena, "%s: %s", table->name, text);
    }
}

bool pm_table_fill(pm_table *table, pm_error *error) {
    size_t length = 0;
    if (!pm_text_read(table->text, table->buffer + table->buffered, &length, error)) {
        return false;
    }
    table->buffered += length;
    table->bytes_read += (double)length;
    return table->bytes_read <= PM_MAX_TABLE_BYTES || refuse_size(table, error);
}

bool pm_table_open_stream(pm_table *table, FILE *file, const char *name, pm_error *error) {
    *table = (pm_table){.name = name, .most_rows = PM_MAX_TABLE_ROWS};
    table->text = PM_NEW(&table->arena, pm_text_reader, 1);
    table->text->file = file;
    table->text->name = name;
    table->text->mends_nul = true;
    struct stat status;
    if (fstat(fileno(file), &status) == 0 && (double)status.st_size > PM_MAX_TABLE_BYTES) {
        return refuse_size(table, error);
    }
    if (pm_is_mat_file(fileno(file))) {
        return pm_arrays_open(table, error);
    }
    table->buffer = PM_NEW(&table->arena, char, SAMPLE_BYTES + PM_TEXT_BLOCK_DECODED);
    while (table->buffered < SAMPLE_BYTES && !table->text->ended) {
        if (!pm_table_fill(table, error)) {
            return false;
        }
    }
    if (pm_is_octave_text(table)) {
        return pm_arrays_open(table, error);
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
    const char *name;
    pm_vector *columns;
    size_t count, most_rows;
    bool in_order;
} loader;

static bool store_row(void *context, const double *values, size_t line, pm_error *error) {
    const loader *const load = context;
    const pm_vector *const first = &load->columns[0];
    if (first->count == load->most_rows) {
        return PM_REFUSE(error, "%s:%zu: more than the limit of %zu rows", load->name, line,
                         load->most_rows);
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
    if (!table->arrays &&
        has_more_lines(table->text, table->layout.lines_above + table->most_rows)) {
        return PM_REFUSE(error, "%s: more than the limit of %zu rows", table->name,
                         table->most_rows);
    }
    loader load = {table->name, columns, count, table->most_rows, in_order};
    return pm_table_scan(table, selections, count, store_row, &load, error);
}
