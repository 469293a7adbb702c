#include "sweep/digest.h"

#include <string.h>

#include "sweep/shell.h"

static const char *count_text(pm_arena *arena, const pm_journal *journal, const pm_survey *survey) {
    const pm_heading *const heading = &journal->heading;
    const char *counts = "";
    for (size_t i = 0; i < PM_CASE_VERDICTS; i++) {
        if (survey->verdicts[i]) {
            counts = pm_append(
                arena, counts, ", ",
                pm_format(arena, "%zu %s", survey->verdicts[i], pm_case_verdict_names[i]));
        }
    }
    const char *const cases =
        heading->shard.count > 1
            ? pm_format(arena, "Shard %zu/%zu, %zu of %zu cases", heading->shard.index,
                        heading->shard.count, journal->slots, heading->cases)
            : pm_format(arena, "%zu case%s", heading->cases, pm_plural(heading->cases));
    return pm_format(arena, "%s\n%s%s%s\n", heading->title, cases, *counts ? ": " : "", counts);
}

static const char *range_text(pm_arena *arena, const pm_measures *measures) {
    int width = 0;
    for (size_t i = 0; i < measures->count; i++) {
        width = (int)fmax(width, (double)strlen(pm_measure_name(arena, &measures->shown[i])));
    }
    const char *text = pm_format(arena, "\n  %*s %12s %12s %12s %12s\n", width, "", "least", "mean",
                                 "greatest", "std");
    for (size_t i = 0; i < measures->count; i++) {
        const pm_measure *const measure = &measures->shown[i];
        const pm_column *const column = pm_measure_column(measure);
        text = pm_format(arena, "%s  %-*s %12.6g %12.6g %12.6g %12.3g  %s\n", text, width,
                         pm_measure_name(arena, measure), column->least, column->mean,
                         column->greatest, sqrt(column->scatter / (double)column->count),
                         pm_measure_unit(measure));
    }
    return measures->count ? text : "";
}

static const char *command_for(pm_arena *arena, const pm_journal *journal, const pm_row *row) {
    return pm_shell_add_settings(arena, journal->heading.command, row->settings);
}

static bool add_worst(pm_arena *arena, pm_journal *journal, const pm_measures *measures,
                      pm_digest *digest, pm_error *error) {
    pm_row row;
    if (!pm_journal_row(journal, measures->worst_slot, arena, &row, error)) {
        return false;
    }
    const pm_measure *const rank = &measures->rank;
    const char *const unit = pm_measure_unit(rank);
    digest->worst_command = command_for(arena, journal, &row);
    digest->text =
        pm_format(arena, "%s\nWorst is case %zu, with the %s %s: %.9g%s%s%s%s\n  %s\n",
                  digest->text, row.index + 1, rank->low_is_worse ? "least" : "greatest",
                  pm_measure_name(arena, rank), pm_measure_in(rank, &row), *unit ? " " : "", unit,
                  *row.message ? "; " : "", row.message, digest->worst_command);
    return true;
}

static bool add_trouble(pm_arena *arena, pm_journal *journal, const pm_survey *survey,
                        pm_case_verdict verdict, pm_digest *digest, pm_error *error) {
    const size_t count = survey->verdicts[verdict];
    pm_row row;
    if (!count || !pm_journal_row(journal, survey->first_slots[verdict], arena, &row, error)) {
        return !count;
    }
    const char *const command = command_for(arena, journal, &row);
    const char *const line =
        pm_format(arena, "Case %zu%s %s: %s", row.index + 1,
                  count > 1 ? pm_format(arena, ", the first of %zu,", count) : "",
                  verdict == PM_CASE_DIVERGED ? "diverged" : "was refused", row.message);
    digest->text = pm_format(arena, "%s\n%s\n  %s\n", digest->text, line, command);
    digest->trouble = pm_append(arena, digest->trouble, "\n", line);
    digest->worst_command = digest->worst_command ? digest->worst_command : command;
    return true;
}

bool pm_digest_sweep(pm_arena *arena, pm_journal *journal, const pm_survey *survey,
                     const pm_measures *measures, pm_digest *digest, pm_error *error) {
    *digest = (pm_digest){.text = pm_format(arena, "%s%s", count_text(arena, journal, survey),
                                            range_text(arena, measures))};
    memcpy(digest->verdicts, survey->verdicts, sizeof digest->verdicts);
    if (!survey->groups.count && survey->verdicts[PM_CASE_OK]) {
        digest->text = pm_format(arena,
                                 "%sThe table has no results: the scenario records, analyses and "
                                 "expects no signal.\n",
                                 digest->text);
    }
    return (!measures->rank.group || add_worst(arena, journal, measures, digest, error)) &&
           add_trouble(arena, journal, survey, PM_CASE_DIVERGED, digest, error) &&
           add_trouble(arena, journal, survey, PM_CASE_REFUSED, digest, error);
}
