#include "explain/files.h"
#include "io/csv_writer.h"

/* As in harmonics.csv, order 0 is the signed mean. */
static void put_row(pm_csv_writer *csv, const pm_split *split, int order, const char *source,
                    const double complex *orders) {
    if (!orders) {
        return;
    }
    pm_csv_text(csv, split->signal);
    pm_csv_number(csv, order, false);
    pm_csv_text(csv, source);
    pm_csv_number(csv, order ? cabs(orders[order]) : creal(orders[0]), true);
    pm_csv_number(csv, order ? carg(orders[order]) : 0, true);
    pm_csv_end_row(csv);
}

static bool write_table(pm_output *output, const char *name, const pm_explanation *explanation,
                        bool of_parts, pm_error *error) {
    pm_csv_writer *const csv = pm_csv_open(output, name, error);
    if (!csv) {
        return false;
    }
    pm_csv_header(csv, "signal,order,source,amplitude,phase");
    for (size_t s = 0; s < explanation->splits.count; s++) {
        const pm_split *const split = &explanation->splits.items[s];
        for (int order = 0; order <= split->highest; order++) {
            for (size_t i = 0; i < split->parts.count; i++) {
                const pm_part *const part = &split->parts.items[i];
                put_row(csv, split, order, part->source, of_parts ? part->orders : part->without);
            }
            put_row(csv, split, order, "total", of_parts ? split->total : NULL);
        }
    }
    return pm_csv_close(output, csv, name, error);
}

bool pm_explanation_write(pm_output *output, const pm_explanation *explanation, pm_error *error) {
    return write_table(output, "explain.csv", explanation, true, error) &&
           write_table(output, "without.csv", explanation, false, error);
}
