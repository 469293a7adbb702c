#include "tools/sweep/merge.h"

#include <string.h>

#include "tools/sweep/heading.h"

enum { MOST_PROBLEMS_NAMED = 5, MOST_GAPS_NAMED = 40 };

typedef struct {
    pm_arena *arena;
    pm_heading first; /* the sweep that the others are held to */
    const char *first_path;
    const char **sources; /* for each shard, the journal that gave it */
    pm_texts programs;    /* the fingerprint of one build of each release */
    pm_texts problems;
} merger;

static void search(pm_arena *arena, const char *folder, pm_texts *journals) {
    const pm_texts found = pm_find_files(arena, folder, ".journal");
    const size_t before = journals->count;
    for (size_t i = 0; i < found.count; i++) {
        if (!pm_ends_with(found.items[i], "/sweep.journal")) {
            pm_texts_add(arena, journals, found.items[i]);
        }
    }
    /* That of an unsharded sweep counts only where there are no shards. */
    const bool has_shards = journals->count > before;
    for (size_t i = 0; !has_shards && i < found.count; i++) {
        pm_texts_add(arena, journals, found.items[i]);
    }
}

bool pm_find_journals(pm_arena *arena, pm_texts paths, pm_texts *journals, pm_error *error) {
    for (size_t i = 0; i < paths.count; i++) {
        const char *const path = paths.items[i];
        const size_t before = journals->count;
        if (pm_is_folder(path)) {
            search(arena, path, journals);
        } else if (!pm_is_file(path)) {
            return PM_REFUSE(error, "%s: no such file or folder", path);
        } else if (pm_ends_with(path, ".csv")) { /* a shard's table stands for its folder */
            search(arena, pm_folder_of(arena, path), journals);
        } else {
            pm_texts_add(arena, journals, path);
        }
        if (journals->count == before) {
            return PM_REFUSE(
                error, "%s: holds no shard; pmsim sweep leaves each as a .journal file", path);
        }
    }
    return true;
}

static bool begin(merger *merge, const pm_journal *shard, const char *path, pm_journal *whole,
                  pm_error *error) {
    /* By way of its line, so that the copy outlives the shard. */
    pm_heading_read(merge->arena, pm_heading_line(merge->arena, &shard->heading), &merge->first);
    merge->first_path = pm_format(merge->arena, "%s", shard->path);
    merge->sources = PM_NEW(merge->arena, const char *, merge->first.shard.count);
    pm_heading heading = merge->first;
    heading.shard = (pm_shard){1, 1};
    return pm_journal_open(whole, path, &heading, true, error);
}

/* The build that a shard must agree with: the first that was met of its release. */
static const char *first_of_release(merger *merge, const char *program) {
    for (size_t i = 0; i < merge->programs.count; i++) {
        if (!*pm_earlier_release(merge->programs.items[i], program).name) {
            return merge->programs.items[i];
        }
    }
    pm_texts_add(merge->arena, &merge->programs, pm_format(merge->arena, "%s", program));
    return merge->programs.items[merge->programs.count - 1];
}

/* NULL if the shard is whole and wanted. */
static const char *problem_of(merger *merge, const pm_journal *shard) {
    pm_arena *const arena = merge->arena;
    const pm_shard place = shard->heading.shard;
    merge->first.program = first_of_release(merge, shard->heading.program);
    const char *difference = pm_heading_difference(&merge->first, &shard->heading);
    if (!difference && place.count != merge->first.shard.count) {
        difference = pm_format(arena, "one of %zu shards, not of %zu", place.count,
                               merge->first.shard.count);
    }
    if (difference) {
        return pm_format(arena, "foreign: %s is of another sweep than %s (%s)", shard->path,
                         merge->first_path, difference);
    }
    const char **const source = &merge->sources[place.index - 1];
    if (*source) {
        return pm_format(arena, "doubled: shard %zu/%zu is both %s and %s", place.index,
                         place.count, *source, shard->path);
    }
    *source = pm_format(arena, "%s", shard->path);
    if (shard->filled < shard->slots) {
        return pm_format(arena, "unfinished: %s has %zu of its %zu cases; run shard %zu/%zu again",
                         shard->path, shard->filled, shard->slots, place.index, place.count);
    }
    return NULL;
}

static bool absorb(merger *merge, pm_journal *shard, pm_journal *whole, pm_error *error) {
    const char *const problem = problem_of(merge, shard);
    if (problem) {
        pm_texts_add(merge->arena, &merge->problems, problem);
    }
    if (merge->programs.count > 1) {
        whole->earlier_release =
            pm_earlier_release(merge->programs.items[0], merge->programs.items[1]);
    }
    bool ok = true;
    for (size_t slot = 0; ok && !merge->problems.count && slot < shard->slots; slot++) {
        ok = pm_journal_fetch(shard, slot, error) &&
             pm_journal_add(whole, pm_journal_case(shard, slot), shard->line, error);
    }
    return ok;
}

/* As "2,5-7", which is how Slurm takes the tasks of an array. "" for none. */
static const char *missing_shards(const merger *merge) {
    const size_t count = merge->first.shard.count;
    const char *list = "";
    size_t gaps = 0;
    for (size_t i = 0; i < count; i++) {
        if (merge->sources[i]) {
            continue;
        }
        if (++gaps > MOST_GAPS_NAMED) {
            return pm_format(merge->arena, "%s and more", list);
        }
        const size_t first = i;
        while (i + 1 < count && !merge->sources[i + 1]) {
            i++;
        }
        list = pm_append(merge->arena, list, ",", pm_format(merge->arena, "%zu", first + 1));
        list = i > first ? pm_format(merge->arena, "%s-%zu", list, i + 1) : list;
    }
    return list;
}

static bool conclude(const merger *merge, pm_error *error) {
    const char *const missing = missing_shards(merge);
    const char *text = *missing ? pm_format(merge->arena, "missing: shard %s of %zu", missing,
                                            merge->first.shard.count)
                                : "";
    for (size_t i = 0; i < merge->problems.count && i <= MOST_PROBLEMS_NAMED; i++) {
        text = pm_append(merge->arena, text, "\n  ",
                         i < MOST_PROBLEMS_NAMED
                             ? merge->problems.items[i]
                             : pm_format(merge->arena, "and %zu more", merge->problems.count - i));
    }
    return !*text || PM_REFUSE(error, "the shards do not make one whole sweep:\n  %s", text);
}

bool pm_merge_journals(pm_arena *arena, pm_texts journals, const char *path, pm_journal *whole,
                       pm_error *error) {
    *whole = (pm_journal){0};
    merger merge = {.arena = arena};
    bool ok = true;
    /* One at a time: there may be more shards than a process can have files open. */
    for (size_t i = 0; ok && i < journals.count; i++) {
        pm_journal shard;
        ok = pm_journal_read(&shard, journals.items[i], error) &&
             (i > 0 || begin(&merge, &shard, path, whole, error)) &&
             absorb(&merge, &shard, whole, error);
        pm_journal_close(&shard);
    }
    return ok && conclude(&merge, error);
}
