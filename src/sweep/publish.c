#include "sweep/publish.h"

#include "io/constants.h"
#include "sweep/charts.h"
#include "sweep/sweep_table.h"

typedef struct {
    pm_journal *journal;
    pm_survey survey;
    pm_measures measures;
    pm_csv_writer *table; /* its file may be NULL, as may the copy */
    FILE *copy;
    pm_grid grid;
    pm_spread spread;
} publisher;

static bool pass_rows(publisher *work, bool wants_pictures, pm_error *error) {
    pm_journal *const journal = work->journal;
    for (size_t slot = 0; slot < journal->slots; slot++) {
        if (!pm_journal_fetch(journal, slot, error)) {
            return false;
        }
        if (work->copy) {
            fputs(journal->line, work->copy);
        }
        pm_arena scratch = {0};
        const pm_row row = pm_row_read(&scratch, journal->line, journal->heading.keys.count);
        if (work->table->file) {
            pm_sweep_table_row(work->table, &work->survey, &row);
        }
        if (wants_pictures) {
            pm_grid_add(&work->grid, &row);
            pm_spread_add(&work->spread, &row);
        }
        pm_arena_free(&scratch);
    }
    return true;
}

static bool write_rows(publisher *work, const pm_publishing *options, pm_output *output,
                       pm_error *error) {
    const pm_heading *const heading = &work->journal->heading;
    const char *const name = pm_journal_name(&output->arena, heading->shard);
    pm_csv_writer *const table = work->table;
    bool ok =
        (!options->wants_table || (table->file = pm_output_open(output, "sweep.csv", error))) &&
        (!options->wants_journal || (work->copy = pm_output_open(output, name, error)));
    if (table->file) {
        pm_sweep_table_header(table, heading, &work->survey);
    }
    if (work->copy) {
        fputs(pm_heading_line(&output->arena, heading), work->copy);
    }
    ok = ok && pass_rows(work, options->wants_pictures, error);
    if (table->file) {
        ok = pm_csv_close(output, table, "sweep.csv", error) && ok;
    }
    return (!work->copy || pm_output_close(output, work->copy, name, error)) && ok;
}

/* What an earlier sweep left would pass for this one's. */
static void retire_earlier(pm_output *output) {
    static const char *const pictures[] = {"curve", "heat-map", "histogram", "scatter"};
    pm_output_retire(output, "worst.sh");
    for (size_t i = 0; i < PM_COUNT(pictures); i++) {
        pm_output_retire(output, pm_format(&output->arena, "%s.gp", pictures[i]));
        for (const char *const *format = pm_picture_formats; *format; format++) {
            pm_output_retire(output, pm_format(&output->arena, "%s.%s", pictures[i], *format));
        }
    }
}

static bool write_command(pm_output *output, const char *command, pm_error *error) {
    const char *const script = pm_format(
        &output->arena,
        "# Runs the worst case again. Use bash, in the folder where the sweep was started.\n"
        "%s \"$@\"\n",
        command);
    return pm_output_text(output, "worst.sh", script, error);
}

bool pm_publish_sweep(pm_arena *arena, pm_journal *journal, const pm_publishing *options,
                      pm_output *output, pm_digest *digest, pm_error *error) {
    publisher work = {.journal = journal, .table = PM_NEW(arena, pm_csv_writer, 1)};
    bool ok = pm_survey_rows(&work.survey, journal, error);
    /* A column that was asked for may be absent from a shard, or from a sweep without results. */
    const bool can_choose = journal->heading.shard.count == 1 && work.survey.groups.count;
    ok = ok &&
         pm_choose_measures(&work.measures, &work.survey, journal,
                            can_choose ? options->worst : NULL,
                            can_choose ? options->shown : (pm_texts){0}, error) &&
         pm_digest_sweep(arena, journal, &work.survey, &work.measures, digest, error);
    if (ok) {
        work.grid = pm_grid_start(arena, &journal->heading, &work.measures);
        work.spread = pm_spread_start(arena, &journal->heading, &work.measures);
        ok = write_rows(&work, options, output, error);
    }
    if (ok && options->wants_table) {
        retire_earlier(output);
        ok = !digest->worst_command || write_command(output, digest->worst_command, error);
    }
    ok = ok && (!options->wants_pictures ||
                (pm_grid_draw(&work.grid, output, options->format, error) &&
                 pm_spread_draw(&work.spread, output, options->format, error)));
    pm_arena_free(&work.survey.arena);
    return ok;
}
