#include "io/line_count.h"

#include <sys/stat.h>
#include <unistd.h>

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

bool pm_has_more_lines(const pm_text_reader *reader, size_t most) {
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
