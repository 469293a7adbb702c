#include "io/text_reader.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>

#include "io/constants.h"

FILE *pm_open_input(const char *path, pm_error *error) {
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        pm_error_set(error, PM_BAD_INPUT, "%s: is a folder, not a file", path);
        return NULL;
    }
    FILE *const file = fopen(path, "rbe");
    if (!file) {
        pm_error_set(error, PM_BAD_INPUT, "%s: cannot be opened: %s", path, strerror(errno));
    }
    return file;
}

static iconv_t open_converter(const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    return (intptr_t)converter == -1 ? NULL : converter;
}

/* Picks the encoding, and returns the length of the byte-order mark. */
static size_t detect_encoding(pm_text_reader *reader, size_t length) {
    static const struct {
        const char *mark;
        size_t size;
        const char *encoding;
    } marks[] = {{"\xff\xfe\0\0", 4, "UTF-32LE"},       {"\0\0\xfe\xff", 4, "UTF-32BE"},
                 {"\xff\xfe", 2, "UTF-16LE"},           {"\xfe\xff", 2, "UTF-16BE"},
                 {"\xef\xbb\xbf\xef\xbb\xbf", 6, NULL}, {"\xef\xbb\xbf", 3, NULL}};
    const char *const raw = reader->raw;
    for (size_t i = 0; i < PM_COUNT(marks); i++) {
        if (length >= marks[i].size && memcmp(raw, marks[i].mark, marks[i].size) == 0) {
            reader->converter = marks[i].encoding ? open_converter(marks[i].encoding) : NULL;
            return marks[i].size;
        }
    }
    if (length >= 4 && !raw[0] != !raw[1] && !raw[0] == !raw[2] && !raw[1] == !raw[3]) {
        reader->converter = open_converter(raw[0] ? "UTF-16LE" : "UTF-16BE");
    }
    return 0;
}

static size_t unify_line_ends(pm_text_reader *reader, char *text, size_t length) {
    const char *const end = text + length;
    const char *at = text + (reader->after_return && length && *text == '\n');
    reader->after_return = length ? end[-1] == '\r' : reader->after_return;
    char *out = text;
    for (const char *stop = NULL; (stop = memchr(at, '\r', (size_t)(end - at)));) {
        out = (char *)memmove(out, at, (size_t)(stop - at)) + (stop - at);
        *out++ = '\n';
        at = stop + 1 + (stop + 1 < end && stop[1] == '\n');
    }
    memmove(out, at, (size_t)(end - at));
    return (size_t)((out - text) + (end - at));
}

bool pm_text_read(pm_text_reader *reader, char *text, size_t *length, pm_error *error) {
    size_t left = reader->held + fread(reader->raw + reader->held, 1,
                                       sizeof reader->raw - reader->held, reader->file);
    if (ferror(reader->file)) {
        return PM_REFUSE(error, "%s: cannot be read: %s", reader->name, strerror(errno));
    }
    reader->ended = left < sizeof reader->raw;
    const size_t mark = reader->started ? 0 : detect_encoding(reader, left);
    char *raw = reader->raw + mark;
    left -= mark;
    reader->started = true;
    if (reader->converter) {
        char *out = text;
        size_t room = PM_TEXT_BLOCK_DECODED;
        if (iconv(reader->converter, &raw, &left, &out, &room) == (size_t)-1 &&
            (errno != EINVAL || reader->ended)) {
            return PM_REFUSE(error, "%s: its UTF-16 or UTF-32 text is damaged", reader->name);
        }
        memmove(reader->raw, raw, left);
        reader->held = left;
        *length = (size_t)(out - text);
    } else {
        memcpy(text, raw, left);
        *length = left;
    }
    /* Padding with NUL or Ctrl-Z at the very end is what some loggers and DOS tools leave. */
    while (reader->ended && *length && (!text[*length - 1] || text[*length - 1] == '\x1a')) {
        --*length;
    }
    if (memchr(text, '\0', *length)) {
        return PM_REFUSE(error, "%s: is binary, not text; save it as CSV or JSON", reader->name);
    }
    *length = unify_line_ends(reader, text, *length);
    return true;
}

void pm_text_close(pm_text_reader *reader) {
    if (reader->converter) {
        iconv_close(reader->converter);
        reader->converter = NULL;
    }
}

/* Converts all of `text`, putting '?' for what the encoding does not define. */
static size_t recode(const char *encoding, const char *text, size_t length, char *out) {
    iconv_t converter = open_converter(encoding);
    char *in = (char *)text; /* iconv only reads it */
    size_t room = 3 * length;
    size_t undefined = 0;
    while (length && (!converter || iconv(converter, &in, &length, &out, &room) == (size_t)-1)) {
        *out++ = (char)((unsigned char)*in < 0x80 ? *in : '?');
        in++;
        length--;
        room--;
        undefined++;
    }
    *out = '\0';
    if (converter) {
        iconv_close(converter);
    }
    return undefined;
}

char *pm_to_utf8(pm_arena *arena, const char *text, size_t length) {
    size_t ascii = 0;
    while (ascii < length && (unsigned char)text[ascii] < 0x80) {
        ascii++;
    }
    if (ascii == length) {
        return memcpy(pm_allocate(arena, length + 1, 1), text, length);
    }
    char *const out = pm_allocate(arena, 3 * length + 1, 1);
    if (recode("UTF-8", text, length, out)) {
        recode("WINDOWS-1252", text, length, out);
    }
    return out;
}
