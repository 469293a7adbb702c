/* Space-vector modulation, and the inverter's error voltage (Terörde et al., eqs. 7 and 8). */
#ifndef PM_FIRMWARE_MODULATOR_H
#define PM_FIRMWARE_MODULATOR_H

#include "../math/frames.h"

typedef struct {
    float dead_share;       /* dead time times switching frequency */
    float drop, resistance; /* V and ohm of a conducting device */
} pm_inverter_error;

/* Centres the three phases between the rails. Beyond the hexagon the duties clip, which gives the
 * nearest voltage that can be made. */
static inline pm_abc pm_modulate(pm_abc voltage, float dc_voltage) {
    const float per_volt = 1.0F / dc_voltage;
    const float centre = 0.5F * (pm_max(voltage.a, pm_max(voltage.b, voltage.c)) +
                                 pm_min(voltage.a, pm_min(voltage.b, voltage.c)));
    const pm_abc duty = {pm_clamp(0.5F + (voltage.a - centre) * per_volt, 0.0F, 1.0F),
                         pm_clamp(0.5F + (voltage.b - centre) * per_volt, 0.0F, 1.0F),
                         pm_clamp(0.5F + (voltage.c - centre) * per_volt, 0.0F, 1.0F)};
    return duty;
}

static inline pm_alpha_beta pm_voltage_of(pm_abc duty, float dc_voltage) {
    const pm_alpha_beta share = pm_clarke(duty);
    const pm_alpha_beta voltage = {share.alpha * dc_voltage, share.beta * dc_voltage};
    return voltage;
}

/* The voltage that each leg loses over a period in which its current runs from `start` to `end`. */
PM_API pm_abc pm_lost_voltage(const pm_inverter_error *inverter, pm_abc duty, float dc_voltage,
                              pm_alpha_beta start, pm_alpha_beta end);

#endif
