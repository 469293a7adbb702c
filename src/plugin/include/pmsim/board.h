/* A virtual microcontroller board, on which whole firmware runs inside pmsim. Call these functions
 * where the firmware would touch registers, define `pmsim_firmware`, build a shared library, and
 * name it with --plugin. pmsim provides the functions when it loads the library.
 *
 * Code takes no simulated time, with one exception: each call that reads an input takes
 * board.read_time, so that a loop which polls one ends. In an interrupt only the clock does.
 * Interrupts and other tasks run only within those calls and within sleeps. */
#ifndef PMSIM_BOARD_H
#define PMSIM_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

/* Rises with every change to a layout below. */
#define PMSIM_BOARD_VERSION 1

enum { PMSIM_MAX_SETTINGS = 64, PMSIM_MAX_VARIABLES = 256, PMSIM_MAX_TASKS = 16 };

/* ---- The hardware, as the scenario describes it. Units are SI and radians. ---- */

typedef struct {
    double period;      /* from one update of the PWM timer to the next: control.sample_time */
    double dead_time;   /* that the gate driver inserts */
    uint32_t timer_top; /* the compare value for a duty cycle of 1 */

    uint32_t adc_bits;
    uint32_t adc_zero; /* the count at 0 A; voltages read 0 at 0 V */
    double amps_per_count, volts_per_count;
    uint32_t current_sensors; /* 1 for a single shunt, else 2 or 3 */

    uint64_t encoder_counts; /* in one turn */
    uint32_t counter_bits;
    bool has_halls, has_terminal_voltages;

    /* The motor of control.model, for firmware that does not measure it. */
    uint32_t pole_pairs;
    double resistance, inductance_d, inductance_q, flux_linkage;
    double inertia; /* NAN if the scenario has none */
} pmsim_board_config;

const pmsim_board_config *pmsim_config(void);

/* ---- Inputs ---- */

enum {
    PMSIM_ADC_CURRENT_A, /* positive into the motor; also a single shunt */
    PMSIM_ADC_CURRENT_B,
    PMSIM_ADC_CURRENT_C,
    PMSIM_ADC_DC_VOLTAGE,
    PMSIM_ADC_VOLTAGE_A, /* of the terminal, above the negative rail; needs sensors.voltage */
    PMSIM_ADC_VOLTAGE_B,
    PMSIM_ADC_VOLTAGE_C
};

/* The latest conversion, from 0 to 2^adc_bits - 1. */
uint32_t pmsim_adc(int channel);

/* It wraps at 2^counter_bits. */
uint32_t pmsim_encoder(void);

/* The number of index pulses so far. `counter`, unless NULL, gets the counter at the last one. */
uint32_t pmsim_encoder_index(uint32_t *counter);

/* Bits 0, 1 and 2 are the inputs a, b and c. `edge_ns`, unless NULL, gets the clock's value at the
 * last edge. Needs sensors.hall. */
uint32_t pmsim_halls(uint64_t *edge_ns);

/* True from a trip until the gates are enabled again after its cause has gone. */
bool pmsim_is_tripped(void);

/* Simulated nanoseconds since the start. */
uint64_t pmsim_clock_ns(void);

/* ---- Outputs. Legs a, b and c are 0, 1 and 2. They act from the timer's next update, or at once
 * if they are set in an interrupt at that update. ---- */

/* The upper switch is on for compare / timer_top of each centre-aligned PWM period. Larger
 * values count as timer_top. So does a negative float on an x86, where a Cortex-M gives 0. */
void pmsim_set_compare(int leg, uint32_t compare);

/* With values of their own for the first and second half of the pulse, which shifts it. */
void pmsim_set_compare_halves(int leg, uint32_t first, uint32_t second);

/* With preload, which is on at the start, compare values always wait for the next update. */
void pmsim_set_preload(bool is_on);

enum {
    PMSIM_LEG_PWM,       /* complementary; the mode at the start */
    PMSIM_LEG_OFF,       /* both switches off */
    PMSIM_LEG_HIGH,      /* the upper switch on, whatever the compare value */
    PMSIM_LEG_LOW,       /* the lower switch on, whatever the compare value */
    PMSIM_LEG_UPPER_PWM, /* as PWM, but the lower switch stays off */
    PMSIM_LEG_LOWER_PWM  /* as PWM, but the upper switch stays off */
};

void pmsim_set_leg(int leg, int mode);

/* All six switches are off until this is called, and again after a trip. */
void pmsim_enable_gates(bool are_enabled);

/* When the ADC samples the currents, as a share of the period. The default, 0 or 1, is the timer's
 * update, in the middle of the time for which all lower switches are on. Always preloaded. */
void pmsim_set_trigger(double share);
void pmsim_set_two_triggers(double first, double second);

/* The duty cycle of the brake chopper, from 0 to 1. Needs inverter.dc_link.brake. */
void pmsim_set_brake(double duty);

/* ---- Tasks and time ---- */

