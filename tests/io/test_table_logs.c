/* Rows as loggers write them: with a mark at the end, and nan before and after the samples. */
#include <string.h>

#include "io/table_columns.h"
#include "support/sandbox.h"

typedef struct {
    bool ok;
    pm_error error;
    const char *note;
    size_t rows;
    double first_row, sum;
} outcome;

static bool add_row(void *context, const double *values, size_t line, pm_error *error) {
    (void)line;
    (void)error;
    outcome *const read = context;
    read->first_row = read->rows++ ? read->first_row : values[0];
    read->sum += values[1];
    return true;
}

static outcome read_log(const char *text) {
    outcome read = {0};
    pm_table table;
    pm_selection chosen[2] = {{PM_ROW_NUMBER, {1, 0}, ""}};
    read.ok = pm_table_open(&table, sandbox_write("a.csv", text), &read.error);
    table.is_log = true;
    read.ok = read.ok && pm_table_choose(&table, "i", NULL, &chosen[1], &read.error) &&
              pm_table_scan(&table, chosen, 2, add_row, &read, &read.error);
    read.note = pm_format(&sandbox_arena, "%s", table.note ? table.note : "");
    pm_table_close(&table);
    return read;
}

/* Every text holds 1.5, 2.5 and 4. */
static outcome check_log(const char *text) {
    const outcome read = read_log(text);
    if (!read.ok || read.rows != 3 || read.sum != 8) {
        fail_msg("%zu rows from\n%s\n%s", read.rows, text, read.ok ? "" : read.error.message);
    }
    return read;
}

TEST(any_mark_may_end_the_rows_whatever_the_separator) {
    const char *const ends[] = {";", ",", "|", " ;", "; ", ";;", ";\r"};
    for (const char *s = ",;\t| "; *s; s++) {
        for (size_t i = 0; i < 4 * PM_COUNT(ends); i++) {
            const char *const end = ends[i / 4], *const header_end = i & 1 ? end : "";
            const char *const text =
                pm_format(&sandbox_arena, "t%ci%s\n0%c1.5%s\n1%c2.5%s\n2%c4%s\n", *s, header_end,
                          *s, end, *s, end, *s, i & 2 ? end : "");
            assert_string_equal(check_log(text).note, "");
        }
    }
}

TEST(a_mark_at_the_end_is_told_from_a_separator) {
    check_log("i;\n1,5;\n2,5;\n4;\n");
    check_log("i;remark\n1,5;\n2,5;\n4;\n");
    check_log("i;remark, if any\n1,5;\n2,5;\n4;\n");
    check_log("i,u\n1.5,\n2.5,\n4,\n");
    check_log("t\ti\n0\t1,5;\n1\t2,5;\n2\t4;\n");
    check_log("t,i\n0,1.5,;\n1,2.5,;\n2,4,;\n");
    check_log("t,i\n\"0\",\"1.5\";\n\"1\",\"2.5\";\n\"2\",\"4\";\nEnd of data\n");
}

TEST(rows_without_values_at_either_end_are_left_out_with_a_note) {
    const char *const rows[] = {"nan,nan", "NaN,-nan", "#N/A,#N/A", "NA,NA", "null,null", "0,nan"};
    for (size_t i = 0; i < PM_COUNT(rows); i++) {
        const char *const row = pm_format(&sandbox_arena, "%s\n", rows[i]);
        const char *const data = "0,1.5\n1,2.5\n2,4\n", *const many = sandbox_repeat(row, 40);
        const outcome first = check_log(pm_format(&sandbox_arena, "t,i\n%s%s", row, data));
        assert_contains(first.note, "a.csv: left out line 2,");
        assert_near(first.first_row, 1, 0); /* a time from the row number keeps its origin */
        assert_contains(check_log(pm_format(&sandbox_arena, "t,i\n%s%s", data, row)).note,
                        "left out line 5,");
        assert_contains(check_log(pm_format(&sandbox_arena, "t,i\n%s%s%s", many, data, many)).note,
                        "left out lines 2 to 41 and lines 45 to 84,");
        const outcome gap = read_log(pm_format(&sandbox_arena, "t,i\n%s%s%s", data, row, data));
        assert_false(gap.ok);
        assert_contains(gap.error.message, "a.csv:5: ");
        assert_false(read_log(pm_format(&sandbox_arena, "t,i\n%s", many)).ok);
    }
}

TEST(a_footer_or_a_cut_last_row_is_left_out_with_a_note) {
    assert_contains(check_log("t,i\n0,1.5\n1,2.5\n2,4\n3,\n").note, "left out line 5, where");
    assert_contains(check_log("t,i\n0,1.5\n1,2.5\n2,4\nMean,2\nMax,4\n").note, "lines 5 to 6");
}

/* Keeps "line:time,i" for each row with a gap. */
static bool list_gaps(void *context, const double *values, size_t line, pm_error *error) {
    (void)error;
    const char **const gaps = context;
    if (isnan(values[0] + values[1])) {
        *gaps = pm_format(&sandbox_arena, "%s%zu:%g,%g", *gaps, line, values[0], values[1]);
    }
    return true;
}

TEST(a_garbled_row_spoils_only_its_own_line) {
    const char *const cases[][2] = {{"7,1x,2", "7,nan"},     {"7,,2", "7,nan"},
                                    {"7,9.9e37,2", "7,nan"}, {"?,1,2", "nan,1"},
                                    {"7,1", "nan,nan"},      {"7,1,27,1,2", "nan,nan"},
                                    {"reset", "nan,nan"},    {"nan,nan,nan", "nan,nan"},
                                    {"7,\"1,2", "nan,nan"},  {"7,1~5,2", "7,nan"}};
    for (size_t i = 0; i < 2 * PM_COUNT(cases); i++) {
        const size_t before = i % 2 ? 3000 : 3; /* beyond the rows that give the layout, or not */
        char *const text =
            pm_format(&sandbox_arena, "t,i,u\n%s%s\n%sEnd\n", sandbox_repeat("7,1,2\n", before),
                      cases[i / 2][0], sandbox_repeat("7,1,2\n", 50));
        const size_t length = strlen(text);
        char *const nul = strchr(text, '~');
        if (nul) {
            *nul = '\0';
        }
        FILE *const file = fmemopen(text, length, "r");
        pm_table table;
        pm_error error;
        const char *gaps = "";
        const pm_selection chosen[] = {{0, {1, 0}, ""}, {1, {1, 0}, ""}};
        assert_ok(pm_table_open_stream(&table, file, "log", &error), &error);
        table.is_log = table.takes_garbled_rows = true;
        assert_ok(pm_table_scan(&table, chosen, 2, list_gaps, (void *)&gaps, &error), &error);
        assert_string_equal(gaps, pm_format(&sandbox_arena, "%zu:%s", before + 2, cases[i / 2][1]));
        assert_contains(table.note, pm_format(&sandbox_arena, "left out line %zu,", before + 53));
        pm_table_close(&table);
        fclose(file);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_footer_or_a_cut_last_row_is_left_out_with_a_note),
        cmocka_unit_test(a_garbled_row_spoils_only_its_own_line),
        cmocka_unit_test(any_mark_may_end_the_rows_whatever_the_separator),
        cmocka_unit_test(a_mark_at_the_end_is_told_from_a_separator),
        cmocka_unit_test(rows_without_values_at_either_end_are_left_out_with_a_note),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
