#include "modulator.h"

static float leg_loss(const pm_inverter_error *inverter, float duty, float dc_voltage, float start,
                      float end) {
    /* The mean of the sign of a current that runs in a straight line. */
    const float direction = (start + end) / (pm_abs(start) + pm_abs(end) + 1e-20F);
    /* A leg that does not switch has no dead time, and a pulse can lose only its own length. */
    const float pulse = direction > 0.0F ? duty : 1.0F - duty;
    const float dead_share = pulse < 1.0F ? pm_min(inverter->dead_share, pulse) : 0.0F;
    return direction * (dead_share * dc_voltage + inverter->drop) +
           0.5F * (start + end) * inverter->resistance;
}

pm_abc pm_lost_voltage(const pm_inverter_error *inverter, pm_abc duty, float dc_voltage,
                       pm_alpha_beta start, pm_alpha_beta end) {
    const pm_abc from = pm_inverse_clarke(start);
    const pm_abc to = pm_inverse_clarke(end);
    return (pm_abc){leg_loss(inverter, duty.a, dc_voltage, from.a, to.a),
                    leg_loss(inverter, duty.b, dc_voltage, from.b, to.b),
                    leg_loss(inverter, duty.c, dc_voltage, from.c, to.c)};
}
