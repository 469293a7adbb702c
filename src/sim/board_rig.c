/* The plant runs a whole period at a time. The firmware then lives through that period: its tasks,
 * and its interrupts at their true times. That is causal, since what it sets acts from the next
 * update of the timer at the earliest. */
#include "sim/board_rig.h"

#include <limits.h>
#include <string.h>

#include "plugin/board.h"
#include "sim/held_profiles.h"

typedef struct {
    uint8_t motor[3];    /* the phase on each leg */
    uint8_t currents[3]; /* the phase that each channel reads */
    double signs[3];     /* of each channel; 0 without a sensor */
    uint8_t halls[8];    /* the inputs, for each state of the switches */
    bool reverses_encoder;
} wiring;

typedef struct {
    long long count;
    double first; /* s */
} occurrence;

/* The encoder's edges that are still to come in this period, for firmware that wants each. */
typedef struct {
    uint32_t left;
    int32_t direction;
    double next, spacing; /* s */
    double fraction;      /* of a count, at the last update */
} encoder_edges;

struct pm_board_rig {
    pm_board *board;
    pm_plant *plant;
    const pmsim_board_config *config;
    wiring wires;
    encoder_edges edges;
    double per_count;       /* duty for each count of both halves of a pulse */
    pm_board_outputs timer; /* as at the last update */
    pm_board_status status;
    pm_held_profile *held;
    bool is_waiting, has_trips, has_enable;
    size_t variable_count;
    pm_profile_cursor trip_input;
    occurrence trips, faults, missed_interrupts;
    const char *trip_cause;
    uint32_t first_fault;
    double ready_time;
    const pm_scenario *scenario;
    const pm_design *design;
};

static void read_order(int choice, uint8_t order[3]) {
    for (int i = 0; i < 3; i++) {
        order[i] = (uint8_t)(pm_phase_orders[choice == PM_UNSET ? 0 : choice][i] - 'a');
    }
}

static unsigned bits_of(int choice) {
    return choice == PM_UNSET ? 0 : (unsigned)choice;
}

static wiring wiring_of(const pm_wiring_spec *spec, uint32_t sensors) {
    wiring wires = {.reverses_encoder = spec->reversed_encoder == 1};
    uint8_t legs[3], switches[3];
    read_order(spec->motor, wires.motor);
    read_order(spec->currents, legs);
    read_order(spec->halls, switches);
    for (unsigned i = 0; i < 3; i++) {
        wires.currents[i] = sensors == 1 ? 0 : wires.motor[legs[i]];
        wires.signs[i] = bits_of(spec->inverted_currents) >> i & 1U ? -1 : 1;
        wires.signs[i] *= (sensors == 1 ? i : legs[i]) < sensors;
        for (unsigned state = 0; state < 8; state++) {
            const unsigned level = state >> switches[i] ^ bits_of(spec->inverted_halls) >> i;
            wires.halls[state] |= (uint8_t)((level & 1U) << i);
        }
    }
    return wires;
}

/* Sensors sit on the board's legs, but the plant lists them by the motor's phases. */
static void list_by_phase(pm_numbers *list, const uint8_t phases[3], double absent,
                          pm_arena *arena) {
    if (list->count > 1) {
        double *const items = PM_NEW(arena, double, 3);
        for (size_t leg = 0; leg < 3; leg++) {
            items[phases[leg]] = leg < list->count ? list->items[leg] : absent;
        }
        *list = (pm_numbers){items, 3};
    }
}

static void wire_sensors(pm_scenario *scenario, pm_arena *arena) {
    pm_sensors_spec *const sensors = &scenario->sensors;
    if (scenario->board.wiring.motor > 0) {
        uint8_t phases[3];
        read_order(scenario->board.wiring.motor, phases);
        sensors->current.phases = 3;
        list_by_phase(&sensors->current.gain, phases, 1, arena);
        list_by_phase(&sensors->current.offset, phases, 0, arena);
        list_by_phase(&sensors->voltage.gain, phases, 1, arena);
        list_by_phase(&sensors->voltage.offset, phases, 0, arena);
    }
}

static long long show_no_more(void *context, long long tick, const double *values,
                              pm_error *error) {
    (void)context, (void)tick, (void)values, (void)error;
    return LLONG_MAX;
}

