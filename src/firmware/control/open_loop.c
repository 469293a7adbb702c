#include "open_loop.h"

#include "../math/trigonometry.h"

void pm_open_loop_init(void *state, const void *params) {
    (void)params;
    ((pm_open_loop *)state)->phase = 0;
}

void pm_open_loop_step(void *state, const void *parameters, const pm_feedback *feedback,
                       pm_command *command) {
    pm_open_loop *const source = state;
    const pm_open_loop_params *const params = parameters;
    command->has_duty = params->modulation_index == 0.0F;
    command->duty = feedback->reference->duty;
    if (!command->has_duty) {
        const pm_dq voltage = {0.5F * params->modulation_index * feedback->dc_voltage, 0.0F};
        command->voltage = pm_inverse_park(voltage, pm_phasor_of(pm_angle_of_phase(source->phase)));
        source->phase += params->phase_step;
    }
}
