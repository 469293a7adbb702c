/* Every block gives the same bits on an emulated Cortex-M4F as in the simulation. */
#include <string.h>

#include "design/catalogue.h"
#include "design/design.h"
#include "support/trial.h"
#include "tools/export/folder.h"
#include "tools/export/proof.h"

/* A salient motor with noisy sensors, so that no two ticks are alike. The supply fails for 5 ms. */
#define HARDWARE                                                                                  \
    "'record': {'signals': ['speed_mech', 'torque_feedforward']}, 'analysis': {'from': 0}, "      \
    "'duration': 1, 'motor': {'extends': 'nak', 'flux_harmonics': [{'order': 5, 'amplitude': "    \
    "1e-3}]}, 'mechanics': {'inertia': 0.001, 'initial_angle': 0.3}, 'load': {'torque': [[0.4, "  \
    "0], [0.4, 0.5]]}, 'inverter': {'dead_time': 1e-6, 'dc_voltage': [[0.9, 300], [0.9, 0], "     \
    "[0.905, 0], [0.905, 300]]}, 'sensors': {'current': {'noise': 0.01, 'range': 9, 'bits': 12}," \
    "'encoder': {'counts': 10000, 'counter_bits': 16}}, "

/* Through field weakening, and then in reverse. */
#define REVERSAL "'reference': {'speed': [[0.55, 420], [0.55, -200]]}, "

static pm_arena arena;
static pm_texts proven; /* the types of block */
static pm_error error;

static pm_file_set files_of(const trial *designed) {
    pm_file_set files;
    assert_ok(pm_export_files(&arena, &designed->setup, &files, &error), &error);
    return files;
}

static bool try_proof(const trial *designed, const pm_file_set *files, const char *flags,
                      pm_proof *proof) {
    return pm_prove(&designed->setup, files, &(pm_proof_options){.flags = flags}, proof, &error);
}

static pm_proof prove(const trial *designed, const char *flags) {
    const pm_file_set files = files_of(designed);
    pm_proof proof;
    pm_used_blocks blocks;
    assert_ok(try_proof(designed, &files, flags, &proof), &error);
    assert_in_range(proof.ticks, 10000, 20000);
    assert_ok(pm_find_used_blocks(&arena, &designed->setup, &blocks, &error), &error);
    for (size_t i = 0; i < blocks.count; i++) {
        pm_texts_add(&arena, &proven, blocks.items[i].type->name);
    }
    return proof;
}

static const char *every_estimator(void) {
    const char *members = "";
    for (const pm_block_type *const *type = pm_built_in.estimators; *type; type++) {
        if ((*type)->symbol) {
            members = pm_format(&arena, "%s%s'%s': {'type': '%s'}", members, *members ? ", " : "",
                                (*type)->name, (*type)->name);
        }
    }
    return members;
}

TEST(foc_with_a_sensorless_start_and_every_estimator) {
    prove(trial_run("{" HARDWARE REVERSAL "'control': {'controller': {'current_limit': 6}, "
                    "'dead_time_compensation': true, 'estimators': {%s}, 'feedback': "
                    "'ekf_rotor_frame', 'feedforward': 'kalman', 'startup': {'method': 'ramp', "
                    "'align_time': 0.1}}}",
                    every_estimator()),
          "");
    assert_between(trial_metric("speed_mech", PM_METRIC_MAX), 400, 440);
    assert_between(trial_metric("speed_mech", PM_METRIC_MIN), -220, -190);
}

TEST(foc_on_shunts_with_discontinuous_pwm) {
    for (int i = 0; i < 2; i++) {
        prove(trial_design("{'extends': '%s/scenarios/examples/single-shunt.json', 'duration': 1, "
                           "'mechanics': {'imposed_speed': [[0, -100], [1, 450]]}, 'inverter': {"
                           "'model': 'average', 'dead_time': 1e-6}, 'sensors': {'current': {"
                           "'placement': '%s', 'noise': 0.01}}, 'control': {'modulation': 'dpwm1',"
                           "'dead_time_compensation': true}}",
                           PM_SOURCE_FOLDER, i ? "low_side" : "dc_link"),
              "");
    }
}

