/* A temporary folder for tests that read files. Give the first two to cmocka_run_group_tests. */
#ifndef PM_TESTS_SANDBOX_H
#define PM_TESTS_SANDBOX_H

#include "support/testing.h"

/* Makes an empty folder the current one. */
int sandbox_enter(void **state);

/* Removes the folder and frees sandbox_arena. */
int sandbox_leave(void **state);

extern pm_arena sandbox_arena;

/* Both make the file's folder if it is missing, and return `path`. */
const char *sandbox_write(const char *path, const char *text);
const char *sandbox_write_encoded(const char *path, const char *text, const char *encoding);

/* `text` so many times over. */
char *sandbox_repeat(const char *text, size_t times);

#endif
