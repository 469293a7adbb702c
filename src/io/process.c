#include "io/process.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "io/paths.h"

/* An absolute path, because the program starts in another folder. */
static const char *locate(pm_arena *arena, const char *program) {
    const char *at = getenv("PATH");
    for (at = at ? at : "/usr/bin:/bin"; *at; at += *at == ':') {
        const int length = (int)strcspn(at, ":");
        const char *const folder = pm_absolute_path(arena, pm_format(arena, "%.*s", length, at));
        const char *const path = pm_format(arena, "%s/%s", folder, program);
        if (length && pm_is_file(path) && access(path, X_OK) == 0) {
            return path;
        }
        at += length;
    }
    return NULL;
}

bool pm_is_on_path(const char *program) {
    pm_arena scratch = {0};
    const bool found = locate(&scratch, program) != NULL;
    pm_arena_free(&scratch);
    return found;
}

static int start(const char *folder, const char *const *arguments, int messages, pid_t *child) {
    pm_arena scratch = {0};
    const char *const path = locate(&scratch, arguments[0]);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, messages, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, messages, STDERR_FILENO);
    posix_spawn_file_actions_addchdir_np(&actions, folder);
    const int cause =
        path ? posix_spawn(child, path, &actions, NULL, (char *const *)arguments, environ) : ENOENT;
    posix_spawn_file_actions_destroy(&actions);
    pm_arena_free(&scratch);
    return cause;
}

static void read_messages(int from, char *text, size_t size) {
    size_t kept = 0;
    char block[1024];
    for (ssize_t length = 0; (length = read(from, block, sizeof block)) != 0;) {
        if (length < 0 && errno != EINTR) {
            break;
        }
        for (ssize_t i = 0; i < length && kept + 1 < size; i++) {
            text[kept++] = block[i];
        }
    }
    while (kept && text[kept - 1] == '\n') {
        kept--;
    }
    text[kept] = '\0';
}

bool pm_run_program(const char *folder, const char *const *arguments, pm_error *error) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return PM_FAIL(error, "%s cannot be started: %s", arguments[0], strerror(errno));
    }
    pid_t child = 0;
    const int cause = start(folder, arguments, ends[1], &child);
    close(ends[1]);
    char messages[900];
    read_messages(ends[0], messages, sizeof messages);
    close(ends[0]);
    if (cause != 0) {
        return PM_FAIL(error, "%s cannot be started: %s", arguments[0], strerror(cause));
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    return (WIFEXITED(status) && WEXITSTATUS(status) == 0) ||
           PM_FAIL(error, "%s failed%s%s", arguments[0], *messages ? ": " : "", messages);
}
