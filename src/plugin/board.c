/* The functions of <pmsim/board.h>. cmake/plugins.cmake exports them from the program. */
#include "plugin/board.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/limits.h"

static _Thread_local pm_board *selected;

void pm_board_select(pm_board *board) {
    selected = board;
}

/* Constructors also run when pmsim only reads the firmware's tables. */
static pm_board *this_board(void) {
    static _Thread_local pm_board unconnected = {.read_time = 1000};
    return selected ? selected : &unconnected;
}

void pm_board_misuse(pm_board *board, const char *format, ...) {
    if (board->params && !board->has_failed) {
        char cause[300];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(cause, sizeof cause, format, arguments);
        va_end(arguments);
        pm_error_set(&board->failure, PM_RUN_FAILED, "%s: at %.9g s, the firmware %s",
                     board->params->library->path, (double)board->tasks.now * 1e-9, cause);
        board->has_failed = true;
    }
}

static bool is_below(pm_board *board, int value, int end, const char *function, const char *what) {
    if (value < 0 || value >= end) {
        pm_board_misuse(board, "called %s with %s %d; expected 0 to %d", function, what, value,
                        end - 1);
    }
    return value >= 0 && value < end;
}

static void spend_read_time(pm_board *board) {
    pm_tasks_sleep_until(&board->tasks, board->tasks.now + board->read_time);
}

static pm_board *board_to_read(void) {
    pm_board *const board = this_board();
    if (!board->is_in_interrupt) {
        spend_read_time(board);
    }
    return board;
}

const pmsim_board_config *pmsim_config(void) {
    static const pmsim_board_config stand_in = {.period = 1e-4,
                                                .timer_top = 1,
                                                .adc_bits = 1,
                                                .adc_zero = 1,
                                                .amps_per_count = 1,
                                                .volts_per_count = 1,
                                                .current_sensors = 3,
                                                .encoder_counts = 1,
                                                .counter_bits = 32,
                                                .pole_pairs = 1};
    return selected ? &selected->params->config : &stand_in;
}

/* ---- Inputs ---- */

uint32_t pmsim_adc(int channel) {
    pm_board *const board = board_to_read();
    const pm_board_adc *const adc = &board->adc;
    if ((unsigned)channel < adc->channels) {
        const double count = board->in.analog[channel] * adc->gains[channel] + adc->zeros[channel];
        return count >= adc->highest ? (uint32_t)adc->highest : count > 0 ? (uint32_t)count : 0;
    }
    if (is_below(board, channel, PM_ADC_CHANNELS, "pmsim_adc", "channel")) {
        pm_board_misuse(board, "read a terminal voltage, but the scenario has no sensors.voltage");
    }
    return 0;
}

/* Within a period the counter moves at a steady rate. */
uint32_t pmsim_encoder(void) {
    const pm_board *const board = board_to_read();
    const pmsim_board_config *const config = pmsim_config();
    uint32_t counter = board->in.counter;
    if (board->in.counter_step) {
        const double share =
            (double)(board->tasks.now - board->in.period_start) * 1e-9 / config->period;
        counter += (uint32_t)llround(board->in.counter_step * fmin(share, 1));
    }
    return counter & UINT32_MAX >> (32 - config->counter_bits);
}

uint32_t pmsim_encoder_index(uint32_t *counter) {
    const pm_board *const board = board_to_read();
    if (counter) {
        *counter = board->in.index_counter;
    }
    return board->in.index_pulses;
}

uint32_t pmsim_halls(uint64_t *edge_ns) {
    pm_board *const board = board_to_read();
    if (!pmsim_config()->has_halls) {
        pm_board_misuse(board, "read the Hall inputs, but the scenario has no sensors.hall");
    }
    if (edge_ns) {
        *edge_ns = (uint64_t)board->in.hall_edge;
    }
    return board->in.halls;
}

bool pmsim_is_tripped(void) {
    return board_to_read()->is_tripped;
}

