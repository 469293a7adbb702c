#include <unistd.h>

#include "io/limits.h"
#include "io/table.h"
#include "support/trace_file.h"

static void check_refused(const char *path, const char *message) {
    const trace_file file = trace_file_read(path, "2", "A");
    if (file.ok) {
        fail_msg("read %zu rows; expected: %s", file.rows, message);
    }
    assert_int_equal(file.error.status, PM_BAD_INPUT);
    assert_contains(file.error.message, message);
}

static void check_texts(const char *const cases[][2], size_t count) {
    for (size_t i = 0; i < count; i++) {
        check_refused(sandbox_write("a.csv", cases[i][0]), cases[i][1]);
    }
}

TEST(a_gap_or_a_word_in_any_row_but_the_last_is_reported_with_its_line) {
    const char *const faults[] = {"0.5,",      ",7.5",        "0.5,abc",     "abc,7.5",
                                  "0.5*,7.5",  "0.5,NaN",     "NaN,7.5",     "NaN,NaN",
                                  "#N/A,7.5",  "0.5,#DIV/0!", "0.5,-",       "0.5",
                                  "0.5,1.5.2", "0.5,7.5,8.5", "0.5,9.9E+37", "0.5,1e999"};
    const size_t rows_before[] = {0, 1, 2, 30, 30000}; /* the last is beyond the first block */
    for (size_t i = 0; i < PM_COUNT(faults); i++) {
        for (size_t j = 0; j < PM_COUNT(rows_before); j++) {
            const char *const text = pm_format(&sandbox_arena, "time,i\r\n%s%s\r\n%s",
                                               sandbox_repeat("0.25,1.5\r\n", rows_before[j]),
                                               faults[i], sandbox_repeat("1.5,1.5\r\n", 3));
            check_refused(sandbox_write("a.csv", text),
                          pm_format(&sandbox_arena, "a.csv:%zu: ", rows_before[j] + 2));
        }
    }
}

TEST(a_damaged_file_is_refused_with_its_cause) {
    const char *const cases[][2] = {
        {"", "a.csv: is empty"},
        {"time,i\n", "has no rows of numbers"},
        {"time,i\n0,1\n\n1,abc\n2,3\n", "a.csv:4: column 2 (i): \"abc\" is not a finite number"},
        {"time,i\n0,1\n1,\n2,3\n", "a.csv:3: column 2 (i): the value is missing"},
        {"time,i\n0,1\n1,2\n2,3\n3,\n4,\n", "a.csv:5: column 2 (i): the value is missing"},
        {"ms,i,u\nabout 0,1,1\n1,2,1\n2,3,1\n", "a.csv:2: column 1 (ms)"},
        {"time,i\n0,1\n1,2\n2,OVER\n", "a.csv:4: "},
        {"time i u\n0 1 2\n1   2\n2 1 2\n", "a.csv:3: 2 cells, where the other rows have 3"},
        {"time,i,note\n0,1,\"a\nb\"\n1,,c\n2,1,d\n", "a.csv:4: "},
        {"time,i\n0,1\n1,2\n2,3\ntime,i\n3,1\n4,1\n", "a.csv:5: "},
        {"time,i\n0,1\n1,\"2\n2,3\n3,4\n", "a.csv:3: a quote is left open"},
        {"time,i\n0,1\n2,1\n1,1\n", "a.csv:4: time goes back"},
        {"time,i [V]\n0,1\n1,1\n", "\"V\" is a voltage; expected a current"},
        {"time [fortnight],i\n0,1\n1,1\n", "not known"},
        {"time\n0\n1\n", "no column \"2\"; the file has time"}};
    check_texts(cases, PM_COUNT(cases));
    check_refused("absent.csv", "absent.csv: cannot be opened");
    check_refused(".", "is a folder");
    check_refused("/proc/self/exe", "is binary, not text");
}

TEST(what_is_ambiguous_is_not_guessed) {
    const char *const cases[][2] = {
        {"time\ti\n0\t1,234\n1\t2,345\n", "could mark decimals or thousands"},
        {"time,i\n0,1,1,5\n0,2,2,5\n", "a.csv:3: 4 cells under 2 names"},
        {"time;i\n0,5;1,5\n1,5;2.5\n2,5;1,5\n",
         "a.csv:3: column 2 (i): \"2.5\" is not a finite number with a decimal comma"},
        {"n,i\n0,1\n1,5\n2,3\n", "has no time column, and states no sample interval"}};
    check_texts(cases, PM_COUNT(cases));
    const trace_file file =
        trace_file_read(sandbox_write("a.csv", "time,i,i\n0,1,2\n1,1,2\n"), "i", NULL);
    assert_false(file.ok);
    assert_contains(file.error.message, "columns 2 and 3 are both called \"i\"");
}

TEST(a_file_past_a_limit_is_refused) {
    const char *const rows = sandbox_repeat("0.5,1\n", 50000);
    const char *const cases[][2] = {
        {sandbox_repeat("1.5,", 100000), "a.csv:1: the line is over the limit"},
        {pm_format(&sandbox_arena, "%s\n", sandbox_repeat("1.5,", PM_MAX_COLUMNS + 1)),
         "limit of 1024 columns"},
        {pm_format(&sandbox_arena, "t,i\n%s%s", rows, sandbox_repeat("1", 500000)),
         "a.csv:50002: the row is over the limit"},
        {pm_format(&sandbox_arena, "t,i\n%s1,\"%s", rows, rows),
         "a.csv:50002: a quote is left open"}};
    check_texts(cases, PM_COUNT(cases));
    /* A hole, which takes no room on disk. */
    assert_int_equal(truncate("a.csv", (off_t)PM_MAX_TABLE_BYTES + 1), 0);
    check_refused("a.csv", "over the limit of 4 GB");
}

/* The word in the third row would be reported if the rows were read before they are counted. */
TEST(a_file_with_too_many_rows_is_refused_before_they_are_read) {
    enum { MOST = 40000 };
    const char *const ends[] = {"\n", "\r\n", "\r", "\n\n"};
    const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE"};
    for (size_t i = 0; i < 2 * PM_COUNT(ends) * PM_COUNT(encodings); i++) {
        const char *const end = ends[i / 2 % PM_COUNT(ends)];
        const size_t excess = i % 2;
        const char *const row = pm_format(&sandbox_arena, "0.5,1%s", end);
        sandbox_write_encoded("a.csv",
                              pm_format(&sandbox_arena, "t,i%s%s%s0.5,abc%s%s", end, row, row, end,
                                        sandbox_repeat(row, MOST - 3 + excess)),
                              encodings[i / 2 / PM_COUNT(ends)]);
        pm_table table;
        pm_error error;
        pm_vector column = {0};
        assert_ok(pm_table_open(&table, "a.csv", &error), &error);
        table.most_rows = MOST;
        assert_false(
            pm_table_load(&table, &(pm_selection){1, {1, 0}, ""}, 1, false, &column, &error));
        assert_contains(error.message, excess ? "a.csv: more than the limit of 40000 rows" : "abc");
        pm_vector_free(&column);
        pm_table_close(&table);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gap_or_a_word_in_any_row_but_the_last_is_reported_with_its_line),
        cmocka_unit_test(a_damaged_file_is_refused_with_its_cause),
        cmocka_unit_test(what_is_ambiguous_is_not_guessed),
        cmocka_unit_test(a_file_past_a_limit_is_refused),
        cmocka_unit_test(a_file_with_too_many_rows_is_refused_before_they_are_read),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
