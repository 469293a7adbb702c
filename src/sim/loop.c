#include "sim/loop.h"

#include "base/constants.h"
#include "sim/board_rig.h"
#include "sim/drive_signals.h"
#include "sim/hosting.h"
#include "sim/references.h"

enum { QUEUE = 16 }; /* a power of two above PM_MAX_DELAY */

typedef struct {
    const pm_scenario *scenario;
    const pm_design *design;
    const pm_drive_params *params;
    const pm_observer *observer;
    pm_plant *plant;
    pm_drive drive;
    pm_references references;
    pm_readings readings;
    pm_drive_input input;
    pm_health health;
    pm_activity *activity;
    pm_board_rig *board;    /* NULL unless firmware on the virtual board has the drive's place */
    pm_gating queue[QUEUE]; /* by the tick from which each acts */
    uint32_t status;        /* of the last tick */
    bool wants_equations, wants_means, wants_switching, wants_drive, wants_blocks, wants_sensed;
    bool has_more_sensors; /* Hall switches or voltage sensors */
    union {
        double *values;
        pm_truth *truth;
    };
} loop;

static bool wants_any(const pm_observer *observer, size_t first, size_t end) {
    bool wants = !observer->wanted;
    for (size_t i = first; !wants && i < end; i++) {
        wants = observer->wanted[i];
    }
    return wants;
}

static bool wants_means(const pm_observer *observer) {
    return wants_any(observer, PM_TRUE_u_alpha, PM_TRUE_u_q + 1) ||
           wants_any(observer, PM_TRUE_switching_frequency, PM_TRUE_i_supply + 1);
}

static void choose_readings(loop *run, const pm_signals *signals) {
    const pm_observer *const observer = run->observer;
    for (size_t i = 0; i < signals->count; i++) {
        run->wants_equations |= signals->items[i].needs_equations && wants_any(observer, i, i + 1);
    }
    run->wants_means = wants_means(observer);
    run->wants_switching =
        wants_any(observer, PM_TRUE_switching_frequency, PM_TRUE_switching_frequency + 1);
    run->wants_drive = wants_any(observer, PM_TRUTH_COUNT, PM_FIRST_BLOCK_SIGNAL);
    run->wants_blocks = wants_any(observer, PM_FIRST_BLOCK_SIGNAL, signals->count);
}

static void start(loop *run, const pm_setup *setup, unsigned char *states, pm_arena *scratch) {
    const pm_observer *const observer = run->observer;
    const size_t estimators = setup->scenario.control.estimators.count;
    run->values = PM_NEW(scratch, double, setup->signals.count);
    run->references = pm_references_start(setup->design);
    run->health = pm_health_start(setup->design, run->plant, &run->drive);
    choose_readings(run, &setup->signals);
    run->has_more_sensors = pm_has_hall_switches(&setup->scenario.sensors) ||
                            pm_has_voltage_sensors(&setup->scenario.sensors);
    for (size_t i = 0; i < QUEUE; i++) {
        run->queue[i] = (pm_gating){.duty = {0.5, 0.5, 0.5}};
    }
    run->input.counter = pm_plant_first_counter(run->plant);
    pm_drive_init(&run->drive, run->params, states, PM_NEW(scratch, pm_estimate, estimators),
                  run->input.counter);
    run->drive.logs_voltage =
        wants_any(observer, PM_SIGNAL_sensed_u_alpha, PM_SIGNAL_sensed_u_beta + 1);
    if (run->board) {
        pm_board_rig_start(run->board, states, run->plant);
        run->wants_sensed =
            estimators || wants_any(observer, PM_SIGNAL_sensed_i_alpha, PM_SIGNAL_reference_angle);
    }
    if (observer->on_firmware) {
        observer->on_firmware(observer->context, &run->input, NULL, run->drive.estimates);
    }
}

static bool check_estimates(const loop *run, double time, pm_error *error) {
    for (size_t i = 0; i < run->scenario->control.estimators.count; i++) {
        const pm_estimate *const estimate = &run->drive.estimates[i];
        if (!isfinite(estimate->speed_mech + estimate->angle_elec + estimate->torque_load +
                      estimate->injection)) {
            return PM_FAIL(error, "the run diverged at %.9g s: %s.%s is not finite", time,
                           run->scenario->control.estimators.items[i].name,
                           !isfinite(estimate->speed_mech)    ? "speed_mech"
                           : !isfinite(estimate->angle_elec)  ? "angle_elec"
                           : !isfinite(estimate->torque_load) ? "torque_load"
                                                              : "injection");
        }
    }
    return true;
}

