/* Files as people and instruments write them. */
#include "support/trace_file.h"

typedef struct {
    const char *column, *text;
} shape;

/* Every shape holds 1.5, -2.5 and 3.5 A, at `start` and then 1 ms apart. */
static void check_shapes(const shape *shapes, size_t count, double start) {
    const double values[] = {1.5, -2.5, 3.5};
    for (size_t i = 0; i < count; i++) {
        const trace_file file =
            trace_file_read(sandbox_write("a.csv", shapes[i].text), shapes[i].column, "A");
        bool right = file.ok && file.rows == 3;
        for (size_t row = 0; right && row < 3; row++) { /* a rounding or two in a conversion */
            right = fabs(file.time[row] - start - 1e-3 * (double)row) < 1e-15 &&
                    fabs(file.value[row] - values[row]) < 1e-14;
        }
        if (!right) {
            fail_msg("%zu rows from\n%s\n%s", file.rows, shapes[i].text,
                     file.ok ? "" : file.error.message);
        }
    }
}

#define ROWS "0,1.5\n0.001,-2.5\n0.002,3.5\n"
#define MILLI_ROWS "0,1500\n1,-2500\n2,3500\n"
#define SPACED_MILLI_ROWS "0 1500\n1 -2500\n2 3500\n"

TEST(units_are_found_wherever_the_header_puts_them) {
    const shape shapes[] = {{"i_d", "time [ms],i_d [mA]\n" MILLI_ROWS},
                            {"i_d", "Time (ms),I_D (mA)\n" MILLI_ROWS},
                            {"i_d", "time \uff08ms\uff09,i_d\u3010mA\u3011\n" MILLI_ROWS},
                            {"i_d", "t_ms,i_d_mA\n" MILLI_ROWS},
                            {"i_d", "TIME_MS,I_D_MA\n" MILLI_ROWS},
                            {"i_d", "TimeMS,i_d_mA\n" MILLI_ROWS},
                            {"i_d", "time,i_d\n-,-\n" ROWS},
                            {"i_d", "time [MS],i_d [ma]\n" MILLI_ROWS},
                            {"i_d", "t / ms,i_d in mA\n" MILLI_ROWS},
                            {"i_d", "time,i_d\nms,mA\n" MILLI_ROWS},
                            {"i_d", "time,i_d\n[ms],(mA)\n\n" MILLI_ROWS},
                            {"i_d", "\"time\n[ms]\",\"i_d\n[mA]\"\n" MILLI_ROWS},
                            {"i_d (raw)", "time [ms],i_d (raw) [mA]\n" MILLI_ROWS},
                            {"2", "ms,mA\n" MILLI_ROWS},
                            {"C1", "in ms,C1 in mA\n" MILLI_ROWS},
                            {"2", "Bench, day 2\ntime,mA\n0,1500\n0.001,-2500\n0.002,3500\n"},
                            {"i_d", "time,i_d_A\n" ROWS},
                            {"i_d", "time [ms] i_d [mA]\n" SPACED_MILLI_ROWS},
                            {"phase a", "time [ms] phase a [mA]\n" SPACED_MILLI_ROWS},
                            {"phase a", "time in ms   phase a in mA\n" SPACED_MILLI_ROWS},
                            {"i", "% t_ms i_mA\n" SPACED_MILLI_ROWS}};
    check_shapes(shapes, PM_COUNT(shapes), 0);
}

TEST(what_surrounds_the_numbers_is_passed_over) {
    const shape shapes[] = {
        {"2", ROWS},
        {"i", "Motor test; run 3\n2024-05-01\n\ntime,i\n" ROWS},
        {"i", "Gain\t5\nOffset;2\ntime,i\n" ROWS},
        {"i", "sep=,\ntime,i\n" ROWS},
        {"i", "# time,i\n0,1.5\n# a remark, \"unclosed\n0.001,-2.5\n,\n0.002,3.5\n"},
        {"i", "Points,Gain\n3,10\ntime,i\n" ROWS},
        {"i", "time,i\n" ROWS "End of data\n"},
        {"i", "time,i\n" ROWS "Mean,0.83\nMax,3.5\n"},
        {"i", "time,i\n" ROWS "0.003"},
        {"i", "time,i\n" ROWS "0.003,\n"},
        {"i", "time,i\n" ROWS "0.003,1.2e-"},
        {"i", "time,i\n" ROWS "\x1a"},
        {"i", "time,i,u\n0,1.5,1\n0.001,-2.5,1\n0.002,3.5,1\n0.003,4"},
        {"i", "time,i\n0,1.5\n0.001,-2.5\n0.002,3.5"},
        {"i", "time,\ti\n0,\t1.5\n0.001,\t-2.5\n0.002,\t3.5\n"},
        {"i", ",time,i\n0,0,1.5\n1,0.001,-2.5\n2,0.002,3.5\n"},
        {"i", "time,note,i\n0,\"a, b\",1.5\n0.001,,-2.5\n0.002,\"two\nlines\",3.5\n"},
        {"i", "time,u,i\n0,1,1.5\n0.001,n/a,-2.5\n0.002,,3.5\n"},
        {"i", "time|i\n0|1.5\n0.001|-2.5\n0.002|3.5\n"},
        {"W", "time,U,V,W\n0,0,0,1.5\n0.001,0,0,-2.5\n0.002,0,0,3.5\n"},
        {"i", "time,i\n\"0\",\"1,5\"\n\"0,001\",\"-2,5\"\n\"0,002\",\"3,5\"\n"}};
    check_shapes(shapes, PM_COUNT(shapes), 0);
}

