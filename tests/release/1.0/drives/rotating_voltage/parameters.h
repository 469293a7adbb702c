/* Written by pmsim 1.0.0. To change it, change the scenario and export again. */
#ifndef PM_PARAMETERS_H
#define PM_PARAMETERS_H

#include "firmware/drive.h"
#include "firmware/control/open_loop.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PM_TITLE "rotating_voltage"

/* The gains hold only for this timing. */
#define PM_SAMPLE_TIME 1.00000000e-04F /* s from one tick to the next */
#define PM_TICKS_PER_CARRIER_PERIOD 1
#define PM_DELAY 1 /* samples from a tick until its duties act */

/* Each estimator's place in `estimates`. */
enum {
    PM_ESTIMATOR_COUNT
};

typedef struct {
    pm_open_loop controller;
} pm_firmware_states;

/* All the memory of one drive. It must not be moved after init. */
typedef struct {
    pm_drive drive;
    pm_firmware_states states;
    pm_estimate estimates[1];
} pm_firmware;

extern const pm_drive_params pm_firmware_params;

/* `counter` is the encoder's, one sample before the first tick. */
void pm_firmware_init(pm_firmware *firmware, uint32_t counter);

/* Starts every block afresh, and keeps the encoder's angle and turns. */
void pm_firmware_restart(pm_firmware *firmware);

pm_drive_output pm_firmware_tick(pm_firmware *firmware, const pm_drive_input *input);

#ifdef __cplusplus
}
#endif

#endif
