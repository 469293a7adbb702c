/* The microcontroller of the virtual board: its registers, which the functions of <pmsim/board.h>
 * read and write, and its interrupts. sim/board_rig.c wires it to the plant. */
#ifndef PM_PLUGIN_BOARD_H
#define PM_PLUGIN_BOARD_H

#include "plugin/library.h"
#include "plugin/tasks.h"
#include "scenario/scenario.h"

enum { PM_ADC_CHANNELS = PMSIM_ADC_VOLTAGE_C + 1, PM_REFERENCES = PMSIM_REFERENCE_ENABLE + 1 };

typedef enum {
    PM_ADC_INTERRUPT,
    PM_HALL_INTERRUPT,
    PM_ENCODER_INTERRUPT,
    PM_INTERRUPTS
} pm_interrupt;

typedef union {
    double number;
    int flag;
    const char *text;
    pm_numbers list;
} pm_setting_value;

/* What the type's keys describe. It starts as pm_plugin_tuning does. */
typedef struct {
    const char *name;
    pm_setting_value settings[PMSIM_MAX_SETTINGS];
} pm_firmware_tuning;

typedef struct {
    const pm_block *block;
    const pm_library *library;
    const pm_scenario *scenario;
    pmsim_board_config config;
    bool calls_ready;
} pm_board_params;

typedef struct {
    double analog[PM_ADC_CHANNELS]; /* A and V */
    uint32_t counter;               /* at the start of the period */
    int32_t counter_step;           /* over the period */
    int64_t period_start;           /* ns */
    uint32_t index_pulses, index_counter, halls;
    int64_t hall_edge;     /* ns */
    double reference_time; /* s */
    pm_profile_cursor references[PM_REFERENCES];
    bool is_trip_active;
} pm_board_inputs;

typedef struct {
    uint32_t compare[3][2]; /* for each half of the pulse */
    uint8_t modes[3];
    bool skips_preload, are_gates_enabled, is_ready;
    double triggers[2];     /* in order, above 0 and up to 1 */
    unsigned trigger_count; /* 0 for one at the update */
    double brake_duty;
    uint32_t fault;
} pm_board_outputs;

typedef struct {
    unsigned channels;             /* that have a sensor */
    double gains[PM_ADC_CHANNELS]; /* counts for each A or V */
    double zeros[PM_ADC_CHANNELS]; /* with half a count, which rounds */
    double highest;
} pm_board_adc;

typedef struct {
    char *text;
    size_t length;
    size_t line_start;
    bool is_in_line;
} pm_board_log;

/* Compare values that are negative numbers, wrapped around. */
typedef struct {
    long long count;
    int64_t first_time; /* ns */
    uint32_t first_value;
} pm_negative_compares;

/* It is the state of the scenario's controller. */
typedef struct {
    const pm_board_params *params; /* NULL in the stand-in that pm_board_select(NULL) gives */
    pm_library_copy copy;
    pm_board_inputs in;
    pm_board_outputs out;
    int64_t read_time; /* ns */
    pm_board_adc adc;
    bool is_tripped, is_masked, is_in_interrupt;
    bool is_pending[PM_INTERRUPTS];
    pm_negative_compares negative_compares;
    bool has_failed; /* the firmware has misused the board, as `failure` tells */
    pm_board_log log;
    pm_tasks tasks;
    pm_error failure;
} pm_board;

/* Makes it the board that this thread's firmware calls. With NULL, the calls do nothing. */
void pm_board_select(pm_board *board);

/* The first misuse ends the run, after the present period. The text goes on from "the firmware". */
PM_PRINTF(2) void pm_board_misuse(pm_board *board, const char *format, ...);

/* Calls the handler now, or when interrupts are no longer masked. */
void pm_board_interrupt(pm_board *board, pm_interrupt which);

/* Adds a character to the log, with the time if it starts a line. */
void pm_board_log_char(pm_board *board, char character);
void pm_board_log_line(pm_board *board, const char *line);

/* The value of the firmware's variable with that index. */
double pm_board_variable(const pm_board *board, size_t index);

#endif
