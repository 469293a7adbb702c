/* Runs a scenario with some causes taken out, at the operating point that it has with all of them.
 */
#ifndef PM_EXPLAIN_VARIANT_H
#define PM_EXPLAIN_VARIANT_H

#include "study/study.h"

/* Over the whole turns that are analysed. */
typedef struct {
    double speed;         /* rad/s, the mean over time */
    double torque, load;  /* Nm, means over the angle */
    double torque_ripple; /* Nm, the standard deviation */
} pm_mean_state;

typedef struct {
    pm_texts removals; /* settings */
    double load_trim;  /* Nm, added to load.torque; the caller gives a first guess */

    pm_mean_state state;
    bool has_drifted;   /* no trim brought it near the target */
    pm_setup setup;     /* its first spectra are the scenario's own */
    pm_results results; /* of the last run */
} pm_variant;

/* The document needs a spectrum, and no default that the removals move. With a NULL target the
 * variant runs once, untrimmed. Free it whether or not this succeeds. */
bool pm_variant_run(pm_variant *variant, const pm_document *document, const pm_catalogue *catalogue,
                    const pm_mean_state *target, const pm_study_options *options, pm_error *error);
void pm_variant_free(pm_variant *variant);

#endif
