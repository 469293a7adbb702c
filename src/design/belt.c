/* The speed loop is linearised about a steady speed, with two masses, the current loop and the lag
 * of the sensor. Its poles tell whether it is stable. A loop that is not has two ways out: a quick
 * feedback, with which it damps the resonance, or a slow one, which keeps the resonance out. */
#include "design/belt.h"

#include "base/constants.h"
#include "design/block_types.h"
#include "design/motion.h"
#include "design/position_sensor.h"
#include "design/ratings.h"

/* In 1/s: a drive hunts if a pole's real part is over the first. Friction outweighs the second. */
static const double HUNTING_GROWTH = 1, NEUTRAL_GROWTH = 0.1;

/* The continuous model of the Hall observer is not exact. In trials, most drives with a damping
 * ratio between this and zero were quiet. */
static const double HALL_HUNTING_DAMPING = -0.008;

static const double GAIN_MARGIN = 2;
static const double LOWEST_SHARE = 1.0 / 16; /* of the bandwidth, that the search goes down to */
static const double SEARCH_STEP = 0.85;

/* The reference holds a speed if it stays within this share for this many cycles of the belt. */
static const double HELD_SHARE = 0.2, HELD_CYCLES = 10;

enum { MOST_SPEEDS = 16 };

/* Referred to the motor's shaft. */
typedef struct {
    const pm_design *design;
    double rotor, load, stiffness, damping, quadratic;
    double torque_bandwidth;
    double speeds[MOST_SPEEDS]; /* rad/s, that the reference holds */
    size_t speed_count;
} belt_drive;

typedef struct {
    double bandwidth, gain; /* rad/s, and a factor on both gains of the PI */
    double filter;          /* s */
    double hall_bandwidth;  /* rad/s */
} speed_loop;

/* The current and the voltages of the q axis are scaled to the torque and its rate. */
enum {
    TWIST,
    ROTOR_SPEED,
    LOAD_SPEED,
    TORQUE,
    VOLTAGE,
    VOLTAGE_INTEGRAL,
    TORQUE_INTEGRAL,
    FILTERED_SPEED,
    SENSED_SPEED,
    HALL_ANGLE_ERROR,
    HALL_ACCELERATION,
    STATES
};

/* A least-squares parabola through n + 1 edges acts as an observer with the gains 9/t, 36/t^2 and
 * 60/t^3, where t is the time of n + 2 edges. */
static void observe_hall(const pm_design *design, speed_loop loop, double speed, const double *x,
                         double *slope) {
    const double edge = pm_encoder_resolution(design) / speed;
    const double span = fmax(6 * edge, cbrt(60) / loop.hall_bandwidth) + 2 * edge;
    const double error = x[HALL_ANGLE_ERROR];
    slope[HALL_ANGLE_ERROR] = x[ROTOR_SPEED] - x[SENSED_SPEED] - 9 / span * error;
    slope[SENSED_SPEED] =
        x[TORQUE] / design->model->inertia + x[HALL_ACCELERATION] + 36 / pow(span, 2) * error;
    slope[HALL_ACCELERATION] = 60 / pow(span, 3) * error;
}

/* A delay in Pade's approximation of first order, which has one state. */
static double delayed(double input, double delay, double state, double *slope) {
    *slope = (input - state) * 2 / delay;
    return 2 * state - input;
}