/* Runs are deterministic, so a first one tells when the firmware will be ready. */
bool pm_board_prepare(pm_setup *setup, pm_arena *arena, pm_error *error) {
    if (!setup->scenario.control.controller.type->runs_on_board) {
        return true;
    }
    const pm_board_params *const params = setup->design->drive.controller.params;
    if (params->calls_ready) {
        const pm_observer observer = {.on_tick = show_no_more,
                                      .wanted = PM_NEW(arena, bool, setup->signals.count)};
        pm_outcome outcome;
        if (!pm_simulate(setup, &observer, arena, &outcome, error)) {
            return false;
        }
        if (outcome.ready_time == 0) {
            return PM_FAIL(error, "the firmware has not called pmsim_ready by %.6g s",
                           setup->scenario.duration);
        }
        pm_start_profiles_at(pm_hold_profiles(&setup->scenario, 0, arena), outcome.ready_time);
    }
    wire_sensors(&setup->scenario, arena);
    setup->is_prepared_for_board = true;
    return true;
}

pm_board_rig *pm_board_rig_new(const pm_setup **setup, pm_arena *arena) {
    const pm_block_type *const type = (*setup)->scenario.control.controller.type;
    if (!type->runs_on_board) {
        return NULL;
    }
    const pm_board_params *const params = (*setup)->design->drive.controller.params;
    pm_board_rig *const rig = PM_NEW(arena, pm_board_rig, 1);
    if (!(*setup)->is_prepared_for_board) {
        pm_setup *const copy = PM_NEW(arena, pm_setup, 1);
        *copy = **setup;
        copy->design = PM_NEW(arena, pm_design, 1);
        *copy->design = *(*setup)->design;
        copy->design->scenario = &copy->scenario;
        wire_sensors(&copy->scenario, arena);
        if (params->calls_ready) {
            rig->held = pm_hold_profiles(&copy->scenario, params->config.period, arena);
        }
        *setup = copy;
    }
    rig->design = (*setup)->design;
    rig->scenario = &(*setup)->scenario;
    rig->config = &params->config;
    rig->per_count = 0.5 / params->config.timer_top;
    rig->wires = wiring_of(&rig->scenario->board.wiring, params->config.current_sensors);
    rig->is_waiting = params->calls_ready;
    while (type->signals[rig->variable_count].name) {
        rig->variable_count++;
    }
    return rig;
}

void pm_board_rig_start(pm_board_rig *rig, unsigned char *states, pm_plant *plant) {
    const pm_scenario *const scenario = rig->scenario;
    const pm_reference_spec *const spec = &scenario->reference;
    const pm_profile *const references[PM_REFERENCES] = {&spec->angle, &spec->speed, &spec->torque,
                                                         &spec->i_d,   &spec->i_q,   &spec->enable};
    rig->board = (pm_board *)(states + rig->design->drive.controller.state_offset);
    rig->plant = plant;
    for (size_t i = 0; i < PM_REFERENCES; i++) {
        rig->board->in.references[i] = pm_profile_start(references[i]);
    }
    rig->trip_input = pm_profile_start(&scenario->board.trip_input);
    rig->has_enable = spec->enable.count > 0;
    rig->has_trips = scenario->board.trip_input.count ||
                     pm_given(scenario->control.trip.over_current) ||
                     pm_given(scenario->control.trip.over_voltage);
}

static void note(occurrence *event, double time) {
    event->first = event->count++ ? event->first : time;
}

static int64_t nanoseconds(double time) {
    return (int64_t)(time * 1e9 + 0.5); /* NOLINT(bugprone-incorrect-roundings): not negative */
}

static uint32_t wired_counter(const pm_board_rig *rig, uint32_t counter) {
    return rig->wires.reverses_encoder ? (uint32_t)rig->config->encoder_counts - counter : counter;
}

static void convert_currents(pm_board_rig *rig, const double currents[3]) {
    for (int i = 0; i < 3; i++) {
        rig->board->in.analog[i] = rig->wires.signs[i] * currents[rig->wires.currents[i]];
    }
}

