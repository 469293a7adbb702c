/* Each piece of advice is read from its warning and followed, and the drive must then be healthy.
 */
#include <stdlib.h>
#include <string.h>

#include "support/trial.h"

/* Its torque at the limit of 5 A is 3 Nm, and it has voltage for 289 rad/s. */
#define SERVO                                                                                 \
    "{'duration': 0.5, 'motor': {'pole_pairs': 4, 'resistance': 1, 'inductance_d': 5e-3, "    \
    "'inductance_q': 5e-3, 'flux_linkage': 0.1}, 'inverter': {'dc_voltage': 200, "            \
    "'switching_frequency': 1e4}, 'mechanics': {'inertia': 1e-3}, 'control': {'controller': " \
    "{'current_limit': 5}}, 'reference': {'speed': 150}, 'record': {'signals': []}}"

#define TUNING " control.controller."
#define LINK " inverter.dc_link."
#define TORQUE " reference.speed=null mechanics.imposed_speed=100 reference.torque="
#define BRAKING LINK "capacitance=1e-4" LINK "supply=diode reference.speed=[[0.2,150],[0.2,0]]"
#define MAINS " inverter.dc_voltage=null" LINK "supply=single_phase" LINK "mains_voltage=141"
#define ESTIMATOR " control.feedback=e control.estimators.e.type="

typedef struct {
    const char *fault; /* settings, with a space before each; or the name of a stored scenario */
    const char *words; /* that the advice has */
    int ways;          /* of its alternatives that name keys; each is followed */
} advice_case;

static pm_arena arena;

static pm_texts words_of(const char *text) {
    pm_texts words = {0};
    char *rest = pm_format(&arena, "%s", text);
    for (char *word = strsep(&rest, " "); word; word = strsep(&rest, " ")) {
        if (*word) {
            pm_texts_add(&arena, &words, word);
        }
    }
    return words;
}

static const char *without_stop(const char *word) {
    const size_t length = strlen(word);
    return pm_trimmed(&arena, word, length - (strchr(",;:", word[length - 1]) != NULL));
}

/* One word of advice as a setting, or NULL if it is no key that can be changed so. */
static const char *setting_for(const trial *run, const char *verb, const char *key,
                               const char *value) {
    pm_document resolved;
    pm_error error;
    assert_ok(pm_scenario_resolve(&run->setup.scenario, &resolved, &error), &error);
    const cJSON *const now = pm_document_get(&resolved, key);
    const char *setting = NULL;
    if (strcmp(verb, "set") == 0 && value) {
        cJSON *const wanted = cJSON_Parse(value);
        assert_non_null(wanted);
        assert_false(cJSON_Compare(wanted, now, true));
        cJSON_Delete(wanted);
        setting = pm_format(&arena, "%s=%s", key, value);
    } else if (strcmp(verb, "take") == 0) {
        assert_non_null(pm_document_get(&run->setup.scenario.document, key));
        setting = pm_format(&arena, "%s=null", key);
    } else if (*verb && strcmp(verb, "set") != 0) {
        assert_true(cJSON_IsNumber(now));
        setting =
            pm_format(&arena, "%s=%g", key, now->valuedouble * (strcmp(verb, "raise") ? 0.5 : 2));
    }
    pm_document_free(&resolved);
    return setting;
}

/* Adds the settings of the alternative with that number. "raise" doubles and "lower" halves. */
static bool follow(const trial *run, const char *advice, int way, pm_texts *settings) {
    const pm_texts words = words_of(advice), verbs = words_of("set take raise lower");
    const size_t before = settings->count;
    const char *verb = "";
    for (size_t i = 0; i < words.count; i++) {
        const char *const word = without_stop(words.items[i]);
        const bool has_value = i + 2 < words.count && strcmp(words.items[i + 1], "to") == 0;
        const bool is_key =
            strchr(word, '.') && *word >= 'a' && *word <= 'z' && !pm_ends_with(word, ".");
        way -= i && strcmp(word, "or") == 0 && pm_ends_with(words.items[i - 1], ";");
        verb = pm_texts_has(&verbs, word) ? word : verb;
        const char *setting = NULL;
        if (way == 0 && is_key) {
            setting =
                setting_for(run, verb, word, has_value ? without_stop(words.items[i + 2]) : NULL);
        } else if (way == 0 && strcmp(word, "longer") == 0) {
            setting = setting_for(run, "raise", "duration", NULL);
        }
        if (setting) {
            pm_texts_add(&arena, settings, setting);
        }
    }
    return settings->count > before;
}

