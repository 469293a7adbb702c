/* libmatio and HDF5 trust the sizes in a file, so they work in a child process with bounded time
 * and memory. The child leaves what it has read in a file in memory. */
#include "io/mat_file.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/constants.h"
#include "io/limits.h"
#include "io/mat_frames.h"
#include "io/mat_library.h"

/* What the child may use: a base, and a share for the size of the file and of the array. */
static const double BASE_SECONDS = 2, BYTES_PER_SECOND = 10e6, BASE_BYTES = 256 << 20;
enum { WALL_PER_CPU_SECOND = 20 };

bool pm_is_mat_file(int file) {
    return pm_mat_version_of(file) != PM_NOT_MAT;
}

static double mapped_bytes(void) {
    char text[64] = "";
    const int file = open("/proc/self/statm", O_RDONLY);
    return read(file, text, sizeof text - 1) > 0 ? strtod(text, NULL) * getpagesize() : 1e15;
}

static void set_limit(unsigned resource, double value) {
    setrlimit(resource, &(struct rlimit){(rlim_t)value, (rlim_t)value});
}

static void confine(double bytes) {
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGALRM, SIGINT, SIGTERM};
    for (size_t i = 0; i < PM_COUNT(fatal); i++) {
        signal(fatal[i], SIG_DFL);
    }
    const int nowhere = open("/dev/null", O_WRONLY);
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
    const double seconds = BASE_SECONDS + bytes / BYTES_PER_SECOND;
    set_limit(RLIMIT_CORE, 0);
    set_limit(RLIMIT_CPU, seconds);
    set_limit(RLIMIT_AS, mapped_bytes() + BASE_BYTES + 4 * bytes);
    alarm((unsigned)(WALL_PER_CPU_SECOND * seconds));
}

bool pm_mat_check_outcome(pm_mat_outcome outcome, const pm_mat_array *wanted, pm_error *error) {
    switch (outcome) {
    case PM_MAT_READ:
        return true;
    case PM_MAT_TOO_MANY:
        return PM_REFUSE(error, "more than the limit of %d variables and fields",
                         PM_MAX_MAT_VARIABLES);
    case PM_MAT_NO_ROOM:
        return PM_FAIL(error, "out of memory");
    case PM_MAT_NO_HDF5:
        return PM_FAIL(error, "version 7.3 needs a libmatio with HDF5; save the file with -v7");
    default:
        return PM_REFUSE(error,
                         "the MAT file is damaged or cut off%s%s, or claims arrays that are too "
                         "large to read",
                         wanted ? " in " : "", wanted ? wanted->path : "");
    }
}

static bool run_child(const pm_mat_file *mat, const pm_mat_array *wanted, FILE *out,
                      pm_error *error) {
    struct stat status;
    const pid_t child = fstat(mat->file, &status) == 0 ? fork() : -1;
    if (child < 0) {
        return PM_FAIL(error, "cannot be read: %s", strerror(errno));
    }
    if (child == 0) {
        confine((double)status.st_size + (wanted ? sizeof(double) * (double)wanted->count : 0));
        const pm_mat_outcome outcome = pm_mat_extract(mat->file, wanted, out);
        _exit(fflush(out) == 0 && !ferror(out) ? (int)outcome : PM_MAT_NO_ROOM);
    }
    int ending = 0;
    while (waitpid(child, &ending, 0) < 0 && errno == EINTR) {
    }
    return pm_mat_check_outcome(
        WIFEXITED(ending) ? (pm_mat_outcome)WEXITSTATUS(ending) : PM_MAT_DAMAGED, wanted, error);
}

static bool take_over(pm_arena *arena, FILE *out, void **bytes, size_t *size, pm_error *error) {
    const off_t length = lseek(fileno(out), 0, SEEK_END);
    *size = length > 0 ? (size_t)length : 0;
    *bytes = malloc(*size + 1);
    pm_arena_adopt(arena, *bytes);
    return (*bytes && pread(fileno(out), *bytes, *size, 0) == length) ||
           PM_FAIL(error, "out of memory");
}

static bool extract(pm_arena *arena, const pm_mat_file *mat, const pm_mat_array *wanted,
                    void **bytes, size_t *size, pm_error *error) {
    FILE *const out = fdopen(memfd_create("pmsim", MFD_CLOEXEC), "w");
    const bool ok = (out || PM_FAIL(error, "cannot be read: %s", strerror(errno))) &&
                    pm_mat_load_library(error) && run_child(mat, wanted, out, error) &&
                    take_over(arena, out, bytes, size, error);
    if (out) {
        fclose(out);
    }
    if (!ok) {
        pm_error_prefix(error, "%s", mat->name);
    }
    return ok;
}

/* MATLAB's names are ASCII. */
static void make_printable(char *text) {
    for (; *text; text++) {
        *text = (char)(*text >= ' ' && *text <= '~' ? *text : '?');
    }
}

void pm_mat_take_list(pm_mat_file *mat, void *bytes, size_t size) {
    mat->arrays = bytes;
    mat->count = size / sizeof *mat->arrays;
    for (size_t i = 0; i < mat->count; i++) {
        make_printable(mat->arrays[i].path);
        make_printable(mat->arrays[i].text);
    }
}

bool pm_mat_list(pm_arena *arena, pm_mat_file *mat, pm_error *error) {
    void *bytes = NULL;
    size_t size = 0;
    const bool ok = extract(arena, mat, NULL, &bytes, &size, error);
    pm_mat_take_list(mat, bytes, ok ? size : 0);
    return ok;
}

bool pm_mat_load(pm_arena *arena, const pm_mat_file *mat, size_t index, pm_error *error) {
    pm_mat_array *const array = &mat->arrays[index];
    void *bytes = NULL;
    size_t size = 0;
    if (array->values) {
        return true;
    }
    if (array->count > PM_MAX_MAT_VALUES) {
        return PM_REFUSE(error, "%s: %s has more than the limit of %d numbers", mat->name,
                         array->path, PM_MAX_MAT_VALUES);
    }
    if (!extract(arena, mat, array, &bytes, &size, error)) {
        return false;
    }
    array->values = bytes;
    return size == array->count * sizeof(double) ||
           PM_REFUSE(error, "%s: %s is damaged", mat->name, array->path);
}