/* The comparators see each conversion. */
static void check_trips(pm_board_rig *rig, double time) {
    const pm_trip_spec *const trip = &rig->scenario->control.trip;
    pm_board *const board = rig->board;
    const double *const analog = board->in.analog;
    const double third = rig->config->current_sensors == 2 ? analog[0] + analog[1] + analog[2] : 0;
    const double largest =
        fmax(fmax(fabs(analog[0]), fabs(analog[1])), fmax(fabs(analog[2]), fabs(third)));
    const char *const cause = largest >= trip->over_current ? "control.trip.over_current"
                              : analog[PMSIM_ADC_DC_VOLTAGE] >= trip->over_voltage
                                  ? "control.trip.over_voltage"
                              : pm_profile_at(&rig->trip_input, time) >= 0.5 ? "board.trip_input"
                                                                             : NULL;
    board->in.is_trip_active = cause != NULL;
    if (cause && !board->is_tripped) {
        rig->trip_cause = rig->trips.count ? rig->trip_cause : cause;
        note(&rig->trips, time);
        board->is_tripped = true;
        board->out.are_gates_enabled = false;
        pm_board_log_line(board, "pmsim: the board has tripped");
    }
}

/* A handler that is still busy when the trigger after this one comes has missed this one. */
static void trigger(pm_board_rig *rig, double time, const double currents[3]) {
    pm_board *const board = rig->board;
    convert_currents(rig, currents);
    if (rig->has_trips) {
        check_trips(rig, time);
    }
    if ((double)board->tasks.now * 1e-9 >= time + rig->config->period) {
        note(&rig->missed_interrupts, time);
    } else {
        pm_board_interrupt(board, PM_ADC_INTERRUPT);
    }
}

/* The shaft is taken to move steadily between its positions at two updates. */
static void plan_edges(pm_board_rig *rig, double end) {
    static const double highest_rate = 1e7; /* a second; a run with more would seem to hang */
    pm_board *const board = rig->board;
    encoder_edges *const edges = &rig->edges;
    const double period = rig->config->period, before = edges->fraction;
    const double step = board->in.counter_step;
    edges->fraction = (rig->wires.reverses_encoder ? -1 : 1) * pm_plant_count_fraction(rig->plant);
    board->in.counter_step = 0;
    if (fabs(step) > highest_rate * period + 1) {
        pm_board_misuse(board,
                        "has an encoder_interrupt, but %.3g million counts come in a second; "
                        "give a lower sensors.encoder.counts",
                        1e-6 * fabs(step) / period);
    } else if (step != 0) {
        edges->left = (uint32_t)fabs(step);
        edges->direction = step > 0 ? 1 : -1;
        edges->spacing = period / fmax(fabs(step + edges->fraction - before), 1e-9);
        edges->next = end - period + (0.5 - edges->direction * before) * edges->spacing;
    }
}

/* Runs the tasks until `limit`, by way of the encoder's edges. */
static void pass_edges(pm_board_rig *rig, double limit) {
    pm_board *const board = rig->board;
    encoder_edges *const edges = &rig->edges;
    for (; edges->left && edges->next <= limit + 1e-10; edges->left--) {
        pm_tasks_run_until(&board->tasks, nanoseconds(fmin(edges->next, limit)));
        board->in.counter += (uint32_t)edges->direction;
        edges->next += edges->spacing;
        pm_board_interrupt(board, PM_ENCODER_INTERRUPT);
    }
    pm_tasks_run_until(&board->tasks, nanoseconds(limit));
}

/* As that, and by way of the Hall edge if that comes first. */
static void run_until(pm_board_rig *rig, double limit, const pm_readings *readings, double end) {
    pm_board *const board = rig->board;
    if (rig->config->has_halls && rig->wires.halls[readings->hall] != board->in.halls &&
        end - readings->hall_edge_age <= limit) {
        const double edge = fmax(end - readings->hall_edge_age, 0);
        pass_edges(rig, edge);
        board->in.halls = rig->wires.halls[readings->hall];
        board->in.hall_edge = nanoseconds(edge);
        pm_board_interrupt(board, PM_HALL_INTERRUPT);
    }
    pass_edges(rig, limit);
}