static const trial *start(const advice_case *item, pm_texts *settings, bool runs) {
    *settings = (pm_texts){0};
    if (*item->fault == ' ') {
        trial_design(SERVO);
        *settings = words_of(item->fault);
    } else if (strchr(item->fault, '/')) {
        trial_design("{'extends': '%s/scenarios/%s.json'}", PM_SOURCE_FOLDER, item->fault);
    } else {
        trial_design("{'extends': '%s/tests/sim/scenarios/%s.json', 'record': {'signals': []}}",
                     PM_SOURCE_FOLDER, item->fault);
    }
    return trial_with(*settings, runs);
}

static const char *all_warnings(const trial *run) {
    const char *text = "";
    for (size_t i = 0; i < run->results.outcome.warnings.count; i++) {
        text = pm_append(&arena, text, "\n", run->results.outcome.warnings.items[i]);
    }
    return text;
}

/* A user would start with the first warning. */
static bool is_cured(const advice_case *item, int way) {
    pm_texts settings;
    const trial *run = start(item, &settings, true);
    const char *const before = all_warnings(run);
    const char *const first = pm_trimmed(&arena, before, strcspn(before, "\n"));
    const bool is_followed = strstr(first, item->words) && follow(run, first, way, &settings);
    run = is_followed ? trial_with(settings, true) : run;
    if (!is_followed || run->results.outcome.failures) {
        print_error("%s, way %d:\n%s\nand then:\n%s\n\n", item->fault, way, before,
                    is_followed ? all_warnings(run) : "no such advice");
    }
    return is_followed && !run->results.outcome.failures;
}

static void assert_cured(const advice_case *cases, size_t count) {
    int uncured = 0;
    for (size_t i = 0; i < count; i++) {
        for (int way = 0; way < cases[i].ways; way++) {
            uncured += !is_cured(&cases[i], way);
        }
    }
    pm_arena_free(&arena);
    assert_int_equal(uncured, 0);
}

TEST(the_advice_on_the_dc_link_cures) {
    static const advice_case cases[] = {
        {"link-over-voltage", "for a brake chopper", 1},
        {BRAKING " reference.speed=[[0.2,150],[0.2,140]]" LINK
                 "capacitance=5e-5 mechanics.viscous_friction=1e-3",
         "to brake more slowly", 2},
        {BRAKING LINK "brake={\"resistance\":5000,\"on_voltage\":230}", "stronger brake", 1},
        {BRAKING " control.trip.over_voltage=240", "over-voltage trip", 1},
        {BRAKING " control.trip.over_voltage=240" LINK
                 "brake={\"resistance\":50,\"on_voltage\":300,\"off_voltage\":290}",
         "on_voltage to 220", 1},
        {BRAKING TUNING "max_dc_voltage=220", "The DC link is the reason", 1},
        {LINK "capacitance=2e-6" LINK "supply=diode" TORQUE
              "3 mechanics.imposed_speed=20 reference.enable=[[0.2,1],[0.2,0]]",
         "the current in the windings", 1},
        {" control.trip.over_voltage=190", "the supply itself", 1},
        {BRAKING TORQUE "0 reference.enable=0 mechanics.imposed_speed=400" TUNING
                        "current_limit=20",
         "the diodes rectify", 1},
        {MAINS " inverter.dc_voltage=1" LINK "capacitance=1e-3" LINK "inductance=1e-3",
         "to damp the choke", 1},
        {LINK "capacitance=1e-3" LINK "resistance=25 load.torque=2 reference.speed=200",
         "set inverter.dc_link.resistance", 1},
        {MAINS LINK "capacitance=4e-5" LINK "resistance=1 load.torque=2.5 reference.speed=240",
         "set inverter.dc_link.capacitance", 1}};
    assert_cured(cases, PM_COUNT(cases));
}

TEST(the_advice_on_sensors_and_phases_cures) {
    static const advice_case cases[] = {
        {"encoder-offset-runaway", "control.encoder_offset", 1},
        {"encoder-offset-torque", "control.encoder_offset", 1},
        {"loose-phase", "motor.resistance_unbalance", 1},
        {" sensors.encoder.offset=0.5 control.encoder_offset=-0.5", "encoder_offset to 0.5", 1},
        {" sensors.encoder.offset=1.5708 reference.speed=null reference.angle=5", "encoder_offset",
         1},
        {" sensors.encoder.delay=1.5e-3", "control.encoder_delay", 1},
        {" sensors.encoder.eccentricity=0.2", "eccentricity", 1},
        {" sensors.encoder.harmonics=[{\"order\":2,\"amplitude\":0.2}]", "harmonics", 1},
        {" sensors.encoder.counts=8", "too coarse", 1},
        {TORQUE "1 sensors.encoder.counts=24", "counts cause it", 1},
        {" control.feedback=hall sensors.hall.offsets=[2.1,2,2.05]", "control.hall.offsets", 1},
        {" control.feedback=hall sensors.hall={} mechanics.initial_speed=200 "
         "reference.speed=200" TUNING "current_limit=2",
         "reference.enable", 1},
        {" sensors.current.phases=2 sensors.current.gain=[1,-1]", "measured unequally", 1},
        {TORQUE "1 sensors.current.gain=[1.5]", "sensors.current.gain", 1},
        {TORQUE "0.5 mechanics.imposed_speed=0 sensors.current.phases=2 sensors.current.offset=[1]",
         "sensors.current.offset", 1},
        {" sensors.current.range=4 control.trip_on_railed_sensor=false", "cannot read it", 1},
        {" sensors.encoder.delay=0.01 control.encoder_delay=0.01", "too fast for its latency", 1},
        {" sensors.current.range=4", "end of its range", 2},
        {" control.trip.over_current=4", "over-current trip", 2}};
    assert_cured(cases, PM_COUNT(cases));
}