/* A board rides through a bad reading, and so does the run. */
static bool note_fault(loop *run, double time, pm_error *error) {
    pm_health_note_fault(&run->health, time, run->status, &run->input);
    return !(run->status & (PM_FAULT_COMMAND | PM_FAULT_ESTIMATE)) ||
           PM_FAIL(error,
                   "the run diverged at %.9g s: the controller's output (duty_a, duty_b, duty_c) "
                   "is not finite",
                   time);
}

static inline void take_readings(loop *run) {
    pm_drive_input *const input = &run->input;
    const pm_readings *const readings = &run->readings;
    input->current = (pm_abc){(float)readings->current[0], (float)readings->current[1],
                              (float)readings->current[2]};
    input->dc_voltage = (float)readings->dc_voltage;
    input->counter = readings->counter;
    input->speed_offset = (float)readings->speed_noise;
    if (run->has_more_sensors) {
        const double *const terminals = readings->terminal_voltage;
        input->hall = (pm_hall_input){readings->hall, (float)readings->hall_edge_age};
        input->terminal_voltage =
            (pm_abc){(float)terminals[0], (float)terminals[1], (float)terminals[2]};
    }
}

static bool run_firmware(loop *run, long long tick, pm_error *error) {
    _Static_assert((int)PM_PULSE_FIRST == (int)PM_GATE_FIRST &&
                       (int)PM_PULSE_LAST == (int)PM_GATE_LAST,
                   "the firmware's pulse places are the plant's gate timings");
    const double time = (double)tick * run->scenario->control.sample_time;
    pm_drive_input *const input = &run->input;
    run->activity->time = time;
    pm_plant_sense(run->plant, &run->readings);
    take_readings(run);
    pm_references_at(&run->references, time, &input->reference);
    input->is_disabled = pm_is_disabled_at(&run->references, time);

    const pm_drive_output output = pm_drive_tick(&run->drive, run->params, input);
    pm_gating *const gating = &run->queue[(size_t)(tick + run->params->settings.delay) % QUEUE];
    gating->duty[0] = output.duty.a;
    gating->duty[1] = output.duty.b;
    gating->duty[2] = output.duty.c;
    gating->timing = (pm_gate_timing)output.place;
    gating->blocked[0] = gating->blocked[1] = gating->blocked[2] = 0;
    if (run->params->settings.shunts.placement == PM_SHUNTS_DC_LINK) {
        pm_set_sampling(gating, &output.sampling, run->scenario->half_periods);
    }
    if (output.gates_off) { /* at once, unlike the duties */
        run->queue[(size_t)tick % QUEUE] =
            (pm_gating){.duty = {0.5, 0.5, 0.5}, .blocked = {PM_LEG_OFF, PM_LEG_OFF, PM_LEG_OFF}};
    }
    run->status = output.status;
    if (run->observer->on_firmware) {
        run->observer->on_firmware(run->observer->context, input, &output, run->drive.estimates);
    }
    return (check_estimates(run, time, error) &&
            (!output.status || note_fault(run, time, error))) ||
           pm_blame_blocks(run->design, run->drive.states, time, error);
}

/* The drive only watches here, for the estimators and the sensed signals. */
static bool run_board(loop *run, long long tick, pm_error *error) {
    const double time = (double)tick * run->scenario->control.sample_time;
    pm_drive_input *const input = &run->input;
    pm_gating *const gating = &run->queue[(size_t)tick % QUEUE];
    pm_plant_sense(run->plant, &run->readings);
    if (!pm_board_rig_tick(run->board, tick, &run->readings, gating, error)) {
        return false;
    }
    if (run->wants_drive) {
        pm_references_at(&run->references, time, &input->reference);
    }
    if (run->wants_sensed) {
        run->activity->time = time;
        take_readings(run);
        input->reference.duty =
            (pm_abc){(float)gating->duty[0], (float)gating->duty[1], (float)gating->duty[2]};
        input->is_disabled = pm_gates_are_off(gating);
        (void)pm_drive_tick(&run->drive, run->params, input);
    }
    const pm_board_status *const status = pm_board_rig_status(run->board);
    run->status = status->fault;
    run->drive.was_disabled = status->is_idle;
    return check_estimates(run, time, error) ||
           pm_blame_blocks(run->design, run->drive.states, time, error);
}

