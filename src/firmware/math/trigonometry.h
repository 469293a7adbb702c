/* Sine, cosine and arctangent that give the same bits on every processor. */
#ifndef PM_FIRMWARE_TRIGONOMETRY_H
#define PM_FIRMWARE_TRIGONOMETRY_H

#include "frames.h"

/* The nearest whole number, for sizes under 2^22: the sum leaves no bits for a fraction. */
static inline float pm_round(float x) {
    return (x + 12582912.0F) - 12582912.0F;
}

/* The same angle within ±pi. A turn is taken off in two parts, the first of them exact. */
static inline float pm_wrap(float angle) {
    const float turns = pm_round(angle * (1.0F / PM_TURN_F));
    return (angle - turns * 6.28125F) - turns * 1.93530718e-3F;
}

/* Taylor series, right to 1e-7 within ±pi/4. */
static inline pm_phasor pm_phasor_of_small(float angle) {
    const float square = angle * angle;
    const float fourth = square * square;
    const pm_phasor result = {
        (1.0F - 0.5F * square) +
            fourth * (((1.0F / 24.0F) - square * (1.0F / 720.0F)) + fourth * (1.0F / 40320.0F)),
        angle + angle * square *
                    (((1.0F / 120.0F) * square - (1.0F / 6.0F)) +
                     fourth * ((1.0F / 362880.0F) * square - (1.0F / 5040.0F)))};
    return result;
}

/* Right to 2e-7 for angles up to 7000 rad. */
PM_API pm_phasor pm_phasor_of(float angle);

/* The same, and quicker for an angle that is usually small. */
static inline pm_phasor pm_phasor_near(float angle) {
    return pm_abs(angle) <= 0.25F * PM_PI_F ? pm_phasor_of_small(angle) : pm_phasor_of(angle);
}

static inline pm_phasor pm_phasor_turned(pm_phasor phasor, float angle) {
    return pm_phasor_times(phasor, pm_phasor_near(angle));
}

/* Right to 4e-7 rad; 0 at the origin. */
PM_API float pm_atan2(float y, float x);

#endif
