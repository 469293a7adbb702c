/* A million turns, and a counter that wraps, change nothing. */
#include <complex.h>
#include <stdlib.h>
#include <string.h>

#include "design/catalogue.h"
#include "firmware/board.h"

enum { MILLION = 1000000, COUNTS = 10000 };

/* 10,000 counts are no whole part of either counter's range, so a wrap is not a whole turn. */
static board start_drive(const char *controller, const char *estimator, const char *reference,
                         int counter_bits) {
    return board_start(trial_design(
        "{'motor': 'niewiara', 'duration': 1, 'inverter': {'dc_voltage': 200}, 'mechanics': "
        "{'inertia': 0.0088}, 'sensors': {'encoder': {'counts': %d, 'counter_bits': %d}}, "
        "'control': {'controller': {%s}, 'estimators': {%s}} %s}",
        COUNTS, counter_bits, controller, estimator, reference));
}

/* Turns the unpowered shaft by two fifths of a turn in each tick. Returns
 * the counts that it has moved, as the counter holds them. */
static uint32_t spin(pm_drive *drive, const pm_drive_params *params, uint32_t counter, int turns) {
    const uint32_t step = (uint32_t)(turns < 0 ? -2 * COUNTS / 5 : 2 * COUNTS / 5);
    const uint32_t mask = UINT32_MAX >> params->settings.encoder.unused_bits;
    pm_drive_input input = {.current.a = NAN};
    uint32_t moved = 0;
    for (int i = 0; i < 5 * abs(turns) / 2; i++) {
        moved += step;
        input.counter = (counter + moved) & mask;
        pm_drive_tick(drive, params, &input);
    }
    return moved;
}

typedef struct {
    pm_drive drive; /* only its encoder and position are used */
    uint32_t moved;
    int turns, counter_bits;
} journey;

static journey travel(int turns, int counter_bits) {
    board rig = start_drive("", "", "", counter_bits);
    const uint32_t moved = spin(&rig.drive, &rig.setup->design->drive, rig.input.counter, turns);
    pm_drive_restart(&rig.drive, &rig.setup->design->drive); /* which must keep the turns */
    const journey made = {rig.drive, moved, turns, counter_bits};
    assert_int_equal((int32_t)made.drive.feedback.position.turns, turns);
    board_end(&rig);
    return made;
}

/* A twin that has made the journey gets the same currents as the drive on the plant. The shaft
 * runs at least 7 turns, so a 16-bit counter wraps on the way too. */
static void check_twin(const journey *made, const char *controller, const char *estimator,
                       const char *reference) {
    board rig = start_drive(controller, estimator, reference, made->counter_bits);
    const pm_design *const design = rig.setup->design;
    pm_estimate estimate = {0};
    pm_drive twin;
    pm_drive_init(&twin, &design->drive, pm_allocate(&rig.arena, 1, design->state_size), &estimate,
                  0);
    twin.encoder = made->drive.encoder;
    twin.feedback.position = made->drive.feedback.position;
    while (fabs(rig.truth.angle_mech) < 7 * PM_TURN) {
        assert_int_equal(board_tick(&rig, NULL), 0);
        assert_in_range(rig.ticks, 0, 10000);
        pm_drive_input input = rig.input;
        input.counter = (input.counter + made->moved) & (UINT32_MAX >> (32 - made->counter_bits));
        input.reference.position.turns += (uint32_t)made->turns;
        const pm_drive_output output = pm_drive_tick(&twin, &design->drive, &input);
        assert_memory_equal(&output, &rig.output, sizeof output);
        if (*estimator) {
            assert_memory_equal(&estimate, rig.drive.estimates, sizeof estimate);
        }
    }
    board_end(&rig);
}

