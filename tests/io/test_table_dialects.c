/* Seeded property tests: a table gives the same numbers however it is saved. */
#include <gsl/gsl_rng.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/trace_file.h"

static gsl_rng *generator;

static const char *pick(const char *const *options, size_t count) {
    return options[gsl_rng_uniform_int(generator, count)];
}
#define ONE_OF(...) pick((const char *[]){__VA_ARGS__}, PM_COUNT(((const char *[]){__VA_ARGS__})))

static bool one_in(unsigned long count) {
    return gsl_rng_uniform_int(generator, count) == 0;
}

typedef struct {
    const char *separator, *line_end, *quote, *padding, *number_format;
    bool has_commas, has_trailing_separator, has_empty_rows;
} dialect;

static dialect draw_dialect(void) {
    dialect style = {.separator = ONE_OF(",", ";", "\t", " "),
                     .line_end = ONE_OF("\n", "\r\n", "\r"),
                     .quote = ONE_OF("", "", "\""),
                     .padding = ONE_OF("", "", "  "),
                     .number_format = ONE_OF("%.9g", "%.6f", "%+.5E", "%.17g"),
                     .has_commas = one_in(2),
                     .has_trailing_separator = one_in(4),
                     .has_empty_rows = one_in(4)};
    if (style.has_commas && *style.separator == ',') {
        style.quote = "\"";
    }
    return style;
}

static void put_row(FILE *out, const dialect *style, const char *const cells[3]) {
    for (int i = 0; i < 3; i++) {
        fprintf(out, "%s%s%s%s%s", style->padding, style->quote, cells[i], style->quote,
                i < 2 || style->has_trailing_separator ? style->separator : "");
    }
    fputs(style->line_end, out);
    if (style->has_empty_rows && one_in(5)) {
        fprintf(out, "%s%s", ONE_OF("", style->separator), style->line_end);
    }
}

/* Returns whether the columns have names. */
static bool put_header(FILE *out, const dialect *style) {
    if (one_in(3)) {
        fprintf(out, "%s%s%s",
                ONE_OF("Pr\u00fcfstand", "# logged at 20 \u00b0C", "Run of 2024-05-01"),
                style->line_end, style->line_end);
    }
    if (one_in(4)) {
        return false;
    }
    const bool has_units_row = one_in(3);
    put_row(out, style,
            (const char *[]){ONE_OF("time", "Time", "TIME", "t"), "other",
                             has_units_row ? "i_d" : ONE_OF("I_D", "i_d [A]", "i_d_A")});
    if (has_units_row) {
        put_row(out, style, (const char *[]){"s", "\u00b0", "A"});
    }
    return true;
}

/* Writes random rows, and keeps in `clean` what strtod reads from each cell. */
static void put_numbers(FILE *out, const dialect *style, size_t rows, double (*clean)[3]) {
    for (size_t row = 0; row < rows; row++) {
        char cells[3][40];
        for (int i = 0; i < 3; i++) {
            const double value = i ? 2000 * gsl_rng_uniform(generator) - 1000 : 1e-3 * (double)row;
            snprintf(cells[i], sizeof cells[i], style->number_format, value);
            clean[row][i] = strtod(cells[i], NULL);
            if (style->has_commas && strchr(cells[i], '.')) {
                *strchr(cells[i], '.') = ',';
            }
        }
        put_row(out, style, (const char *[]){cells[0], cells[1], cells[2]});
    }
}

static const char *save(const char *text) {
    if (one_in(2)) {
        return sandbox_write_encoded("a.csv", pm_format(&sandbox_arena, "\ufeff%s", text),
                                     ONE_OF("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE"));
    }
    return sandbox_write_encoded("a.csv", text,
                                 ONE_OF("UTF-8", "WINDOWS-1252", "WINDOWS-1250", "UTF-16LE"));
}

static char *draw_table(size_t rows, double (*clean)[3], bool *has_names) {
    char *text = NULL;
    size_t length = 0;
    FILE *const out = open_memstream(&text, &length);
    const dialect style = draw_dialect();
    *has_names = put_header(out, &style);
    put_numbers(out, &style, rows, clean);
    fputs(ONE_OF("", "", "99", style.line_end), out);
    fclose(out);
    pm_arena_adopt(&sandbox_arena, text);
    return text;
}

TEST(any_dialect_gives_the_numbers_of_the_clean_file) {
    generator = gsl_rng_alloc(gsl_rng_mt19937);
    for (int trial = 0; trial < 400; trial++) {
        const size_t rows = trial % 100 ? 2 + gsl_rng_uniform_int(generator, 40) : 9000;
        double(*const clean)[3] = pm_allocate(&sandbox_arena, rows, sizeof *clean);
        bool has_names = false;
        const char *const text = draw_table(rows, clean, &has_names);
        const trace_file file = trace_file_read(save(text), has_names ? "i_d" : "3", "A");
        bool same = file.ok && file.rows == rows;
        for (size_t row = 0; same && row < rows; row++) {
            same = file.time[row] == clean[row][0] && file.value[row] == clean[row][2];
        }
        if (!same) {
            fail_msg("trial %d: %s\n%.400s", trial, file.ok ? "misread" : file.error.message, text);
        }
    }
    gsl_rng_free(generator);
}

TEST(a_mangled_file_is_read_or_refused_by_name) {
    generator = gsl_rng_alloc(gsl_rng_mt19937);
    for (int trial = 0; trial < 600; trial++) {
        double clean[4][3];
        bool has_names = false;
        char *const text = draw_table(4, clean, &has_names);
        for (int edit = 0; edit <= trial % 12; edit++) {
            text[gsl_rng_uniform_int(generator, strlen(text))] =
                *ONE_OF("\"", ",", ";", " ", "\t", "\n", "#", "[", ")", "e", "-", "_", "\xff", "0");
        }
        const trace_file file = trace_file_read(sandbox_write("a.csv", text), "3", "A");
        if (file.ok) {
            assert_true(file.rows > 0 && isfinite(file.value[file.rows - 1]));
        } else {
            assert_int_equal(file.error.status, PM_BAD_INPUT);
            assert_contains(file.error.message, "a.csv");
        }
    }
    gsl_rng_free(generator);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_dialect_gives_the_numbers_of_the_clean_file),
        cmocka_unit_test(a_mangled_file_is_read_or_refused_by_name),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