#define TIMED_ROWS "-0.005,1.5\n-0.004,-2.5\n-0.003,3.5\n"
#define BARE_ROWS "1.5\n-2.5\n3.5\n"

TEST(made_up_instruments_give_their_time_base) {
    const shape shapes[] = {
        {"CH2", "X,CH2,Start,Increment,\nSequence,Amp,-5e-3,1e-3\n0,1.5,\n1,-2.5,\n2,3.5,\n"},
        {"CH2", "Time,CH2,Start,Increment\nSample,A,-5e-3,1e-3\n0,1.5\n1,-2.5\n2,3.5\n"},
        {"CH1", "Sample rate: 1 kS/s\nStart: -5 ms\nNo.,CH1\n1,1.5\n2,-2.5\n3,3.5\n"},
        {"1", "Sample Interval,1,ms\nStart,-5,ms\n" BARE_ROWS},
        {"1", "Sample rate (kSa/s),1\nt0,-0.005\n" BARE_ROWS},
        {"1", "SampleRate,\"1,000\"\nt0,-0.005\n" BARE_ROWS},
        {"1", "# dt = 1000 us\n# t0 = -5 ms\n" BARE_ROWS},
        {"2", "Time step: 1 ms\nStart time = -5 ms\nu i\n7 1.5\n3 -2.5\n9 3.5\n"},
        {"1", "dt;0,001\nt0;-0,005\n1,5\n-2,5\n3,5\n"},
        {"CH1", "CH1,t0 =-5e-3,tInc = 1e-3,\n1.5,,\n-2.5,,\n3.5,,\n"},
        {"CH1", "Record Length,3\nSource,CH1\nSecond,Value\n" TIMED_ROWS},
        {"Ampl", "SCOPE,4711,Waveform\nSegments,1,SegmentSize,3\nSegment,TrigTime,Since\n"
                 "#1,01-Jan-2024 10:00:00,0\nTime,Ampl\n" TIMED_ROWS},
        {"5", "Record Length,3,,-0.005,1.5,\nSource,CH1,,-0.004,-2.5,\n,,,-0.003,3.5,\n"},
        {"I1", "\"Model\",\"Recorder\"\n\"TraceName\",\"U1\",\"I1\"\n\"BlockSize\",3,3\n"
               "\"VUnit\",\"V\",\"mA\"\n\"HResolution\",1E-3,1E-3\n\"HOffset\",-5E-3,-5E-3\n"
               ",7,1500\n,8,-2500\n,9,3500\n"},
        {"Current",
         "Channels\t1\nX0\t-5,0E-3\nDelta_X\t0,001\n***End***\nX_Value\tCurrent\tComment\n"
         "\t1,5\n\t-2,5\n\t3,5\n"},
        {"I",
         "Interval,1ms\nt0,-5ms\nTime,I\n10:00:00.000,1.5\n10:00:00.001,-2.5\n10:00:00.002,3.5\n"}};
    check_shapes(shapes, PM_COUNT(shapes), -0.005);
}

TEST(a_single_column_may_have_decimal_commas) {
    const trace_file file =
        trace_file_read(sandbox_write("a.csv", "dt = 1 s\ni\n1,5\n-2,05\n3,5\n"), "i", NULL);
    assert_ok(file.ok, &file.error);
    assert_near(file.value[1], -2.05, 0);
}

TEST(decimals_that_first_appear_late_are_read_as_decimals) {
    const char *const text =
        pm_format(&sandbox_arena, "time;i\n%s1;1,234\n", sandbox_repeat("0;0\n", 3000));
    const trace_file file = trace_file_read(sandbox_write("a.csv", text), "i", NULL);
    assert_ok(file.ok, &file.error);
    assert_near(file.value[3000], 1.234, 0);
}

TEST(real_oscilloscope_files_give_their_time_base) {
    const struct {
        const char *name, *column;
        size_t rows;
        double start, interval, first_value;
    } scopes[] = {{"keysight", "2", 1999, -202e-6, 1e-6, 0.13996231},
                  {"rigol_ds1054z", "CH2", 1200, -3e-7, 0.5e-9, 0.96},
                  {"rigol_ds1102e", "CH1", 600, -6e-4, 2e-6, -1.28},
                  {"rs_rtp", "2", 4000, -5.24e-8, 25e-12, -0.000286438},
                  {"tek_mso4104", "CH2", 5859, -5e-6, 1e-9, -196},
                  {"yokogawa_dlm4000", "CH3", 1250, -999.2e-6, 0.8e-6, 0.12188}};
    for (size_t i = 0; i < PM_COUNT(scopes); i++) {
        const char *const path =
            shared_file(pm_format(&sandbox_arena, "data/scopes/%s.csv", scopes[i].name));
        const trace_file file = trace_file_read(path, scopes[i].column, "V");
        assert_ok(file.ok, &file.error);
        assert_int_equal(file.rows, scopes[i].rows);
        assert_near(file.value[0], scopes[i].first_value, 0);
        for (size_t row = 0; row < file.rows; row++) { /* one scope keeps its times as floats */
            assert_near(file.time[row], scopes[i].start + (double)row * scopes[i].interval,
                        1e-4 * scopes[i].interval);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(units_are_found_wherever_the_header_puts_them),
        cmocka_unit_test(what_surrounds_the_numbers_is_passed_over),
        cmocka_unit_test(made_up_instruments_give_their_time_base),
        cmocka_unit_test(a_single_column_may_have_decimal_commas),
        cmocka_unit_test(decimals_that_first_appear_late_are_read_as_decimals),
        cmocka_unit_test(real_oscilloscope_files_give_their_time_base),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
