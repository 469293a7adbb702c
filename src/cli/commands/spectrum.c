#include <math.h>
#include <string.h>

#include "cli/common_options.h"
#include "cli/delivery.h"
#include "cli/interrupt.h"
#include "cli/terminal.h"
#include "io/constants.h"
#include "io/limits.h"
#include "io/units.h"
#include "measured/report.h"

static bool read_frequency(const pm_arguments *arguments, const char *name, double *value,
                           pm_error *error) {
    return pm_option_quantity(arguments, name, "Hz", value, error) &&
           (!pm_option_given(arguments, name) || *value > 0 ||
            PM_REFUSE(error, "--%s: must be above 0 Hz", name));
}

/* A unit, or the counts in a turn. */
static bool read_turn(const pm_arguments *arguments, double *turn, pm_error *error) {
    const char *const text = pm_option_text(arguments, "angle-unit", NULL);
    pm_conversion conversion;
    if (!text) {
        return true;
    }
    if (*text && pm_unit_conversion(text, "rad", &conversion, error) &&
        !strchr("0123456789", *text)) {
        *turn = PM_TURN / conversion.scale;
        return true;
    }
    return (pm_parse_quantity(text, "", turn, error) && *turn > 0) ||
           PM_REFUSE(error, "--angle-unit %.100s: expected rad, deg, rev, or the counts in a turn",
                     text);
}

static bool check_apart(const pm_arguments *arguments, const char *one, const char *other,
                        pm_error *error) {
    return !pm_option_given(arguments, one) || !pm_option_given(arguments, other) ||
           PM_REFUSE(error, "give --%s or --%s, not both", one, other);
}

static bool read_options(const pm_arguments *arguments, pm_record_request *columns,
                         pm_harmonics_request *request, pm_error *error) {
    *columns = (pm_record_request){.path = arguments->operands.items[0],
                                   .signal = pm_option_text(arguments, "signal", NULL),
                                   .angle = pm_option_text(arguments, "angle", NULL),
                                   .time = pm_option_text(arguments, "time", NULL)};
    *request = (pm_harmonics_request){.from = -INFINITY, .to = INFINITY};
    return check_apart(arguments, "angle", "fundamental", error) &&
           check_apart(arguments, "time", "rate", error) &&
           read_frequency(arguments, "rate", &columns->rate, error) &&
           read_frequency(arguments, "fundamental", &request->fundamental, error) &&
           read_turn(arguments, &columns->turn, error) &&
           (columns->angle || columns->turn == 0 ||
            PM_REFUSE(error, "--angle-unit needs --angle")) &&
           pm_option_whole(arguments, "orders", 1, PM_MAX_ORDERS, &request->orders, error) &&
           pm_option_quantity(arguments, "from", "s", &request->from, error) &&
           pm_option_quantity(arguments, "to", "s", &request->to, error) &&
           (request->from < request->to || PM_REFUSE(error, "--from must come before --to"));
}

/* Under --json, standard output holds nothing else. */
static bool commit_silently(pm_output *output, pm_error *error) {
    if (output->lacks_gnuplot) {
        pm_warn("gnuplot is not installed, so there is no picture; spectrum.gp draws it");
    }
    return pm_is_interrupted() ? PM_FAIL(error, "interrupted") : pm_output_commit(output, error);
}

static bool write_files(const pm_arguments *arguments, const pm_record *record,
                        const pm_harmonic_fit *harmonics, const char *report, pm_error *error) {
    const char *const path = arguments->operands.items[0];
    const char *const folder =
        pm_output_folder(arguments, strcmp(path, "-") == 0 ? "input" : path, "-spectrum");
    pm_output output = {0};
    const bool ok =
        pm_output_begin(&output, folder, error) && pm_harmonics_write(&output, harmonics, error) &&
        (!pm_wants_plots(arguments) ||
         pm_harmonics_draw(&output, record, harmonics, pm_wanted_format(arguments), error)) &&
        (report ? pm_deliver(arguments, &output, report, error) : commit_silently(&output, error));
    pm_output_end(&output);
    return ok;
}

