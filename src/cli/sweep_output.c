#include "cli/sweep_output.h"

#include "cli/common_options.h"
#include "cli/output.h"
#include "cli/terminal.h"

const pm_option pm_sweep_report_options[] = {
    {.name = "worst",
     .value = "COLUMN",
     .help = "the worst case has the greatest value here, or the least for min:COLUMN (default: "
             "the least margin to the expect list)"},
    {.name = "plot", .value = "COLUMN", .repeats = true, .help = "a column of sweep.csv to draw"},
    {.name = "strict", .help = "exit with 1 if any case fails, diverges or is refused"},
    {.include = pm_plot_options},
    {.include = pm_quiet_options},
    {0}};

bool pm_read_sweep_output_options(const pm_arguments *arguments,
                                  pm_sweep_output_options *output_options, pm_error *error) {
    *output_options = (pm_sweep_output_options){.worst = pm_option_text(arguments, "worst", NULL),
                                                .shown = pm_option_texts(arguments, "plot"),
                                                .wants_table = true,
                                                .wants_pictures = pm_wants_plots(arguments),
                                                .format = pm_wanted_format(arguments)};
    return output_options->shown.count <= PM_MAX_SHOWN ||
           PM_REFUSE(error, "--plot is given more than the limit of %d times", PM_MAX_SHOWN);
}

static bool conclude(const pm_arguments *arguments, const pm_journal *journal,
                     const pm_sweep_summary *summary, pm_error *error) {
    const size_t diverged = summary->verdicts[PM_CASE_DIVERGED];
    const size_t lost = diverged + summary->verdicts[PM_CASE_REFUSED];
    const size_t bad = lost + summary->verdicts[PM_CASE_FAIL];
    if (summary->failures && pm_is_quiet(arguments)) {
        pm_warn("warning: %s", summary->failures);
    }
    if (lost == journal->heading.cases) {
        pm_error_set(error, diverged ? PM_RUN_FAILED : PM_BAD_INPUT, "no case has any results");
        return false;
    }
    if (bad && pm_option_given(arguments, "strict")) {
        pm_error_set(error, PM_CHECK_FAILED, "%zu of %zu cases did not pass", bad, journal->slots);
        return false;
    }
    return true;
}

bool pm_finish_sweep_output(const pm_arguments *arguments, pm_journal *journal,
                            const pm_sweep_output_options *output_options, pm_output *output,
                            pm_error *error) {
    if (*journal->earlier_release.name) {
        pm_warn("warning: some rows are from pmsim %s, and its plug-ins if any, and the others "
                "from a later build; sweep with --fresh to run them all with this one",
                journal->earlier_release.name);
    }
    pm_sweep_summary summary;
    output->is_durable = true; /* the journal that is replaced may hold hours of work */
    if (!pm_write_sweep(arguments->arena, journal, output_options, output, &summary, error)) {
        const pm_error cause = *error;
        pm_error_set(error, cause.status, "%s\nThe cases are kept, and need not run again.",
                     cause.message);
        return false;
    }
    return pm_finish_output(arguments, output, summary.text, error) &&
           conclude(arguments, journal, &summary, error);
}