TEST(the_advice_on_limits_cures) {
    static const advice_case cases[] = {
        {" load.torque=[[0.2,0],[0.2,3.5]]", "The current limit is the reason", 1},
        {" load.torque=[[0.2,0],[0.2,4.5]] duration=0.7", "drags the shaft along", 1},
        {" mechanics.inertia=0.015", "run for longer", 2},
        {" reference.speed=320" TUNING "field_weakening=false", "field_weakening to true", 2},
        {" reference.speed=450 load.torque=1", "raise inverter.dc_voltage and", 1},
        {MAINS LINK "capacitance=1e-3 reference.speed=450", "mains_voltage", 1},
        {" mechanics.imposed_speed=20 reference.speed=100", "the shaft is held", 1},
        {TORQUE "4", "The current limit is the reason", 1},
        {TORQUE "null reference.i_q=4 mechanics.imposed_speed=280",
         "The voltage limit is the reason", 1},
        {TORQUE "2 mechanics.imposed_speed=null", "the shaft has run up", 1},
        {TORQUE "0 mechanics.imposed_speed=[[0.1,0],[0.2,500]]", "the back-EMF takes", 1}};
    assert_cured(cases, PM_COUNT(cases));
}

TEST(the_advice_on_tuning_and_on_the_model_cures) {
    static const advice_case cases[] = {
        {TUNING "current_bandwidth=15000", "take out control.controller.current_bandwidth", 1},
        {TUNING "current_kp=53" TUNING "current_ki=0" TUNING "speed_bandwidth=50", "current_kp and",
         1},
        {TUNING "speed_bandwidth=8000", "take out control.controller.speed_bandwidth", 1},
        {TUNING "speed_kp=1e-4" TUNING "speed_ki=1 duration=2", "speed_kp and", 1},
        {TUNING "speed_kp=0.05" TUNING "speed_ki=0 load.torque=1", "No limit is the reason", 1},
        {TUNING "speed_bandwidth=2 load.torque=0.05", "take out", 1},
        {TUNING "speed_limit=15 reference.speed=null reference.angle=10", "run for longer", 1},
        {TUNING "type=state_feedback" TUNING "speed_bandwidth=80000", "speed_bandwidth", 1},
        {" sensors.encoder.speed_noise=30 motor.inductance_q=0.05 reference.speed=30" TUNING
         "current_limit=20",
         "speed_bandwidth to", 1},
        {" motor=null motor=synthetic-ipm inverter.dc_voltage=325 "
         "control.model.flux_map=false" TUNING "current_limit=30" TORQUE
         "20 mechanics.imposed_speed=50 control.model.inductance_q=0.02",
         "flux_map to true", 1},
        {" control.speed_filter=0.1", "control.speed_filter", 1},
        {" control.model.inertia=0.05", "control.model.inertia to 0.001", 1},
        {" control.model.inductance_d=0.03 control.model.inductance_q=0.03",
         "inductance_d to 0.005", 1},
        {TORQUE "1 motor.magnet_temperature=160", "control.model.flux_linkage", 1},
        {TORQUE "1" TUNING "current_kp=1" TUNING "current_ki=0",
         "take out control.controller.current_kp", 1},
        {TORQUE "1 control.delay=8 control.delay_compensation=false "
                "mechanics.imposed_speed=[[0,0],[0.1,240]]",
         "delay_compensation", 1},
        {TORQUE "1 mechanics.imposed_speed=240 inverter.switching_frequency=2000",
         "control.sample_time", 1},
        {TORQUE "1 sensors.encoder.speed_noise=100 control.speed_filter=0", "control.speed_filter",
         1},
        {TORQUE "1" TUNING "type=predictive_torque" TUNING
                "current_limit=2 motor.inductance_d=2e-3 motor.inductance_q=2e-3 "
                "mechanics.imposed_speed=[[0,0],[0.1,100]]",
         "mean_torque", 1}};
    assert_cured(cases, PM_COUNT(cases));
}

