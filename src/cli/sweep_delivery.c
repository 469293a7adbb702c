#include "cli/sweep_delivery.h"

#include "cli/common_options.h"
#include "cli/delivery.h"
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

bool pm_wanted_publishing(const pm_arguments *arguments, pm_publishing *publishing,
                          pm_error *error) {
    *publishing = (pm_publishing){.worst = pm_option_text(arguments, "worst", NULL),
                                  .shown = pm_option_texts(arguments, "plot"),
                                  .wants_table = true,
                                  .wants_pictures = pm_wants_plots(arguments),
                                  .format = pm_wanted_format(arguments)};
    return publishing->shown.count <= PM_MAX_SHOWN ||
           PM_REFUSE(error, "--plot is given more than the limit of %d times", PM_MAX_SHOWN);
}

static bool conclude(const pm_arguments *arguments, const pm_journal *journal,
                     const pm_digest *digest, pm_error *error) {
    const size_t diverged = digest->verdicts[PM_CASE_DIVERGED];
    const size_t lost = diverged + digest->verdicts[PM_CASE_REFUSED];
    const size_t bad = lost + digest->verdicts[PM_CASE_FAIL];
    if (digest->trouble && pm_is_quiet(arguments)) {
        pm_warn("warning: %s", digest->trouble);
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

bool pm_deliver_sweep(const pm_arguments *arguments, pm_journal *journal,
                      const pm_publishing *publishing, pm_output *output, pm_error *error) {
    pm_digest digest;
    if (!pm_publish_sweep(arguments->arena, journal, publishing, output, &digest, error)) {
        const pm_error cause = *error;
        pm_error_set(error, cause.status, "%s\nThe cases are kept, and need not run again.",
                     cause.message);
        return false;
    }
    return pm_deliver(arguments, output, digest.text, error) &&
           conclude(arguments, journal, &digest, error);
}
