/* What the firmware did between the plant and the log, as the scenario describes it: the
 * modulation, the correction or measurement of the voltage, and the reading of shunts. */
#ifndef PM_TOOLS_FIT_FIRMWARE_H
#define PM_TOOLS_FIT_FIRMWARE_H

#include "firmware/control/modulator.h"
#include "firmware/control/shunts.h"
#include "plant/plant.h"
#include "plant/space_vector.h"
#include "scenario/scenario.h"

/* Which voltage a log holds. */
typedef enum {
    PM_LOGS_COMMAND,   /* that of the duties */
    PM_LOGS_CORRECTED, /* the same, less the firmware's estimate of the inverter's error */
    PM_LOGS_TERMINALS, /* that at the motor */
    PM_LOGS_SENSORS    /* the same, through sensors.voltage */
} pm_logged_voltage_kind;

typedef struct {
    const pm_scenario *scenario;
    pm_modulation modulation;
    bool selects_vectors; /* predictive control, which has no modulator */
    pm_inverter_error correction;
    pm_shunt_params shunts; /* no placement if the scenario's firmware reads none */
    bool knows_inductances; /* the correction of a shunt's samples has values of its own */
} pm_fit_firmware;

pm_fit_firmware pm_fit_firmware_of(const pm_scenario *scenario);

/* One period of a log. */
typedef struct {
    pm_logged_voltage_kind kind;
    pm_pair voltage, start_current, end_current; /* as logged */
    double dc_voltage;
    int half_periods; /* of the carrier */
} pm_logged_period;

/* The gating for which the firmware would have logged that period. */
pm_gating pm_gating_of_log(const pm_fit_firmware *firmware, const pm_logged_period *period,
                           const pm_gating *before);

#endif
