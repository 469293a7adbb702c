#include "run/bode/rig.h"

#include "base/constants.h"
#include "design/block_types.h"
#include "firmware/control/motion_loop.h"
#include "run/bode/taps.h"
#include "sim/board_rig.h"
#include "sim/drive_signals.h"

/* The plant reads a profile up to the point after the end of the period that it runs. */
enum { POINTS_AHEAD = 4 };

const char *const pm_bode_loops[] = {"i_d", "i_q", "speed", "position", NULL};

bool pm_can_open_loop(const pm_setup *setup) {
    const pm_block_type *const type = setup->scenario.control.controller.type;
    return type == &pm_foc_type || type == pm_foc_type.with_flux_table ||
           type == &pm_predictive_torque_type || type == &pm_state_feedback_type;
}

pm_bode_request pm_bode_default_request(const pm_setup *setup) {
    const int loop = setup->design->loop;
    return (pm_bode_request){.loop = loop == PM_LOOP_POSITION ? PM_BODE_POSITION
                                     : loop == PM_LOOP_SPEED  ? PM_BODE_SPEED
                                                              : PM_BODE_I_Q,
                             .at = fmin(setup->scenario.analysis.to, setup->scenario.duration)};
}

const char *pm_bode_unit(const pm_setup *setup, const pm_bode_request *request) {
    if (request->estimate) {
        return setup->scenario.mechanics.imposed_speed.count ? "rad/s" : "Nm";
    }
    return (const char *const[]){"A", "A", "rad/s", "rad"}[request->loop];
}

static int error_of_estimate(const pm_setup *setup, const char *name) {
    pm_arena scratch = {0};
    const int index = pm_signal_index(&setup->signals, pm_format(&scratch, "%s_error", name));
    pm_arena_free(&scratch);
    return index;
}

static bool check_estimate(const pm_setup *setup, const char *name, pm_error *error) {
    int index = 0;
    if (!pm_find_signal(&setup->signals, name, &index, error)) {
        return false;
    }
    const bool is_load = pm_ends_with(name, ".torque_load");
    if (!(is_load || pm_ends_with(name, ".speed_mech")) ||
        error_of_estimate(setup, name) == PM_UNSET) {
        return PM_REFUSE(error, "%s is not an estimator's torque_load or speed_mech", name);
    }
    return !is_load || !setup->scenario.mechanics.imposed_speed.count ||
           PM_REFUSE(error, "a load does not move a shaft with mechanics.imposed_speed, so no "
                            "estimator can see it");
}

bool pm_bode_check(const pm_setup *setup, const pm_bode_request *request, pm_error *error) {
    static const char *const keys[] = {"i_d", "i_q", "speed", "angle"};
    static const int needed[] = {PM_LOOP_CURRENT, PM_LOOP_CURRENT, PM_LOOP_SPEED, PM_LOOP_POSITION};
    const pm_block_type *const type = setup->scenario.control.controller.type;
    const char *const name = pm_bode_loops[request->loop];
    const double nyquist = 0.5 / setup->design->sample_time;
    if (fmax(request->from, request->to) >= nyquist) {
        return PM_REFUSE(error, "%g Hz is not below half the sampling rate (Nyquist), %g Hz",
                         fmax(request->from, request->to), nyquist);
    }
    if (request->estimate) {
        return check_estimate(setup, request->estimate, error);
    }
    if (type == &pm_duty_type ||
        (type == &pm_predictive_torque_type && request->loop < PM_BODE_SPEED) ||
        (type == &pm_state_feedback_type && request->loop == PM_BODE_I_Q)) {
        return PM_REFUSE(error, "the controller %s has no %s loop", type->name, name);
    }
    if (!pm_can_open_loop(setup) && setup->design->loop != needed[request->loop]) {
        return PM_REFUSE(error,
                         "a controller of your own is measured from its reference, so the %s loop "
                         "needs reference.%s",
                         name, keys[request->loop]);
    }
    if (setup->design->loop < needed[request->loop]) {
        return PM_REFUSE(error, "the %s loop does not run, since the scenario has no reference.%s",
                         name, keys[request->loop]);
    }
    return request->loop < PM_BODE_SPEED || !setup->scenario.mechanics.imposed_speed.count ||
           PM_REFUSE(error,
                     "the %s loop is not closed while mechanics.imposed_speed sets the speed",
                     name);
}