uint64_t pmsim_clock_ns(void) {
    pm_board *const board = this_board();
    spend_read_time(board);
    return (uint64_t)board->tasks.now;
}

/* ---- Outputs ---- */

/* C leaves open what a negative float becomes in an unsigned type. An x86 wraps it around, at 16 or
 * at 32 bits, and a Cortex-M gives 0. A value that is nearer to the timer's top is just too large.
 */
static uint32_t limited_compare(pm_board *board, uint32_t compare, uint32_t top) {
    if (compare <= top) {
        return compare;
    }
    const int64_t wrap = INT64_C(1) << (compare <= UINT16_MAX ? 16 : 32);
    pm_negative_compares *const negative = &board->negative_compares;
    if (wrap - compare < compare - top && !negative->count++) {
        negative->first_time = board->tasks.now;
        negative->first_value = compare;
    }
    return top;
}

void pmsim_set_compare_halves(int leg, uint32_t first, uint32_t second) {
    pm_board *const board = this_board();
    const uint32_t top = pmsim_config()->timer_top;
    if (is_below(board, leg, 3, "pmsim_set_compare", "leg")) {
        board->out.compare[leg][0] = limited_compare(board, first, top);
        board->out.compare[leg][1] =
            second == first ? board->out.compare[leg][0] : limited_compare(board, second, top);
    }
}

void pmsim_set_compare(int leg, uint32_t compare) {
    pmsim_set_compare_halves(leg, compare, compare);
}

void pmsim_set_preload(bool is_on) {
    this_board()->out.skips_preload = !is_on;
}

void pmsim_set_leg(int leg, int mode) {
    pm_board *const board = this_board();
    if (is_below(board, leg, 3, "pmsim_set_leg", "leg") &&
        is_below(board, mode, PMSIM_LEG_LOWER_PWM + 1, "pmsim_set_leg", "mode")) {
        board->out.modes[leg] = (uint8_t)mode;
    }
}

void pmsim_enable_gates(bool are_enabled) {
    pm_board *const board = this_board();
    board->out.are_gates_enabled = are_enabled && !board->in.is_trip_active;
    board->is_tripped = board->is_tripped && !board->out.are_gates_enabled;
}

static double checked_share(pm_board *board, double share, const char *what) {
    if (share >= 0 && share <= 1) {
        return share;
    }
    pm_board_misuse(board, "set %s to %g; expected 0 to 1", what, share);
    return 0;
}

static double trigger_share(pm_board *board, double share) {
    return checked_share(board, share, "the ADC's trigger") > 0 ? share : 1;
}

void pmsim_set_trigger(double share) {
    pm_board *const board = this_board();
    board->out.triggers[0] = trigger_share(board, share);
    board->out.trigger_count = board->out.triggers[0] < 1;
}

void pmsim_set_two_triggers(double first, double second) {
    pm_board *const board = this_board();
    const double shares[2] = {trigger_share(board, first), trigger_share(board, second)};
    board->out.triggers[0] = fmin(shares[0], shares[1]);
    board->out.triggers[1] = fmax(shares[0], shares[1]);
    board->out.trigger_count = 2;
}

void pmsim_set_brake(double duty) {
    pm_board *const board = this_board();
    board->out.brake_duty = checked_share(board, duty, "the brake's duty cycle");
    if (duty > 0 && board->params &&
        !pm_given(board->params->scenario->inverter.dc_link.brake.resistance)) {
        pm_board_misuse(board,
                        "turned the brake on, but the scenario has no inverter.dc_link.brake");
    }
}

/* ---- Tasks and interrupts ---- */

/* It takes time in a further task, so that a chain of tasks, each started by the last, ends. */
void pmsim_start_task(void (*task)(void *argument), void *argument) {
    if (selected && selected->tasks.running && selected->tasks.running != selected->tasks.all) {
        spend_read_time(selected);
    }
    if (selected && !pm_tasks_add(&selected->tasks, task, argument)) {
        pm_board_misuse(selected,
                        "started a task for which there is no room; the limit is %d, with main",
                        PMSIM_MAX_TASKS);
    }
}

