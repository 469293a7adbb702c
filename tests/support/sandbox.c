#include "support/sandbox.h"

#include <ftw.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/paths.h"

pm_arena sandbox_arena;
static char *folder;

int sandbox_enter(void **state) {
    (void)state;
    const char *const parent = getenv("TMPDIR");
    folder = pm_format(&sandbox_arena, "%s/pmsim-XXXXXX", parent && *parent ? parent : "/tmp");
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

int sandbox_leave(void **state) {
    (void)state;
    const int status = nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    pm_arena_free(&sandbox_arena);
    return status;
}

static const char *write_bytes(const char *path, const char *bytes, size_t length) {
    assert_non_null(folder); /* else the file would land in the caller's folder */
    mkdir(pm_folder_of(&sandbox_arena, path), 0700);
    remove(path); /* some file systems flush a file that is truncated, which is slow */
    FILE *const file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, length, file), length);
    assert_int_equal(fclose(file), 0);
    return path;
}

const char *sandbox_write(const char *path, const char *text) {
    return write_bytes(path, text, strlen(text));
}

const char *sandbox_write_encoded(const char *path, const char *text, const char *encoding) {
    size_t length = strlen(text);
    size_t room = 4 * length + 4;
    char *in = pm_format(&sandbox_arena, "%s", text);
    char *const bytes = pm_allocate(&sandbox_arena, room, 1);
    char *out = bytes;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, &in, &length, &out, &room), 0);
    iconv_close(converter);
    return write_bytes(path, bytes, (size_t)(out - bytes));
}

char *sandbox_repeat(const char *text, size_t times) {
    char *const all = pm_allocate(&sandbox_arena, strlen(text) * times + 1, 1);
    for (char *end = all; times--;) {
        end = stpcpy(end, text);
    }
    return all;
}
