/* A row from the results of a run. */
#include <string.h>

#include "io/number_format.h"
#include "io/units.h"
#include "sweep/row.h"

static const char *cells_of(pm_arena *arena, const double *values, size_t count) {
    char *const text = PM_NEW(arena, char, (count + 1) * PM_NUMBER_BYTES);
    char *end = text;
    for (size_t i = 0; i < count; i++) {
        end = isfinite(values[i]) ? pm_format_short(end, values[i]) : end;
        *end++ = ',';
    }
    *end = '\0';
    return text;
}

/* A quantity is given in SI, with the digits that it takes to run the case again. */
static const char *cell_of(pm_arena *arena, const char *written, const char *unit) {
    double value = 0;
    pm_error ignored;
    if (!unit || !pm_parse_quantity(written, unit, &value, &ignored)) {
        return written;
    }
    char *const cell = PM_NEW(arena, char, PM_NUMBER_BYTES);
    pm_format_exact(cell, value);
    return cell;
}

/* The distance to the nearer bound, as a share of half the band, or of a lone bound. */
static double margin_of(const pm_verdict *verdict) {
    const double room = fmin(verdict->value - verdict->min, verdict->max - verdict->value);
    const double scale = verdict->max > verdict->min ? (verdict->max - verdict->min) / 2
                                                     : fabs(fmax(verdict->min, verdict->max));
    return scale > 0 ? room / scale : room;
}

static void add_verdicts(pm_arena *arena, const pm_results *results, pm_row *row) {
    pm_row_group *const margin = &row->groups.items[row->groups.count++];
    *margin = (pm_row_group){PM_GROUP_LOW, "margin", "", "", ""};
    double least = INFINITY;
    for (size_t i = 0; i < results->verdicts.count; i++) {
        const pm_verdict *const verdict = &results->verdicts.items[i];
        const char *const name = pm_format(arena, "expect.%zu", i);
        row->groups.items[row->groups.count++] =
            (pm_row_group){pm_given(verdict->max) ? PM_GROUP_HIGH : PM_GROUP_LOW, name,
                           verdict->unit, verdict->subject, cells_of(arena, &verdict->value, 1)};
        if (margin_of(verdict) < least) {
            least = margin_of(verdict);
            margin->note = name;
        }
        if (!verdict->passed) {
            row->message = pm_append(arena, row->message, "; ",
                                     pm_format(arena, "%s is too %s", verdict->subject,
                                               verdict->value > verdict->max ? "high" : "low"));
        }
    }
    margin->numbers = cells_of(arena, &least, 1);
}

/* A signal's spectrum over a second angle has that angle in its name. */
static void add_spectrum(pm_arena *arena, const pm_results *results,
                         const pm_spectrum_result *spectrum, pm_row *row) {
    const size_t count = (size_t)spectrum->highest + 1;
    double *const amplitudes = PM_NEW(arena, double, count);
    for (size_t i = 0; i < count; i++) {
        amplitudes[i] = spectrum->orders[i].amplitude;
    }
    const bool has_first_angle =
        strcmp(pm_results_spectrum(results, spectrum->signal)->angle, spectrum->angle) == 0;
    const char *const name = has_first_angle
                                 ? spectrum->signal
                                 : pm_format(arena, "%s.%s", spectrum->signal, spectrum->angle);
    row->groups.items[row->groups.count++] = (pm_row_group){PM_GROUP_ORDERS, name, spectrum->unit,
                                                            "", cells_of(arena, amplitudes, count)};
}

static void add_results(pm_arena *arena, const pm_results *results, pm_row *row) {
    row->groups.items =
        PM_NEW(arena, pm_row_group,
               1 + results->verdicts.count + results->signals.count + results->spectra.count);
    if (results->verdicts.count) {
        row->verdict = results->failed ? PM_CASE_FAIL : PM_CASE_PASS;
        add_verdicts(arena, results, row);
    }
    for (size_t i = 0; i < results->signals.count; i++) {
        const pm_signal_result *const signal = &results->signals.items[i];
        row->groups.items[row->groups.count++] =
            (pm_row_group){PM_GROUP_METRICS, signal->name, signal->unit, "",
                           cells_of(arena, signal->metrics, PM_METRIC_COUNT)};
    }
    for (size_t i = 0; i < results->spectra.count; i++) {
        add_spectrum(arena, results, &results->spectra.items[i], row);
    }
    for (size_t i = 0; i < results->outcome.warnings.count; i++) {
        row->message = pm_append(arena, row->message, "; ", results->outcome.warnings.items[i]);
    }
}

/* Without the "file:line: " before it, which would differ from one machine to the next. */
static const char *cause_of(const pm_document *document, const char *message) {
    for (size_t i = 1; i < document->files.count; i++) {
        const size_t length = strlen(document->files.items[i]);
        if (strncmp(message, document->files.items[i], length) == 0 && message[length] == ':') {
            message += length + strspn(message + length, ":0123456789 ");
            return pm_starts_with(message, "--set: ") ? message + 7 : message;
        }
    }
    return message;
}

pm_row pm_row_of(pm_arena *arena, const pm_sweep *sweep, size_t index, const pm_sweep_case *item,
                 const pm_results *results, const pm_error *failure) {
    const size_t count = sweep->variations.count;
    pm_row row = {.index = index,
                  .message = "",
                  .settings = item->settings,
                  .values = {PM_NEW(arena, pm_row_value, count), count}};
    for (size_t i = 0; i < count; i++) {
        row.values.items[i] =
            (pm_row_value){item->values[i], cell_of(arena, item->values[i], sweep->units[i])};
    }
    if (results) {
        add_results(arena, results, &row);
    } else {
        const pm_document *const own = &item->setup.scenario.document;
        row.verdict = failure->status == PM_BAD_INPUT ? PM_CASE_REFUSED : PM_CASE_DIVERGED;
        row.message = cause_of(own->root ? own : &sweep->document, failure->message);
    }
    return row;
}
