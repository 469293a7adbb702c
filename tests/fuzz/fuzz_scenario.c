/* The input is a scenario, a --set option and a file data.csv, with form feeds between them. It is
 * read, checked and designed. PMSIM_DATA names a scratch folder with a copy of the shipped data. */
#include <errno.h>
#include <gsl/gsl_errno.h>
#include <sys/stat.h>

#include "design/catalogue.h"
#include "fuzz.h"
#include "scenario/document.h"
#include "sim/setup.h"

/* Set while pmsim runs, and not while libFuzzer keeps its own files. */
static const char *confined_to;

static bool is_allowed(const char *path) {
    const size_t length = confined_to ? strlen(confined_to) : 0;
    if (!confined_to ||
        (strncmp(path, confined_to, length) == 0 && path[length] == '/' && !strstr(path, ".."))) {
        return true;
    }
    errno = ENOENT;
    return false;
}

/* The linker sends pmsim's calls through these, so that no file outside that folder exists for it.
 * NOLINTBEGIN(*-reserved-identifier, cert-dcl*, readability-identifier-naming) */
int __real_stat(const char *path, struct stat *status);
FILE *__real_fopen(const char *path, const char *mode);

int __wrap_stat(const char *path, struct stat *status) {
    return is_allowed(path) ? __real_stat(path, status) : -1;
}

FILE *__wrap_fopen(const char *path, const char *mode) {
    return is_allowed(path) ? __real_fopen(path, mode) : NULL;
}
/* NOLINTEND(*-reserved-identifier, cert-dcl*, readability-identifier-naming) */

static void set_up(const char *path, const char *text, const char *setting) {
    pm_document document;
    pm_error error = {0};
    if (accepted(pm_document_parse(&document, path, text, strlen(text), &error), &error)) {
        const pm_texts settings = {&setting, setting && *setting};
        pm_setup setup;
        accepted(pm_setup_from_document(&setup, &document, settings, &pm_built_in, &error), &error);
        pm_setup_free(&setup);
    }
    pm_document_free(&document);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    gsl_set_error_handler_off();
    const char *const folder = getenv("PMSIM_DATA");
    require(folder != NULL, "PMSIM_DATA names a scratch folder");
    pm_arena arena = {0};
    char *rest = terminated(&arena, data, size);
    const char *const text = strsep(&rest, "\f");
    const char *const setting = strsep(&rest, "\f");
    const char *const table = pm_format(&arena, "%s/data.csv", folder);
    if (rest) {
        FILE *const file = fopen(table, "wbe");
        require(file && fputs(rest, file) >= 0 && fclose(file) == 0, "data.csv is written");
    }
    confined_to = folder;
    set_up(pm_format(&arena, "%s/fuzzed.json", folder), text, setting);
    confined_to = NULL;
    remove(table);
    pm_arena_free(&arena);
    return 0;
}
