#include "run/bode/taps.h"

#include <string.h>

#include "base/constants.h"
#include "design/block_types.h"
#include "firmware/control/predictive_torque.h"
#include "firmware/control/saturated_foc.h"
#include "firmware/control/state_feedback.h"

_Static_assert(!offsetof(pm_foc, motion) && !offsetof(pm_predictive_torque, motion) &&
                   !offsetof(pm_foc_params, motion) &&
                   !offsetof(pm_predictive_torque_params, motion),
               "controllers with a motion loop begin with it");
_Static_assert(!offsetof(pm_saturated_foc_params, foc), "foc with a flux table begins as foc does");

static void tap_nothing(pm_rig *rig, void *state, pm_feedback *feedback, pm_command *command) {
    rig->controller.step(state, rig->controller.params, feedback, command);
}

/* The speed error includes what a position loop asks for, so that loop drops out of the ratio. */
static void tap_speed(pm_rig *rig, void *state, pm_feedback *feedback, pm_command *command) {
    pm_reference reference = *feedback->reference;
    pm_feedback changed = *feedback;
    reference.speed_mech += (float)rig->injected;
    changed.reference = &reference;
    tap_nothing(rig, state, &changed, command);
    rig->returned = feedback->speed_mech;
    rig->reference = rig->returned + ((const pm_motion_loop *)state)->speed_error;
}

static void tap_position(pm_rig *rig, void *state, pm_feedback *feedback, pm_command *command) {
    pm_reference reference = *feedback->reference;
    pm_feedback changed = *feedback;
    reference.position.angle += (float)rig->injected;
    changed.reference = &reference;
    tap_nothing(rig, state, &changed, command);
    rig->returned = pm_position_difference(feedback->position, feedback->reference->position);
    rig->reference = rig->injected;
}

/* A trial step gives the current references of the outer loops, and their next state. The real step
 * then runs the current loops alone. */
static void tap_current(pm_rig *rig, void *state, pm_feedback *feedback, pm_command *command) {
    pm_foc *const foc = state;
    pm_reference reference = *feedback->reference;
    pm_feedback changed = *feedback;
    pm_command outer = *command;
    pm_foc trial = *foc;
    changed.injection = 0;
    tap_nothing(rig, &trial, &changed, &outer);
    foc->motion = trial.motion;
    foc->point = trial.point;

    const bool is_d = rig->request->loop == PM_BODE_I_D;
    const pm_dq added = {is_d ? (float)rig->injected : 0, is_d ? 0 : (float)rig->injected};
    reference.current = (pm_dq){outer.extra[PM_FOC_I_D], outer.extra[PM_FOC_I_Q]};
    changed.reference = &reference;
    changed.injection = feedback->injection;
    if (rig->injects_in_feedback) {
        const pm_alpha_beta turned = pm_inverse_park(added, feedback->rotor);
        changed.current.alpha += turned.alpha;
        changed.current.beta += turned.beta;
    } else {
        reference.current = pm_dq_plus(reference.current, 1, added);
    }
    rig->controller.step(foc, rig->current_loop_params, &changed, command);
    command->is_saturated = command->is_saturated || outer.is_saturated;
    const pm_dq current = pm_park(feedback->current, feedback->rotor);
    rig->returned = is_d ? current.d : current.q;
    rig->reference = command->extra[is_d ? PM_FOC_I_D : PM_FOC_I_Q];
}

/* An estimator's injection is the only reference that this d axis has. */
static void tap_state_i_d(pm_rig *rig, void *state, pm_feedback *feedback, pm_command *command) {
    feedback->injection += (float)rig->injected;
    tap_nothing(rig, state, feedback, command);
    rig->returned = pm_park(feedback->current, feedback->rotor).d;
    rig->reference = feedback->injection;
}

/* The reference acts through the integral alone. A change that the controller does not notice as
 * one acts as the feedback does, but leaves the decoupling as it is. */
static void tap_state_speed(pm_rig *rig, void *state, pm_feedback *feedback, pm_command *command) {
    pm_state_feedback *const controller = state;
    pm_reference reference = *feedback->reference;
    pm_feedback changed = *feedback;
    rig->reference = reference.speed_mech + (rig->injects_in_feedback ? 0 : rig->injected);
    reference.speed_mech += (float)(rig->injects_in_feedback ? -rig->injected : rig->injected);
    if (rig->injects_in_feedback) {
        controller->speed_reference = reference.speed_mech;
    }
    changed.reference = &reference;
    tap_nothing(rig, state, &changed, command);
    rig->returned = feedback->speed_mech;
}

static void init_tapped(void *state, const void *params) {
    const pm_rig *const rig = *(pm_rig *const *)params;
    rig->controller.init(state, rig->controller.params);
}

static void step_tapped(void *state, const void *params, const pm_feedback *feedback,
                        pm_command *command) {
    pm_rig *const rig = *(pm_rig *const *)params;
    pm_feedback own = *feedback;
    (rig->is_measuring ? rig->tap : tap_nothing)(rig, state, &own, command);
    rig->has_run = true;
    rig->is_saturated = command->is_saturated;
}

static const void *without_outer_loops(pm_rig *rig) {
    const size_t size = rig->setup.scenario.control.controller.type->params_size;
    pm_foc_params *const params =
        memcpy(pm_allocate(&rig->arena, 1, size), rig->controller.params, size);
    params->motion.loop = PM_LOOP_CURRENT;
    return params;
}

void pm_attach_tap(pm_rig *rig) {
    const pm_bode_loop loop = rig->request->loop;
    rig->controller = rig->design.drive.controller;
    if (rig->request->estimate) {
        rig->tap = tap_nothing;
    } else if (rig->setup.scenario.control.controller.type == &pm_state_feedback_type) {
        rig->tap = loop == PM_BODE_SPEED ? tap_state_speed : tap_state_i_d;
        rig->has_two_inputs = loop == PM_BODE_SPEED;
    } else if (loop == PM_BODE_POSITION) {
        const pm_motion_loop_params *const motion = rig->controller.params;
        rig->tap = tap_position;
        rig->natural = motion->position_gain / PM_TURN;
        /* Half of the error up to which pm_approach_speed is linear. */
        rig->largest_sent = 0.5 *
                            fminf(motion->braking / motion->position_gain, motion->speed_limit) /
                            motion->position_gain;
    } else if (loop == PM_BODE_SPEED) {
        rig->tap = tap_speed;
    } else {
        rig->tap = tap_current;
        rig->has_two_inputs = true;
        rig->current_loop_params = without_outer_loops(rig);
    }
    pm_rig **const self = PM_NEW(&rig->arena, pm_rig *, 1);
    *self = rig;
    rig->design.drive.controller =
        (pm_controller_slot){init_tapped, step_tapped, (void *)self, rig->controller.state_offset};
}
