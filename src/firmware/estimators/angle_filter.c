#include "angle_filter.h"

#include "current_step.h"

void pm_angle_filter_start(pm_angle_filter *filter, const pm_angle_filter_params *params,
                           float first_current, float second_current) {
    const pm_vector4 state = {
        {first_current, second_current, params->initial_speed, params->initial_angle}};
    pm_kalman_start(&filter->core, state, params->initial_covariance);
    filter->speed_mech = params->initial_speed / params->motor.pole_pairs;
    filter->has_started = true;
}

static bool is_mirrored(pm_angle_filter *filter, const pm_angle_filter_params *params,
                        float moved) {
    const float speed = filter->core.state.at[PM_STATE_SPEED];
    const float direction = pm_clamp(speed / params->mirror_speed, -1.0F, 1.0F);
    filter->against = pm_max(filter->against - direction * moved, 0.0F);
    return filter->against > params->mirror_angle;
}

bool pm_angle_filter_finish(pm_angle_filter *filter, const pm_angle_filter_params *params,
                            pm_vector4 before, pm_estimate *estimate) {
    float *const speed = &filter->core.state.at[PM_STATE_SPEED];
    float *const angle = &filter->core.state.at[PM_STATE_ANGLE];
    const float moved = *angle - before.at[PM_STATE_ANGLE];

    /* An error in the model biases the speed state, but never the mean rate of the angle. */
    const float drift = moved / params->sample_time - before.at[PM_STATE_SPEED];
    filter->drift += params->drift_blend * (drift - filter->drift);

    const bool leaves_mirror = is_mirrored(filter, params, moved);
    if (leaves_mirror) {
        *speed = -*speed;
        *angle += PM_PI_F;
        pm_kalman_scale_error(&filter->core, PM_STATE_SPEED, -1.0F);
        filter->drift = filter->against = 0.0F;
    }
    *speed = pm_sampled_speed(*speed, params->sample_time);
    *angle = pm_wrap(*angle);
    pm_kalman_limit_variance(&filter->core, PM_STATE_ANGLE, PM_PI_F * PM_PI_F);
    const float speed_mech = (*speed + filter->drift) / params->motor.pole_pairs;
    filter->speed_mech = speed_mech + params->speed_keep * (filter->speed_mech - speed_mech);
    estimate->speed_mech = filter->speed_mech;
    estimate->angle_elec = *angle;
    return leaves_mirror;
}
