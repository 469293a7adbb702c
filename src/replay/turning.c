#include "replay/turning.h"

#include <math.h>

#include "io/constants.h"

enum { LEAST_TURNS = 5 };

/* The load angle moves the voltage against the rotor, but by well under a turn in five. */
static const double tolerance = 0.15;

void pm_turning_add(pm_turning *turning, const pm_log_row *row) {
    const float *const before = turning->last.voltage, *const now = row->voltage;
    const double along = before[0] * now[0] + before[1] * now[1];
    pm_turning_sums *const open = &turning->open;
    if (along > 0) {
        open->voltage += atan((before[0] * now[1] - before[1] * now[0]) / along);
        open->angle +=
            remainder(row->encoder[PM_LOG_ANGLE] - turning->last.encoder[PM_LOG_ANGLE], PM_TURN);
        open->speed += row->encoder[PM_LOG_SPEED];
    }
    const bool is_whole = fabs(open->voltage) >= PM_TURN;
    if (is_whole) {
        const double sign = copysign(1, open->voltage);
        turning->whole.voltage += sign * open->voltage;
        turning->whole.angle += sign * open->angle;
        turning->whole.speed += sign * open->speed;
    }
    if (is_whole || along <= 0) {
        *open = (pm_turning_sums){0};
    }
    turning->last = *row;
}

double pm_turning_ratio(const pm_turning *turning, double encoder) {
    if (turning->whole.voltage < LEAST_TURNS * PM_TURN) {
        return 1;
    }
    const double ratio = encoder / turning->whole.voltage;
    return fabs(ratio - 1) > tolerance ? ratio : 1;
}
