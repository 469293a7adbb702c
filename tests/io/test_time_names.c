/* The unit of a time, however a file says it. */
#include "support/trace_file.h"

/* The time of the second row, whose number is 20. */
static double second_time(const char *text) {
    const trace_file file = trace_file_read(sandbox_write("a.csv", text), "i", NULL);
    if (!file.ok) {
        fail_msg("%s\n%s", text, file.error.message);
    }
    return file.time[1];
}

static void check_time(const char *text, double expected) {
    const double time = second_time(text);
    if (fabs(time / expected - 1) > 1e-15) { /* one rounding */
        fail_msg("%g s in place of %g s from\n%s", time, expected, text);
    }
}

/* As the first column, and after a counter. */
static void check_names(const char *const *names, double unit) {
    for (; *names; names++) {
        check_time(pm_format(&sandbox_arena, "%s;i\n0;1\n20;2\n40;1\n", *names), 20 * unit);
        check_time(pm_format(&sandbox_arena, "n;%s;i\n1;0;1\n2;20;2\n3;40;1\n", *names), 20 * unit);
    }
}

TEST(a_name_gives_its_unit_in_any_place_and_spelling) {
    check_names((const char *[]){"ms_today",
                                 "time_ms",
                                 "Time (msec)",
                                 "millis",
                                 "timeMs",
                                 "tMs",
                                 "TIME_MS",
                                 "time_mS",
                                 "time.ms",
                                 "time-ms",
                                 "mstime",
                                 "msTime",
                                 "time_boot_ms",
                                 "ms since start",
                                 "Milliseconds",
                                 "ms",
                                 "Time [Milliseconds]",
                                 "Time (in ms)",
                                 "time [MSEC]",
                                 "time<ms>",
                                 "timeMillis",
                                 "elapsedMilliSeconds",
                                 "Zeit in Millisekunden",
                                 "Uptime [ms]",
                                 "time_ms (raw)",
                                 "millis()",
                                 "time_in_ms",
                                 NULL},
                1e-3);
    check_names((const char *[]){"t[us]", "time_us", "TimeUS", "micros", "usec", "t_uS",
                                 "t [\u00b5s]", "t [\u03bcs]", "time_\u00b5s", "time\u03bcs",
                                 "TIME_\u039cS", "t_\xb5s", "us_since_boot", "timestampMicros",
                                 "Time (microseconds)", "time_usec", NULL},
                1e-6);
    check_names((const char *[]){"time_ns", "timestampNanos", NULL}, 1e-9);
}

TEST(letters_inside_a_word_are_no_unit) {
    const char *const names[] = {"rms",     "items", "bus",   "time_rms",  "timeRMS",  "status",
                                 "columns", "t_bus", "Bus t", "user_time", "msg_time", "radius"};
    for (size_t i = 0; i < PM_COUNT(names); i++) {
        check_time(pm_format(&sandbox_arena, "%s,i\n0,1\n20,2\n40,1\n", names[i]), 20);
    }
}

TEST(a_column_that_only_looks_like_a_time_is_not_taken) {
    const char *const names[] = {"us", "Us", "Ms", "ns", "us_alpha", "dead_time_us", "loop_ms"};
    for (size_t i = 0; i < PM_COUNT(names); i++) {
        check_time(pm_format(&sandbox_arena, "x,%s,i\n0,1,1\n20,2,2\n40,3,1\n", names[i]), 20);
    }
    check_time("dt = 20 s\nus_alpha,i\n5,1\n-3,2\n4,1\n", 20);
    check_time("millis,T,i\n0,21,1\n20,22,2\n40,23,1\n", 0.02);
    check_time("time,millis,i\n10:00:00,0,1\n10:00:00,20,2\n10:00:00,40,1\n", 0.02);
}

TEST(the_lines_above_the_numbers_may_give_the_unit) {
    check_time("time,i,n\nmillis,raw,counts\n0,1,1\n20,2,1\n40,1,1\n", 0.02);
    check_time("time,i\n\u00b5s,A\n0,1\n20,2\n40,1\n", 20e-6);
    check_time("time,i\nmsec,A\n0,1\n20,2\n40,1\n", 0.02);
    check_time("time,i\n# ms,A\n0,1\n20,2\n40,1\n", 0.02);
    check_time("Time unit: ms\ntime,i\n0,1\n20,2\n40,1\n", 0.02);
    check_time("X Units,microseconds\nx,i\n0,1\n20,2\n40,1\n", 20e-6);
    check_time("interval_ms = 20\ni\n1\n2\n1\n", 0.02);
    check_time("time,i\n0,1\n20,2\n40,1\n", 20);
    check_time("kmh:Speed:km/h:2:0:0;t_day:Time:s:3:0:1;i:I::2:0:0\n1;0;1\n2;20;2\n4;40;1\n", 20);
}

TEST(a_counter_of_milliseconds_is_no_index) {
    check_time("millis,i\n0,1\n1,2\n2,1\n", 1e-3);
    check_time("time (millis),i\n0,1\n1,2\n2,1\n", 1e-3);
}

TEST(a_unit_with_a_factor_or_of_a_speed_is_refused) {
    assert_false(trace_file_read(sandbox_write("a.csv", "t [0.1 ms],i\n0,1\n2,1\n"), "i", NULL).ok);
    assert_false(trace_file_read(sandbox_write("a.csv", "t [m/s],i\n0,1\n2,1\n"), "i", NULL).ok);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_name_gives_its_unit_in_any_place_and_spelling),
        cmocka_unit_test(letters_inside_a_word_are_no_unit),
        cmocka_unit_test(a_column_that_only_looks_like_a_time_is_not_taken),
        cmocka_unit_test(the_lines_above_the_numbers_may_give_the_unit),
        cmocka_unit_test(a_counter_of_milliseconds_is_no_index),
        cmocka_unit_test(a_unit_with_a_factor_or_of_a_speed_is_refused)};
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