/* Returns how many of the period's triggers came before its end. */
static unsigned live_through_period(pm_board_rig *rig, double end, const pm_readings *readings) {
    pm_board_inputs *const in = &rig->board->in;
    const unsigned unused_bits = 32 - rig->config->counter_bits;
    in->counter_step =
        (int32_t)((wired_counter(rig, readings->counter) - in->counter) << unused_bits) >>
        unused_bits;
    if (rig->board->copy.firmware->encoder_interrupt) {
        plan_edges(rig, end);
    }
    unsigned done = 0;
    for (; done < rig->timer.trigger_count && rig->timer.triggers[done] < 1; done++) {
        const double time = end - (1 - rig->timer.triggers[done]) * rig->config->period;
        run_until(rig, time, readings, end);
        trigger(rig, time, done ? readings->second_current : readings->current);
    }
    run_until(rig, end, readings, end);
    return done;
}

static void read_at_update(pm_board_rig *rig, double time, const pm_readings *readings) {
    pm_board_inputs *const in = &rig->board->in;
    in->analog[PMSIM_ADC_DC_VOLTAGE] = readings->dc_voltage;
    for (int leg = 0; rig->config->has_terminal_voltages && leg < 3; leg++) {
        in->analog[PMSIM_ADC_VOLTAGE_A + leg] = readings->terminal_voltage[rig->wires.motor[leg]];
    }
    in->counter = wired_counter(rig, readings->counter);
    in->counter_step = 0;
    in->period_start = nanoseconds(time);
    in->reference_time = time;
    if (readings->index) {
        in->index_pulses++;
        in->index_counter = wired_counter(rig, readings->index_counter) &
                            UINT32_MAX >> (32 - rig->config->counter_bits);
    }
}

static void set_gating(const pm_board_rig *rig, bool are_gates_on, pm_gating *gating) {
    static const uint8_t blocked[] = {[PMSIM_LEG_OFF] = PM_LEG_OFF,
                                      [PMSIM_LEG_UPPER_PWM] = PM_LOWER_OFF,
                                      [PMSIM_LEG_LOWER_PWM] = PM_UPPER_OFF};
    const pm_board_outputs *const out = &rig->board->out;
    const pm_board_outputs *const timer = out->skips_preload ? out : &rig->timer;
    for (int leg = 0; leg < 3; leg++) {
        const int phase = rig->wires.motor[leg], mode = out->modes[leg];
        const double first = timer->compare[leg][0], second = timer->compare[leg][1];
        const bool is_forced = mode == PMSIM_LEG_HIGH || mode == PMSIM_LEG_LOW;
        const bool is_full = first + second == 2.0 * rig->config->timer_top; /* exactly 1 */
        gating->duty[phase] = is_forced ? mode == PMSIM_LEG_HIGH
                              : is_full ? 1
                                        : (first + second) * rig->per_count;
        gating->shift[phase] = is_forced ? 0 : (second - first) * rig->per_count / 2;
        gating->blocked[phase] = are_gates_on ? blocked[mode] : (uint8_t)PM_LEG_OFF;
    }
    gating->brake_duty = out->brake_duty;
    gating->trigger_count = rig->timer.trigger_count;
    for (unsigned i = 0; i < gating->trigger_count; i++) {
        gating->triggers[i] = fmin(rig->timer.triggers[i], 1 - 1e-9);
        pm_plant_enable_triggers(rig->plant);
    }
}

/* The plant has already read the profiles for the coming period. */
static void wait_for_ready(pm_board_rig *rig, long long tick) {
    rig->is_waiting = !rig->board->out.is_ready;
    if (rig->is_waiting) {
        pm_hold_profiles_until(rig->held, (double)(tick + 2) * rig->config->period);
    } else {
        rig->ready_time = (double)(tick + 1) * rig->config->period;
        pm_start_profiles_at(rig->held, rig->ready_time);
        pm_board_log_line(rig->board, "pmsim: ready; the profiles start with the next period");
    }
}

