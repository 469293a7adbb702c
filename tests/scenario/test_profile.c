/* Profiles, angle tables and the files that they come from. */
#include <gsl/gsl_rng.h>

#include "scenario/data_files.h"
#include "support/toy_scenario.h"

TEST(points_are_joined_by_lines_a_repeated_time_steps_and_the_ends_hold) {
    const pm_profile profile = {
        .time = (double[]){1, 2, 2, 4}, .value = (double[]){10, 20, -30, 0}, .count = 4};
    const double expected[][2] = {{0, 10},  {1, 10}, {1.5, 15}, {2, -30},
                                  {3, -15}, {4, 0},  {1e9, 0}};
    pm_profile_cursor cursor = pm_profile_start(&profile);
    for (size_t i = 0; i < PM_COUNT(expected); i++) {
        assert_near(pm_profile_at(&cursor, expected[i][0]), expected[i][1], 0);
    }
    assert_near(pm_profile_largest(&profile), 30, 0);
    const pm_profile empty = {0};
    cursor = pm_profile_start(&empty);
    assert_near(pm_profile_at(&cursor, 0), 0, 0);
}

TEST(a_step_acts_at_its_own_tick_however_the_product_rounds) {
    for (int tick = 1; tick < 3000; tick++) {
        const double written = tick * 3 / 1e4;
        const pm_profile step = {
            .time = (double[]){written, written}, .value = (double[]){0, 1}, .count = 2};
        pm_profile_cursor cursor = pm_profile_start(&step);
        assert_near(pm_profile_at(&cursor, (tick - 1) * 3e-4), 0, 0);
        assert_near(pm_profile_at(&cursor, tick * 3e-4), 1, 0);
    }
}

TEST(a_profile_file_is_read_beside_the_scenario_that_names_it) {
    const char *const files[] = {"time [ms];speed [rpm]\n0;0\n1000;30,0\n",
                                 "0,0\n1,3.141592653589793\n",
                                 "torque,speed_rpm,t\n5,0,0\n5,30,1\n", "time,rpm\n0,0\n1,30\n"};
    toy_extend("");
    toy_write("sub/b.json", "{'extends': '../a.json', 'reference': {'speed': {'file': 'p.csv'}}}");
    for (size_t i = 0; i < PM_COUNT(files); i++) {
        sandbox_write("sub/p.csv", files[i]);
        pm_scenario *const scenario = toy_load("sub/b.json", NULL);
        assert_near(scenario->reference.speed.time[1], 1, 1e-15);
        assert_near(scenario->reference.speed.value[1], M_PI, 1e-15);
        pm_scenario_free(scenario);
    }
    sandbox_write("sub/p.csv", "time,a,b\n0,1,2\n1,1,2\n");
    toy_refuses("sub/b.json", NULL, "no column \"speed\"; the file has time, a, b");
    sandbox_write("sub/p.csv", "time,speed\n0,1\n1,1e9\n");
    toy_refuses("sub/b.json", NULL, "p.csv at 1 s: 1000000000 rad/s is out of range");
}

TEST(an_angle_table_in_any_order_repeats_every_turn_in_both_directions) {
    sandbox_write("t.csv",
                  "angle [deg],torque [mNm]\n180,1000\n10,-700\n-90,100\n0,-800\n90,100\n");
    pm_angle_table table;
    pm_error error;
    assert_ok(
        pm_read_angle_table(&sandbox_arena, "t.csv", (pm_texts){0}, &table, &(pm_texts){0}, &error),
        &error);
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    for (int i = 0; i < 10000; i++) { /* the points lie on a triangle wave */
        const double degrees = 7200 * (gsl_rng_uniform(random) - 0.5);
        assert_near(pm_angle_table_at(&table, degrees * M_PI / 180),
                    0.01 * fabs(remainder(degrees, 360)) - 0.8, 1e-13);
    }
    gsl_rng_free(random);
}

TEST(an_angle_table_must_cover_one_turn) {
    const char *const cases[][2] = {{"angle,torque\n0,1\n180,2\n360,1\n", "if they are degrees"},
                                    {"angle [deg],torque\n0,1\n360,2\n720,1\n", "span 2 turns"},
                                    {"angle [deg],torque\n0,1\n10,2\n20,1\n", "span 20 degrees"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        sandbox_write("t.csv", cases[i][0]);
        toy_refuses(toy_extend("'load': {'table': 't.csv'}"), NULL, cases[i][1]);
    }
}

TEST(duties_lie_between_zero_and_one) {
    pm_numbers columns[4];
    pm_error error;
    sandbox_write("d.csv", "time,duty_c [%],duty_a,duty_b\n0,25,0.5,1\n1,50,0,0\n");
    assert_ok(pm_read_duty_table(&sandbox_arena, "d.csv", columns, &(pm_texts){0}, &error), &error);
    assert_near(columns[3].items[0], 0.25, 0);
    assert_false(pm_read_duty_table(&sandbox_arena, sandbox_write("d.csv", "0,0,0,0\n1,0,1.5,0\n"),
                                    columns, &(pm_texts){0}, &error));
    assert_contains(error.message, "duty_b is 1.5 at 1 s");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(points_are_joined_by_lines_a_repeated_time_steps_and_the_ends_hold),
        cmocka_unit_test(a_step_acts_at_its_own_tick_however_the_product_rounds),
        cmocka_unit_test(a_profile_file_is_read_beside_the_scenario_that_names_it),
        cmocka_unit_test(an_angle_table_in_any_order_repeats_every_turn_in_both_directions),
        cmocka_unit_test(an_angle_table_must_cover_one_turn),
        cmocka_unit_test(duties_lie_between_zero_and_one),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