TEST(foc_on_hall_switches_and_on_a_late_encoder_with_measured_voltages) {
    prove(trial_design(
              "{'extends': 'hub-motor', 'duration': 1, 'analysis': null, 'expect': null,"
              "'mechanics': {'inertia': 0.3}, 'reference': {'speed': [[0.5, 15], [0.5, -5]]}}"),
          "");
    prove(trial_design("{'extends': 'esc', 'duration': 2.5, 'sensors': {'encoder': {'delay': 3e-4},"
                       "'voltage': {'noise': 0.01}}, 'control': {'encoder_delay': 3e-4,"
                       "'voltage_source': 'measured'}}"),
          "");
}

TEST(foc_at_few_samples_a_turn_from_a_coarse_encoder) {
    prove(trial_design("{'extends': '%s/tests/sim/scenarios/few-samples-silent.json', 'duration': "
                       "1.25, 'sensors': {'encoder': {'counts': 84}}, 'reference': {'speed': null, "
                       "'torque': [[0.6, 0.5], [0.6, -0.5]]}}",
                       PM_SOURCE_FOLDER),
          "");
}

TEST(the_sensorless_drive_from_a_flying_start_into_field_weakening) {
    const pm_proof proof =
        prove(trial_design("{'extends': '%s/scenarios/examples/sensorless.json', 'duration': 1, "
                           "'analysis': null, 'expect': null}",
                           PM_SOURCE_FOLDER),
              "");
    assert_in_range(proof.most_instructions, 1000, 3000);
}

TEST(the_sensorless_drive_with_a_flux_table_in_field_weakening) {
    const pm_proof proof =
        prove(trial_design("{'extends': '%s/scenarios/examples/flux-map.json', 'control': "
                           "{'estimators': {'a': {'type': 'sensorless'}}, 'feedback': 'a'}, "
                           "'sensors': {'current': {'noise': 0.05}}, 'reference': {'speed': "
                           "[[0.7, 400], [0.7, -200]]}}",
                           PM_SOURCE_FOLDER),
              "");
    assert_in_range(proof.most_instructions, 1000, 4000);
}

TEST(state_feedback_with_a_long_delay_and_the_papers_euler_steps) {
    prove(trial_design("{" HARDWARE REVERSAL "'control': {'controller': {'type': 'state_feedback', "
                       "'current_limit': 6}, 'delay': 2, 'estimators': {'a': {'type': 'ekf_load', "
                       "'mid_period': false}, 'b': {'type': 'ekf_stator_frame', 'mid_period': "
                       "false}}, 'feedback': 'a', 'feedforward': 'a'}}"),
          "");
}

TEST(predictive_torque_optimised_for_size) {
    prove(trial_design("{" HARDWARE REVERSAL "'control': {'controller': {'type': "
                       "'predictive_torque', 'current_limit': 6}, 'estimators': {'a': {'type': "
                       "'ekf_flux_pll', 'angle_method': 'arctangent'}}}}"),
          "-Os");
}

TEST(mean_torque_control_of_position_with_injection_and_no_optimisation) {
    prove(trial_design("{" HARDWARE "'reference': {'angle': -40}, 'control': {'controller': "
                       "{'type': 'predictive_torque', 'mean_torque': true, 'current_limit': 6}, "
                       "'estimators': {'a': {'type': 'ekf_rotor_frame', 'injection': {'current': "
                       "0.5}}}}}"),
          "-O0");
}

TEST(harmonic_cancellation_while_it_learns) {
    prove(trial_run("{" HARDWARE "'reference': {'speed': -100}, 'control': {'controller': "
                    "{'current_limit': 6}, 'harmonic_cancellation': {'orders': [1, 4, 24]}}}"),
          "");
    assert_between(trial_metric("torque_feedforward", PM_METRIC_MAX_ABS), 1e-3, 1);
}

/* The square roots are then pmsim's own, and the rest of the arithmetic is the compiler's. */
TEST(processors_with_another_fpu_or_none) {
    static const char *const cases[][3] = {{"-mfloat-abi=soft", "armv7e-m", "softvfp"},
                                           {"-mcpu=cortex-m0plus -Os", "armv6s-m", "softvfp"},
                                           {"-mcpu=cortex-m33", "armv8-m.main", "fpv5-sp-d16"}};
    const trial *const designed =
        trial_design("{'extends': '%s/scenarios/examples/flux-map.json', 'duration': 0.05, "
                     "'analysis': null, 'expect': null, 'mechanics': {'initial_speed': 400}, "
                     "'sensors': {'current': {'noise': 0.05}}}",
                     PM_SOURCE_FOLDER);
    const pm_file_set files = files_of(designed);
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        pm_proof proof;
        assert_ok(try_proof(designed, &files, cases[i][0], &proof), &error);
        assert_string_equal(proof.target.architecture, cases[i][1]);
        assert_string_equal(proof.target.fpu, cases[i][2]);
    }
}