/* A further task, with a stack of its own. It may return, or run for ever. In a task other than
 * main, this call takes board.read_time. */
void pmsim_start_task(void (*task)(void *argument), void *argument);

void pmsim_sleep_ns(uint64_t duration);
void pmsim_sleep_until_ns(uint64_t clock);
void pmsim_wait_for_interrupt(void);

/* While they are masked, interrupts wait and no other task runs. Returns the state before. */
bool pmsim_mask_interrupts(bool are_masked);

/* ---- The scenario ---- */

enum {
    PMSIM_REFERENCE_ANGLE, /* mechanical */
    PMSIM_REFERENCE_SPEED, /* mechanical; the slope of the angle if that is given */
    PMSIM_REFERENCE_TORQUE,
    PMSIM_REFERENCE_I_D,
    PMSIM_REFERENCE_I_Q,
    PMSIM_REFERENCE_ENABLE /* 0 or 1; at 0 the board also holds the gates off */
};

double pmsim_reference(int which);

/* Starts the scenario's profiles, for firmware that sets `calls_ready`. */
void pmsim_ready(void);

/* Reports the firmware's own fault code as the signal `fault`; 0 is none. */
void pmsim_set_fault(uint32_t code);

/* Write to firmware.log, with time stamps: a whole line as printf does, or as a UART does. */
#ifdef __GNUC__
__attribute__((format(printf, 1, 2)))
#endif
void pmsim_log(const char *format, ...);
void pmsim_log_char(char character);

/* The settings that `pmsim_firmware` declares. A list returns its length. */
double pmsim_number(const char *name);
bool pmsim_flag(const char *name);
const char *pmsim_text(const char *name);
size_t pmsim_list(const char *name, const double **values);

/* ---- What the firmware declares. An entry of zeros ends each table. ---- */

enum { PMSIM_KIND_NUMBER, PMSIM_KIND_FLAG, PMSIM_KIND_TEXT, PMSIM_KIND_LIST };

/* A key of control.controller. */
typedef struct {
    const char *name;
    int kind;
    const char *unit;
    double fallback, min, max; /* both bounds 0 for no range */
    const char *fallback_text, *help;
} pmsim_setting;

#define PMSIM_NUMBER(name, unit, fallback, min, max, help) \
    { name, PMSIM_KIND_NUMBER, unit, fallback, min, max, NULL, help }
#define PMSIM_FLAG(name, fallback, help) \
    { name, PMSIM_KIND_FLAG, "", fallback, 0, 0, NULL, help }
#define PMSIM_TEXT(name, fallback, help) \
    { name, PMSIM_KIND_TEXT, "", 0, 0, 0, fallback, help }
#define PMSIM_LIST(name, unit, help) \
    { name, PMSIM_KIND_LIST, unit, 0, 0, 0, NULL, help }

enum { PMSIM_TYPE_UNSIGNED, PMSIM_TYPE_SIGNED, PMSIM_TYPE_REAL };

/* A global or static number of any type, which is recorded as the signal controller.NAME. */
typedef struct {
    const char *name, *unit, *help;
    const volatile void *address;
    size_t size;
    int type;
} pmsim_variable;

#ifdef __cplusplus
extern "C++" template <typename T> constexpr int pmsim_type_at(const volatile T *) {
    return T(__is_enum(T) ? 0 : -1) > T(0) ? PMSIM_TYPE_UNSIGNED : PMSIM_TYPE_SIGNED;
}
extern "C++" constexpr int pmsim_type_at(const volatile float *) {
    return PMSIM_TYPE_REAL;
}
extern "C++" constexpr int pmsim_type_at(const volatile double *) {
    return PMSIM_TYPE_REAL;
}
#define PMSIM_TYPE_OF(x) pmsim_type_at(&(x))
#else
#define PMSIM_TYPE_OF(x)                \
    _Generic((x) + 0, float             \
             : PMSIM_TYPE_REAL, double  \
             : PMSIM_TYPE_REAL, default \
             : (__typeof__(x))-1 > 0 ? PMSIM_TYPE_UNSIGNED : PMSIM_TYPE_SIGNED)
#endif

#define PMSIM_VARIABLE(name, variable, unit, help) \
    { name, unit, help, &(variable), sizeof(variable), PMSIM_TYPE_OF(variable) }

typedef struct {
    uint32_t version; /* PMSIM_BOARD_VERSION; first in every version */
    const char *name, *help;

    /* Each may be NULL. */
    void (*main)(void);              /* the first task; it starts at time 0 */
    void (*adc_interrupt)(void);     /* at every trigger of the ADC */
    void (*hall_interrupt)(void);    /* at an edge of a Hall input */
    void (*encoder_interrupt)(void); /* at each count, for firmware that decodes the pins itself */
    const pmsim_setting *settings;
    const pmsim_variable *variables;

    bool calls_ready; /* the scenario's profiles wait for pmsim_ready */
} pmsim_firmware_info;

extern const pmsim_firmware_info pmsim_firmware;

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
