/* The hardware: motor, inverter, sensors, shaft and load. It shares no code with the firmware. */
#ifndef PM_PLANT_PLANT_H
#define PM_PLANT_PLANT_H

#include <stdint.h>

#include "plant/truth.h"
#include "scenario/scenario.h"

typedef struct pm_plant pm_plant;

/* What a board would read. */
typedef struct {
    double current[3]; /* A; with two sensors the third is 0 */
    double dc_voltage;
    uint32_t counter;   /* of the encoder, which wraps */
    double speed_noise; /* rad/s, to be added to the speed that the counter gives */
} pm_readings;

/* Where a leg's high time lies: on the carrier, or at the start or the end of the control period.
 */
typedef enum { PM_GATE_CARRIER, PM_GATE_FIRST, PM_GATE_LAST } pm_gate_timing;

typedef struct {
    double duty[3]; /* from 0 to 1 */
    pm_gate_timing timing;
} pm_gating;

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

enum { PM_MAX_ENERGY_TERMS = 16 };

typedef struct {
    pm_energy_term terms[PM_MAX_ENERGY_TERMS];
    size_t count;
    double residual, relative_residual;
} pm_energy;

/* The scenario must outlive the plant. NULL on failure. Nothing is allocated after this. */
pm_plant *pm_plant_new(const pm_scenario *scenario, pm_error *error);
void pm_plant_free(pm_plant *plant);

/* The encoder's counter one control period before t = 0, which then lies within one turn from 0. */
uint32_t pm_plant_first_counter(const pm_plant *plant);

/* Samples the sensors; once for each period, as it draws the noise. */
void pm_plant_sense(pm_plant *plant, pm_readings *readings);

/* Runs one control period. `watch` may be NULL, and does not change the result. If the run
 * diverges, the error names the time and the signal. */
bool pm_plant_advance(pm_plant *plant, const pm_gating *gating, const pm_watch *watch,
                      pm_error *error);

/* The values of this instant: all but the voltages and the switching frequency. */
void pm_plant_read_state(const pm_plant *plant, pm_truth *truth);

/* The voltages and the switching frequency: means over the period that has just been run. */
void pm_plant_read_period(const pm_plant *plant, pm_truth *truth);

/* The balance from t = 0 until now. */
pm_energy pm_plant_energy(const pm_plant *plant);

typedef enum { PM_OFF_MAP, PM_CLIPPED, PM_STIFF, PM_PLANT_CONCERNS } pm_plant_concern;

/* What the user should know of it in the run so far, or NULL. The text lasts until the next call.
 */
const char *pm_plant_warning(pm_plant *plant, pm_plant_concern concern);

#endif