/* Even a sleep that is over at once takes time, so that a loop of them lets the plant move. */
void pmsim_sleep_until_ns(uint64_t clock) {
    pm_board *const board = this_board();
    const int64_t latest = PM_NEVER / 2;
    const int64_t wake = clock < (uint64_t)latest ? (int64_t)clock : latest;
    pm_tasks_sleep_until(&board->tasks,
                         wake > board->tasks.now ? wake : board->tasks.now + board->read_time);
}

void pmsim_sleep_ns(uint64_t duration) {
    const uint64_t now = (uint64_t)this_board()->tasks.now;
    pmsim_sleep_until_ns(duration < UINT64_MAX - now ? now + duration : UINT64_MAX);
}

void pmsim_wait_for_interrupt(void) {
    pm_tasks_await_interrupt(&this_board()->tasks);
}

void pm_board_interrupt(pm_board *board, pm_interrupt which) {
    const pmsim_firmware_info *const info = board->copy.firmware;
    static const char *const names[] = {"adc_interrupt", "hall_interrupt", "encoder_interrupt"};
    void (*const handler)(void) = which == PM_ADC_INTERRUPT    ? info->adc_interrupt
                                  : which == PM_HALL_INTERRUPT ? info->hall_interrupt
                                                               : info->encoder_interrupt;
    pm_tasks *const tasks = &board->tasks;
    board->is_pending[which] = board->is_masked;
    if (handler && !board->is_masked) {
        pm_task *const interrupted = tasks->running;
        const char *const place = tasks->activity->place;
        tasks->running = NULL;
        board->is_in_interrupt = true;
        tasks->activity->time = (double)tasks->now * 1e-9;
        pm_enter_user_code(tasks->activity, tasks->library, names[which]);
        handler();
        tasks->activity->place = place;
        board->is_in_interrupt = false;
        tasks->running = interrupted;
    }
    if (tasks->has_waiters && (handler || which == PM_ADC_INTERRUPT)) {
        pm_tasks_note_interrupt(tasks);
    }
}

bool pmsim_mask_interrupts(bool are_masked) {
    pm_board *const board = this_board();
    const bool were_masked = board->is_masked;
    board->is_masked = are_masked;
    pm_tasks_run_alone(&board->tasks, are_masked);
    for (pm_interrupt which = 0; which < PM_INTERRUPTS; which++) {
        if (board->is_pending[which] && !board->is_masked && !board->is_in_interrupt) {
            pm_board_interrupt(board, which);
        }
    }
    return were_masked;
}

/* ---- The scenario ---- */

double pmsim_reference(int which) {
    pm_board *const board = board_to_read();
    pm_profile_cursor *const cursors = board->in.references;
    if (!is_below(board, which, PM_REFERENCES, "pmsim_reference", "reference") ||
        !cursors[which].profile) {
        return 0;
    }
    const double time = board->in.reference_time;
    const double value = pm_profile_at(&cursors[which], time);
    pm_profile_cursor *const angle = &cursors[PMSIM_REFERENCE_ANGLE];
    if (which == PMSIM_REFERENCE_SPEED && angle->profile->count) {
        (void)pm_profile_at(angle, time);
        return angle->slope;
    }
    return which == PMSIM_REFERENCE_ENABLE ? !cursors[which].profile->count || value >= 0.5 : value;
}

void pmsim_ready(void) {
    pm_board *const board = this_board();
    if (board->params && !board->params->calls_ready) {
        pm_board_misuse(board, "called pmsim_ready, but pmsim_firmware does not set .calls_ready");
    }
    board->out.is_ready = true;
}

void pmsim_set_fault(uint32_t code) {
    this_board()->out.fault = code;
}