/* Cuts the profile off just before the operating point, from where it holds its value. An angle
 * holds its slope until `end`. Returns that slope. */
static double hold(pm_rig *rig, pm_profile *profile, double end) {
    const double at = (double)rig->first_tick * rig->design.sample_time;
    const double before = at - 1e-3 * rig->design.sample_time;
    pm_profile_cursor cursor = pm_profile_start(profile);
    (void)pm_profile_at(&cursor, before);
    const double level = cursor.value + cursor.slope * (at - cursor.start);
    const double slope = profile == &rig->setup.scenario.reference.angle ? cursor.slope : 0;
    const size_t kept = cursor.next;
    double *const time = PM_NEW(&rig->arena, double, kept + 2);
    double *const value = PM_NEW(&rig->arena, double, kept + 2);
    for (size_t i = 0; i < kept; i++) {
        time[i] = profile->time[i];
        value[i] = profile->value[i];
    }
    time[kept] = at;
    value[kept] = level;
    time[kept + 1] = end;
    value[kept + 1] = level + slope * (end - at);
    *profile = (pm_profile){.time = time, .value = value, .count = kept + 1 + (slope != 0)};
    if (profile == rig->live) {
        rig->first_point = kept;
        rig->level = level;
    }
    return slope;
}

static void hold_profiles(pm_rig *rig) {
    pm_scenario *const scenario = &rig->setup.scenario;
    pm_reference_spec *const reference = &scenario->reference;
    pm_profile *const profiles[] = {&reference->angle,
                                    &reference->speed,
                                    &reference->torque,
                                    &reference->i_d,
                                    &reference->i_q,
                                    &reference->enable,
                                    &scenario->load.torque,
                                    &scenario->mechanics.imposed_speed,
                                    &scenario->inverter.dc_voltage,
                                    &scenario->motor.winding_temperature,
                                    &scenario->motor.magnet_temperature};
    for (size_t i = 0; i < PM_COUNT(profiles); i++) {
        if (profiles[i]->count > 1 || profiles[i] == rig->live) {
            const double slope = hold(rig, profiles[i], 2 * scenario->duration);
            rig->slope = profiles[i] == rig->live ? slope : rig->slope;
        }
    }
}

static bool add_point(pm_rig *rig, double time, double value, pm_error *error) {
    const bool ok = pm_vector_push(&rig->times, time) && pm_vector_push(&rig->values, value);
    *rig->live = (pm_profile){
        .time = rig->times.values, .value = rig->values.values, .count = rig->values.count};
    return ok || PM_FAIL(error, "out of memory");
}

bool pm_rig_inject(pm_rig *rig, double value, pm_error *error) {
    rig->injected = value;
    rig->is_measuring = true;
    rig->has_run = false;
    if (!rig->live) {
        return true;
    }
    const double ticks = (double)(rig->values.count - rig->first_point);
    const double step = rig->design.sample_time;
    return add_point(rig, ((double)rig->first_tick + ticks) * step,
                     rig->level + rig->slope * ticks * step + value, error);
}

static bool start_live_profile(pm_rig *rig, pm_error *error) {
    const pm_profile held = *rig->live;
    bool ok = true;
    for (size_t i = 0; ok && i < rig->first_point; i++) {
        ok = add_point(rig, held.time[i], held.value[i], error);
    }
    for (int i = 0; ok && i < POINTS_AHEAD; i++) {
        ok = pm_rig_inject(rig, 0, error);
    }
    rig->is_measuring = false;
    return ok;
}

