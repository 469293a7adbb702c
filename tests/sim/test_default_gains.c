/* The default gains away from the usual drive: at few samples in an electrical turn, on a coarse
 * encoder, with a belt, and from an unknown angle. */
#include <string.h>

#include "support/trial.h"

static const double five_samples = PM_TURN / 5; /* electrical rad in one sample */

/* For an `expect` list. It holds until the next call. */
static const char *phases_within(double current, double from) {
    static char text[512];
#define PHASE(name) "{'signal': '" name "', 'metric': 'max_abs', 'from': %g, 'max': %g}"
    snprintf(text, sizeof text, PHASE("i_a") "," PHASE("i_b") "," PHASE("i_c"), from, current, from,
             current, from, current);
    return text;
}

TEST(the_stored_scenarios_meet_their_expectations) {
    static const char *const names[] = {"few-samples-silent", "few-samples-nan",
                                        "coarse-encoder-torque", "stator-ekf-start-current"};
    for (size_t i = 0; i < PM_COUNT(names); i++) {
        const trial *const run =
            trial_run("{'extends': '%s/tests/sim/scenarios/%s.json'}", PM_SOURCE_FOLDER, names[i]);
        assert_int_equal(run->results.verdicts.count, 1);
        assert_int_equal(trial_failures(), 0);
    }
}

/* Each drive runs up, takes a load, and brakes to a tenth of its speed, so the fast ones pass the
 * change between the two current designs both ways. */
TEST(foc_holds_speed_and_current_over_speed_sampling_and_encoder_resolution) {
    enum { DRIVES = 60 };
    static const int counts_per_pole_pair[] = {0, 4096, 256, 64, 0};
    for (unsigned long seed = 0; seed < DRIVES; seed++) {
        const sample_drive drive =
            sample_drive_turning((double)seed / (DRIVES - 1), seed, seed % 3 ? 0.4 : 0.02, 1.25);
        const double speed = seed % 4 < 2 ? drive.speed : -drive.speed;
        const double load = copysign(0.5 * drive.torque, speed);
        const double step = 2 * drive.run_up + 0.6;
        /* At the coarsest, one count moves as much flux as up to twice the limit's current does. */
        const double most = seed % 5 == 3 ? 1.4 : 1.2;
        char counts[16] = "null";
        if (counts_per_pole_pair[seed % 5]) {
            snprintf(counts, sizeof counts, "%d",
                     counts_per_pole_pair[seed % 5] * drive.pole_pairs);
        }
        trial_run("{%s}, 'duration': %g, 'reference': {'speed': [[%g, %g], [%g, %g]]},"
                  "'load': {'torque': [[%g, 0], [%g, %g]]}, 'sensors': {'encoder': {'counts': %s}},"
                  "'control': {'delay': %lu, 'controller': {'current_limit': %g}}, 'record':"
                  "{'signals': []}, 'expect': [%s, {'signal': 'speed_mech', 'metric': 'mean', "
                  "'from': %g, 'to': %g, 'min': %g, 'max': %g}, {'signal': 'speed_mech_error', "
                  "'metric': 'max_abs', 'from': %g, 'max': %g}]}",
                  drive.hardware, 3 * step, 2 * step, speed, 2 * step, speed / 10, step, step, load,
                  counts, seed / 5 % 3, drive.current, phases_within(most * drive.current, 0),
                  1.9 * step, 2 * step, speed - 0.01 * drive.speed, speed + 0.01 * drive.speed,
                  2.9 * step, 0.01 * drive.speed);
        if (trial_failures()) {
            fail_msg("seed %lu: %s", seed, drive.hardware);
        }
    }
}

typedef struct {
    double inductance_d, inductance_q, flux_linkage;
    double flux; /* Wb of the stator, at the most torque for 10 A */
} machine;

static const machine machines[] = {
    {1e-3, 1e-3, 0.04, 0.0412}, {1e-3, 3e-3, 0.015, 0.026}, {5e-3, 1e-3, 0, 0.036}};

