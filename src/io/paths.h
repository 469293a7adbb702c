/* File names, folders, and where the shipped data is. */
#ifndef PM_IO_PATHS_H
#define PM_IO_PATHS_H

#include "io/arena.h"

typedef struct {
    const char **items;
    size_t count;
} pm_texts;

bool pm_is_file(const char *path);
bool pm_is_folder(const char *path);
bool pm_ends_with(const char *text, const char *ending);

char *pm_folder_of(pm_arena *arena, const char *path);

/* The last part of a path, less its extension. */
char *pm_stem_of(pm_arena *arena, const char *path);

/* `path` as the file `origin` means it. An absolute path stays as it is. */
char *pm_path_beside(pm_arena *arena, const char *origin, const char *path);

/* Without links or dots if the file exists; otherwise as given. */
char *pm_absolute_path(pm_arena *arena, const char *path);

/* A path under the folder that holds models/, scenarios/ and scripts/. */
char *pm_data_path(pm_arena *arena, const char *relative);

/* All files below `folder` whose names end so, sorted. Hidden entries are passed over. */
pm_texts pm_find_files(pm_arena *arena, const char *folder, const char *ending);

void pm_texts_add(pm_arena *arena, pm_texts *texts, const char *text);

#endif