static void read_drive(loop *run, const pm_gating *gating) {
    const pm_drive *const drive = &run->drive;
    const pm_reference *const reference = &run->input.reference;
    const pm_truth *const truth = run->truth;
    double *const values = run->values;
    values[PM_SIGNAL_duty_a] = gating->duty[0];
    values[PM_SIGNAL_duty_b] = gating->duty[1];
    values[PM_SIGNAL_duty_c] = gating->duty[2];
    values[PM_SIGNAL_fault] = run->status;
    values[PM_SIGNAL_gates_off] = pm_gates_are_off(gating);
    values[PM_SIGNAL_sensed_i_alpha] = drive->measurement.current.alpha;
    values[PM_SIGNAL_sensed_i_beta] = drive->measurement.current.beta;
    values[PM_SIGNAL_sensed_i_alpha_error] = drive->measurement.current.alpha - truth->i_alpha;
    values[PM_SIGNAL_sensed_i_beta_error] = drive->measurement.current.beta - truth->i_beta;
    values[PM_SIGNAL_sensed_reading_1] = run->input.current.a;
    values[PM_SIGNAL_sensed_reading_2] = run->input.current.b;
    values[PM_SIGNAL_sensed_reading_3] = run->input.current.c;
    values[PM_SIGNAL_sensed_valid] = run->readings.valid_currents;
    values[PM_SIGNAL_sensed_u_alpha] = drive->measurement.voltage.alpha;
    values[PM_SIGNAL_sensed_u_beta] = drive->measurement.voltage.beta;
    values[PM_SIGNAL_sensed_angle] = drive->sensed.angle_elec;
    values[PM_SIGNAL_sensed_speed] = drive->sensed.speed_mech + run->input.speed_offset;
    const double angle_error = drive->sensed.angle_elec - truth->angle_elec;
    values[PM_SIGNAL_sensed_angle_error] =
        fabs(angle_error) <= PM_PI ? angle_error : angle_error - copysign(PM_TURN, angle_error);
    values[PM_SIGNAL_sensed_hall] = run->readings.hall;
    values[PM_SIGNAL_sensed_hall_edge_age] = run->readings.hall_edge_age;
    values[PM_SIGNAL_sensed_terminal_a] = run->readings.terminal_voltage[0];
    values[PM_SIGNAL_sensed_terminal_b] = run->readings.terminal_voltage[1];
    values[PM_SIGNAL_sensed_terminal_c] = run->readings.terminal_voltage[2];
    values[PM_SIGNAL_reference_angle] = pm_profile_at(&run->references.angle, truth->time);
    values[PM_SIGNAL_reference_speed] = reference->speed_mech;
    values[PM_SIGNAL_reference_torque] = reference->torque;
    values[PM_SIGNAL_reference_i_d] = reference->current.d;
    values[PM_SIGNAL_reference_i_q] = reference->current.q;
    values[PM_SIGNAL_speed_error] = truth->speed_mech - reference->speed_mech;
    values[PM_SIGNAL_angle_error] = truth->angle_mech - values[PM_SIGNAL_reference_angle];
    values[PM_SIGNAL_feedforward] = drive->feedback.torque_feedforward;
}

static void read_blocks(loop *run) {
    const pm_control_spec *const control = &run->scenario->control;
    const pm_drive *const drive = &run->drive;
    double *const values = run->values;
    double *next = values + PM_FIRST_BLOCK_SIGNAL;
    const bool *const wanted = run->observer->wanted;
    next += run->board ? pm_board_rig_read(run->board,
                                           wanted ? wanted + PM_FIRST_BLOCK_SIGNAL : NULL, next)
                       : pm_read_extras(control->controller.type, drive->command.extra, next);
    for (size_t i = 0; i < control->estimators.count; i++) {
        next += pm_read_estimate(control->estimators.items[i].type, &drive->estimates[i], values,
                                 control->model.viscous_friction, next);
    }
}

