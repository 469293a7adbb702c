#include "cli/output.h"

#include <limits.h>
#include <string.h>

#include "cli/common_options.h"
#include "cli/interrupt.h"
#include "cli/terminal.h"
#include "run/report/files.h"
#include "run/report/text.h"
#include "scenario/shipped.h"

/* Two inputs of one name share a default output folder. This tells when one takes it over. */

static const char *read_note(pm_arena *arena, const char *path) {
    char *const text = PM_NEW(arena, char, PATH_MAX + 1);
    FILE *const file = fopen(path, "re");
    if (file) {
        text[fread(text, 1, PATH_MAX, file)] = '\0';
        fclose(file);
    }
    return text;
}

/* Notes beside a default folder which file its results come from. Returns the other file whose
 * results they have replaced, or NULL. The note is not in the folder, so that equal runs give equal
 * folders. */
static const char *note_provenance(const pm_arguments *arguments, const pm_output *output) {
    pm_arena *const arena = arguments->arena;
    const char *const folder = output->folder;
    const char *const slash = strrchr(folder, '/');
    const char *source = NULL;
    pm_error ignored;
    if (pm_option_given(arguments, "output") || !slash || !arguments->operands.count ||
        !pm_find_scenario(arena, arguments->operands.items[0], &source, &ignored)) {
        return NULL;
    }
    source = pm_absolute_path(arena, source);
    const char *const note =
        pm_path_beside(arena, folder, pm_format(arena, ".%s.source", slash + 1));
    const char *const earlier = read_note(arena, note);
    if (strcmp(earlier, source) == 0) {
        return NULL;
    }
    (void)pm_replace_note(note, source, &ignored); /* the results stand without it */
    return !output->made_folders.count && pm_is_file(earlier) ? earlier : NULL;
}

enum { MOST_FILES_NAMED = 8 };

static void print_files(pm_arena *arena, const pm_output *output) {
    const char *names = "";
    for (size_t i = 0; i < output->names.count; i++) {
        const char *const name = output->names.items[i];
        if (output->lacks_gnuplot || !pm_ends_with(name, ".gp")) {
            names = pm_append(arena, names, ", ", name);
        }
        if (i > 2 * (size_t)MOST_FILES_NAMED) {
            names = pm_format(arena, "%zu files", output->names.count);
            break;
        }
    }
    pm_print("Wrote %s: %s\n", output->folder, names);
}

bool pm_finish_output(const pm_arguments *arguments, pm_output *output, const char *report,
                      pm_error *error) {
    if (pm_is_interrupted()) {
        return PM_FAIL(error, "interrupted");
    }
    const bool ok = pm_output_commit(output, error);
    const char *const namesake = output->is_committed ? note_provenance(arguments, output) : NULL;
    pm_output_unlock(output); /* printing may wait long for a pager */
    if (output->is_committed && !pm_is_quiet(arguments)) {
        pm_print("%s%s", report ? report : "", report ? "\n" : "");
        print_files(arguments->arena, output);
    }
    if (namesake) {
        pm_warn("warning: %s held the results of %s, which has the same name; -o DIR keeps both",
                output->folder, namesake);
    }
    if (output->is_committed && output->lacks_gnuplot) {
        pm_warn("gnuplot is not installed, so there are no pictures; the data and the .gp scripts "
                "that draw them are written");
    }
    return ok;
}

/* What --quiet must not hide. */
static void print_warnings(pm_arena *arena, const pm_results *results) {
    for (size_t i = 0; i < results->outcome.warnings.count; i++) {
        const char *const warning = results->outcome.warnings.items[i];
        if (!pm_starts_with(warning, PM_STIFF_WARNING)) { /* that one came before the run */
            pm_warn("warning: %s", warning);
        }
    }
    for (size_t i = 0; i < results->verdicts.count; i++) {
        if (!results->verdicts.items[i].passed) {
            pm_warn("%s", pm_verdict_text(arena, &results->verdicts.items[i]));
        }
    }
}

bool pm_finish_run_output(const pm_arguments *arguments, pm_output *output, const pm_setup *setup,
                          const pm_results *results, pm_error *error) {
    const pm_report_options options = {pm_wants_plots(arguments), pm_wanted_format(arguments)};
    if (!pm_report_write(output, setup, results, &options, error) ||
        !pm_finish_output(arguments, output, pm_report_text(arguments->arena, setup, results),
                          error)) {
        return false;
    }
    return pm_finish_verdicts(arguments, results, error);
}

bool pm_finish_verdicts(const pm_arguments *arguments, const pm_results *results, pm_error *error) {
    if (pm_is_quiet(arguments)) {
        print_warnings(arguments->arena, results);
    }
    if (results->failed) {
        pm_error_set(error, PM_CHECK_FAILED, "%zu of %zu expect entries failed", results->failed,
                     results->verdicts.count);
    }
    return !results->failed;
}
