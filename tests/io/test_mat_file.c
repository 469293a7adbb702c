/* MAT files as tables. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/table_columns.h"
#include "support/mat_writer.h"
#include "support/sandbox.h"

enum { ROWS = 200 };
static double times[ROWS], squares[ROWS], both[2 * ROWS];
static pm_error error;
static const char *note;

static int enter(void **state) {
    for (int i = 0; i < ROWS; i++) {
        both[i] = times[i] = 0.5 * i + 1;
        both[ROWS + i] = squares[i] = i * i;
    }
    return sandbox_enter(state);
}

/* False if the file is refused. Otherwise it must give `times`, and `scale` times `squares`. */
static bool reads(const char *path, const char *choice, double scale) {
    pm_table table;
    pm_selection chosen[2];
    pm_vector columns[2] = {{0}};
    error = (pm_error){0};
    const bool ok = pm_table_open(&table, path, &error) &&
                    pm_table_find_time(&table, &chosen[0], &error) &&
                    pm_table_choose(&table, choice, "A", &chosen[1], &error) &&
                    pm_table_load(&table, chosen, 2, true, columns, &error);
    note = pm_format(&sandbox_arena, "%s", table.note ? table.note : "");
    pm_table_close(&table);
    assert_true(!ok || columns[0].count == ROWS);
    for (size_t i = 0; ok && i < ROWS; i++) {
        assert_near(columns[0].values[i], times[i], 1e-12);
        assert_near(columns[1].values[i], scale * squares[i], 1e-9);
    }
    pm_vector_free(&columns[0]);
    pm_vector_free(&columns[1]);
    return ok;
}

static const char *save_log(enum mat_ft version) {
    return mat_save(
        "log.mat", version,
        MAT_LIST(mat_array("i_a", 1, ROWS, 1, squares), mat_array("t", ROWS, 1, 1, times)));
}

TEST(vectors_are_columns_in_every_version) {
    static const enum mat_ft versions[] = {MAT_FT_MAT4, MAT_FT_MAT5, MAT_FT_MAT73};
    for (size_t i = 0; i < PM_COUNT(versions); i++) {
        assert_ok(reads(save_log(versions[i]), "i_a", 1), &error);
    }
    assert_ok(reads("log.mat", "i_a [mA]", 1e-3), &error);
}

TEST(a_name_is_sought_beside_the_time_before_in_other_structs) {
    for (int i = 0; i < 2; i++) {
        mat_save("log.mat", i ? MAT_FT_MAT73 : MAT_FT_MAT5,
                 MAT_LIST(mat_struct("old", MAT_LIST(mat_array("i_a", ROWS, 1, 1, times))),
                          mat_struct("log", MAT_LIST(mat_array("time", ROWS, 1, 1, times),
                                                     mat_array("i_a", ROWS, 1, 1, squares)))));
        assert_ok(reads("log.mat", "i_a", 1), &error);
        assert_ok(reads("log.mat", "log.i_a", 1), &error);
    }
}

TEST(a_lone_matrix_is_a_table_without_a_header) {
    mat_save("log.mat", MAT_FT_MAT5, MAT_LIST(mat_array("data", ROWS, 2, 1, both)));
    assert_ok(reads("log.mat", "2", 1), &error);
}

TEST(scalars_give_the_time_and_a_matrix_is_read_by_its_columns) {
    mat_save("log.mat", MAT_FT_MAT5,
             MAT_LIST(mat_array("Tinterval", 1, 1, 1, (double[]){0.5}),
                      mat_array("Tstart", 1, 1, 1, (double[]){1}),
                      mat_array("A", ROWS, 1, 1, squares), mat_array("y", ROWS, 2, 1, both)));
    assert_ok(reads("log.mat", "y(2)", 1), &error);
    assert_false(reads("log.mat", "y", 1));
    assert_contains(error.message, "y (200 by 2) is a matrix");
}

TEST(vectors_of_unequal_length_and_gaps_are_refused) {
    mat_save("log.mat", MAT_FT_MAT5,
             MAT_LIST(mat_array("t", ROWS, 1, 1, times), mat_array("short", 3, 1, 1, squares),
                      mat_array("gap", ROWS, 1, 1, (double[ROWS]){[6] = NAN})));
    assert_false(reads("log.mat", "short", 1));
    assert_contains(error.message, "the sizes of short (3) and t (200) do not fit");
    assert_false(reads("log.mat", "gap", 1));
    assert_contains(error.message, "element 7 of gap is nan");
}

