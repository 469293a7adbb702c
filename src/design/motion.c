#include "design/motion.h"

#include "design/belt.h"
#include "design/block_types.h"
#include "design/ratings.h"
#include "design/sensorless.h"

double pm_default_flux_bandwidth(const pm_design *design) {
    return 0.3 / fmax(design->lead, design->sample_time);
}

double pm_default_current_bandwidth(const pm_design *design) {
    /* Saturation raises the loop's gain, which may double but no more. */
    const pm_motor_spec *const motor = &design->scenario->motor;
    const double share = motor->flux_map ? fmin(2 * motor->linearised.incremental_share, 1) : 1;
    return share * 0.3 / fmax(design->lead, design->sample_time);
}

pm_current_prediction_params pm_design_prediction(const pm_design *design) {
    const pm_control_spec *const control = &design->scenario->control;
    return (pm_current_prediction_params){(float)design->sample_time,
                                          pm_design_current_gain(design, true),
                                          control->delay_compensation ? control->delay : 0};
}

void pm_design_current_limit(pm_design *design, bool mtpa, double *current_limit) {
    /* A torque or current that is asked for outright is limited by the voltage alone. */
    const pm_model_spec *const model = design->model;
    const double most = fmin(2 * design->voltage / model->resistance, 1e6) +
                        model->flux_linkage / model->inductance_d;
    if (pm_given(*current_limit) || design->loop >= PM_LOOP_SPEED) {
        design->current_limit = pm_default(current_limit, pm_natural_current(design, mtpa));
    } else if (design->controller_table && design->loop == PM_LOOP_TORQUE) {
        /* The table of currents has a fixed size, so it spans no more than the map does. */
        const pm_map_axis *const axes = model->map->axes;
        *current_limit =
            fmin(most, hypot(fmax(-axes[0].low, axes[0].high), fmax(-axes[1].low, axes[1].high)));
    } else {
        *current_limit = fmin(most, 1e7);
    }
}

/* An error in R or L looks like speed to a sensorless estimator, which closes a loop from the
 * current back to itself. These bounds keep its gain below one for errors of some tens of percent.
 * An estimator that learns the resistance leaves less of that error.
 */
static double sensorless_bound(const pm_design *design) {
    const pm_model_spec *const model = design->model;
    const bool learns = design->drive.settings.follows_estimator;
    const double flux =
        learns ? pm_working_flux(design, design->current_limit) : model->flux_linkage;
    const double stiffness = 1.5 * pow(design->motor.pole_pairs * flux, 2) / model->inertia;
    return fmax(20, fmin(sqrt(stiffness / model->inductance_q),
                         (learns ? 6 : 2) * stiffness / model->resistance));
}

/* Above the ringing of the load on its belt, the speed loop's gain acts on the rotor alone. */
static double belt_bound(const pm_design *design, double bandwidth) {
    const pm_scenario *const scenario = design->scenario;
    const double rotor_share = scenario->mechanics.inertia / pm_total_inertia(scenario);
    return pm_given(scenario->load.belt.stiffness)
               ? fmin(bandwidth * fmin(2 * rotor_share, 1),
                      0.5 * sqrt(scenario->load.belt.stiffness / scenario->load.inertia))
               : bandwidth;
}

/* The shaft's resonance on an elastic belt, in the motor's terms. */
typedef struct {
    double frequency; /* rad/s; 0 if the shaft is rigid */
    double decay;     /* 1/s, from the belt's own damping */
    double lag;       /* rad by which the torque follows the speed there, without a speed filter */
} resonance;

static resonance belt_resonance(const pm_design *design, double torque_bandwidth) {
    const pm_scenario *const scenario = design->scenario;
    const pm_load_spec *const load = &scenario->load;
    if (!design->drive.settings.follows_estimator || !pm_given(load->belt.stiffness)) {
        return (resonance){0};
    }
    const double per_inertia =
        1 / load->inertia + 1 / (scenario->mechanics.inertia * pow(load->gear_ratio, 2));
    const double frequency = sqrt(load->belt.stiffness * per_inertia);
    const double ratio = frequency / design->estimate_bandwidth;
    const double estimator = atan2(sqrt(2) * ratio, 1 - ratio * ratio) - atan(sqrt(2) * ratio);
    return (resonance){frequency, load->belt.damping * per_inertia / 2,
                       estimator + atan(frequency / torque_bandwidth) + frequency * design->lead};
}

