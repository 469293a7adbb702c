#include "sim/loop.h"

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
    pm_drive_input input;
    pm_gating queue[QUEUE];  /* by the tick from which each acts */
    uint32_t status, faults; /* of the last tick, and of all */
    long long faulty_ticks;
    double first_fault; /* s */
    bool wants_drive, wants_voltages;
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

static void start(loop *run, const pm_setup *setup, unsigned char *states, pm_arena *scratch) {
    const pm_observer *const observer = run->observer;
    const size_t estimators = setup->scenario.control.estimators.count;
    run->values = PM_NEW(scratch, double, setup->signals.count);
    run->references = pm_references_start(setup->design);
    run->wants_drive = wants_any(observer, PM_TRUTH_COUNT, setup->signals.count);
    run->wants_voltages =
        wants_any(observer, PM_TRUE_u_alpha, PM_TRUE_u_q + 1) ||
        wants_any(observer, PM_TRUE_switching_frequency, PM_TRUE_switching_frequency + 1);
    for (size_t i = 0; i < QUEUE; i++) {
        run->queue[i] = (pm_gating){{0.5, 0.5, 0.5}, PM_GATE_CARRIER};
    }
    run->input.counter = pm_plant_first_counter(run->plant);
    pm_drive_init(&run->drive, run->params, states, PM_NEW(scratch, pm_estimate, estimators),
                  run->input.counter);
    run->drive.logs_voltage =
        wants_any(observer, PM_SIGNAL_sensed_u_alpha, PM_SIGNAL_sensed_u_beta + 1);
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
    run->first_fault = run->faulty_ticks++ ? run->first_fault : time;
    run->faults |= run->status;
    return !(run->status & (PM_FAULT_COMMAND | PM_FAULT_ESTIMATE)) ||
           PM_FAIL(error,
                   "the run diverged at %.9g s: the controller's output (duty_a, duty_b, duty_c) "
                   "is not finite",
                   time);
}

static bool run_firmware(loop *run, long long tick, pm_error *error) {
    _Static_assert((int)PM_PULSE_FIRST == (int)PM_GATE_FIRST &&
                       (int)PM_PULSE_LAST == (int)PM_GATE_LAST,
                   "the firmware's pulse places are the plant's gate timings");
    const double time = (double)tick * run->scenario->control.sample_time;
    pm_drive_input *const input = &run->input;
    pm_readings readings;
    pm_plant_sense(run->plant, &readings);
    input->current = (pm_abc){(float)readings.current[0], (float)readings.current[1],
                              (float)readings.current[2]};
    input->dc_voltage = (float)readings.dc_voltage;
    input->counter = readings.counter;
    input->speed_offset = (float)readings.speed_noise;
    pm_references_at(&run->references, time, &input->reference);

    const pm_drive_output output = pm_drive_tick(&run->drive, run->params, input);
    run->queue[(size_t)(tick + run->params->settings.delay) % QUEUE] =
        (pm_gating){{output.duty.a, output.duty.b, output.duty.c}, (pm_gate_timing)output.place};
    run->status = output.status;
    if (run->observer->on_firmware) {
        run->observer->on_firmware(run->observer->context, input, &output, run->drive.estimates);
    }
    return (check_estimates(run, time, error) &&
            (!output.status || note_fault(run, time, error))) ||
           pm_blame_blocks(run->design, run->drive.states, time, error);
}

static void read_drive(loop *run, const pm_gating *gating) {
    const pm_control_spec *const control = &run->scenario->control;
    const pm_drive *const drive = &run->drive;
    const pm_reference *const reference = &run->input.reference;
    const pm_truth *const truth = run->truth;
    double *const values = run->values;
    values[PM_SIGNAL_duty_a] = gating->duty[0];
    values[PM_SIGNAL_duty_b] = gating->duty[1];
    values[PM_SIGNAL_duty_c] = gating->duty[2];
    values[PM_SIGNAL_fault] = run->status;
    values[PM_SIGNAL_sensed_i_alpha] = drive->measurement.current.alpha;
    values[PM_SIGNAL_sensed_i_beta] = drive->measurement.current.beta;
    values[PM_SIGNAL_sensed_u_alpha] = drive->measurement.voltage.alpha;
    values[PM_SIGNAL_sensed_u_beta] = drive->measurement.voltage.beta;
    values[PM_SIGNAL_sensed_angle] = drive->encoder.angle_elec;
    values[PM_SIGNAL_sensed_speed] = drive->encoder.speed_mech + run->input.speed_offset;
    values[PM_SIGNAL_reference_angle] = pm_profile_at(&run->references.angle, truth->time);
    values[PM_SIGNAL_reference_speed] = reference->speed_mech;
    values[PM_SIGNAL_reference_torque] = reference->torque;
    values[PM_SIGNAL_reference_i_d] = reference->current.d;
    values[PM_SIGNAL_reference_i_q] = reference->current.q;
    values[PM_SIGNAL_speed_error] = truth->speed_mech - reference->speed_mech;
    values[PM_SIGNAL_angle_error] = truth->angle_mech - values[PM_SIGNAL_reference_angle];
    values[PM_SIGNAL_feedforward] = drive->feedback.torque_feedforward;
    double *next = values + PM_FIRST_BLOCK_SIGNAL;
    next += pm_read_extras(control->controller.type, drive->command.extra, next);
    for (size_t i = 0; i < control->estimators.count; i++) {
        next += pm_read_estimate(control->estimators.items[i].type, &drive->estimates[i], values,
                                 control->model.viscous_friction, next);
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
        if (!run_firmware(run, tick, error)) {
            return false;
        }
        if (is_shown) {
            pm_plant_read_state(run->plant, run->truth);
        }
        if (tick == last) {
            *energy = pm_plant_energy(run->plant);
        }
        if (!pm_plant_advance(run->plant, gating, is_watched ? &watch : NULL, error)) {
            return false;
        }
        if (is_shown) {
            if (run->wants_voltages) {
                pm_plant_read_period(run->plant, run->truth);
            }
            if (run->wants_drive) {
                read_drive(run, gating);
            }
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
        const char *const of_plant = pm_plant_warning(run->plant, concern);
        if (of_plant) {
            pm_texts_add(arena, warnings, pm_format(arena, "%s", of_plant));
        }
    }
    if (run->faulty_ticks) {
        const char *const cause = run->faults & PM_FAULT_RAILED
                                      ? "a current reading was at the end of its range"
                                  : run->faults & PM_FAULT_DC_VOLTAGE ? "there was no DC voltage"
                                                                      : "an input was not finite";
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the firmware gave zero voltage in %lld ticks, first at %.6g s: %s",
                               run->faulty_ticks, run->first_fault, cause));
    }
}

bool pm_simulate(const pm_setup *setup, const pm_observer *observer, pm_arena *arena,
                 pm_outcome *outcome, pm_error *error) {
    pm_arena scratch = {0};
    loop run = {.scenario = &setup->scenario,
                .design = setup->design,
                .params = &setup->design->drive,
                .observer = observer,
                .plant = pm_plant_new(&setup->scenario, error)};
    *outcome = (pm_outcome){0};
    if (!run.plant) {
        return false;
    }
    unsigned char *const states = pm_allocate(&scratch, 1, setup->design->state_size);
    bool ok = pm_open_blocks(setup->design, states, error);
    if (ok) {
        start(&run, setup, states, &scratch);
        ok = run_ticks(&run, &outcome->energy, error);
    }
    pm_close_blocks(setup->design, states);
    collect_warnings(&run, arena, &outcome->warnings);
    pm_plant_free(run.plant);
    pm_arena_free(&scratch);
    return ok;
}
