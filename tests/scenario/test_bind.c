/* From JSON to structs and back, and the tables as schema and reference page. */
#include <stdlib.h>
#include <string.h>

#include "scenario/schema.h"
#include "support/toy_scenario.h"

static const char many_kinds[] =
    "'motor': {'cogging': {'native': [{'amplitude': '30 mNm', 'phase': '10 deg'}]}},\n"
    "'sensors': {'current': {'offset': ['30 mA', -0.01]}}, 'seed': 9007199254740991,\n"
    "'load': {'torque': {'file': 'sub/load.csv', 'column': 'b'}},\n"
    "'control': {'overmodulation': true, 'controller': {'limit': '7 A'},\n"
    "            'estimators': {'one': {'type': 'watcher'}}, 'feedforward': 'one'},\n"
    "'reference': {'speed': [[0, 0], ['100 ms', '10 rpm']]}, 'record': {'signals': []},\n"
    "'expect': [{'signal': 'i_q', 'metric': 'rms', 'max': 0.30000000000000004}]";

static pm_scenario *load_many_kinds(void) {
    sandbox_write("sub/load.csv", "time,a,b\n0,1,2\n1,3,4\n");
    return toy_load(toy_extend(many_kinds), NULL);
}

static void check_many_kinds(const pm_scenario *scenario) {
    assert_near(scenario->motor.cogging.native.items[0].amplitude, 0.03, 0);
    assert_near(scenario->motor.cogging.native.items[0].phase, M_PI / 18, 1e-16);
    assert_near(scenario->sensors.current.offset.items[0], 0.03, 0);
    assert_near(scenario->seed, 9007199254740991.0, 0);
    assert_near(scenario->load.torque.value[1], 4, 0);
    assert_true(scenario->control.overmodulation);
    assert_near(((toy_tuning *)scenario->control.controller.tuning)->limit, 7, 0);
    assert_near(((toy_tuning *)scenario->control.estimators.items[0].tuning)->limit, 5, 0);
    assert_near(scenario->reference.speed.time[1], 0.1, 0);
    assert_true(scenario->record.signals.items && scenario->record.signals.count == 0);
    assert_int_equal(scenario->expect.items[0].metric, PM_METRIC_RMS);
    assert_near(scenario->expect.items[0].max, 0.1 + 0.2, 0);
    assert_false(pm_given(scenario->expect.items[0].min));
    assert_near(scenario->inverter.dead_time, 0, 0);
    assert_int_equal(scenario->control.delay, 1);
}

static char *printed(cJSON *json) {
    char *const text = cJSON_Print(json);
    cJSON_Delete(json);
    pm_arena_adopt(&sandbox_arena, text);
    return text;
}

TEST(every_kind_of_key_binds_and_survives_the_resolved_scenario) {
    pm_scenario *const first = load_many_kinds();
    check_many_kinds(first);
    const char *const resolved = printed(pm_scenario_to_json(first));
    pm_scenario *const second = toy_load(sandbox_write("elsewhere/resolved.json", resolved), NULL);
    check_many_kinds(second);
    assert_near(second->reference.speed.value[1], first->reference.speed.value[1], 0);
    assert_string_equal(printed(pm_scenario_to_json(second)), resolved);
    pm_scenario_free(first);
    pm_scenario_free(second);
}