/* The shaft turns from the start, and the torque is reversed twice at the limit of 10 A. `decay` is
 * R Ts / L. A `voltage` below 1 calls for field weakening. `belief` scales the model's inductances.
 */
static void reverse_at_speed(machine motor, double turn, int delay, double decay, double voltage,
                             double belief, double most) {
    const double speed_elec = turn * 1e4;
    const double resistance = decay * 1e-3 * 1e4;
    trial_run("{'motor': {'pole_pairs': 2, 'resistance': %g, 'inductance_d': %g, 'inductance_q': "
              "%g, 'flux_linkage': %g}, 'inverter': {'dc_voltage': %g}, 'duration': 0.12,"
              "'mechanics': {'imposed_speed': %g}, 'control': {'sample_time': 1e-4, 'delay': %d, "
              "'controller': {'current_limit': 10}, 'model': {'inductance_d': %g, 'inductance_q': "
              "%g}}, 'reference': {'torque': [[0.04, 9], [0.04, -9], [0.08, -9], [0.08, 9]]},"
              "'analysis': {'from': 0.115}, 'expect': [%s]}",
              resistance, motor.inductance_d, motor.inductance_q, motor.flux_linkage,
              PM_SQRT3 * (voltage * fabs(speed_elec) * motor.flux + 10 * resistance),
              speed_elec / 2, delay, belief * motor.inductance_d, belief * motor.inductance_q,
              phases_within(most, 0.005));
    const double ripple =
        hypot(trial_metric("i_d", PM_METRIC_STD), trial_metric("i_q", PM_METRIC_STD));
    const double size =
        hypot(trial_metric("i_d", PM_METRIC_MEAN), trial_metric("i_q", PM_METRIC_MEAN));
    if (trial_failures() ||
        !(ripple < 0.1 && size > 8 && trial_metric("torque", PM_METRIC_MEAN) > 0)) {
        fail_msg("Ld %g, Lq %g, %g rad, delay %d, decay %g, voltage %g: %g A with a ripple of %g A",
                 motor.inductance_d, motor.inductance_q, turn, delay, decay, voltage, size, ripple);
    }
}

TEST(the_current_loop_keeps_its_limit_down_to_five_samples_a_turn) {
    for (size_t m = 0; m < PM_COUNT(machines); m++) {
        for (int delay = 0; delay <= PM_MAX_DELAY; delay++) {
            for (int i = 0; i < 8; i++) {
                const double turn = (i % 2 ? five_samples : 0.7) * ((i / 2 + delay) % 2 ? -1 : 1);
                reverse_at_speed(machines[m], turn, delay, i & 2 ? 1 : 0.002, i & 4 ? 0.85 : 1.3, 1,
                                 11.5);
            }
        }
    }
}

/* An inductance that is believed too high makes a step overshoot by up to the same factor. */
TEST(it_stays_stable_with_wrong_inductances) {
    for (size_t m = 0; m < PM_COUNT(machines); m++) {
        for (int delay = 0; delay <= 4; delay++) {
            reverse_at_speed(machines[m], five_samples, delay, 0.01, 1.3, 0.7, 12);
            reverse_at_speed(machines[m], -five_samples, delay, 0.01, 1.3, 1.4, 14);
        }
    }
}

/* Until the first voltage acts the winding is shorted, and its flux stands still while the magnet's
 * moves on. The current can be no less than that chord over the inductance. */