static const trial *open_loop(void) {
    return trial_design("{" HARDWARE "'control': {'controller': {'type': 'duty', "
                        "'modulation_index': 0.1, 'frequency': 7}}}");
}

static void replace(pm_file_set *files, const char *name, const char *old, const char *new) {
    size_t i = 0;
    while (strcmp(files->names.items[i], name) != 0) {
        i++;
    }
    const char *const text = files->texts.items[i];
    const char *const at = strstr(text, old);
    assert_non_null(at);
    files->texts.items[i] =
        pm_format(&arena, "%.*s%s%s", (int)(at - text), text, new, at + strlen(old));
}

/* The added code is 100 instructions of two bytes; the compiler may pad, or move one or two. */
TEST(the_open_loop_and_the_measures_of_instructions_and_flash) {
    const trial *const designed = open_loop();
    const pm_proof plain = prove(designed, "");
    /* Three duties, the place, the status, the gates, three shifts and two triggers. */
    assert_int_equal(plain.values, 11);
    pm_file_set files = files_of(designed);
    replace(&files, "parameters.c", "return pm_drive_tick",
            "__asm__ volatile(\".rept 100\\nnop\\n.endr\"); return pm_drive_tick");
    pm_proof longer;
    assert_ok(try_proof(designed, &files, "", &longer), &error);
    assert_near(longer.mean_instructions - plain.mean_instructions, 100, 2);
    assert_near((double)(longer.most_instructions - plain.most_instructions), 100, 2);
    assert_near((double)(longer.flash - plain.flash), 200, 8);
}

TEST(the_proof_finds_one_wrong_bit_in_the_last_tick) {
    const trial *const designed = open_loop();
    pm_file_set files = files_of(designed);
    replace(&files, "firmware/drive.c", "    return output;",
            "static int tick; union { float value; uint32_t bits; } c = {output.duty.c};"
            "c.bits ^= tick++ == 10000; output.duty.c = c.value; return output;");
    pm_proof proof;
    assert_false(try_proof(designed, &files, "", &proof));
    assert_int_equal(error.status, PM_CHECK_FAILED);
    assert_contains(error.message, "tick 10000 (1 s): duty.c is");
}

static void check_proven(const pm_block_type *const *types) {
    for (; *types; types++) {
        size_t i = 0;
        while (i < proven.count && strcmp(proven.items[i], (*types)->name) != 0) {
            i++;
        }
        if ((*types)->symbol && i == proven.count) {
            fail_msg("no test proves %s", (*types)->name);
        }
    }
}

TEST(no_type_of_block_was_left_out) {
    check_proven(pm_built_in.controllers);
    check_proven(pm_built_in.estimators);
}

static int end(void **state) {
    pm_arena_free(&arena);
    return trial_end(state);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(foc_with_a_sensorless_start_and_every_estimator),
        cmocka_unit_test(foc_on_shunts_with_discontinuous_pwm),
        cmocka_unit_test(foc_on_hall_switches_and_on_a_late_encoder_with_measured_voltages),
        cmocka_unit_test(foc_at_few_samples_a_turn_from_a_coarse_encoder),
        cmocka_unit_test(the_sensorless_drive_from_a_flying_start_into_field_weakening),
        cmocka_unit_test(the_sensorless_drive_with_a_flux_table_in_field_weakening),
        cmocka_unit_test(state_feedback_with_a_long_delay_and_the_papers_euler_steps),
        cmocka_unit_test(predictive_torque_optimised_for_size),
        cmocka_unit_test(mean_torque_control_of_position_with_injection_and_no_optimisation),
        cmocka_unit_test(harmonic_cancellation_while_it_learns),
        cmocka_unit_test(processors_with_another_fpu_or_none),
        cmocka_unit_test(the_open_loop_and_the_measures_of_instructions_and_flash),
        cmocka_unit_test(the_proof_finds_one_wrong_bit_in_the_last_tick),
        cmocka_unit_test(no_type_of_block_was_left_out),
    };
    return cmocka_run_group_tests(tests, NULL, end);
}