static void overwrite(const char *path, long place, const void *bytes, size_t count) {
    FILE *const file = fopen(path, "r+b");
    assert_non_null(file);
    fseek(file, place, SEEK_SET);
    fwrite(bytes, 1, count, file);
    fclose(file);
}

static long size_of(const char *path) {
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status.st_size;
}

TEST(a_file_that_is_cut_off_is_refused) {
    static const enum mat_ft versions[] = {MAT_FT_MAT4, MAT_FT_MAT5, MAT_FT_MAT73};
    for (size_t i = 0; i < PM_COUNT(versions); i++) {
        for (long size = size_of(save_log(versions[i])) - 1; size > 100; size = size * 2 / 3) {
            assert_int_equal(truncate("log.mat", size), 0);
            assert_false(reads("log.mat", "i_a", 1));
            assert_contains(error.message, "log.mat: the MAT file is damaged or cut off");
        }
    }
}

/* The checksum covers all but the frames, so `reads` may not meet a wrong number. */
TEST(damage_to_compressed_data_is_never_misread) {
    int refusals = 0;
    for (long place = 128; place < size_of(save_log(MAT_FT_MAT5)); place += 29) {
        overwrite("log.mat", place, "\x5a", 1);
        refusals += !reads("log.mat", "i_a", 1);
    }
    assert_true(refusals > 20);
}

TEST(an_array_that_claims_gigabytes_is_refused) {
    overwrite(save_log(MAT_FT_MAT4), 4, (int32_t[]){2000000000, 2000000000}, 8);
    assert_false(reads("log.mat", "i_a", 1));
    assert_contains(error.message, "too large to read");
}

static matvar_t *text(const char *name, const char *value) {
    return Mat_VarCreate(name, MAT_C_CHAR, MAT_T_UTF8, 2, (size_t[]){1, strlen(value)},
                         (void *)value, 0);
}

/* As dSPACE's ControlDesk saves it. Channel k holds k times `squares`, in mA. */
static const char *save_channels(enum mat_ft version, size_t count) {
    const char *fields[] = {"Name", "Data", "Unit", NULL};
    matvar_t *const channels = Mat_VarCreateStruct2("Y", 2, (size_t[]){1, count}, fields);
    for (size_t k = 1; k <= count; k++) {
        double values[ROWS];
        for (int i = 0; i < ROWS; i++) {
            values[i] = (double)k * squares[i];
        }
        matvar_t *const parts[] = {text(NULL, pm_format(&sandbox_arena, "sig%zu", k)),
                                   mat_array(NULL, 1, ROWS, 1, values), text(NULL, "mA")};
        for (size_t i = 0; i < PM_COUNT(parts); i++) {
            Mat_VarSetStructFieldByIndex(channels, i, k - 1, parts[i]);
        }
    }
    matvar_t *const time = mat_struct("X", MAT_LIST(mat_array("Data", 1, ROWS, 1, times)));
    return mat_save("log.mat", version, MAT_LIST(mat_struct("rec", MAT_LIST(time, channels))));
}

TEST(channels_in_a_struct_array_go_by_their_names_and_units) {
    assert_ok(reads(save_channels(MAT_FT_MAT73, 70), "sig70", 0.07), &error);
    assert_ok(reads(save_channels(MAT_FT_MAT5, 1100), "sig1100", 1.1), &error);
    assert_ok(reads("log.mat", "rec.Y(3).Data", 0.003), &error);
    assert_string_equal(note, "");
}

TEST(a_sparse_vector_is_read_with_its_zeros) {
    static const enum mat_ft versions[] = {MAT_FT_MAT4, MAT_FT_MAT5, MAT_FT_MAT73};
    mat_uint32_t rows[ROWS], zeros[ROWS] = {0}, starts[ROWS + 1] = {0};
    for (mat_uint32_t i = 0; i < ROWS; i++) { /* the first square is 0 */
        rows[i] = i + 1;
        starts[i + 1] = i;
    }
    const mat_uint32_t n = ROWS - 1;
    for (size_t i = 0; i < PM_COUNT(versions); i++) {
        mat_sparse_t column = {n, rows, n, (mat_uint32_t[]){0, n}, 2, n, squares + 1};
        mat_sparse_t row = {n, zeros, n, starts, ROWS + 1, n, squares + 1};
        mat_save(
            "log.mat", versions[i],
            MAT_LIST(
                mat_array("t", ROWS, 1, 1, times),
                Mat_VarCreate("a", MAT_C_SPARSE, MAT_T_DOUBLE, 2, (size_t[]){ROWS, 1}, &column, 0),
                Mat_VarCreate("b", MAT_C_SPARSE, MAT_T_DOUBLE, 2, (size_t[]){1, ROWS}, &row, 0)));
        assert_ok(reads("log.mat", "a", 1), &error);
        assert_ok(reads("log.mat", "b", 1), &error);
    }
}