/* The signals that are known only when the tick's period has been run, and the firmware's. */
static void finish_row(loop *run, const pm_gating *gating) {
    if (run->wants_switching) {
        pm_plant_read_period(run->plant, run->truth);
    } else if (run->wants_means) {
        pm_plant_read_means(run->plant, run->truth);
    }
    if (run->wants_drive) {
        read_drive(run, gating);
    }
    if (run->wants_blocks) {
        read_blocks(run);
    }
}

/* A row's voltages are those of the period that it starts, so the last row runs one period more. */
static bool run_ticks(loop *run, pm_energy *energy, pm_error *error) {
    const pm_observer *const observer = run->observer;
    const pm_watch watch = {observer->on_step, observer->context};
    const long long last = run->scenario->ticks;
    long long shown = 0;
    for (long long tick = 0; tick <= last; tick++) {
        const pm_gating *const gating = &run->queue[(size_t)tick % QUEUE];
        const bool is_shown = tick >= shown;
        const bool is_watched =
            watch.on_step && tick >= observer->watch_from && tick < observer->watch_to;
        if (!(run->board ? run_board(run, tick, error) : run_firmware(run, tick, error))) {
            return false;
        }
        pm_health_tick(&run->health, tick, gating);
        if (is_shown && run->wants_equations) {
            pm_plant_read_state(run->plant, run->truth);
        } else if (is_shown) {
            pm_plant_read_motion(run->plant, run->truth);
        }
        if (tick == last) {
            *energy = pm_plant_energy(run->plant);
        }
        if (!pm_plant_advance(run->plant, gating, is_watched ? &watch : NULL, error)) {
            return false;
        }
        if (is_shown) {
            finish_row(run, gating);
            shown = observer->on_tick(observer->context, tick, run->values, error);
        }
        if (shown == PM_STOP) {
            return false;
        }
    }
    return true;
}

static void collect_warnings(loop *run, pm_arena *arena, pm_texts *warnings) {
    for (pm_plant_concern concern = 0; concern < PM_PLANT_CONCERNS; concern++) {
        const char *of_plant = pm_plant_warning(run->plant, concern);
        if (of_plant && concern == PM_STIFF) {
            const pm_plant_spec spec = pm_plant_spec_of(run->scenario);
            const char *const with_cause = pm_plant_stiffness(&spec, arena);
            of_plant = with_cause ? with_cause : of_plant;
        }
        if (of_plant) {
            pm_texts_add(arena, warnings, pm_format(arena, "%s", of_plant));
        }
    }
}

bool pm_simulate(const pm_setup *setup, const pm_observer *observer, pm_arena *arena,
                 pm_outcome *outcome, pm_error *error) {
    pm_arena scratch = {0};
    pm_board_rig *const board = pm_board_rig_new(&setup, &scratch);
    pm_plant_spec plant = pm_plant_spec_of(&setup->scenario);
    plant.skips_means = !wants_means(observer);
    loop run = {.scenario = &setup->scenario,
                .design = setup->design,
                .params = &setup->design->drive,
                .observer = observer,
                .board = board,
                .activity = pm_current_activity(),
                .plant = pm_plant_new(&plant, error)};
    *outcome = (pm_outcome){0};
    if (!run.plant) {
        pm_arena_free(&scratch);
        return false;
    }
    unsigned char *const states = pm_allocate(&scratch, 1, setup->design->state_size);
    bool ok = pm_open_blocks(setup->design, states, error);
    if (ok) {
        start(&run, setup, states, &scratch);
        ok = run_ticks(&run, &outcome->energy, error);
        outcome->failures = pm_health_report(&run.health, arena, &outcome->warnings);
        if (board) {
            pm_board_rig_report(board, arena, outcome);
            ok = ok && pm_board_rig_is_sound(board, error);
        }
    }
    pm_close_blocks(setup->design, states);
    collect_warnings(&run, arena, &outcome->warnings);
    pm_plant_free(run.plant);
    pm_arena_free(&scratch);
    return ok;
}