bool pm_board_rig_tick(pm_board_rig *rig, long long tick, const pm_readings *readings,
                       pm_gating *gating, pm_error *error) {
    pm_board *const board = rig->board;
    const double time = (double)tick * rig->config->period;
    if (tick == 0 && rig->config->has_halls) {
        board->in.halls = rig->wires.halls[readings->hall];
    }
    const unsigned triggers = rig->timer.trigger_count ? rig->timer.trigger_count : 1;
    unsigned done = tick ? live_through_period(rig, time, readings) : 0;
    read_at_update(rig, time, readings);
    if (tick == 0) { /* main sets up what the first interrupt needs */
        convert_currents(rig, readings->current);
        plan_edges(rig, time);
        pm_tasks_run_due(&board->tasks, board->tasks.now + 1);
    }
    rig->timer = board->out;
    for (; done < triggers; done++) {
        trigger(rig, time, done ? readings->second_current : readings->current);
    }
    const bool is_enabled =
        !rig->has_enable ||
        pm_profile_at(&board->in.references[PMSIM_REFERENCE_ENABLE], time) >= 0.5;
    set_gating(rig, is_enabled && board->out.are_gates_enabled, gating);
    if (rig->is_waiting) {
        wait_for_ready(rig, tick);
    }
    if (board->out.fault && !rig->status.fault) {
        rig->first_fault = rig->faults.count ? rig->first_fault : board->out.fault;
        note(&rig->faults, time);
    }
    rig->status = (pm_board_status){board->out.fault, rig->is_waiting || !is_enabled ||
                                                          board->is_tripped || board->out.fault};
    return pm_board_rig_is_sound(rig, error);
}

bool pm_board_rig_is_sound(const pm_board_rig *rig, pm_error *error) {
    if (rig->board->has_failed) {
        *error = rig->board->failure;
    }
    return !rig->board->has_failed;
}

const pm_board_status *pm_board_rig_status(const pm_board_rig *rig) {
    return &rig->status;
}

size_t pm_board_rig_read(pm_board_rig *rig, const bool *wanted, double *values) {
    pm_board *const board = rig->board;
    for (size_t i = 0; i < rig->variable_count; i++) {
        const double value = !wanted || wanted[i] ? pm_board_variable(board, i) : 0;
        values[i] = isfinite(value) ? value : 0;
        if (!isfinite(value) && !board->has_failed) {
            pm_error_set(&board->failure, PM_RUN_FAILED,
                         "%s: at %.9g s, the firmware's variable controller.%s is not finite",
                         board->tasks.library, board->in.reference_time,
                         rig->scenario->control.controller.type->signals[i].name);
            board->has_failed = true;
        }
    }
    return rig->variable_count;
}

static void warn(const occurrence *event, const char *what, const char *detail, pm_arena *arena,
                 pm_outcome *outcome) {
    if (event->count) {
        pm_texts_add(arena, &outcome->warnings,
                     pm_format(arena, "%s %lld time%s, first at %.6g s: %s", what, event->count,
                               pm_plural((size_t)event->count), event->first, detail));
    }
}

static void warn_of_negative_compares(const pm_board_rig *rig, pm_arena *arena,
                                      pm_outcome *outcome) {
    const pm_negative_compares *const negative = &rig->board->negative_compares;
    const uint32_t value = negative->first_value;
    warn(&(occurrence){negative->count, (double)negative->first_time * 1e-9},
         "the firmware set a compare value that looks negative",
         pm_format(
             arena,
             "%u is %d as a signed number, and gave a duty cycle of 100 %%. If it came from a "
             "negative float, a Cortex-M gives 0 %% instead. Limit the value to the range 0 to "
             "%u before it becomes unsigned",
             value, value <= UINT16_MAX ? (int16_t)value : (int32_t)value, rig->config->timer_top),
         arena, outcome);
}

void pm_board_rig_report(const pm_board_rig *rig, pm_arena *arena, pm_outcome *outcome) {
    const pm_board_log *const log = &rig->board->log;
    outcome->log =
        log->text ? pm_format(arena, "%s%s", log->text, log->is_in_line ? "\n" : "") : NULL;
    outcome->ready_time = rig->ready_time;
    outcome->failures |= rig->trips.count || rig->faults.count ? 1U << PM_TRIPPED : 0;
    outcome->failures |= rig->is_waiting ? 1U << PM_OFF_REFERENCE : 0;
    warn(&rig->trips, "the board tripped and turned the gates off", rig->trip_cause, arena,
         outcome);
    warn(&rig->faults, "the firmware reported a fault",
         pm_format(arena, "its code was %u", rig->first_fault), arena, outcome);
    warn(&rig->missed_interrupts, "the firmware missed the ADC's interrupt",
         "a handler waited or read the clock for longer than a period", arena, outcome);
    warn_of_negative_compares(rig, arena, outcome);
    if (rig->is_waiting) {
        pm_texts_add(arena, &outcome->warnings,
                     "the firmware never called pmsim_ready, so the scenario's profiles did not "
                     "start; see firmware.log, or run for longer");
    }
}