/* A speed loop damps the resonance while it lags by less than a quarter turn there. */
static bool is_damped_by_loop(resonance belt) {
    return belt.frequency > 0 && belt.lag < 1.35;
}

/* Otherwise it feeds the resonance, and may take away half of the belt's own damping. Its gain
 * there falls with the square of its bandwidth, because the speed filter follows that. */
static double resonance_bound(const pm_design *design, double torque_bandwidth) {
    const resonance belt = belt_resonance(design, torque_bandwidth);
    if (!(belt.frequency > 0) || is_damped_by_loop(belt)) {
        return INFINITY;
    }
    const double load_per_rotor = design->model->inertia / design->scenario->mechanics.inertia - 1;
    const double passed = 1 / (hypot(1, belt.frequency / torque_bandwidth) *
                               fmax(1, belt.frequency / (sqrt(2) * design->estimate_bandwidth)));
    return fmax(sqrt(belt.decay * belt.frequency / (6 * fmax(load_per_rotor, 1e-9) * passed)), 5);
}

double pm_default_speed_bandwidth(const pm_design *design, double torque_bandwidth) {
    const double inertia = design->model->inertia;
    const pm_rated_point rated = pm_rated_at(design, design->current_limit, true);
    const double slew = design->voltage / (design->model->inductance_q * rated.q);
    const double bandwidth =
        belt_bound(design, fmin(fmin(torque_bandwidth / 10, slew), design->estimate_bandwidth / 5));
    if (design->drive.settings.angle_source != PM_NO_ESTIMATOR) {
        return fmin(bandwidth,
                    fmin(sensorless_bound(design), resonance_bound(design, torque_bandwidth)));
    }
    const pm_control_spec *const control = &design->scenario->control;
    if (control->uses_hall) { /* interpolation smooths the steps, but a load shows only at edges */
        return fmin(bandwidth,
                    0.5 * sqrt(rated.torque / (inertia * pm_encoder_resolution(design))));
    }
    /* One count may move the torque by a tenth of its limit, and the speed's noise by less. */
    const double noise =
        design->scenario->sensors.encoder.speed_noise * sqrt(3 * design->sample_time);
    return fmin(fmin(bandwidth, 0.3 / control->encoder_delay),
                fmin(sqrt(0.02 * rated.torque / (inertia * pm_encoder_resolution(design))),
                     pow(0.03 * rated.torque / (inertia * noise), 2.0 / 3)));
}

/* Each count is a pulse of speed, which the decoupling and the field weakening take for back-EMF.
 * Through a filter, its voltage is these volt-seconds over the time constant. */
static double flux_of_a_count(const pm_design *design) {
    const pm_model_spec *const model = design->model;
    const pm_rated_point rated = pm_rated_at(design, design->current_limit, true);
    const double winding = hypot(model->inductance_d * rated.d, model->inductance_q * rated.q);
    return design->motor.pole_pairs * pm_encoder_resolution(design) *
           fmax(model->flux_linkage, winding / 2);
}

double pm_usual_speed_filter(const pm_design *design, double bandwidth) {
    const pm_drive_settings *const settings = &design->drive.settings;
    const bool is_rough =
        settings->speed_source == PM_NO_ESTIMATOR
            ? pm_encoder_resolution(design) > 0 || design->scenario->sensors.encoder.speed_noise > 0
            : settings->angle_source != PM_NO_ESTIMATOR;
    return is_rough ? fmin(1 / (6 * bandwidth), 0.05) : 0;
}

void pm_settle_speed_loop(pm_design *design, pm_speed_response response) {
    pm_drive_settings *const settings = &design->drive.settings;
    const double bandwidth = response.proportional > 0
                                 ? response.proportional / design->model->inertia
                                 : response.torque_bandwidth / 10;
    design->response = response;
    double *const filter = &design->scenario->control.speed_filter;
    const bool must_not_lag = is_damped_by_loop(belt_resonance(design, response.torque_bandwidth));
    const double usual = must_not_lag ? 0 : pm_usual_speed_filter(design, bandwidth);
    /* Pulses above a fifth of the voltage spoil the torque. Without a speed loop nothing needs a
     * quick speed, so they are then filtered to a twentieth. */
    const double pulse = flux_of_a_count(design) / design->voltage;
    settings->averages_first_speeds = !pm_given(*filter) && design->loop < PM_LOOP_SPEED &&
                                      settings->speed_source == PM_NO_ESTIMATOR &&
                                      !design->scenario->control.uses_hall && pulse > usual / 5;
    pm_default(filter, settings->averages_first_speeds ? fmin(20 * pulse, 1) : usual);
}

