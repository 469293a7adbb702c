#include "load_observer.h"

void pm_load_observer_init(void *state, const void *params) {
    (void)params;
    *(pm_load_observer *)state = (pm_load_observer){.has_started = false};
}

void pm_load_observer_step(void *state, const void *parameters, const pm_measurement *measurement,
                           pm_estimate *estimate) {
    pm_load_observer *const observer = state;
    const pm_load_observer_params *const params = parameters;
    observer->speed = observer->has_started ? observer->speed : measurement->speed_mech;
    observer->has_started = true;
    const float torque = pm_measured_torque(&params->shaft, measurement);
    const float residual = measurement->speed_mech - observer->speed;
    const float speed_rate =
        pm_acceleration(&params->shaft, torque, observer->speed, observer->load) +
        params->gain_speed * residual;
    const float load_rate = params->gain_load * residual;
    observer->speed += params->hold[0] * speed_rate + params->hold[1] * load_rate;
    observer->load += params->hold[2] * speed_rate + params->hold[3] * load_rate;
    estimate->speed_mech = observer->speed;
    estimate->torque_load = observer->load;
}
