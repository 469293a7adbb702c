/* The file that takes each row the moment its case ends, in any order. Every line has a checksum,
 * so a line that a kill or a full disk has torn is only a case to run again. */
#ifndef PM_SWEEP_JOURNAL_H
#define PM_SWEEP_JOURNAL_H

#include <stdio.h>
#include <sys/types.h>

#include "tools/sweep/heading.h"
#include "tools/sweep/row.h"

/* A slot is a case's place among those of the shard. */
typedef struct {
    const char *path;
    pm_heading heading;
    size_t slots, filled;
    off_t *offsets;             /* of each slot's line; 0 for none */
    pm_release earlier_release; /* if its rows stand beside those of a later one */

    FILE *file;
    off_t end;
    char *line; /* the last that was read */
    size_t line_room;
    pm_arena arena;
} pm_journal;

/* "sweep.journal", or "shard-I-of-N.journal". */
const char *pm_journal_name(pm_arena *arena, pm_shard shard);

/* Opens a journal to add to it, and keeps other processes out. It keeps the rows of the same sweep,
 * unless `afresh`. A different sweep is replaced if it is finished, and else refused. Close the
 * journal whether or not this succeeds. */
bool pm_journal_open(pm_journal *journal, const char *path, const pm_heading *heading, bool afresh,
                     pm_error *error);

/* Opens any journal to read it. Close it whether or not this succeeds. */
bool pm_journal_read(pm_journal *journal, const char *path, pm_error *error);
void pm_journal_close(pm_journal *journal);

size_t pm_journal_case(const pm_journal *journal, size_t slot);

/* One thread at a time. */
bool pm_journal_add(pm_journal *journal, size_t slot, const char *line, pm_error *error);

/* Puts a filled slot's line in `journal->line`. */
bool pm_journal_fetch(pm_journal *journal, size_t slot, pm_error *error);

/* The same as a row, which lasts until the next is fetched. */
bool pm_journal_row(pm_journal *journal, size_t slot, pm_arena *arena, pm_sweep_row *row,
                    pm_error *error);

#endif
