/* What the designs of the sensorless estimators share. */
#ifndef PM_DESIGN_SENSORLESS_H
#define PM_DESIGN_SENSORLESS_H

#include "design/estimation.h"
#include "firmware/estimators/current_step.h"

/* The first member of their tuning. */
typedef struct {
    pm_filter_tuning filter;
    double speed_filter, initial_speed, initial_angle;
    int mid_period;
} pm_sensorless_tuning;

/* clang-format off */
#define PM_SENSORLESS_KEYS(states)                                                                 \
    PM_BANDWIDTH_KEY("0.6 / sample_time"),                                                         \
    PM_COVARIANCE_KEY(process_noise, 0, 4, "Q for each sample, on " states),                       \
    PM_COVARIANCE_KEY(measurement_noise, 1e-20, 2, "R, on the two currents"),                      \
    PM_COVARIANCE_KEY(initial_covariance, 0, 4, "P at the start"),                                 \
    {PM_KEY(pm_sensorless_tuning, speed_filter, NUMBER), .unit = "s", PM_RANGE(0, 100),            \
     PM_COMPUTED("10 samples with mid_period, else 0"),                                            \
     .help = "time constant of a low-pass on the reported speed; the angle does not pass it"},     \
    {PM_KEY(pm_sensorless_tuning, initial_speed, NUMBER), .unit = "rad/s", PM_RANGE(-1e6, 1e6),    \
     .help = "mechanical speed that the estimate starts from"},                                    \
    {PM_KEY(pm_sensorless_tuning, initial_angle, NUMBER), .unit = "rad", PM_RANGE(-7, 7),          \
     .help = "electrical angle that the estimate starts from"},                                    \
    {PM_KEY(pm_sensorless_tuning, mid_period, FLAG), .fallback = 1,                                \
     .help = "turn the voltage to the middle of its period; off gives a plain Euler step"}
/* clang-format on */

/* The default covariances are multiples of one doubt: the flux that the voltage's error adds in a
 * sample, or that the current's noise stands for. Their ratios, and so the filter's dynamics, are
 * then the same on every motor. */
typedef struct {
    double flux;            /* Wb, a standard deviation */
    double current[2];      /* A^2, the variance that it gives i_d and i_q */
    double measured[2];     /* A^2, of a reading */
    double bandwidth;       /* rad/s */
    double speed_bandwidth; /* rad/s, of the speed as reported */
    float speed_keep;
} pm_voltage_doubt;

pm_voltage_doubt pm_design_doubt(const pm_design *design, pm_sensorless_tuning *tuning);

pm_current_step_params pm_design_current_step(const pm_design *design, bool mid_period);

#endif