TEST(a_bad_value_is_refused_with_file_line_key_and_cause) {
    const char *const cases[][2] = {
        {"\n'motor': {\n'inductance_d': '16 mV'}",
         "a.json:4: motor.inductance_d: \"16 mV\" is a voltage; expected an inductance"},
        {"'Duration': 1", "a.json:2: Duration: unknown key; did you mean \"duration\"?"},
        {"'motor': {'flux': 1}", "did you mean \"flux_"},
        {"'motor': {'inertia': 1}", "unknown key. There is one of that name in mechanics"},
        {"'mechanics': {'colour': 1}", "unknown key; expected one of inertia"},
        {"'motor': {'inductance_q': 0}", "motor.inductance_q: 0 H is out of range"},
        {"'motor': {'pole_pairs': 2.5}", "2.5 is not a whole number"},
        {"'motor': {'pole_pairs': null}", "motor.pole_pairs: is missing"},
        {"'duration': 1e999", "duration: the number is not finite"},
        {"'duration': true", "expected a number in s"},
        {"'title': 5", "expected text"},
        {"'mechanics': 5", "expected an object"},
        {"'inverter': {'model': 'swiching'}", "did you mean \"switching\"?"},
        {"'control': {'overmodulation': 1}", "expected true or false"},
        {"'control': {'controller': {'type': 'pid'}}",
         "control.controller.type: \"pid\" is not one of toy"},
        {"'control': {'controller': {'limt': 1}}", "did you mean \"limit\"?"},
        {"'control': {'estimators': {'a': {}}}", "control.estimators.a.type: is missing"},
        {"'control': {'estimators': {'a.b': {'type': 'watcher'}}}", "a name is a letter"},
        {"'sensors': {'hall': {'offsets': 1}}", "expected a list of 3 entries"},
        {"'sensors': {'voltage': {'gain': [1, 1]}}", "expected one for all sensors, or 3"},
        {"'sensors': {'current': {'offset': '1 V'}}", "current.offset: \"1 V\" is a voltage"},
        {"'sensors': {'current': {'gain': [1, 1, 1, 1]}}", "has 4 entries"},
        {"'expect': [\n{'order': 1}]", "a.json:3: expect[0].signal: is missing"},
        {"'load': {'torque': []}", "no [time, value] points"},
        {"'load': {'torque': [0, 1]}", "load.torque[0]: expected [time, value]"},
        {"'load': {'torque': [[1, 0],\n[0, 1]]}", "a.json:3: load.torque[1]: time goes back"},
        {"'load': {'torque': {'file': 'none.csv'}}", "load.torque.file: none.csv: no such file"}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        toy_refuses(toy_extend(cases[i][0]), NULL, cases[i][1]);
    }
}

static const cJSON *member(const cJSON *object, const char *name) {
    const cJSON *const found = cJSON_GetObjectItemCaseSensitive(object, name);
    if (!found) {
        fail_msg("the schema lacks %s", name);
    }
    return found;
}

static void check_documented(const pm_key *keys, const cJSON *schema, const char *page) {
    assert_true(cJSON_IsFalse(member(schema, "additionalProperties")));
    for (const pm_key *key = keys; key->name; key++) {
        const cJSON *const property = member(member(schema, "properties"), key->name);
        assert_ptr_equal(pm_key_find(keys, key->name), key);
        assert_contains(member(property, "description")->valuestring, key->help);
        assert_contains(page, pm_format(&sandbox_arena, "%s` |", key->name));
        if (key->kind <= PM_KEY_WHOLE && key->min < key->max) {
            assert_near(strtod(printed(cJSON_Duplicate(member(property, "minimum"), true)), NULL),
                        key->min, 0);
        }
        if (key->keys) {
            check_documented(key->keys,
                             key->kind == PM_KEY_LIST ? member(property, "items") : property, page);
        }
    }
}

TEST(every_key_is_in_the_schema_and_on_the_reference_page) {
    char *page = NULL;
    size_t length = 0;
    FILE *const out = open_memstream(&page, &length);
    pm_schema_markdown(out, &toy_catalogue);
    fclose(out);
    cJSON *const schema = cJSON_Parse(printed(pm_schema_json(&toy_catalogue)));
    check_documented(pm_scenario_keys, schema, page);
    assert_contains(page, "| `limit` | A, from 0 | 5 | a limit |");
    assert_contains(printed(cJSON_Duplicate(schema, true)), "\"watcher\"");
    assert_true(cJSON_IsTrue(member(schema, "allowComments")));
    assert_true(cJSON_IsTrue(member(schema, "allowTrailingCommas")));
    cJSON_Delete(schema);
    free(page);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kind_of_key_binds_and_survives_the_resolved_scenario),
        cmocka_unit_test(a_bad_value_is_refused_with_file_line_key_and_cause),
        cmocka_unit_test(every_key_is_in_the_schema_and_on_the_reference_page),
    };
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