/* NULL if there is none. */
static const void *setting(const char *name, pm_key_kind kind, const char *noun) {
    if (!selected) {
        return NULL;
    }
    const pm_block *const block = selected->params->block;
    const pm_key *const key = pm_key_find(block->type->keys, name);
    if (!key || key->kind != kind) {
        pm_board_misuse(selected, "asked for the %s \"%.60s\", which is not among its .settings",
                        noun, name);
        return NULL;
    }
    return (const char *)block->tuning + key->offset;
}

double pmsim_number(const char *name) {
    const double *const number = setting(name, PM_KEY_NUMBER, "number");
    return number ? *number : 1; /* which a constructor may divide by */
}

bool pmsim_flag(const char *name) {
    const int *const flag = setting(name, PM_KEY_FLAG, "flag");
    return flag && *flag;
}

const char *pmsim_text(const char *name) {
    const char *const *const text = setting(name, PM_KEY_TEXT, "text");
    return text ? *text : "";
}

size_t pmsim_list(const char *name, const double **values) {
    const pm_numbers *const list = setting(name, PM_KEY_NUMBERS, "list");
    *values = list ? list->items : NULL;
    return list ? list->count : 0;
}

double pm_board_variable(const pm_board *board, size_t index) {
    const pmsim_variable *const variable = &board->copy.firmware->variables[index];
    const volatile void *const at = variable->address;
    const bool is_signed = variable->type == PMSIM_TYPE_SIGNED;
    if (variable->type == PMSIM_TYPE_REAL) {
        return variable->size == sizeof(float) ? *(const volatile float *)at
                                               : *(const volatile double *)at;
    }
    switch (variable->size) {
    case 1:
        return is_signed ? *(const volatile int8_t *)at : *(const volatile uint8_t *)at;
    case 2:
        return is_signed ? *(const volatile int16_t *)at : *(const volatile uint16_t *)at;
    case 4:
        return is_signed ? (double)*(const volatile int32_t *)at : *(const volatile uint32_t *)at;
    default:
        return is_signed ? (double)*(const volatile int64_t *)at
                         : (double)*(const volatile uint64_t *)at;
    }
}

/* ---- The log ---- */

static void end_line(pm_board *board) {
    pm_board_log *const log = &board->log;
    char *const last = board->tasks.activity->last_log_line;
    snprintf(last, sizeof board->tasks.activity->last_log_line, "%.*s",
             (int)(log->length - log->line_start), log->text + log->line_start);
    log->text[log->length++] = '\n';
    log->is_in_line = false;
}

void pm_board_log_char(pm_board *board, char character) {
    enum { RESERVE = 128 }; /* for a time stamp and the last words */
    pm_board_log *const log = &board->log;
    if (!board->params || character == '\r' || log->length >= PM_MAX_FIRMWARE_LOG ||
        (!log->text && !(log->text = calloc(1, PM_MAX_FIRMWARE_LOG + RESERVE)))) {
        return;
    }
    if (!log->is_in_line) {
        log->length += (size_t)snprintf(log->text + log->length, RESERVE / 2, "[%12.6f] ",
                                        (double)board->tasks.now * 1e-9);
        log->line_start = log->length;
        log->is_in_line = true;
    }
    if (character == '\n') {
        end_line(board);
    } else {
        const bool is_control = (unsigned char)character < ' ' && character != '\t';
        log->text[log->length++] = is_control ? '?' : character;
    }
    if (log->length >= PM_MAX_FIRMWARE_LOG) {
        snprintf(log->text + log->length, RESERVE / 2, "\nThe log is cut here, at %d MiB.\n",
                 PM_MAX_FIRMWARE_LOG >> 20);
    }
}

static void finish_line(pm_board *board) {
    if (board->log.is_in_line) {
        pm_board_log_char(board, '\n');
    }
}

void pm_board_log_line(pm_board *board, const char *line) {
    finish_line(board); /* such as a shell's prompt */
    for (; *line; line++) {
        pm_board_log_char(board, *line);
    }
    finish_line(board);
}

void pmsim_log_char(char character) {
    pm_board_log_char(this_board(), character);
}

void pmsim_log(const char *format, ...) {
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    pm_board_log_line(this_board(), line);
}
