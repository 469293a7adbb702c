#include "cli/provenance.h"

#include <limits.h>
#include <string.h>

#include "cli/terminal.h"
#include "scenario/shipped.h"

static const char *read_note(pm_arena *arena, const char *path) {
    char *const text = PM_NEW(arena, char, PATH_MAX + 1);
    FILE *const file = fopen(path, "re");
    if (file) {
        text[fread(text, 1, PATH_MAX, file)] = '\0';
        fclose(file);
    }
    return text;
}

void pm_note_provenance(const pm_arguments *arguments, const pm_output *output) {
    pm_arena *const arena = arguments->arena;
    const char *const folder = output->folder;
    const char *const slash = strrchr(folder, '/');
    const char *source = NULL;
    pm_error ignored;
    if (pm_option_given(arguments, "output") || !slash || !arguments->operands.count ||
        !pm_find_scenario(arena, arguments->operands.items[0], &source, &ignored)) {
        return;
    }
    source = pm_absolute_path(arena, source);
    const char *const note =
        pm_path_beside(arena, folder, pm_format(arena, ".%s.source", slash + 1));
    const char *const earlier = read_note(arena, note);
    if (!output->made_folders.count && strcmp(earlier, source) != 0 && pm_is_file(earlier)) {
        pm_warn("warning: %s held the results of %s, which has the same name; -o DIR keeps both",
                folder, earlier);
    }
    (void)pm_replace_file(note, source, &ignored); /* the results stand without it */
}
