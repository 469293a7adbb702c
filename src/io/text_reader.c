#include "io/text_reader.h"

#include <ctype.h>
#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>

#include "base/constants.h"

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

/* A serial line or a memory card may leave NULs in a log. A binary file has other control
 * characters beside them: one byte in ten, if it is compressed. */
static bool mend_nul(char *text, size_t length) {
    enum { BYTES_PER_CONTROL = 100 };
    size_t nuls = 0, controls = 0;
    for (size_t i = 0; i < length; i++) {
        nuls += !text[i];
        controls += text[i] && iscntrl((unsigned char)text[i]) && !isspace((unsigned char)text[i]);
        text[i] = (char)(text[i] ? text[i] : '?');
    }
    return 4 * nuls < length && BYTES_PER_CONTROL * (controls + 1) < length;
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
    if (*length > 10 && (!memcmp(text, "Octave-1-", 9) || !memcmp(text, "\x89HDF", 4))) {
        return PM_REFUSE(error, "%s: is HDF5 or Octave's binary format; save it with -v7",
                         reader->name);
    }
    /* Padding with NUL or Ctrl-Z at the very end is what some loggers and DOS tools leave. */
    while (reader->ended && *length && (!text[*length - 1] || text[*length - 1] == '\x1a')) {
        --*length;
    }
    if (memchr(text, '\0', *length) && !(reader->mends_nul && mend_nul(text, *length))) {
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

/* Converts as much as it can, and moves both texts on. Returns the bytes that are left. */
static size_t convert(iconv_t converter, const char **in, size_t length, char **out) {
    size_t room = 3 * length;
    if (converter) {
        (void)iconv(converter, (char **)in, &length, out, &room); /* it only reads `in` */
    }
    return length;
}

static void close_converter(iconv_t converter) {
    if (converter) {
        iconv_close(converter);
    }
}

/* Falls back byte by byte, so that one stray byte does not garble the UTF-8 around it. */
static void recode(const char *text, size_t length, char *out) {
    iconv_t unicode = open_converter("UTF-8");
    length = convert(unicode, &text, length, &out);
    iconv_t western = length ? open_converter("WINDOWS-1252") : NULL;
    for (; length; length = convert(unicode, &text, length - 1, &out)) {
        if (convert(western, &text, 1, &out)) {
            *out++ = (char)((unsigned char)*text < 0x80 ? *text : '?');
            text++;
        }
    }
    *out = '\0';
    close_converter(unicode);
    close_converter(western);
}

bool pm_is_utf8(const char *text, size_t length) {
    pm_arena scratch = {0};
    char *out = pm_allocate(&scratch, 3 * length + 1, 1);
    iconv_t unicode = open_converter("UTF-8");
    const bool is_whole = convert(unicode, &text, length, &out) == 0;
    close_converter(unicode);
    pm_arena_free(&scratch);
    return is_whole;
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
    recode(text, length, out);
    return out;
}
