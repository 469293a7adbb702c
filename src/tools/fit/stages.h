/* The parts of a fit. Private to src/tools/fit. */
#ifndef PM_TOOLS_FIT_STAGES_H
#define PM_TOOLS_FIT_STAGES_H

#include "tools/fit/fit.h"

/* From a linear regression of the voltage equation. Each is NAN unless it is plausible. */
typedef struct {
    double resistance, inductance, flux_linkage;
    double angle_elec; /* rad by which the magnet leads the encoder's reading */
} pm_first_guess;

pm_first_guess pm_guess_motor(const pm_fit_model *model, pm_fit_records records);

/* Marks the keys that the scenario's firmware hides in this log, and sets the kind of its voltage.
 */
void pm_find_hidden_keys(pm_fit_model *model, const pm_log *log, const pm_replay_options *options);

/* Sets the kind of the log's voltage, and what that leaves of the dead time. */
void pm_expect_voltage(pm_fit_model *model, pm_logged_voltage_kind kind);

/* Gives the hidden keys back the values that they have in `stated`, and warns of them. */
void pm_restore_hidden_keys(pm_identification *fit, const pm_unknowns *stated, const pm_log *log);

/* Fits all that the currents show. `records` are those of the request's logs. */
bool pm_fit_windings(const pm_fit_request *request, pm_identification *fit, pm_fit_record *records,
                     pm_error *error);

/* Gives each record its `torque_angle`, if the first `fit_count` or the scenario give an inertia.
 */
void pm_integrate_torque(pm_identification *fit, pm_fit_records records, size_t fit_count);

/* Fits inertia and friction, once the electrical unknowns are found. */
bool pm_fit_mechanics(pm_identification *fit, pm_fit_records records,
                      const pm_parallel_options *parallel, pm_error *error);

#endif