TEST(a_start_at_speed_adds_nothing_to_the_current_of_the_delay) {
    for (int delay = 0; delay <= 2; delay++) {
        const double shorted = 2 * sin(delay * five_samples / 2) * 0.04 / 1e-3;
        trial_run(
            "{'motor': {'pole_pairs': 2, 'resistance': 0.01, 'inductance_d': 1e-3, "
            "'inductance_q': 1e-3, 'flux_linkage': 0.04}, 'inverter': {'dc_voltage': 1100},"
            "'duration': 0.015, 'mechanics': {'imposed_speed': %g}, 'control': {'sample_time': "
            "1e-4, 'delay': %d}, 'reference': {'i_q': 5}, 'analysis': {'from': 0.01}, "
            "'expect': [%s]}",
            five_samples / 2e-4, delay, phases_within(1.01 * fmax(shorted, 5), 0));
        assert_int_equal(trial_failures(), 0);
        assert_near(trial_metric("i_q", PM_METRIC_MEAN), 5, 0.01);
    }
}

/* An angle that is off by up to x, evenly, leaves sin(x)/x of the torque. The current loops partly
 * follow the steps of the angle, which at six counts moves that by up to a tenth. */
TEST(torque_and_current_control_suit_a_coarse_encoder) {
    for (int counts = 6; counts <= 48; counts *= 2) {
        for (int i = 0; i < 6; i++) {
            static const double speeds[] = {3, -20, 41};
            const double x = PM_PI / counts;
            trial_run(
                "{'extends': '%s/tests/sim/scenarios/coarse-encoder-torque.json', 'sensors': "
                "{'encoder': {'counts': %d}}, 'mechanics': {'imposed_speed': %g}, "
                "'reference': {%s}, 'duration': 0.6, 'analysis': {'from': 0.1}, 'expect': [%s]}",
                PM_SOURCE_FOLDER, 15 * counts, speeds[i % 3],
                i < 3 ? "'torque': 3.87" : "'torque': null, 'i_q': 7.487", phases_within(15, 0.02));
            assert_int_equal(trial_failures(), 0);
            assert_near(trial_metric("torque", PM_METRIC_MEAN) / 3.87, sin(x) / x, 0.6 / counts);
        }
    }
}

TEST(a_direct_start_keeps_the_current_limit_from_any_angle) {
    static const char *const types[] = {"ekf_rotor_frame", "ekf_stator_frame", "ekf_flux_pll"};
    enum { DRIVES = 8, ANGLES = 12 };
    for (size_t t = 0; t < PM_COUNT(types); t++) {
        for (unsigned long i = 0; i < DRIVES * ANGLES; i++) {
            const unsigned long seed = i / ANGLES;
            const sample_drive drive = sample_drive_of((double)seed / (DRIVES - 1), seed);
            trial_run("{%s, 'initial_angle': %g}, 'duration': 0.15, 'reference': {'speed': %g},"
                      "'control': {'controller': {'current_limit': %g}, 'feedback': 'e', "
                      "'estimators': {'e': {'type': '%s'}}}, 'record': {'signals': []}, "
                      "'expect': [%s]}",
                      drive.hardware, PM_TURN * (double)(i % ANGLES) / ANGLES / drive.pole_pairs,
                      (seed % 4 < 2 ? 0.7 : -0.7) * drive.speed, drive.current, types[t],
                      phases_within(1.3 * drive.current, 0));
            assert_int_equal(trial_failures(), 0);
        }
    }
}

static const trial *stored(const char *name, const char *changes) {
    return trial_run("{'extends': '%s/tests/sim/scenarios/%s.json', %s}", PM_SOURCE_FOLDER, name,
                     changes);
}

static bool oscillates(const trial *run) {
    return run->results.outcome.failures & 1U << PM_OSCILLATION;
}

/* The member that gives a drive the usual bandwidth, where its default is another. */
static const char *usual_bandwidth(const trial *run) {
    static char text[128];
    const pm_texts *const earlier = &run->setup.design->earlier_defaults;
    if (!earlier->count) {
        return NULL;
    }
    snprintf(text, sizeof text, "'speed_bandwidth': %s", strchr(earlier->items[0], '=') + 1);
    return text;
}

