#include "design/estimation.h"

#include "design/ratings.h"

double pm_default_load_bandwidth(const pm_design *design) {
    const double inertia = design->model->inertia;
    const double fastest = 0.05 / design->sample_time;
    if (design->drive.settings.angle_source != PM_NO_ESTIMATOR) {
        const double speed_loop = design->response.proportional / inertia;
        return fmin(fmin(fastest, design->estimate_bandwidth / 3),
                    speed_loop > 0 ? 2 * speed_loop : INFINITY);
    }
    /* The counts and the noise of the speed may each show as about a percent of the torque limit.
     */
    const double torque = pm_rated_at(design, design->current_limit, true).torque;
    const double noise =
        design->scenario->sensors.encoder.speed_noise * sqrt(design->sample_time / 3);
    return fmax(1,
                fmin(fastest, fmin(sqrt(0.05 * torque / (inertia * pm_encoder_resolution(design))),
                                   pow(0.01 * torque / (inertia * noise), 2.0 / 3))));
}

/* Speed and load are a double integrator, whose filter has the natural frequency
 * sqrt(sd(load step) / (J sd(reading) Ts)). If a random load shakes the speed, the slow pole is
 * sd(load step) / (J sd(speed step)) instead. */
pm_shaft_noise pm_design_shaft_noise(const pm_design *design, pm_filter_tuning *tuning) {
    const double step = design->sample_time;
    const double inertia = design->model->inertia;
    const double bandwidth = pm_default(&tuning->bandwidth, pm_default_load_bandwidth(design));
    const double counting = pm_encoder_resolution(design) / (step * sqrt(6));
    const pm_encoder_spec *const encoder = &design->scenario->sensors.encoder;
    const double shaking = design->scenario->load.noise * step / inertia;
    /* The encoder gives the mean speed of the last period, so it misses half of that period's
     * random step. More load slows the shaft, which turns the sign of the noise's own correlation.
     */
    const double shared = encoder->speed_noise_correlation * encoder->speed_noise;
    const double with_step = -shared - shaking / 2;
    const double apart = sqrt(pow(encoder->speed_noise, 2) - shared * shared);
    const double reading = fmax(hypot(hypot(counting, apart), with_step), 1e-3);
    return (pm_shaft_noise){
        shaking * shaking, pow(inertia * bandwidth * hypot(reading * step * bandwidth, shaking), 2),
        reading * reading, with_step / reading};
}

pm_shaft_model pm_design_shaft(const pm_design *design) {
    return (pm_shaft_model){design->motor, (float)(1 / design->model->inertia),
                            (float)design->model->viscous_friction};
}

void pm_offer_feedback(pm_design *design, const pm_block *block, double bandwidth,
                       bool holds_standstill) {
    if (pm_find_estimator(design->scenario, block->name) == design->drive.settings.speed_source) {
        design->estimate_bandwidth = bandwidth;
        design->holds_standstill = holds_standstill;
    }
}

pm_vector4 pm_default_variances(pm_design *design, pm_numbers *list, size_t count,
                                const double *values) {
    double bounded[PM_KALMAN_STATES] = {0};
    for (size_t i = 0; i < count; i++) {
        bounded[i] = values[i] == 0 ? 0 : fmin(fmax(values[i], 1e-20), 1e20);
    }
    const double *const entries = pm_default_list(design, list, count, bounded);
    pm_vector4 variances = {{0}};
    for (size_t i = 0; i < count; i++) {
        variances.at[i] = (float)entries[i];
    }
    return variances;
}