TEST(the_advice_on_estimators_cures) {
    static const advice_case cases[] = {
        {ESTIMATOR "ekf_stator_frame mechanics.initial_angle=0.4 mechanics.static_friction=0.8",
         "\"ramp\"", 2},
        {ESTIMATOR
         "ekf_stator_frame control.model.resistance=1.5 duration=1.5 load.torque=[[0.3,0],[0.4,2]] "
         "reference.speed=[[0,100],[0.6,100],[0.9,1]]",
         "control.model.resistance", 1},
        {ESTIMATOR
         "ekf_stator_frame inverter.dead_time=2e-6 duration=1.5 load.torque=[[0.3,0],[0.4,1]] "
         "reference.speed=[[0,100],[0.6,100],[0.9,3]]",
         "dead_time_compensation", 2},
        {ESTIMATOR "ekf_flux_pll mechanics.initial_speed=-250 mechanics.initial_angle=0.7 "
                   "reference.speed=-250" TUNING "current_limit=2",
         "not caught in time", 2},
        {ESTIMATOR "ekf_stator_frame mechanics.initial_angle=0.4 reference.speed=null "
                   "reference.torque=0.3 mechanics.static_friction=0.2",
         "\"align\"", 2},
        {ESTIMATOR "ekf_stator_frame control.startup.method=ramp control.startup.align_time=0.6",
         "not handed over", 2},
        {ESTIMATOR "ekf_stator_frame control.startup.method=align control.startup.current=8",
         "lower control.startup.current", 1},
        {ESTIMATOR "sensorless duration=0.25 mechanics.initial_angle=0.4 mechanics.inertia=0.02 "
                   "reference.speed=10",
         "run for longer", 1},
        {ESTIMATOR
         "sensorless control.estimators.e.low_speed_current=0.1 inverter.dead_time=2e-6 "
         "sensors.current.noise=0.05 reference.speed=0 load.torque=[[0.3,0],[0.4,1]] duration=2",
         "low_speed_current", 1},
        {"papers/teroerde/low-speed-uncorrected", "voltage_correction to true", 1},
        {"papers/teroerde/standstill-no-injection", "injection.current", 1},
        {ESTIMATOR "sensorless control.startup.method=direct mechanics.initial_angle=0.4 "
                   "mechanics.static_friction=0.8",
         "\"auto\"", 1},
        {ESTIMATOR "sensorless" TORQUE "1 mechanics.imposed_speed=0 mechanics.initial_angle=0.4",
         "locked rotor", 1}};
    assert_cured(cases, PM_COUNT(cases));
}

/* A stiff plant is judged without a run. A wrong unit is a factor of 1000, or ten doublings. */
TEST(the_advice_on_a_stiff_plant_cures) {
    static const advice_case cases[] = {
        {"stiff-link", "the supply's choke (1e-08 H)", 1},
        {LINK "capacitance=1e-3" LINK "resistance=1e-5", "the supply's resistance", 1},
        {LINK "capacitance=1e-9" LINK "inductance=1e-3", "the DC link's capacitor", 1},
        {LINK "capacitance=1e-3" LINK "brake={\"resistance\":1e-3,\"on_voltage\":230}",
         "the brake resistor", 2},
        {" mechanics.inertia=1e-11", "the rotor's inertia", 1},
        {" mechanics.viscous_friction=1000", "the friction", 2},
        {" load.inertia=0.01 load.belt.stiffness=1e9", "the belt's stiffness", 1},
        {" load.inertia=1e-11 load.belt.stiffness=100", "the load's inertia", 2},
        {" motor.inductance_d=5e-7 motor.inductance_q=5e-7", "the winding's inductance", 1},
        {" motor.resistance=1e4", "the winding's resistance", 2},
        {" motor.resistance=3 motor.resistance_unbalance=[1,1000,1]", "the phase with", 1}};
    for (size_t i = 0; i < PM_COUNT(cases); i++) {
        for (int way = 0; way < cases[i].ways; way++) {
            pm_texts settings;
            const trial *run = start(&cases[i], &settings, false);
            pm_plant_spec plant = pm_plant_spec_of(&run->setup.scenario);
            const char *const advice = pm_plant_stiffness(&plant, &arena);
            assert_non_null(advice);
            assert_contains(advice, cases[i].words);
            for (int round = 0; pm_plant_stiffness(&plant, &arena); round++) {
                assert_true(round < 10 && follow(run, advice, way, &settings));
                run = trial_with(settings, false);
                plant = pm_plant_spec_of(&run->setup.scenario);
            }
        }
    }
    pm_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_advice_on_the_dc_link_cures),
        cmocka_unit_test(the_advice_on_sensors_and_phases_cures),
        cmocka_unit_test(the_advice_on_limits_cures),
        cmocka_unit_test(the_advice_on_tuning_and_on_the_model_cures),
        cmocka_unit_test(the_advice_on_estimators_cures),
        cmocka_unit_test(the_advice_on_a_stiff_plant_cures),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