static void warn_of_doubts(const pm_arguments *arguments, const pm_record *record,
                           const pm_harmonic_fit *harmonics) {
    if (record->namesake) {
        pm_warn("warning: %s: --signal counts columns; for the one headed \"%s\", give --signal %d",
                record->file, pm_option_text(arguments, "signal", NULL), record->namesake);
    }
    if (harmonics->spectrum.highest == 0) {
        const double rows = (double)harmonics->samples;
        pm_warn("warning: %s: %s does not repeat; give --angle or --fundamental (%.9g if the "
                "record is one period), or choose a part with --from and --to",
                record->file, record->signal_name, (rows - 1) / rows / harmonics->duration);
    } else if (harmonics->explained < 0.25) {
        pm_warn("warning: %s: the orders hold only %.2g %% of the power of %s; the rest is noise, "
                "transients or other frequencies",
                record->file, 100 * harmonics->explained, record->signal_name);
    } else if (harmonics->drifts && harmonics->spectrum.turns < 3) {
        pm_warn("warning: %s: the frequency of %s changes, and under three periods say little of "
                "how; the amplitudes may be off, so give --angle or a longer record",
                record->file, record->signal_name);
    }
}

static bool present(const pm_arguments *arguments, const pm_record *record,
                    const pm_harmonic_fit *harmonics, pm_error *error) {
    const bool as_json = pm_option_given(arguments, "json");
    const char *const text = as_json ? pm_harmonics_json(arguments->arena, harmonics)
                                     : pm_harmonics_text(arguments->arena, record, harmonics,
                                                         pm_option_given(arguments, "orders"));
    warn_of_doubts(arguments, record, harmonics);
    const bool wants_files = pm_option_given(arguments, "output") ||
                             pm_option_given(arguments, "plot") ||
                             pm_option_given(arguments, "format");
    if (wants_files && !write_files(arguments, record, harmonics, as_json ? NULL : text, error)) {
        return false;
    }
    if (as_json || (!wants_files && !pm_is_quiet(arguments))) {
        pm_print("%s", text);
    }
    return true;
}

static bool run(const pm_arguments *arguments, pm_error *error) {
    pm_record_request columns;
    pm_harmonics_request request;
    pm_record record = {0};
    pm_harmonic_fit harmonics;
    const bool ok = read_options(arguments, &columns, &request, error) &&
                    pm_record_read(&record, &columns, error) &&
                    pm_measure_harmonics(&record, &request, &harmonics, error) &&
                    present(arguments, &record, &harmonics, error);
    pm_record_free(&record);
    return ok;
}

static const pm_option options[] = {
    {.name = "signal",
     .letter = 's',
     .value = "COLUMN",
     .required = true,
     .help = "what to analyse"},
    {.name = "angle", .value = "COLUMN", .help = "count orders per turn of this angle"},
    {.name = "angle-unit",
     .value = "UNIT",
     .help = "rad, deg, rev, or the counts in a turn (default: as stated, or inferred)"},
    {.name = "fundamental", .value = "HZ", .help = "the frequency of order 1 (default: found)"},
    {.name = "orders",
     .value = "N",
     .help =
         "list every order up to N (default: 60, or what the signal and its sampling call for)"},
    {.name = "time", .value = "COLUMN", .help = "the time (default: found by name or shape)"},
    {.name = "rate", .value = "HZ", .help = "rows per second, for a file without time"},
    {.name = "from", .value = "TIME", .help = "leave out what comes before"},
    {.name = "to", .value = "TIME", .help = "leave out what comes after"},
    {.name = "json", .help = "print JSON, and nothing else"},
    {.name = "plot", .help = "write the picture and the files, even without -o"},
    {PM_OUTPUT_OPTION("no files, or out/NAME-spectrum with --plot")},
    {.include = pm_plot_options},
    {.include = pm_quiet_options},
    {0}};

static const pm_example examples[] = {
    {"pmsim spectrum scope.csv --signal CH1 --plot", "find the fundamental, and draw the orders"},
    {"pmsim spectrum log.csv --signal i_q --angle theta --orders 72", "orders per turn"},
    {"pmsim spectrum - --signal 2 --fundamental 50 --json < log.csv", "for a script"},
    {0}};

const pm_cli_command pm_spectrum_command = {
    .name = "spectrum",
    .rank = 40,
    .summary = "find the harmonics and THD of a column in any CSV file",
    .operands = "FILE",
    .min_operands = 1,
    .max_operands = 1,
    .description =
        "Fits harmonics to a measured or simulated signal: against an angle column, a given "
        "fundamental, or one that it finds. Periods may be broken, steps uneven and the speed "
        "changing. FILE may be - for standard input. A COLUMN is a name, or a number from 1.\n"
        "It prints a table. With -o or --plot it also writes spectrum.csv, spectrum.json and a "
        "picture.",
    .examples = examples,
    .options = options,
    .run = run,
};
