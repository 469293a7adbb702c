/* `extends`, named sections and --set. */
#include <stdlib.h>

#include "support/toy_scenario.h"

static const char other_motor[] = "{'pole_pairs': 7, 'resistance': 0.07,\n'inductance_d': 3e-5, "
                                  "'inductance_q': 4e-5, 'flux_linkage': 0.003}";

TEST(objects_merge_lists_replace_and_null_removes) {
    toy_extend("'motor': {'resistance': 2, 'slots': null}, 'reference': {'speed': [[0, 5]]}");
    pm_scenario *const scenario =
        toy_load(toy_write("sub/b.json", "{'extends': '../a.json', 'seed': 9}"), NULL);
    assert_near(scenario->motor.resistance, 2, 0);
    assert_int_equal(scenario->motor.pole_pairs, 3);
    assert_int_equal(scenario->motor.slots, PM_UNSET);
    assert_int_equal(scenario->reference.speed.count, 1);
    assert_near(scenario->seed, 9, 0);
    assert_string_equal(scenario->title, "b");
    pm_scenario_free(scenario);
}

TEST(a_section_that_names_a_file_inherits_nothing_else) {
    toy_write("sub/motor.json", other_motor);
    const char *const forms[][2] = {{"'motor': 'sub/motor.json'", NULL},
                                    {"'motor': 'sub\\\\motor.json'", NULL},
                                    {"'motor': {'extends': 'sub/motor.json'}", NULL},
                                    {"", "motor=sub/motor.json"}};
    for (size_t i = 0; i < PM_COUNT(forms); i++) {
        pm_scenario *const scenario = toy_load(toy_extend(forms[i][0]), forms[i][1]);
        assert_int_equal(scenario->motor.pole_pairs, 7);
        assert_int_equal(scenario->motor.slots, PM_UNSET);
        pm_scenario_free(scenario);
    }
    toy_extend("'motor': 'sub/motor.json'");
    pm_scenario *const scenario =
        toy_load(toy_write("b.json", "{'extends': 'a.json', 'motor': {'slots': 12}}"), NULL);
    assert_int_equal(scenario->motor.pole_pairs, 7);
    assert_int_equal(scenario->motor.slots, 12);
    pm_scenario_free(scenario);
}

TEST(shipped_models_are_found_by_name_and_suggested) {
    toy_write("models/README", "");
    toy_write("models/motors/drone.json", other_motor);
    setenv("PMSIM_DATA", ".", 1);
    pm_scenario *const scenario =
        toy_load(toy_extend("'motor': {'extends': 'drone', 'resistance': 1}"), NULL);
    assert_int_equal(scenario->motor.pole_pairs, 7);
    assert_near(scenario->motor.resistance, 1, 0);
    pm_scenario_free(scenario);
    toy_refuses(toy_extend("'motor': 'dron'"), NULL,
                "a.json:2: motor: dron: no such file, and nothing of that name is shipped; did you "
                "mean \"drone\"?");
    unsetenv("PMSIM_DATA");
}

TEST(a_fault_is_blamed_on_the_file_that_holds_it) {
    toy_write("sub/motor.json", other_motor);
    toy_write("sub/bad.json", "{'extends': 'motor.json',\n\n'resistance': -1}");
    toy_refuses(toy_extend("'motor': 'sub/bad.json'"), NULL,
                "sub/bad.json:3: motor.resistance: -1 ohm is out of range");
    toy_write("new.json", "{'format': 2}");
    toy_refuses(toy_write("b.json", "{'extends': 'new.json', 'format': 1}"), NULL,
                "new.json:1: format: 2 is newer");
    toy_refuses(toy_write("b.json", "{'extends': 5}"), NULL,
                "b.json:1: extends: expected the name of a file");
}

TEST(extends_loops_are_refused) {
    toy_refuses(toy_write("b.json", "{'extends': './b.json'}"), NULL, "b.json:1: extends: a loop");
    toy_write("sub/c.json", "{\n'extends': '../b.json'}");
    toy_refuses(toy_write("b.json", "{'extends': 'sub/c.json'}"), NULL,
                "sub/c.json:2: extends: a loop");
    toy_refuses(toy_extend("'motor': 'a.json'"), NULL, "a loop");
}

TEST(set_takes_json_quantities_and_bare_text) {
    const char *settings[] = {"motor.resistance=50 mohm",
                              "title=2024",
                              "sensors.current.gain=[1, 2]",
                              "sensors.current.gain[1]=3",
                              "reference.speed.1.1=20",
                              "motor.slots=null",
                              "control.estimators.a.type=watcher",
                              "inverter.model=switching",
                              "record.signals=[\"i_a\", \"i_b\"]",
                              "record.signals[0]=null",
                              "description=[a=b"};
    pm_document document;
    pm_scenario scenario;
    pm_error error;
    assert_ok(pm_document_load(&document, toy_extend(""), &error), &error);
    assert_ok(pm_scenario_from_document(&scenario, &document,
                                        (pm_texts){settings, PM_COUNT(settings)}, &toy_catalogue,
                                        &error),
              &error);
    assert_near(pm_document_get(&document, "motor.resistance")->valuedouble, 1.05, 0);
    pm_document_free(&document);
    assert_near(scenario.motor.resistance, 0.05, 0);
    assert_near(scenario.control.model.resistance, 0.05, 0);
    assert_string_equal(scenario.title, "2024");
    assert_string_equal(scenario.description, "[a=b");
    assert_near(scenario.sensors.current.gain.items[1], 3, 0);
    assert_near(scenario.reference.speed.value[1], 20, 0);
    assert_int_equal(scenario.motor.slots, PM_UNSET);
    assert_string_equal(scenario.control.estimators.items[0].name, "a");
    assert_int_equal(scenario.inverter.model, PM_INVERTER_SWITCHING);
    assert_string_equal(scenario.record.signals.items[0], "i_b");
    pm_scenario_free(&scenario);
}

TEST(a_bad_setting_is_blamed_on_the_command_line) {
    const char *const cases[][2] = {
        {"motor.resistance", "expected KEY=VALUE"},
        {"=1", "expected KEY=VALUE"},
        {"motor.resistence=1",
         "--set: motor.resistence: unknown key; did you mean \"resistance\"?"},
        {"motor.resistence=null", "unknown key"},
        {"motor.resistance=1,5", "--set: motor.resistance: \"1,5\" has a comma"},
        {"motor.resistance=", "not a finite number"},
        {"motor.resistance.x=1", "within a plain value"},
        {"reference.speed.2=1", "the list has no entry \"2\"; it has 2"},
        {"reference.speed=[[0, 1]", "reference.speed: --set"},
        {"format=2", "newer"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        toy_refuses(toy_extend(""), cases[i][0], cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(objects_merge_lists_replace_and_null_removes),
        cmocka_unit_test(a_section_that_names_a_file_inherits_nothing_else),
        cmocka_unit_test(shipped_models_are_found_by_name_and_suggested),
        cmocka_unit_test(a_fault_is_blamed_on_the_file_that_holds_it),
        cmocka_unit_test(extends_loops_are_refused),
        cmocka_unit_test(set_takes_json_quantities_and_bare_text),
        cmocka_unit_test(a_bad_setting_is_blamed_on_the_command_line),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
