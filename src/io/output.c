#include "io/output.h"

#include <errno.h>
#include <ftw.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/text_reader.h"

/* Makes every folder that leads to `path`. */
static bool make_parents(pm_output *output, const char *path, pm_texts *made) {
    for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        const char *const folder = pm_format(&output->arena, "%.*s", (int)(slash - path), path);
        if (mkdir(folder, 0777) == 0) {
            pm_texts_add(&output->arena, made, folder);
            continue;
        }
        const int cause = errno;
        if (cause != EEXIST && !pm_is_folder(folder)) {
            errno = cause; /* not that of the look at the folder */
            return false;
        }
    }
    return true;
}

bool pm_output_begin(pm_output *output, const char *folder, pm_error *error) {
    *output = (pm_output){0};
    if (!*folder) {
        return PM_REFUSE(error, "the name of the output folder is empty");
    }
    size_t length = strlen(folder);
    while (length > 1 && folder[length - 1] == '/') {
        length--;
    }
    output->folder = pm_format(&output->arena, "%.*s", (int)length, folder);
    char *const staging = pm_format(&output->arena, "%s/.pmsim-XXXXXX", folder);
    if (!make_parents(output, staging, &output->made_folders) || !mkdtemp(staging)) {
        return PM_FAIL(error, "%s: cannot write there: %s", folder, strerror(errno));
    }
    output->staging = staging;
    return true;
}

const char *pm_output_stage(pm_output *output, const char *name) {
    const char *const path = pm_format(&output->arena, "%s/%s", output->staging, name);
    pm_texts ignored = {0};
    pm_output_drop(output, name);
    pm_texts_add(&output->arena, &output->names, pm_format(&output->arena, "%s", name));
    make_parents(output, path, &ignored); /* opening the file reports a failure */
    return path;
}

void pm_output_drop(pm_output *output, const char *name) {
    size_t kept = 0;
    for (size_t i = 0; i < output->names.count; i++) {
        if (strcmp(output->names.items[i], name) != 0) {
            output->names.items[kept++] = output->names.items[i];
        }
    }
    output->names.count = kept;
}

void pm_output_retire(pm_output *output, const char *name) {
    pm_texts_add(&output->arena, &output->retired, pm_format(&output->arena, "%s", name));
}

static bool fail_to_write(const pm_output *output, const char *name, pm_error *error) {
    return PM_FAIL(error, "%s/%s: cannot be written: %s", output->folder, name,
                   errno ? strerror(errno) : "the disk may be full");
}

FILE *pm_output_open(pm_output *output, const char *name, pm_error *error) {
    FILE *const file = fopen(pm_output_stage(output, name), "wbe");
    if (!file) {
        fail_to_write(output, name, error);
    }
    return file;
}

bool pm_output_close(const pm_output *output, FILE *file, const char *name, pm_error *error) {
    const bool failed = ferror(file) != 0;
    if (errno != ENOSPC && errno != EDQUOT && errno != EFBIG && errno != EIO) {
        errno = 0; /* left by some other call than the write that failed */
    }
    return (fclose(file) == 0 && !failed) || fail_to_write(output, name, error);
}

bool pm_output_text(pm_output *output, const char *name, const char *text, pm_error *error) {
    FILE *const file = pm_output_open(output, name, error);
    if (!file) {
        return false;
    }
    fputs(text, file);
    return pm_output_close(output, file, name, error);
}

bool pm_output_copy(pm_output *output, const char *name, const char *source, pm_error *error) {
    FILE *const from = pm_open_input(source, error);
    if (!from) {
        return false;
    }
    FILE *const to = pm_output_open(output, name, error);
    char block[4096];
    for (size_t length = 0; to && (length = fread(block, 1, sizeof block, from)) > 0;) {
        fwrite(block, 1, length, to);
    }
    const bool was_read = !ferror(from);
    fclose(from);
    return to && pm_output_close(output, to, name, error) &&
           (was_read || PM_FAIL(error, "%s: cannot be read to its end", source));
}

static const char *final_path(pm_output *output, size_t index) {
    return pm_format(&output->arena, "%s/%s", output->folder, output->names.items[index]);
}

static void remove_retired(pm_output *output) {
    for (size_t r = 0; r < output->retired.count; r++) {
        const char *const name = output->retired.items[r];
        if (!pm_texts_has(&output->names, name)) {
            unlink(pm_format(&output->arena, "%s/%s", output->folder, name));
        }
    }
}

bool pm_output_commit(pm_output *output, pm_error *error) {
    /* Look before the first rename, so that a refusal leaves the earlier set as it was. */
    for (size_t i = 0; i < output->names.count; i++) {
        errno = EISDIR;
        if (pm_is_folder(final_path(output, i)) ||
            !make_parents(output, final_path(output, i), &output->made_folders)) {
            return fail_to_write(output, output->names.items[i], error);
        }
    }
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    bool ok = true;
    for (size_t i = 0; ok && i < output->names.count; i++) {
        const char *const name = output->names.items[i];
        ok = rename(pm_format(&output->arena, "%s/%s", output->staging, name),
                    final_path(output, i)) == 0 ||
             fail_to_write(output, name, error);
    }
    if (ok) {
        remove_retired(output);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    output->is_committed = ok;
    if (ok && output->picture_error.status != PM_DONE) {
        *error = output->picture_error;
        return false;
    }
    return ok;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status;
    (void)kind;
    (void)place;
    remove(path);
    return 0;
}

void pm_output_end(pm_output *output) {
    if (output->staging) {
        nftw(output->staging, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    }
    for (size_t i = output->made_folders.count; i > 0; i--) {
        rmdir(output->made_folders.items[i - 1]); /* fails, as meant, unless it is empty */
    }
    pm_arena_free(&output->arena);
    *output = (pm_output){0};
}

bool pm_replace_file(const char *path, const char *text, pm_error *error) {
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) {
        FILE *const stream = fopen(path, "we"); /* a device or a pipe must not be renamed over */
        const bool written = stream && fputs(text, stream) >= 0;
        return (stream && fclose(stream) == 0 && written) ||
               PM_FAIL(error, "%s: cannot be written: %s", path, strerror(errno));
    }
    pm_arena scratch = {0};
    pm_output output;
    const bool ok = pm_output_begin(&output, pm_folder_of(&scratch, path), error) &&
                    pm_output_text(&output, pm_file_name_of(path), text, error) &&
                    pm_output_commit(&output, error);
    pm_output_end(&output);
    pm_arena_free(&scratch);
    return ok;
}
