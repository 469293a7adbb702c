/* The voltage equation in the rotor frame, averaged over the electrical angle, as a drive logs it.
 */
#ifndef PM_TOOLS_FIT_DQ_MODEL_H
#define PM_TOOLS_FIT_DQ_MODEL_H

#include "plant/space_vector.h"
#include "tools/fit/model.h"

/* The unknowns up to PM_FIT_DEAD_TIME are those of any fit. These nuisance parameters follow them.
 * They are not written, but they make the others as uncertain as they really are. */
enum {
    PM_DQ_FRAME_ANGLE = PM_FIT_DEAD_TIME + 1, /* rad by which the log's frame leads the rotor */
    PM_DQ_FRAME_DELAY,                        /* s by which it lags */
    PM_DQ_VOLTAGE_DELAY,                      /* s until the logged voltage acts */
    PM_DQ_HOLD, /* s^2: a voltage that is held for a period loses this times the speed squared */
    PM_DQ_SPEED_LEAD, /* rows by which the speed is later than the other values */

    /* Near zero current, the ripple changes the error voltage. These are dead times that act there:
     * along the current, the same on the way to zero, across the current, and along the back-EMF.
     */
    PM_DQ_RIPPLE_ALONG,
    PM_DQ_RIPPLE_SHAPE,
    PM_DQ_RIPPLE_ACROSS,
    PM_DQ_RIPPLE_IDLE,
    PM_DQ_UNKNOWN_COUNT
};

/* One row, or the mean of several. */
typedef struct {
    pm_pair current, voltage;
    pm_pair slope;     /* A/s */
    pm_pair direction; /* of the current */
    double speed;      /* rad/s, electrical */
    double speed_rise; /* in one row */
    double dc_voltage;
    double resistance_share, flux_share; /* at the scenario's temperatures */

    /* The slopes to the row before and to the row after differ by twice these. */
    double slope_uncertainty, speed_uncertainty;
} pm_dq_point;

typedef struct {
    const pm_scenario *scenario;
    double ripple; /* A: below this current, the error voltage is not fully developed */
} pm_dq_model;

/* V: the logged voltage, less that which the model needs for the logged current and speed. */
pm_pair pm_dq_voltage_error(const pm_dq_model *model, const pm_unknowns *unknowns,
                            const pm_dq_point *point);

/* A: the current that the model gives for the logged voltage and speed. */
pm_pair pm_dq_current(const pm_dq_model *model, const pm_unknowns *unknowns,
                      const pm_dq_point *point);

/* H: the larger of the two. */
static inline double pm_dq_inductance(const pm_unknowns *unknowns) {
    return fmax(unknowns->items[PM_FIT_INDUCTANCE_D].value[0],
                unknowns->items[PM_FIT_INDUCTANCE_Q].value[0]);
}

#endif
