/* Text from a file in any common encoding, as UTF-8 with "\n" for every kind of line end. */
#ifndef PM_IO_TEXT_READER_H
#define PM_IO_TEXT_READER_H

#include <iconv.h>
#include <stdio.h>

#include "base/arena.h"

enum { PM_TEXT_BLOCK = 1 << 16, PM_TEXT_BLOCK_DECODED = 2 * PM_TEXT_BLOCK };

typedef struct {
    FILE *file;
    const char *name;
    iconv_t converter; /* NULL for single-byte text */
    bool mends_nul;    /* the caller sets it to get '?' for a stray NUL in what is otherwise text */
    bool started, ended, after_return;
    size_t held; /* bytes of an unfinished character at the start of `raw` */
    char raw[PM_TEXT_BLOCK];
} pm_text_reader;

/* Opens a file for reading, with a clear error for a folder or a missing file. */
FILE *pm_open_input(const char *path, pm_error *error);

/* Writes up to PM_TEXT_BLOCK_DECODED bytes. Sets `ended` with the last of them. Text in a code page
 * passes as it is: see pm_to_utf8. */
bool pm_text_read(pm_text_reader *reader, char *text, size_t *length, pm_error *error);

/* Releases the converter. The file stays the caller's. */
void pm_text_close(pm_text_reader *reader);

bool pm_is_utf8(const char *text, size_t length);

/* A terminated copy. Bytes that are not UTF-8 are read as Windows-1252. */
char *pm_to_utf8(pm_arena *arena, const char *text, size_t length);

#endif