static void derivative(const belt_drive *drive, speed_loop loop, double speed, const double *x,
                       double *slope) {
    const pm_design *const design = drive->design;
    const pm_scenario *const scenario = design->scenario;
    const pm_model_spec *const model = design->model;
    const double belt =
        drive->stiffness * x[TWIST] + drive->damping * (x[ROTOR_SPEED] - x[LOAD_SPEED]);
    slope[TWIST] = x[ROTOR_SPEED] - x[LOAD_SPEED];
    slope[ROTOR_SPEED] =
        (x[TORQUE] - belt - scenario->mechanics.viscous_friction * x[ROTOR_SPEED]) / drive->rotor;
    slope[LOAD_SPEED] = (belt - 2 * drive->quadratic * speed * x[LOAD_SPEED]) / drive->load;

    const double kp = loop.gain * loop.bandwidth * model->inertia;
    const double torque_error = x[TORQUE_INTEGRAL] - kp * x[FILTERED_SPEED] - x[TORQUE];
    slope[TORQUE_INTEGRAL] = -kp * loop.bandwidth / 5 * x[FILTERED_SPEED];

    /* The decoupling takes the back-EMF from the filtered speed. Predictive control acts as
     * a quicker current loop without an integral. */
    const bool has_pi = scenario->control.controller.type != &pm_predictive_torque_type;
    const double alpha = has_pi ? drive->torque_bandwidth : 2 * drive->torque_bandwidth;
    const double winding = model->resistance / model->inductance_q;
    const double pole = has_pi ? fmax(alpha / 5, winding) : 0;
    const double emf =
        1.5 * pow(design->motor.pole_pairs * model->flux_linkage, 2) / model->inductance_q;
    const double command = alpha * torque_error + x[VOLTAGE_INTEGRAL] -
                           (pole - winding) * x[TORQUE] + emf * x[FILTERED_SPEED];
    slope[VOLTAGE_INTEGRAL] = alpha * pole * torque_error;
    const double voltage = delayed(command, design->lead, x[VOLTAGE], &slope[VOLTAGE]);
    slope[TORQUE] = voltage - winding * x[TORQUE] - emf * x[ROTOR_SPEED];

    double sensed = x[SENSED_SPEED];
    if (scenario->control.uses_hall) {
        observe_hall(design, loop, speed, x, slope);
    } else {
        sensed = delayed(x[ROTOR_SPEED], design->sample_time / 2 + scenario->sensors.encoder.delay,
                         x[SENSED_SPEED], &slope[SENSED_SPEED]);
    }
    slope[FILTERED_SPEED] =
        (sensed - x[FILTERED_SPEED]) / fmax(loop.filter, design->sample_time / 100);
}

/* Whether a pole's real part is over both `growth` and `-damping` times the pole's magnitude. */
static bool grows(const belt_drive *drive, speed_loop loop, double speed, double growth,
                  double damping) {
    const size_t size = drive->design->scenario->control.uses_hall ? STATES : HALL_ANGLE_ERROR;
    pm_matrix transposed = {.rows = size, .columns = size};
    for (size_t i = 0; i < size; i++) {
        double x[STATES] = {0};
        x[i] = 1;
        derivative(drive, loop, speed, x, transposed.at[i]);
    }
    double real[STATES], imaginary[STATES];
    const bool is_known = pm_eigenvalues(transposed, real, imaginary);
    for (size_t i = 0; is_known && i < size; i++) {
        if (real[i] > fmax(growth, -damping * hypot(real[i], imaginary[i]))) {
            return true;
        }
    }
    return false;
}

static bool hunts(const belt_drive *drive, speed_loop loop) {
    const double damping = drive->design->scenario->control.uses_hall ? HALL_HUNTING_DAMPING : 0;
    bool is_found = false;
    for (size_t i = 0; i < drive->speed_count && !is_found; i++) {
        is_found = grows(drive, loop, drive->speeds[i], HUNTING_GROWTH, damping);
    }
    return is_found;
}

/* Hall edges come less often on the way to each speed, and under a load. */
static bool has_margin(const belt_drive *drive, speed_loop loop) {
    static const double shares[] = {1, 0.7, 0.5};
    speed_loop raised = loop;
    raised.gain = GAIN_MARGIN;
    for (size_t i = 0; i < drive->speed_count * PM_COUNT(shares); i++) {
        const double speed = drive->speeds[i / PM_COUNT(shares)] * shares[i % PM_COUNT(shares)];
        if (grows(drive, raised, speed, NEUTRAL_GROWTH, 0) ||
            grows(drive, loop, speed, NEUTRAL_GROWTH, 0)) {
            return false;
        }
    }
    return true;
}