/* The step of u_q for one count, as a share of the voltage. The count passes the speed filter, and
 * then both the PI controllers and the decoupling. */
static double voltage_step_per_count(const pm_design *design, double bandwidth,
                                     double torque_bandwidth) {
    const pm_model_spec *const model = design->model;
    double filter = design->scenario->control.speed_filter;
    pm_default(&filter, pm_usual_speed_filter(design, bandwidth));
    const double step = design->sample_time;
    const double speed = pm_encoder_resolution(design) / step * -expm1(-step / filter);
    const double emf = design->motor.pole_pairs * model->flux_linkage;
    const double per_ampere =
        emf > 0 ? 1.5 * emf
                : pm_rated_at(design, design->current_limit, true).torque / design->current_limit;
    const double current = speed * model->inertia * bandwidth / per_ampere;
    return (current * torque_bandwidth * model->inductance_q + speed * emf) / design->voltage;
}

/* A large inductance turns the small steps of torque from the counts into large ones of voltage. */
static double without_chatter(const pm_design *design, double bandwidth, double torque_bandwidth) {
    static const double CHATTERING_STEP = 0.75, QUIET_STEP = 0.45, SEARCH_STEP = 0.95;
    enum { MOST_STEPS = 60 };
    const pm_control_spec *const control = &design->scenario->control;
    if (control->uses_hall || design->drive.settings.speed_source != PM_NO_ESTIMATOR ||
        control->controller.type == &pm_predictive_torque_type ||
        !(voltage_step_per_count(design, bandwidth, torque_bandwidth) > CHATTERING_STEP)) {
        return bandwidth;
    }
    for (int step = 1; step <= MOST_STEPS; step++) {
        const double lower = bandwidth * pow(SEARCH_STEP, step);
        if (voltage_step_per_count(design, lower, torque_bandwidth) <= QUIET_STEP) {
            return lower;
        }
    }
    return bandwidth;
}

static double default_pi_bandwidth(pm_design *design, const pm_motion_tuning *tuning,
                                   double torque_bandwidth) {
    if (pm_given(tuning->speed_kp)) {
        return fmin(fmax(tuning->speed_kp / design->model->inertia, 1e-3), 1e7);
    }
    const double usual = fmax(pm_default_speed_bandwidth(design, torque_bandwidth), 1e-3);
    double bandwidth = without_chatter(design, usual, torque_bandwidth);
    if ((!pm_given(tuning->speed_ki) && pm_stabilise_belt(design, torque_bandwidth, &bandwidth)) ||
        bandwidth != usual) {
        pm_arena *const arena = &design->scenario->arena;
        pm_texts_add(arena, &design->earlier_defaults,
                     pm_format(arena, "control.controller.speed_bandwidth=%.17g", usual));
    }
    return fmax(bandwidth, 1e-3);
}

