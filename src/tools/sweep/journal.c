#include "tools/sweep/journal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/sweep/fields.h"

const char *pm_journal_name(pm_arena *arena, pm_shard shard) {
    return shard.count == 1
               ? "sweep.journal"
               : pm_format(arena, "shard-%zu-of-%zu.journal", shard.index, shard.count);
}

size_t pm_journal_case(const pm_journal *journal, size_t slot) {
    return slot * journal->heading.shard.count + journal->heading.shard.index - 1;
}

static bool fail_to(const char *verb, const pm_journal *journal, pm_error *error) {
    return PM_FAIL(error, "%s: cannot be %s: %s", journal->path, verb, strerror(errno));
}

static bool start(pm_journal *journal, const char *path, const char *mode, pm_error *error) {
    *journal = (pm_journal){0};
    journal->path = pm_format(&journal->arena, "%s", path);
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        return PM_REFUSE(error, "%s: is not a plain file", path);
    }
    journal->file = fopen(path, mode);
    return journal->file || fail_to(*mode == 'r' ? "read" : "written", journal, error);
}

static void adopt(pm_journal *journal, const pm_heading *heading) {
    journal->heading = *heading;
    journal->slots = pm_heading_rows(heading);
    journal->offsets = PM_NEW(&journal->arena, off_t, journal->slots);
    journal->filled = 0;
}

/* The length of the next line, or 0 if it has no end. */
static size_t next_line(pm_journal *journal) {
    const ssize_t length = getline(&journal->line, &journal->line_room, journal->file);
    return length > 0 && journal->line[length - 1] == '\n' ? (size_t)length : 0;
}

static void note_row(pm_journal *journal) {
    const char *const tab = strchr(journal->line, '\t');
    const size_t index = tab ? strtoul(tab, NULL, 10) : journal->heading.cases;
    const size_t slot = index / journal->heading.shard.count;
    if (slot < journal->slots && pm_journal_case(journal, slot) == index &&
        !journal->offsets[slot]) {
        journal->offsets[slot] = journal->end;
        journal->filled++;
    }
}

/* Leaves `end` at 0 if not even the heading was written. */
static bool scan(pm_journal *journal, pm_error *error) {
    rewind(journal->file);
    size_t length = next_line(journal);
    if (length) {
        pm_heading heading;
        if (!pm_heading_read(&journal->arena, pm_format(&journal->arena, "%s", journal->line),
                             &heading)) {
            return PM_REFUSE(error, "%s: is not a journal that this pmsim reads", journal->path);
        }
        adopt(journal, &heading);
        for (journal->end = (off_t)length; (length = next_line(journal));
             journal->end += (off_t)length) {
            if (pm_fields_are_sound(journal->line, length)) {
                note_row(journal);
            }
        }
    }
    return !ferror(journal->file) || fail_to("read", journal, error);
}

bool pm_journal_read(pm_journal *journal, const char *path, pm_error *error) {
    return start(journal, path, "re", error) && scan(journal, error) &&
           (journal->end || PM_REFUSE(error, "%s: is empty; run that shard again", path));
}

/* Past stdio, so that the line is the kernel's when this returns, and outlives the process. */
static bool append(pm_journal *journal, const char *line, pm_error *error) {
    for (size_t left = strlen(line); left;) {
        const ssize_t written = write(fileno(journal->file), line, left);
        if (written < 0 && errno != EINTR) {
            return fail_to("written", journal, error);
        }
        const size_t done = written < 0 ? 0 : (size_t)written;
        line += done;
        left -= done;
        journal->end += (off_t)done;
    }
    return true;
}

/* Sets `end` to 0 unless the rows are of use. */
static bool judge_earlier(pm_journal *journal, const pm_heading *heading, pm_error *error) {
    const pm_shard shard = journal->heading.shard;
    const char *difference = pm_heading_difference(&journal->heading, heading);
    if (shard.index != heading->shard.index || shard.count != heading->shard.count) {
        difference = "it is another shard";
    }
    const bool is_under_way = journal->filled && journal->filled < journal->slots;
    if (difference && is_under_way) {
        return PM_REFUSE(error,
                         "%s: holds %zu of the %zu cases of a different sweep (%s); finish that "
                         "one, name another folder with -o, or discard it with --fresh",
                         journal->path, journal->filled, journal->slots, difference);
    }
    /* A finished sweep of an older release is run again, since that is what the command asks. */
    const pm_release earlier = pm_earlier_release(journal->heading.program, heading->program);
    if (is_under_way) {
        journal->earlier_release = earlier;
    } else if (difference || *earlier.name) {
        journal->end = 0;
    }
    return true;
}

bool pm_journal_open(pm_journal *journal, const char *path, const pm_heading *heading, bool afresh,
                     pm_error *error) {
    if (!start(journal, path, "a+e", error)) {
        return false;
    }
    /* Some cluster file systems have no locks, which must not stop the work. */
    if (flock(fileno(journal->file), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        return PM_FAIL(error, "%s: another pmsim is running this sweep now", path);
    }
    if (!afresh &&
        (!scan(journal, error) || (journal->end && !judge_earlier(journal, heading, error)))) {
        return false;
    }
    if (ftruncate(fileno(journal->file), journal->end) != 0) {
        return fail_to("written", journal, error);
    }
    fflush(journal->file); /* drops what stdio has read of the part that is now gone */
    if (journal->end) {
        journal->heading = *heading; /* the scenario's path may have been typed otherwise */
        return true;
    }
    adopt(journal, heading);
    return append(journal, pm_heading_line(&journal->arena, heading), error);
}

void pm_journal_close(pm_journal *journal) {
    if (journal->file) {
        fclose(journal->file);
    }
    free(journal->line);
    pm_arena_free(&journal->arena);
    *journal = (pm_journal){0};
}

bool pm_journal_add(pm_journal *journal, size_t slot, const char *line, pm_error *error) {
    const off_t offset = journal->end;
    if (!append(journal, line, error)) {
        return false;
    }
    journal->offsets[slot] = offset;
    journal->filled++;
    return true;
}

bool pm_journal_fetch(pm_journal *journal, size_t slot, pm_error *error) {
    const size_t length =
        fseeko(journal->file, journal->offsets[slot], SEEK_SET) == 0 ? next_line(journal) : 0;
    return (length && pm_fields_are_sound(journal->line, length)) ||
           PM_FAIL(error, "%s: has been changed while in use; run the sweep again", journal->path);
}

bool pm_journal_row(pm_journal *journal, size_t slot, pm_arena *arena, pm_sweep_row *row,
                    pm_error *error) {
    if (!pm_journal_fetch(journal, slot, error)) {
        return false;
    }
    *row = pm_row_read(arena, journal->line, journal->heading.keys.count);
    return true;
}
