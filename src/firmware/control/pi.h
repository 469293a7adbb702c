/* PI controller with anti-windup by back-calculation. */
#ifndef PM_FIRMWARE_PI_H
#define PM_FIRMWARE_PI_H

typedef struct {
    float proportional;
    float integral; /* the integral gain times the sample time */
    float unwind;   /* share of the output's excess that one sample takes off the integral */
} pm_pi_params;

typedef struct {
    float integral;
} pm_pi;

static inline float pm_pi_output(const pm_pi *pi, const pm_pi_params *params, float error) {
    return params->proportional * error + pi->integral;
}

/* `excess` is the output that was asked for, less what the limits left of it. */
static inline void pm_pi_update(pm_pi *pi, const pm_pi_params *params, float error, float excess) {
    pi->integral += params->integral * error - params->unwind * excess;
}

#endif