/* The open loop reads neither angle nor speed. */
static void check_every_block(const journey *made) {
    static const char speed[] = ", 'reference': {'speed': 100}";
    static const char angle[] = ", 'reference': {'angle': -50}";
    char text[128];
    for (const pm_block_type *const *type = pm_built_in.controllers; *type; type++) {
        snprintf(text, sizeof text, "'type': '%s', 'current_limit': 7", (*type)->name);
        if ((*type)->symbol && strcmp((*type)->name, "duty") != 0) {
            check_twin(made, text, "", speed);
        }
    }
    check_twin(made, "'current_limit': 7}, 'harmonic_cancellation': {'orders': [1, 6]", "", speed);
    check_twin(made, "'type': 'foc', 'current_limit': 7", "", angle);
    check_twin(made, "'type': 'predictive_torque', 'current_limit': 7", "", angle);
    for (const pm_block_type *const *type = pm_built_in.estimators; *type; type++) {
        snprintf(text, sizeof text, "'e': {'type': '%s'}", (*type)->name);
        if ((*type)->symbol) {
            check_twin(made, "'current_limit': 7", text, speed);
        }
    }
}

TEST(every_block_gives_the_same_bits_a_million_turns_on_with_a_16_bit_counter) {
    const journey made = travel(MILLION, 16);
    check_every_block(&made);
}

TEST(and_a_million_turns_back_with_a_32_bit_counter) {
    const journey made = travel(-MILLION, 32);
    check_every_block(&made);
}

/* The fewest at which neither the 5th nor the 7th harmonic is an alias of the fundamental. */
enum { SAMPLES_IN_TURN = 9 };

#ifdef NDEBUG
enum { SENSORLESS_TURNS = MILLION };
#else /* the sanitizers find nothing more in the rest, and are ten times slower */
enum { SENSORLESS_TURNS = MILLION / 50 };
#endif

/* The mean size of the angle's error over the last of `turns` electrical turns of a motor without
 * current, whose voltage is the change of the magnet's flux. */
static double error_after(pm_drive *drive, const pm_design *design, int turns) {
    const double step = PM_TURN / SAMPLES_IN_TURN;
    pm_alpha_beta voltages[SAMPLES_IN_TURN];
    for (int i = 0; i < SAMPLES_IN_TURN; i++) {
        const double complex voltage = design->model->flux_linkage / design->sample_time *
                                       (cexp(I * step * i) - cexp(I * step * (i - 1)));
        voltages[i] = (pm_alpha_beta){(float)creal(voltage), (float)cimag(voltage)};
    }
    double error = 0;
    for (int turn = 1; turn <= turns; turn++) {
        for (int i = 0; i < SAMPLES_IN_TURN; i++) {
            drive->measurement.voltage = voltages[i];
            pm_drive_estimate(drive, &design->drive);
            if (turn == turns) {
                error += fabs(remainder(drive->estimates->angle_elec - step * i, PM_TURN));
            }
        }
    }
    return error / SAMPLES_IN_TURN;
}

/* These keep an angle of their own, so they have to make the turns themselves. */
TEST(a_sensorless_angle_is_as_good_after_a_million_turns) {
    for (const pm_block_type *const *type = pm_built_in.estimators; *type; type++) {
        if (!((*type)->gives & PM_GIVES_ANGLE)) {
            continue;
        }
        char text[128];
        snprintf(text, sizeof text, "'e': {'type': '%s', 'initial_speed': %.9g}", (*type)->name,
                 PM_TURN / (SAMPLES_IN_TURN * 1e-4 * 3));
        board rig = start_drive("", text, "", 32);
        const double early = error_after(&rig.drive, rig.setup->design, 1000);
        const double late = error_after(&rig.drive, rig.setup->design, SENSORLESS_TURNS);
        assert_between(early, 0, 2e-6); /* eight steps of a float near pi */
        assert_between(late, 0, 2e-6);
        board_end(&rig);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_block_gives_the_same_bits_a_million_turns_on_with_a_16_bit_counter),
        cmocka_unit_test(and_a_million_turns_back_with_a_32_bit_counter),
        cmocka_unit_test(a_sensorless_angle_is_as_good_after_a_million_turns),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
