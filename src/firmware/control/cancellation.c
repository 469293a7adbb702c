#include "cancellation.h"

#include "../math/trigonometry.h"

void pm_cancellation_init(void *state, const void *params) {
    (void)params;
    *(pm_cancellation *)state = (pm_cancellation){.settled = 0};
}

/* Ripple comes back every turn and so raises the usual error. What is far above that is a
 * transient, which says nothing of the orders. */
static bool is_steady(pm_cancellation *canceller, const pm_cancellation_params *params,
                      const pm_feedback *feedback, float blend) {
    const float reference = pm_abs(feedback->reference->speed_mech);
    const float error = pm_abs(feedback->speed_mech - feedback->reference->speed_mech);
    const float believed = pm_min(error, 3.0F * canceller->usual + 0.01F * reference);
    if (!feedback->was_saturated) {
        canceller->peak = pm_max(believed, (1.0F - 0.5F * blend) * canceller->peak);
        canceller->usual += 2.0F * blend * (canceller->peak - canceller->usual);
    }
    if (feedback->was_saturated || reference == 0.0F ||
        error > 2.0F * canceller->usual + 1e-4F * reference) {
        canceller->settled = 0;
    } else if (canceller->settled < params->settle_samples) {
        canceller->settled++;
    }
    return canceller->settled >= params->settle_samples;
}

/* Nm for each rad/s of ripple: J s (1 + lag s e^(s lead)) + Kp + Ki/s, at s = j frequency. */
static pm_phasor stiffness_at(const pm_cancellation_params *params, float frequency) {
    const pm_phasor delay = pm_phasor_near(frequency * params->lead);
    const float inertial = params->inertia * frequency;
    const float lagging = inertial * frequency * params->torque_lag;
    return (pm_phasor){params->proportional - lagging * delay.cosine,
                       inertial - lagging * delay.sine - params->integral / frequency};
}

static void learn(pm_cancelled_order *order, const pm_cancellation_params *params, float frequency,
                  float rate) {
    const pm_phasor stiffness = stiffness_at(params, frequency);
    const pm_phasor cause =
        pm_phasor_times(order->error, (pm_phasor){stiffness.cosine, -stiffness.sine});
    const pm_phasor torque = {order->torque.cosine - 2.0F * rate * cause.cosine,
                              order->torque.sine - 2.0F * rate * cause.sine};
    const float size = pm_sqrt(torque.cosine * torque.cosine + torque.sine * torque.sine);
    const float share = size > params->torque_limit ? params->torque_limit / size : 1.0F;
    order->torque = (pm_phasor){share * torque.cosine, share * torque.sine};
}

/* The error comes from the angle itself: an estimator's speed would hide the ripple that its model
 * lacks. One order is updated in each tick, which costs less and adds larger steps to a float. */
void pm_cancellation_step(void *state, const void *parameters, const pm_feedback *feedback,
                          pm_command *command) {
    pm_cancellation *const canceller = state;
    const pm_cancellation_params *const params = parameters;
    const float speed = feedback->reference->speed_mech;
    const float rate = pm_min(params->rate_per_speed * pm_abs(speed), params->most_rate);
    const bool learns = is_steady(canceller, params, feedback, rate * params->sample_time);
    const float error = pm_position_difference(feedback->position, canceller->last_position) -
                        params->sample_time * speed;
    canceller->last_position = feedback->position;

    const float angle = feedback->position.angle;
    const float shaft_speed = pm_abs(feedback->speed_mech);
    float torque = 0.0F;
    for (int32_t i = 0; i < params->count; i++) {
        pm_cancelled_order *const order = &canceller->order[i];
        const float frequency = params->orders[i] * speed;
        if (params->orders[i] * shaft_speed > params->most_frequency) {
            continue;
        }
        const pm_phasor wave = pm_phasor_of(params->orders[i] * angle);
        torque += order->torque.cosine * wave.cosine + order->torque.sine * wave.sine;
        if (learns && pm_abs(frequency) > 1e-6F) {
            order->error.cosine += error * wave.cosine;
            order->error.sine += error * wave.sine;
            if (i == canceller->next) {
                learn(order, params, frequency, rate);
                order->error = (pm_phasor){0.0F, 0.0F};
            }
        }
    }
    canceller->next = canceller->next + 1 < params->count ? canceller->next + 1 : 0;
    command->extra[0] = pm_clamp(torque, -params->torque_limit, params->torque_limit);
}