TEST(a_belt_on_hall_switches_and_a_large_inductance_on_an_encoder_run_quietly) {
    static const char *const names[] = {"belt-hall-hunts", "encoder-chatter"};
    for (size_t i = 0; i < PM_COUNT(names); i++) {
        const trial *const run = stored(
            names[i], "'analysis': {'from': 1.4}, 'record': {'signals': ['speed_mech_error']}");
        assert_int_equal(run->results.outcome.warnings.count, 0);
        assert_between(trial_metric("speed_mech_error", PM_METRIC_MAX_ABS), 0, 0.5);
        char usual[256];
        snprintf(usual, sizeof usual, "'control': {'controller': {%s}}", usual_bandwidth(run));
        assert_true(oscillates(stored(names[i], usual)));
    }
}

/* The load has 1 to 8 times the rotor's inertia, behind a gear, and rings at 15 to 120 Hz with a
 * damping ratio of 0.04. */
static const trial *belt_on_hall_switches(unsigned long seed, const char *controller) {
    const sample_drive drive = sample_drive_of((double)(seed % 7) / 6, seed);
    const double inertia = drive.torque * drive.run_up / drive.speed, gear = 1 + (double)(seed % 3);
    const double ratio = pow(2, (double)(seed % 4)), rotor = inertia / (1 + ratio);
    const double resonance = PM_TURN * 15 * pow(2, (double)(seed / 4 % 4));
    const double reduced = rotor * ratio / (1 + ratio) * gear * gear;
    char hardware[sizeof drive.hardware];
    snprintf(hardware, sizeof hardware, "%.*s",
             (int)(strrchr(drive.hardware, ' ') - drive.hardware), drive.hardware);
    return trial_run(
        "{%s %g}, 'duration': %g, 'load': {'gear_ratio': %g, 'inertia': %g, 'belt': {'stiffness': "
        "%g, 'damping': %g}}, 'sensors': {'hall': {}}, 'control': {'feedback': 'hall', "
        "'controller': {'current_limit': %g%s%s}}, 'reference': {'speed': [[0, 0], [%g, %g]]}, "
        "'record': {'signals': []}}",
        hardware, rotor, 2 * drive.run_up + 1.5, gear, rotor * ratio * gear * gear,
        reduced * resonance * resonance, 0.08 * reduced * resonance, drive.current,
        *controller ? ", " : "", controller, 2 * drive.run_up, 0.7 * drive.speed);
}

/* The linear model that decides is not exact, so each side may miss one drive in sixteen. */
TEST(the_default_changes_on_the_belts_that_would_hunt_and_on_no_others) {
    enum { DRIVES = 48 };
    int cured = 0, hunting = 0, changed_in_vain = 0;
    for (unsigned long seed = 0; seed < DRIVES; seed++) {
        const trial *const run = belt_on_hall_switches(seed, "");
        const bool hunts = oscillates(run);
        const char *const usual = usual_bandwidth(run);
        const bool hunted = usual && oscillates(belt_on_hall_switches(seed, usual));
        hunting += hunts;
        cured += hunted && !hunts;
        changed_in_vain += usual && !hunted;
    }
    assert_between(cured, DRIVES / 8.0, DRIVES);
    assert_between(hunting, 0, DRIVES / 16.0);
    assert_between(changed_in_vain, 0, DRIVES / 16.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stored_scenarios_meet_their_expectations),
        cmocka_unit_test(foc_holds_speed_and_current_over_speed_sampling_and_encoder_resolution),
        cmocka_unit_test(the_current_loop_keeps_its_limit_down_to_five_samples_a_turn),
        cmocka_unit_test(it_stays_stable_with_wrong_inductances),
        cmocka_unit_test(a_start_at_speed_adds_nothing_to_the_current_of_the_delay),
        cmocka_unit_test(torque_and_current_control_suit_a_coarse_encoder),
        cmocka_unit_test(a_direct_start_keeps_the_current_limit_from_any_angle),
        cmocka_unit_test(a_belt_on_hall_switches_and_a_large_inductance_on_an_encoder_run_quietly),
        cmocka_unit_test(the_default_changes_on_the_belts_that_would_hunt_and_on_no_others),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