/* An uncompressed `string` called "unit", as MATLAB frames it, before the other variables. */
TEST(an_object_of_version_7_is_passed_over_by_name) {
    static const char object[] = "\x0e\0\0\0\x38\0\0\0\6\0\0\0\x08\0\0\0\x11\0\0\0\0\0\0\0"
                                 "\1\0\4\0unit\1\0\4\0MCOS\1\0\0\0\6\0\0\0string\0\0"
                                 "\x0e\0\0\0\0\0\0\0";
    enum { HEADER = 128 };
    char bytes[4096];
    FILE *const file = fopen(save_log(MAT_FT_MAT5), "rb");
    const size_t size = fread(bytes, 1, sizeof bytes, file);
    fclose(file);
    overwrite("log.mat", HEADER, object, sizeof object - 1);
    overwrite("log.mat", HEADER + sizeof object - 1, bytes + HEADER, size - HEADER);
    assert_ok(reads("log.mat", "i_a", 1), &error);
    assert_contains(note, "log.mat: passed over unit (string)");
    assert_false(reads("log.mat", "unit", 1));
    assert_contains(error.message, "unit (string) was passed over");
}

TEST(cells_are_passed_over_with_a_note_and_a_text_is_explained) {
    for (int i = 0; i < 2; i++) {
        matvar_t *cells[] = {mat_array(NULL, ROWS, 1, 1, times)};
        matvar_t *const cell =
            Mat_VarCreate("c", MAT_C_CELL, MAT_T_CELL, 2, (size_t[]){1, 1}, (void *)cells, 0);
        mat_save("log.mat", i ? MAT_FT_MAT73 : MAT_FT_MAT5,
                 MAT_LIST(mat_struct("s", MAT_LIST(cell, mat_array("t", ROWS, 1, 1, times),
                                                   mat_array("x", ROWS, 1, 1, squares))),
                          text("remark", "bench 2")));
        assert_ok(reads("log.mat", "x", 1), &error);
        assert_contains(note, "passed over s.c (cell);");
        assert_false(reads("log.mat", "remark", 1));
        assert_contains(error.message, "remark is a text");
    }
}

TEST(a_scalar_time_step_may_name_its_unit) {
    mat_save("log.mat", MAT_FT_MAT5,
             MAT_LIST(mat_array("dt_ms", 1, 1, 1, (double[]){500}),
                      mat_array("t0", 1, 1, 1, (double[]){1}),
                      mat_array("x", ROWS, 1, 1, squares)));
    assert_ok(reads("log.mat", "x", 1), &error);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vectors_are_columns_in_every_version),
        cmocka_unit_test(a_name_is_sought_beside_the_time_before_in_other_structs),
        cmocka_unit_test(a_lone_matrix_is_a_table_without_a_header),
        cmocka_unit_test(scalars_give_the_time_and_a_matrix_is_read_by_its_columns),
        cmocka_unit_test(vectors_of_unequal_length_and_gaps_are_refused),
        cmocka_unit_test(a_file_that_is_cut_off_is_refused),
        cmocka_unit_test(damage_to_compressed_data_is_never_misread),
        cmocka_unit_test(an_array_that_claims_gigabytes_is_refused),
        cmocka_unit_test(channels_in_a_struct_array_go_by_their_names_and_units),
        cmocka_unit_test(a_sparse_vector_is_read_with_its_zeros),
        cmocka_unit_test(an_object_of_version_7_is_passed_over_by_name),
        cmocka_unit_test(cells_are_passed_over_with_a_note_and_a_text_is_explained),
        cmocka_unit_test(a_scalar_time_step_may_name_its_unit),
    };
    return cmocka_run_group_tests(tests, enter, sandbox_leave);
}
