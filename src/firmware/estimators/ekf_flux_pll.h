/* An EKF of the magnet's flux vector, a filter for its 5th and 7th harmonics, and a normalised PLL
 * or an arctangent (Sarajian, Arab Khaburi, Siami and Abbaszadeh, eqs. 19 to 43). */
#ifndef PM_FIRMWARE_EKF_FLUX_PLL_H
#define PM_FIRMWARE_EKF_FLUX_PLL_H

#include "../blocks.h"
#include "../math/kalman.h"
#include "current_step.h"
#include "harmonic_filter.h"

/* The states are the current and the magnet's flux, in the frame of the estimated angle. */
typedef struct {
    pm_motor_model motor;
    pm_current_step_params step;
    pm_harmonic_filter_params harmonics;
    pm_vector4 process_noise, initial_covariance;
    pm_dq flux_coupling; /* A/Wb: -1/L, for a change of flux that induces a current; or 0 */
    float measurement_noise[2];
    float least_flux, least_flux_variance; /* Wb and Wb^2 */
    float sample_time;
    float proportional, integral; /* of the PLL; the second is multiplied by the sample time */
    float speed_keep;             /* share of the reported speed's lag that one sample leaves */
    float learning_speed;         /* rad/s electrical above which the harmonics are learnt */
    float initial_speed, initial_angle; /* electrical */
    int32_t filters_harmonics, uses_arctangent;
} pm_ekf_flux_pll_params;

typedef struct {
    pm_kalman_core core;
    pm_harmonic_filter harmonics;
    float angle, speed, rate; /* of the PLL: its integral is the speed, its whole output the rate */
    pm_phasor frame;          /* of the angle */
    float speed_mech;         /* as reported */
    float last_arctangent;
    bool has_started;
} pm_ekf_flux_pll;

/* Its signals, in `extra`. The back-EMF is normalised. */
enum {
    PM_PLL_FLUX_D,
    PM_PLL_FLUX_Q,
    PM_PLL_EMF_ALPHA,
    PM_PLL_EMF_BETA,
    PM_PLL_FILTERED_ALPHA,
    PM_PLL_FILTERED_BETA,
    PM_PLL_FIFTH_ALPHA,
    PM_PLL_SEVENTH_ALPHA
};

PM_API pm_transition pm_ekf_flux_pll_transition(const pm_ekf_flux_pll_params *params,
                                                pm_vector4 state, pm_dq voltage, float speed_elec);

PM_API pm_block_init pm_ekf_flux_pll_init;
PM_API pm_estimator_step pm_ekf_flux_pll_step;

#endif
