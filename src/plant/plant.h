/* The hardware: motor, inverter, sensors, shaft and load. It shares no code with the firmware. */
#ifndef PM_PLANT_PLANT_H
#define PM_PLANT_PLANT_H

#include <stdint.h>

#include "plant/spec.h"
#include "plant/truth.h"

typedef struct pm_plant pm_plant;

enum { PM_MAX_TRIGGERS = 2 }; /* of the ADC, in a control period */

/* What a board would read. */
typedef struct {
    /* A, from each sensor at the last period's first trigger; with two sensors the third is 0.
     * A single shunt has its reading at each trigger here. */
    double current[3];
    double second_current[3]; /* the sensors at the second trigger, if there was one */
    int valid_currents; /* readings in `current` that had a phase's current, and had settled */
    double dc_voltage;
    uint32_t counter;   /* of the encoder, which wraps */
    double speed_noise; /* rad/s, to be added to the speed that the counter gives */
    bool index; /* the encoder has passed its zero since the last reading, in either direction */
    uint32_t index_counter; /* the counter at that zero; 0 without a pulse */

    /* These are left as they are, unless the plant has such sensors. */
    uint32_t hall;              /* bits 0, 1 and 2 are the switches a, b and c */
    double hall_edge_age;       /* s since the last edge of any of them, or else since t = 0 */
    double terminal_voltage[3]; /* V above the negative rail, after the dividers' low-pass */
} pm_readings;

/* Where a leg's high time lies: on the carrier, or at the start or the end of the control period.
 */
typedef enum { PM_GATE_CARRIER, PM_GATE_FIRST, PM_GATE_LAST } pm_gate_timing;

/* The transistors of a leg that stay off, whatever its duty. Their diodes still conduct. */
enum { PM_UPPER_OFF = 1, PM_LOWER_OFF = 2, PM_LEG_OFF = PM_UPPER_OFF | PM_LOWER_OFF };

typedef struct {
    double duty[3]; /* from 0 to 1 */
    pm_gate_timing timing;
    uint8_t blocked[3];
    double brake_duty; /* of the brake chopper, beside its own comparator */
    double shift[3];   /* carrier periods by which a centred pulse is later, as far as it fits */

    /* When the ADC samples the currents, as shares of the control period. The next tick gets the
     * readings. With no trigger it samples at that tick. */
    double triggers[PM_MAX_TRIGGERS];
    unsigned trigger_count;
} pm_gating;

static inline bool pm_gates_are_off(const pm_gating *gating) {
    return (gating->blocked[0] & gating->blocked[1] & gating->blocked[2]) == PM_LEG_OFF;
}

/* Is shown the start, middle and end of each solver step. No step spans a switching edge, and the
 * voltages are those of the instant. */
typedef struct {
    void (*on_step)(void *context, const pm_truth samples[3]);
    void *context;
} pm_watch;

typedef struct {
    const char *name; /* its key in summary.json */
    double joules;
} pm_energy_term;

enum { PM_MAX_ENERGY_TERMS = 20 };

typedef struct {
    pm_energy_term terms[PM_MAX_ENERGY_TERMS];
    size_t count;
    double residual, relative_residual;
} pm_energy;

/* What the spec points to must outlive the plant. NULL on failure. Nothing is allocated after this.
 */
pm_plant *pm_plant_new(const pm_plant_spec *spec, pm_error *error);
void pm_plant_free(pm_plant *plant);

/* Starts the windings with this current, in A on d and q. Call it before the first period. */
void pm_plant_set_current(pm_plant *plant, pm_pair current);

/* The encoder's counter one control period before t = 0, which then lies within one turn from 0. */
uint32_t pm_plant_first_counter(const pm_plant *plant);

/* How far the shaft is beyond the middle of the present count, from -0.5 to 0.5 counts. It is 0
 * for an encoder with a delay. */
double pm_plant_count_fraction(const pm_plant *plant);

/* Makes ideal phase sensors obey a gating's triggers too; shunts always do. Call it before the
 * first period. */
void pm_plant_enable_triggers(pm_plant *plant);

/* Samples the sensors; once for each period, as it draws the noise. */
void pm_plant_sense(pm_plant *plant, pm_readings *readings);

/* Runs one control period. `watch` may be NULL, and does not change the result. If the run
 * diverges, the error names the time and the signal. */
bool pm_plant_advance(pm_plant *plant, const pm_gating *gating, const pm_watch *watch,
                      pm_error *error);

/* What is cheap enough to read at every tick. */
typedef struct {
    pm_pair current;     /* A, d and q */
    pm_pair rotor;       /* cosine and sine of the electrical angle */
    double link_voltage; /* V, of the capacitor; without one it stays as it started */
} pm_plant_view;

/* It follows the plant from period to period. */
const pm_plant_view *pm_plant_view_of(const pm_plant *plant);

/* The values of this instant: all but the voltages and the switching frequency. */
void pm_plant_read_state(const pm_plant *plant, pm_truth *truth);

/* Means over the period that has just been run: the voltages, the switching frequency, i_dc, and
 * i_supply unless a choke smooths it. Call it after pm_plant_read_state. */
void pm_plant_read_period(const pm_plant *plant, pm_truth *truth);

/* Cheaper parts of these two: the time, phase currents, speeds and angles; and all means but the
 * switching frequency. */
void pm_plant_read_motion(const pm_plant *plant, pm_truth *truth);
void pm_plant_read_means(const pm_plant *plant, pm_truth *truth);

/* The balance from t = 0 until now. */
pm_energy pm_plant_energy(const pm_plant *plant);

typedef enum { PM_OFF_MAP, PM_CLIPPED, PM_STIFF, PM_PLANT_CONCERNS } pm_plant_concern;

/* What the user should know of it in the run so far, or NULL. The text lasts until the next call.
 */
const char *pm_plant_warning(pm_plant *plant, pm_plant_concern concern);

#define PM_STIFF_WARNING "the plant is stiff"

/* Known before the run: a warning that starts so and names the part to blame, or NULL. */
const char *pm_plant_stiffness(const pm_plant_spec *spec, pm_arena *arena);

#endif
