/* Runs the plant on a log's voltages and angle. Only its first current comes from the log. */
#ifndef PM_TOOLS_FIT_FREE_RUN_H
#define PM_TOOLS_FIT_FREE_RUN_H

#include "plant/space_vector.h"
#include "tools/fit/model.h"
#include "tools/fit/record.h"

static inline pm_pair pm_measured_current(const pm_log_row *row) {
    return (pm_pair){row->current[0], row->current[1]};
}

/* The rotor's mechanical angle at each row of the window: the reading without the encoder's errors.
 */
void pm_rotor_angles(const pm_fit_model *model, const pm_unknowns *unknowns,
                     const pm_fit_window *window, double *angles);

/* The voltage that the log gives for the time from this row to the next. */
pm_pair pm_logged_voltage(const pm_fit_window *window, size_t row, double lag);

/* The half carrier periods in one period of the plant; 0 if no whole number of them fills it. */
int pm_carrier_halves(const pm_scenario *scenario, pm_voltage_drive drive, const pm_log *log);

/* Gives what the current sensors would read at each row of the window, in the stator frame. False
 * if the plant cannot run, or would take too long. */
bool pm_free_run(const pm_fit_model *model, const pm_unknowns *unknowns,
                 const pm_fit_window *window, pm_pair *readings);

/* The electromagnetic torque of a reading at each row, without harmonics. NULL stands for the log's
 * readings. */
bool pm_torque_of_readings(const pm_fit_model *model, const pm_fit_window *window,
                           const double *angles, const pm_pair *readings, double *torque);

/* What the mean torque around each row has beyond that: a reading is not its period's mean. */
bool pm_unsampled_torque(const pm_fit_model *model, const pm_fit_window *window,
                         const double *angles, double *torque);

#endif
