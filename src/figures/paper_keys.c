#include "figures/paper_keys.h"

#include "design/note.h"
#include "figures/paper.h"
#include "io/plot.h"

static const char *const styles[] = {"line", "dashes", "spectrum", "bars", NULL};
static const char *const rules[] = {"about", "equal", "at_most", "at_least", NULL};

/* clang-format off */
#define WINDOW_KEYS(type)                                                                          \
    {PM_KEY(type, scenario, TEXT), .help = "a file in the paper's folder, without .json"},         \
    {PM_KEY(type, from, NUMBER), .unit = "s", PM_NOT_NEGATIVE, PM_OPTIONAL, .help = "start"},      \
    {PM_KEY(type, to, NUMBER), .unit = "s", PM_NOT_NEGATIVE, PM_OPTIONAL, .help = "end"}

/* For a struct whose first member is a pm_measure. */
#define SIGNAL_KEYS                                                                                \
    WINDOW_KEYS(pm_measure),                                                                       \
    {PM_KEY(pm_measure, set, TEXTS), .help = "changes to the scenario, as for --set"},             \
    {PM_KEY(pm_measure, signal, TEXT), .help = "a signal's name"},                                 \
    {PM_KEY(pm_measure, metric, CHOICE), .choices = pm_metric_names, PM_OPTIONAL,                  \
     .help = "as in an expect entry"},                                                             \
    {PM_KEY(pm_measure, order, WHOLE), PM_RANGE(0, PM_MAX_ORDERS), PM_OPTIONAL,                    \
     .help = "as in an expect entry"},                                                             \
    {PM_KEY(pm_measure, angle, CHOICE), .choices = pm_angle_names, PM_OPTIONAL,                    \
     .help = "as in an expect entry"}
/* clang-format on */

static const pm_key curve_keys[] = {
    SIGNAL_KEYS,
    {PM_KEY(pm_figure_curve, label, TEXT), .help = "in the legend"},
    {PM_KEY(pm_figure_curve, style, CHOICE), .choices = styles,
     .help = "over time; the scenario's spectrum of the signal; or a metric of several scenarios"},
    {PM_KEY(pm_figure_curve, scenarios, TEXTS), .help = "one for each bar"},
    {PM_KEY(pm_figure_curve, scale, NUMBER), .fallback = 1, .help = "multiplies the values"},
    {PM_KEY(pm_figure_curve, offset, NUMBER), .help = "is added after that"},
    {PM_KEY(pm_figure_curve, mean_over, NUMBER), .unit = "s", PM_NOT_NEGATIVE,
     .help = "draw the mean of the samples in each stretch of this length"},
    {0}};

static const pm_key panel_keys[] = {
    WINDOW_KEYS(pm_figure_panel),
    {PM_KEY(pm_figure_panel, title, TEXT), .help = "above the panel"},
    {PM_KEY(pm_figure_panel, label, TEXT), .required = true, .help = "of the y axis"},
    {PM_KEY(pm_figure_panel, unit, TEXT), .help = "of the y axis; by default the signal's"},
    {PM_KEY(pm_figure_panel, min, NUMBER), .help = "of the y axis"},
    {PM_KEY(pm_figure_panel, max, NUMBER), .help = "of the y axis"},
    {PM_KEY(pm_figure_panel, time_unit, TEXT), .help = "of the x axis; by default s"},
    {PM_KEY(pm_figure_panel, origin, NUMBER), .unit = "s", .help = "the time that is shown as 0"},
    {PM_KEY(pm_figure_panel, ticks, TEXTS), .help = "names under the bars"},
    {PM_KEY(pm_figure_panel, curves, LIST), .keys = curve_keys, .size = sizeof(pm_figure_curve),
     .required = true, .min_count = 1, .max_count = PM_MAX_SERIES, .help = "what is drawn"},
    {0}};

static const pm_key figure_keys[] = {
    WINDOW_KEYS(pm_figure),
    {PM_KEY(pm_figure, number, WHOLE), PM_RANGE(1, 999), PM_OPTIONAL, .help = "in the paper"},
    {PM_KEY(pm_figure, name, TEXT), .help = "of the files of a figure that the paper lacks"},
    {PM_KEY(pm_figure, title, TEXT), .required = true, .help = "on the picture"},
    {PM_KEY(pm_figure, caption, TEXT), .help = "under it, on the page"},
    {PM_KEY(pm_figure, columns, WHOLE), PM_RANGE(1, 2), .fallback = 1, .help = "of panels"},
    {PM_KEY(pm_figure, panels, LIST), .keys = panel_keys, .size = sizeof(pm_figure_panel),
     .required = true, .min_count = 1, .max_count = 16, .help = "row by row"},
    {0}};

static const pm_key divisor_keys[] = {SIGNAL_KEYS, {0}};

static const pm_key claim_keys[] = {
    SIGNAL_KEYS,
    {PM_KEY(pm_measure, note, TEXT), .help = "or a result of the design, as OWNER.NAME"},
    {PM_KEY(pm_measure, entry, WHOLE), PM_RANGE(0, PM_MAX_NOTE_VALUES - 1),
     .help = "of that result"},
    {PM_KEY(pm_measure, imaginary, FLAG), .help = "take the size of its imaginary part"},
    {PM_KEY(pm_claim, distance_from, TEXT), .help = "take the distance from this quantity"},
    {PM_KEY(pm_claim, per, TEXT), .help = "divide by this quantity"},
    {PM_KEY(pm_claim, over, SECTION), .keys = divisor_keys,
     .help = "or by the same measure with these keys changed"},
    {PM_KEY(pm_claim, what, TEXT), .required = true, .help = "names the row"},
    {PM_KEY(pm_claim, paper, NUMBER), .required = true, .help = "the paper's number"},
    {PM_KEY(pm_claim, says, TEXT),
     .help = "its words if it has no number; paper is then our bound"},
    {PM_KEY(pm_claim, unit, TEXT), .help = "of both numbers"},
    {PM_KEY(pm_claim, rule, CHOICE), .choices = rules, .help = "that gives the verdict"},
    {PM_KEY(pm_claim, why, TEXT), .help = "the two differ, or another remark"},
    {0}};

const pm_key pm_paper_keys[] = {
    {PM_KEY(pm_paper, author, TEXT), .required = true, .help = "as in headings"},
    {PM_KEY(pm_paper, citation, TEXT), .required = true, .help = "authors and title"},
    {PM_KEY(pm_paper, scenarios, TEXT), .help = "their folder, from the manifest's"},
    {PM_KEY(pm_paper, assumptions, TEXTS), .help = "what the paper does not give"},
    {PM_KEY(pm_paper, errata, TEXTS), .help = "what it has wrong"},
    {PM_KEY(pm_paper, figures, LIST), .keys = figure_keys, .size = sizeof(pm_figure),
     .help = "the pictures"},
    {PM_KEY(pm_paper, claims, LIST), .keys = claim_keys, .size = sizeof(pm_claim),
     .help = "the rows of the table"},
    {0}};
