/* The text that Octave's `save` writes by default. */
#include <string.h>

#include "support/trace_file.h"

#define VARIABLE(name, type, body) "# name: " name "\n# type: " type "\n" body "\n\n"
#define ROW(name, values) VARIABLE(name, "matrix", "# rows: 1\n# columns: 3\n " values "\n")
#define CELL(count, elements) "# rows: 1\n# columns: " count "\n" elements
#define TEXT(name, length, text) \
    VARIABLE(name, "string", "# elements: 1\n# length: " length "\n" text "\n")

/* Objects, and a text that looks like a variable, stand before and between the vectors. */
/* clang-format off */
static const char workspace[] =
    "# Created by Octave 7.3.0\n"
    VARIABLE("f", "function handle", "@<anonymous>\n@(a) a + x\n# length: 1\n" ROW("x", "7 7 7"))
    TEXT("remark", "11", "a\n# name: x")
    VARIABLE("c", "cell", CELL("1", ROW("<cell-element>", "8 8 8")))
    VARIABLE("t", "double_range", "# base, limit, increment\n0 0.25 0.1\n")
    VARIABLE("h", "function handle", "# subtype: simple\nsin\n")
    VARIABLE("x", "global matrix", "# rows: 3\n# columns: 1\n 1\n 0\n -3\n")
    VARIABLE("m", "matrix", "# rows: 3\n# columns: 2\n NaN 1\n NA 0\n -Inf -3\n")
    VARIABLE("n", "int16 matrix", "# ndims: 2\n 3 2\n 9\n 9\n 9\n 1\n 0\n -3\n")
    VARIABLE("z", "complex matrix", "# rows: 1\n# columns: 3\n (5,1) (5,0) (5,-3)\n")
    VARIABLE("p", "sparse matrix", "# nnz: 2\n# rows: 1\n# columns: 3\n1 1 1\n1 3 -3\n")
    VARIABLE("s", "scalar struct", "# ndims: 2\n 1 1\n# length: 1\n" ROW("y", "1 0 -3"))
    VARIABLE("a", "struct", "# ndims: 2\n 1 2\n# length: 2\n"
        VARIABLE("Name", "cell", CELL("2", TEXT("<cell-element>", "1", "u") TEXT("<cell-element>", "1", "v")))
        VARIABLE("Data", "cell", CELL("2", ROW("<cell-element>", "6 6 6") ROW("<cell-element>", "1 0 -3"))));

/* clang-format on */

TEST(each_kind_of_vector_is_a_column) {
    const char *const names[] = {"x", "m(2)", "n(2)", "z_imag", "p", "s.y", "v"};
    for (size_t i = 0; i < 2 * PM_COUNT(names); i++) {
        const char *const path =
            sandbox_write_encoded("a.mat", workspace, i % 2 ? "UTF-16" : "UTF-8");
        const trace_file file = trace_file_read(path, names[i / 2], NULL);
        assert_ok(file.ok, &file.error);
        assert_int_equal(file.rows, 3);
        assert_near(file.time[2], 0.2, 0);
        assert_true(file.value[0] == 1 && file.value[1] == 0 && file.value[2] == -3);
    }
}

TEST(what_is_passed_over_is_named) {
    const trace_file file = trace_file_read(sandbox_write("a.mat", workspace), "i", NULL);
    assert_contains(file.error.message, "passed over f (function handle), c (cell), h (function");
}

TEST(a_file_that_is_cut_anywhere_is_never_misread) {
    size_t refusals = 0;
    for (size_t length = 1; length < strlen(workspace); length++) {
        const char *const text = pm_format(&sandbox_arena, "%.*s", (int)length, workspace);
        const trace_file file = trace_file_read(sandbox_write("a.mat", text), "x", NULL);
        assert_true(!file.ok || (file.rows == 3 && file.value[2] == -3));
        refusals += !file.ok && strstr(file.error.message, "damaged or cut off");
    }
    assert_true(refusals > strlen(workspace) / 2);
}

TEST(damage_is_reported_with_its_line) {
    const char *const cases[][2] = {
        {ROW("x", "1 two 3"), "a.mat:5: Octave's text is damaged or cut off: expected a number"},
        {VARIABLE("x", "matrix", "# rows: 99999999999\n# columns: 9999999\n1\n"), "a number"},
        {VARIABLE("x", "matrix", "# rows: -1\n# columns: 1\n"), "expected a size"},
        {VARIABLE("x", "sparse matrix", "# nnz: 1\n# rows: 1\n# columns: 3\n1 4 1\n"), "indices"},
        {VARIABLE("x", "range", "# base, limit, increment\n0 1e12 1\n"), "over the limit"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        const trace_file file = trace_file_read(sandbox_write("a.mat", cases[i][0]), "x", NULL);
        assert_contains(file.error.message, cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_vector_is_a_column),
        cmocka_unit_test(what_is_passed_over_is_named),
        cmocka_unit_test(a_file_that_is_cut_anywhere_is_never_misread),
        cmocka_unit_test(damage_is_reported_with_its_line)};
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