static bool design_loops(pm_design *design, const pm_block *block, pm_rated_point rated,
                         pm_speed_response *response, pm_motion_loop_params *motion,
                         pm_error *error) {
    pm_motion_tuning *const tuning = block->tuning;
    if (!pm_needs_inertia(design, block, error)) {
        return false;
    }
    if (design->loop == PM_LOOP_POSITION && !design->holds_standstill) {
        return PM_REFUSE_KEY(design->scenario, error, "control.feedback",
                             "a position loop needs the angle at rest, which takes the encoder, "
                             "sensorless, or ekf_rotor_frame with injection on a salient motor");
    }
    const double inertia = design->model->inertia;
    if (!pm_given(tuning->speed_bandwidth)) {
        tuning->speed_bandwidth = default_pi_bandwidth(design, tuning, response->torque_bandwidth);
    }
    const double bandwidth = tuning->speed_bandwidth;
    response->proportional = pm_default(&tuning->speed_kp, inertia * bandwidth);
    response->integral = pm_default(&tuning->speed_ki, tuning->speed_kp * bandwidth / 5);
    motion->speed = (pm_pi_params){
        (float)response->proportional, (float)(response->integral * design->sample_time),
        response->integral > 0
            ? (float)fmin(pm_default(&tuning->anti_windup, bandwidth) * design->sample_time, 1)
            : 0};
    PM_NOTE(design, block->name, "speed_kp", "Nm/(rad/s)", response->proportional);
    PM_NOTE(design, block->name, "speed_ki", "Nm/rad", response->integral);
    if (design->loop == PM_LOOP_POSITION) {
        motion->position_gain = (float)pm_default(&tuning->position_gain, bandwidth / 5);
        motion->braking = (float)(0.5 * rated.torque / inertia);
        motion->speed_limit = (float)pm_default(&tuning->speed_limit,
                                                fmin(fmax(pm_base_speed(design, rated), 1), 1e7));
    }
    return true;
}

/* The voltage's loop is an integrator behind the torque's lag, which an eighth of that bandwidth
 * damps well. Past the right-half-plane zero, emf/(L*i), less braking first gives back the
 * windings' energy. */
static bool design_braking(pm_design *design, const pm_block *block, double torque_bandwidth,
                           pm_rated_point rated, pm_motion_loop_params *motion, pm_error *error) {
    const double most = ((const pm_motion_tuning *)block->tuning)->max_dc_voltage;
    const double capacitance = design->scenario->inverter.dc_link.capacitance;
    const double nominal = pm_nominal_dc_voltage(design->scenario);
    if (!pm_given(most)) {
        return true;
    }
    if (!pm_given(capacitance) || design->loop == PM_LOOP_CURRENT) {
        return PM_REFUSE_BLOCK(
            design, block, "max_dc_voltage", error,
            "needs inverter.dc_link.capacitance, and a reference of torque, speed or angle");
    }
    if (most <= nominal) {
        return PM_REFUSE_BLOCK(design, block, "max_dc_voltage", error,
                               "must be above the supply's %.4g V, or the drive could never brake",
                               nominal);
    }
    const double zero = design->voltage / (design->model->inductance_q * rated.q);
    motion->max_dc_voltage = (float)most;
    motion->watts_per_volt = (float)(capacitance * most * fmin(torque_bandwidth / 8, zero / 20));
    return true;
}

bool pm_design_motion(pm_design *design, const pm_block *block, double torque_bandwidth,
                      pm_motion_loop_params *motion, pm_operating_point_params *point,
                      pm_error *error) {
    pm_motion_tuning *const tuning = block->tuning;
    const double saliency = design->model->inductance_d - design->model->inductance_q;
    pm_design_current_limit(design, tuning->mtpa, &tuning->current_limit);
    const pm_rated_point rated = pm_rated_at(design, tuning->current_limit, tuning->mtpa);
    if (design->loop != PM_LOOP_CURRENT && !(rated.torque > 0)) {
        return PM_REFUSE_BLOCK(design, block, "", error,
                               "without a magnet, torque needs mtpa and inductances that differ");
    }
    *point = (pm_operating_point_params){
        .motor = design->motor,
        .current_limit = (float)tuning->current_limit,
        .torque_limit = (float)rated.torque,
        .current_per_flux = tuning->mtpa && design->motor.inductance_d != design->motor.inductance_q
                                ? (float)(1 / saliency)
                                : 0,
        .weakens_field = tuning->field_weakening};
    motion->loop = design->loop;
    pm_speed_response response = {.torque_bandwidth = torque_bandwidth};
    if (design->loop >= PM_LOOP_SPEED &&
        !design_loops(design, block, rated, &response, motion, error)) {
        return false;
    }
    if (design->loop != PM_LOOP_CURRENT && pm_base_speed(design, rated) > 0) {
        PM_NOTE(design, block->name, "current_limit", "A", tuning->current_limit);
        PM_NOTE(design, block->name, "torque_limit", "Nm", rated.torque);
        PM_NOTE(design, block->name, "base_speed", "rad/s", pm_base_speed(design, rated));
    }
    pm_settle_speed_loop(design, response);
    return design_braking(design, block, torque_bandwidth, rated, motion, error);
}