/* A controller of the user's own has no design, so it is taken to be about as fast as pmsim's. */
static void choose_signals(pm_rig *rig) {
    static const int outputs[] = {PM_TRUE_i_d, PM_TRUE_i_q, PM_TRUE_speed_mech, PM_TRUE_angle_mech};
    pm_scenario *const scenario = &rig->setup.scenario;
    const pm_design *const design = &rig->design;
    const pm_model_spec *const model = design->model;
    const pm_speed_response *const response = &design->response;
    const double flux =
        fmax(model->flux_linkage, 0.5 * model->inductance_d * design->current_limit);
    const double current =
        response->torque_bandwidth > 0 ? response->torque_bandwidth : 0.3 / design->lead;
    const double speed =
        response->proportional > 0 ? response->proportional / model->inertia : current / 10;
    rig->top_speed = design->voltage / (scenario->motor.pole_pairs * flux);
    rig->largest_sent = INFINITY;
    if (rig->request->estimate) {
        const bool is_imposed = scenario->mechanics.imposed_speed.count > 0;
        rig->output = pm_signal_index(&rig->setup.signals, rig->request->estimate);
        rig->output_error = error_of_estimate(&rig->setup, rig->request->estimate);
        rig->live = is_imposed ? &scenario->mechanics.imposed_speed : &scenario->load.torque;
        rig->largest = is_imposed ? 0.05 * rig->top_speed
                                  : scenario->motor.pole_pairs * flux * design->current_limit;
        rig->natural = speed / PM_TURN;
        return;
    }
    const pm_bode_loop loop = rig->request->loop;
    pm_reference_spec *const reference = &scenario->reference;
    pm_profile *const references[] = {&reference->i_d, &reference->i_q, &reference->speed,
                                      &reference->angle};
    rig->output = rig->output_error = outputs[loop];
    rig->live = pm_can_open_loop(&rig->setup) ? NULL : references[loop];
    rig->largest = (const double[]){0.2 * design->current_limit, 0.2 * design->current_limit,
                                    0.1 * rig->top_speed, 1}[loop];
    rig->natural = (const double[]){current, current, speed, speed / 5}[loop] / PM_TURN;
}

bool pm_rig_start(pm_rig *rig, const pm_setup *setup, const pm_bode_request *request,
                  long long most_ticks, pm_error *error) {
    *rig = (pm_rig){.setup = *setup,
                    .design = *setup->design,
                    .request = request,
                    .first_tick = llround(request->at / setup->design->sample_time)};
    pm_scenario *const scenario = &rig->setup.scenario;
    rig->setup.design = &rig->design;
    rig->design.scenario = scenario;
    scenario->ticks = rig->first_tick;
    scenario->duration = request->at;
    if (!pm_board_prepare(&rig->setup, &rig->arena, error)) {
        return false;
    }
    scenario->ticks += most_ticks;
    scenario->duration = (double)scenario->ticks * rig->design.sample_time;
    choose_signals(rig);
    hold_profiles(rig);
    if (pm_can_open_loop(setup)) {
        pm_attach_tap(rig);
    }
    const int wanted[] = {PM_TRUE_i_d,     PM_TRUE_u_d,         PM_TRUE_torque, PM_TRUE_dc_voltage,
                          PM_SIGNAL_fault, PM_SIGNAL_gates_off, rig->output,    rig->output_error};
    rig->wanted = PM_NEW(&rig->arena, bool, setup->signals.count);
    for (size_t i = 0; i < PM_COUNT(wanted); i++) {
        rig->wanted[wanted[i]] = true;
    }
    return !rig->live || start_live_profile(rig, error);
}

void pm_rig_free(pm_rig *rig) {
    pm_vector_free(&rig->times);
    pm_vector_free(&rig->values);
    pm_arena_free(&rig->arena);
}

void pm_rig_read(const pm_rig *rig, long long tick, const double *values,
                 double channels[PM_CHANNELS]) {
    const double output = values[rig->output];
    double reference = rig->reference, returned = rig->returned, sent = returned - reference;
    if (rig->live) {
        returned = output;
        sent = reference =
            rig->request->estimate
                ? output - values[rig->output_error]
                : rig->values.values[rig->first_point + (size_t)(tick - rig->first_tick)];
    } else if (rig->has_two_inputs) {
        sent = returned + (rig->injects_in_feedback ? rig->injected : 0);
    }
    channels[PM_CHANNEL_SENT] = sent;
    channels[PM_CHANNEL_RETURNED] = returned;
    channels[PM_CHANNEL_OUTPUT] = output;
    channels[PM_CHANNEL_REFERENCE] = reference;
    channels[PM_CHANNEL_TORQUE] = values[PM_TRUE_torque];
    channels[PM_CHANNEL_SPEED] = values[PM_TRUE_speed_mech];
    channels[PM_CHANNEL_I_D] = values[PM_TRUE_i_d];
    channels[PM_CHANNEL_I_Q] = values[PM_TRUE_i_q];
    channels[PM_CHANNEL_U_D] = values[PM_TRUE_u_d];
    channels[PM_CHANNEL_U_Q] = values[PM_TRUE_u_q];
}
