/* The first line of a journal: which sweep its rows belong to, and what it takes to present them
 * without the scenario. */
#ifndef PM_SWEEP_HEADING_H
#define PM_SWEEP_HEADING_H

#include "tools/sweep/sweep.h"

/* Hashes of all that a sweep's results depend on. Folders and comments play no part, so machines
 * that mount the same files at different places agree. */

/* Of the scenario with its settings, and of every file that it or a listed value names. */
const char *pm_input_fingerprint(pm_arena *arena, const pm_sweep *sweep);

/* Shard `index`, from 1, has every `count`th case, so that all get a like share of the slow ones.
 */
typedef struct {
    size_t index, count;
} pm_shard;

typedef struct {
    const char *key, *unit;
    size_t count; /* of values; 1 for a distribution */
    bool is_random, is_log;
} pm_varied_key;

typedef struct {
    const char *program, *input, *choice; /* fingerprints */
    size_t cases;                         /* of the whole sweep */
    pm_shard shard;
    const char *title;
    const char *command; /* "pmsim run" with what all cases share, quoted for a shell */
    PM_LIST_OF(pm_varied_key) keys;
} pm_heading;

/* `plug_in_options` are words of the command line, each option followed by its file. */
pm_heading pm_heading_of(pm_arena *arena, const pm_sweep *sweep, pm_shard shard,
                         pm_texts plug_in_options);

char *pm_heading_line(pm_arena *arena, const pm_heading *heading);

/* False if the line is no heading of this format. The heading points into the line. */
bool pm_heading_read(pm_arena *arena, char *line, pm_heading *heading);

/* How two sweeps differ, in words, whatever their shards; NULL if they are the same. */
const char *pm_heading_difference(const pm_heading *a, const pm_heading *b);

typedef struct {
    char name[16]; /* such as "1.1"; "" for none */
} pm_release;

/* The earlier of the releases that wrote two fingerprints of programs, or none if it is the same.
 * Another release is no difference, so that an upgrade does not cost a sweep that is under way. */
pm_release pm_earlier_release(const char *program, const char *other_program);

/* The number of the shard's cases. */
size_t pm_heading_rows(const pm_heading *heading);

#endif