/* Hall switches say nothing at rest. */
static void add_speed(belt_drive *drive, double speed) {
    bool is_wanted = speed > 0 || !drive->design->scenario->control.uses_hall;
    for (size_t i = 0; i < drive->speed_count; i++) {
        is_wanted = is_wanted && drive->speeds[i] != speed;
    }
    if (is_wanted && drive->speed_count < MOST_SPEEDS) {
        drive->speeds[drive->speed_count++] = speed;
    }
}

static void find_held_speeds(belt_drive *drive) {
    const pm_profile *const profile = &drive->design->scenario->reference.speed;
    const double cycle = PM_TURN / sqrt(drive->stiffness * (1 / drive->rotor + 1 / drive->load));
    add_speed(drive, profile->count ? fabs(profile->value[profile->count - 1]) : 0);
    double since = 0;
    for (size_t i = 0, first = 0; i < profile->count; i++) {
        if (fabs(profile->value[i] - profile->value[first]) >
            HELD_SHARE * fabs(profile->value[first])) {
            first = i;
            since = profile->time[i];
        } else if (profile->time[i] - since > HELD_CYCLES * cycle) {
            add_speed(drive, fabs(profile->value[first]));
        }
    }
}

/* Factors on the usual speed filter and on the usual bandwidth of the Hall observer. */
typedef struct {
    double filter, hall_bandwidth;
} feedback_choice;

static speed_loop loop_with(const pm_design *design, double bandwidth, feedback_choice choice) {
    const pm_control_spec *const control = &design->scenario->control;
    speed_loop loop = {bandwidth, 1, control->speed_filter, control->hall.bandwidth};
    pm_default(&loop.filter, choice.filter * pm_usual_speed_filter(design, bandwidth));
    if (control->uses_hall) {
        pm_default(&loop.hall_bandwidth,
                   choice.hall_bandwidth * pm_usual_hall_bandwidth(design, bandwidth));
    }
    return loop;
}

static speed_loop search(const belt_drive *drive, double highest) {
    /* An encoder's counts need their filter, so only Hall switches have the last two. */
    static const feedback_choice choices[] = {{1, 1}, {2, 1}, {2, 0.25}, {0, 1}, {0, 4}};
    const size_t count = PM_COUNT(choices) - (drive->design->scenario->control.uses_hall ? 0 : 2);
    for (int step = 0; pow(SEARCH_STEP, step) > LOWEST_SHARE; step++) {
        for (size_t i = 0; i < count; i++) {
            const speed_loop loop =
                loop_with(drive->design, highest * pow(SEARCH_STEP, step), choices[i]);
            if (has_margin(drive, loop)) {
                return loop;
            }
        }
    }
    return loop_with(drive->design, highest * LOWEST_SHARE, choices[2]);
}

bool pm_stabilise_belt(pm_design *design, double torque_bandwidth, double *bandwidth) {
    pm_scenario *const scenario = design->scenario;
    const pm_load_spec *const load = &scenario->load;
    const pm_drive_settings *const settings = &design->drive.settings;
    if (!pm_given(load->belt.stiffness) || scenario->mechanics.imposed_speed.count ||
        settings->speed_source != PM_NO_ESTIMATOR || settings->load_source != PM_NO_ESTIMATOR) {
        return false;
    }
    const double gear = pow(load->gear_ratio, 2);
    belt_drive drive = {.design = design,
                        .rotor = scenario->mechanics.inertia,
                        .load = load->inertia / gear,
                        .stiffness = load->belt.stiffness / gear,
                        .damping = load->belt.damping / gear,
                        .quadratic = load->quadratic / (gear * load->gear_ratio),
                        .torque_bandwidth = torque_bandwidth};
    find_held_speeds(&drive);
    if (!hunts(&drive, loop_with(design, *bandwidth, (feedback_choice){1, 1}))) {
        return false;
    }
    const speed_loop loop = search(&drive, *bandwidth);
    scenario->control.speed_filter = loop.filter;
    scenario->control.hall.bandwidth = loop.hall_bandwidth;
    *bandwidth = loop.bandwidth;
    return true;
}
