#include "cli/delivery.h"

#include "cli/common_options.h"
#include "cli/interrupt.h"
#include "cli/provenance.h"
#include "cli/terminal.h"
#include "report/report.h"
#include "report/text.h"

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

bool pm_deliver(const pm_arguments *arguments, pm_output *output, const char *report,
                pm_error *error) {
    if (pm_is_interrupted()) {
        return PM_FAIL(error, "interrupted");
    }
    const bool ok = pm_output_commit(output, error);
    if (output->is_committed && !pm_is_quiet(arguments)) {
        pm_print("%s%s", report ? report : "", report ? "\n" : "");
        print_files(arguments->arena, output);
    }
    if (output->is_committed) {
        pm_note_provenance(arguments, output);
    }
    if (output->is_committed && output->lacks_gnuplot) {
        pm_warn("gnuplot is not installed, so there are no pictures; the data and the .gp scripts "
                "that draw them are written");
    }
    return ok;
}

/* What --quiet must not hide. */
static void warn_of_trouble(pm_arena *arena, const pm_results *results) {
    for (size_t i = 0; i < results->outcome.warnings.count; i++) {
        pm_warn("warning: %s", results->outcome.warnings.items[i]);
    }
    for (size_t i = 0; i < results->verdicts.count; i++) {
        if (!results->verdicts.items[i].passed) {
            pm_warn("%s", pm_verdict_text(arena, &results->verdicts.items[i]));
        }
    }
}

bool pm_deliver_results(const pm_arguments *arguments, pm_output *output, const pm_setup *setup,
                        const pm_results *results, pm_error *error) {
    const pm_report_options options = {pm_wants_plots(arguments), pm_wanted_format(arguments)};
    if (!pm_report_write(output, setup, results, &options, error) ||
        !pm_deliver(arguments, output, pm_report_text(arguments->arena, setup, results), error)) {
        return false;
    }
    if (pm_is_quiet(arguments)) {
        warn_of_trouble(arguments->arena, results);
    }
    if (results->failed) {
        pm_error_set(error, PM_CHECK_FAILED, "%zu of %zu expect entries failed", results->failed,
                     results->verdicts.count);
    }
    return !results->failed;
}
