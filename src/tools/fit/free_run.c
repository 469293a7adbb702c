#include "tools/fit/free_run.h"

#include "base/constants.h"
#include "plant/plant.h"
#include "plant/space_vector.h"

enum { TURNING_STEPS = 4, MOST_CARRIERS = 16, MOST_FILTER_ROWS = 16 };

/* No drive samples so slowly, and the plant would need hundreds of steps for each row. */
static const double most_time_constants_per_row = 30;

/* Time constants in which the filter of a current sensor forgets its start. */
static const double filter_settling = 7;

/* Of a row. A filter with a shorter time constant is not worth its cost. */
static const double least_lag = 0.002;

/* With a smaller Kalman gain, the first current is known well enough. */
static const double least_gain = 0.003;

/* The plant on a dynamometer that follows the log, with a stiff supply and sensors without noise.
 */
typedef struct {
    pm_motor_spec motor;
    pm_inverter_spec inverter;
    pm_sensors_spec sensors;
    pm_mechanics_spec mechanics;
    pm_fit_firmware firmware;
    pm_plant_spec spec;
    pm_harmonic harmonics[PM_MAX_UNKNOWNS];
    double dc_voltage;
    int steps;           /* of the plant, in a row */
    bool has_amplifiers; /* the plant's shunts and filters give the readings */
    bool runs_ahead;     /* by one row before the window, which puts the carrier in phase */
    pm_arena arena;
} dynamometer;

static double number(const pm_unknowns *unknowns, pm_fit_kind kind) {
    return unknowns->items[kind].value[0];
}

typedef struct {
    double gain[3], offset[3], range;
    int phases;
} current_sensing;

static current_sensing sensing_of(const pm_fit_model *model, const pm_unknowns *unknowns) {
    const pm_current_sensor_spec *const spec = &model->scenario->sensors.current;
    current_sensing sensing = {.range = pm_given(spec->range) ? spec->range : INFINITY,
                               .phases = spec->phases};
    pm_sensor_values(model->scenario, PM_FIT_CURRENT_GAIN,
                     unknowns->items[PM_FIT_CURRENT_GAIN].value, sensing.gain);
    pm_sensor_values(model->scenario, PM_FIT_CURRENT_OFFSET,
                     unknowns->items[PM_FIT_CURRENT_OFFSET].value, sensing.offset);
    if (spec->placement == PM_SENSE_DC_LINK) { /* all three phases pass the one shunt */
        sensing.phases = 3;
        for (int i = 1; i < 3; i++) {
            sensing.gain[i] = sensing.gain[0];
            sensing.offset[i] = sensing.offset[0];
        }
    }
    return sensing;
}

/* As the plant's sensors without their noise and steps, which a prediction must not have. */
static void convert(const current_sensing *sensing, double currents[3]) {
    for (int i = 0; i < 3; i++) {
        currents[i] = pm_fclamp(sensing->gain[i] * currents[i] + sensing->offset[i],
                                -sensing->range, sensing->range);
    }
}

static pm_pair vector_of(const current_sensing *sensing, double phases[3]) {
    if (sensing->phases == 2) {
        phases[2] = -phases[0] - phases[1];
    }
    return pm_phases_to_vector(phases);
}

static pm_pair sense(const current_sensing *sensing, pm_pair current) {
    double phases[3];
    pm_vector_to_phases(current, phases);
    convert(sensing, phases);
    return vector_of(sensing, phases);
}

/* The current that gives a reading, in the stator frame. */
static pm_pair true_current(current_sensing sensing, pm_pair reading) {
    sensing.range = INFINITY;
    const pm_pair zero = sense(&sensing, (pm_pair){0, 0});
    const pm_pair alpha = sense(&sensing, (pm_pair){1, 0}) - zero;
    const pm_pair beta = sense(&sensing, (pm_pair){0, 1}) - zero;
    const pm_pair read = reading - zero;
    return (pm_pair){read[0] * beta[1] - read[1] * beta[0],
                     alpha[0] * read[1] - alpha[1] * read[0]} /
           (alpha[0] * beta[1] - alpha[1] * beta[0]);
}

static size_t within_stretch(const pm_fit_window *window, double row) {
    const double first = (double)window->stretch->first;
    return (size_t)pm_fclamp(row, first, first + (double)window->stretch->count - 1);
}

static pm_pair voltage_in(const pm_fit_window *window, double row) {
    const float *const voltage = window->record->rows[within_stretch(window, row)].voltage;
    return (pm_pair){voltage[0], voltage[1]};
}

pm_pair pm_logged_voltage(const pm_fit_window *window, size_t row, double lag) {
    const double whole = floor(lag), share = lag - whole;
    return voltage_in(window, (double)row + whole) * (1 - share) +
           voltage_in(window, (double)row + whole + 1) * share;
}

/* Each row's voltage is taken into the rotor's frame, at the instant for which it holds. `turn` is
 * the electrical angle of a row, and `elapsed` the share of the row that has passed. */
static pm_pair turning_voltage(const pm_fit_window *window, size_t row, double lag, double turn,
                               double elapsed) {
    const double whole = floor(lag), share = lag - whole;
    const pm_pair early = voltage_in(window, (double)row + whole);
    const pm_pair late =
        pm_rotate_back(voltage_in(window, (double)row + whole + 1), pm_exact_phasor(turn));
    return pm_rotate(early * (1 - share) + late * share, pm_exact_phasor(turn * (elapsed + share)));
}

static pm_profile from_time(pm_arena *arena, pm_profile profile, double start) {
    double *const time = PM_NEW(arena, double, profile.count + 1);
    for (size_t i = 0; i < profile.count; i++) {
        time[i] = profile.time[i] - start;
    }
    profile.time = time;
    return profile;
}

static void set_motor(dynamometer *rig, const pm_fit_model *model, const pm_unknowns *unknowns,
                      double start) {
    pm_motor_spec *const motor = &rig->motor;
    *motor = model->scenario->motor;
    motor->resistance = number(unknowns, PM_FIT_RESISTANCE);
    motor->inductance_d = number(unknowns, PM_FIT_INDUCTANCE_D);
    motor->inductance_q = number(unknowns, PM_FIT_INDUCTANCE_Q);
    motor->flux_linkage = number(unknowns, PM_FIT_FLUX);
    motor->flux_harmonics = pm_fit_harmonics(model, unknowns, PM_FIT_FLUX_HARMONIC, rig->harmonics);
    motor->back_emf_flux.count = 0;
    motor->cogging = (pm_cogging_spec){.table_repeats = 1};
    motor->winding_temperature = from_time(&rig->arena, motor->winding_temperature, start);
    motor->magnet_temperature = from_time(&rig->arena, motor->magnet_temperature, start);
}

int pm_carrier_halves(const pm_scenario *scenario, pm_voltage_drive drive, const pm_log *log) {
    const double halves = 2 * scenario->inverter.switching_frequency * log->period /
                          (drive.turns ? TURNING_STEPS : 1);
    const double whole = round(halves);
    return whole <= 2 * MOST_CARRIERS && fabs(halves - whole) < 0.02 * whole &&
                   !(drive.turns && (int)whole % 2)
               ? (int)whole
               : 0;
}

/* The supply is raised if the log's voltage needs it, and the dead time keeps its error voltage. */
static void set_inverter(dynamometer *rig, const pm_fit_model *model, const pm_unknowns *unknowns,
                         const pm_fit_record *record) {
    static const double zero = 0;
    const pm_scenario *const scenario = model->scenario;
    pm_inverter_spec *const inverter = &rig->inverter;
    *inverter = scenario->inverter;
    rig->steps = model->drive.turns ? TURNING_STEPS : 1;
    rig->spec.period = record->log->period / rig->steps;
    const int halves = pm_carrier_halves(scenario, model->drive, record->log);
    inverter->model = halves && model->drive.switches ? PM_INVERTER_SWITCHING : PM_INVERTER_AVERAGE;
    rig->spec.half_periods = halves ? halves : 2;
    rig->dc_voltage =
        fmax(pm_nominal_dc_voltage(scenario),
             model->drive.turns ? PM_SQRT3 * record->log->peak_voltage : record->peak_line_voltage);
    inverter->dc_voltage = (pm_profile){.time = &zero, .value = &rig->dc_voltage, .count = 1};
    inverter->dc_ripple.amplitude = 0;
    inverter->dc_link = (pm_dc_link_spec){.capacitance = NAN, .brake = {NAN, NAN, NAN}};
    inverter->switching_frequency = rig->spec.half_periods / (2 * rig->spec.period);
    const double share_per_time = pm_volts_per_dead_time(scenario) / rig->dc_voltage;
    inverter->dead_time =
        number(unknowns, PM_FIT_DEAD_TIME) * share_per_time / inverter->switching_frequency;
    rig->firmware.correction.dead_share =
        (float)(number(unknowns, PM_FIT_CORRECTION) * share_per_time);
    if (model->drive.kind >= PM_LOGS_TERMINALS) {
        inverter->transistor_drop = inverter->diode_drop = 0;
        inverter->transistor_resistance = inverter->diode_resistance = 0;
    }
}

/* Shunts and filters act within a period, so they need rows that fit the carrier. Unless the
 * scenario says otherwise, the firmware is taken to have known the inductances. */
static void set_sensors(dynamometer *rig, const pm_fit_model *model, const pm_log *log) {
    const pm_scenario *const scenario = model->scenario;
    const pm_current_sensor_spec *const own = &scenario->sensors.current;
    pm_shunt_params *const shunts = &rig->firmware.shunts;
    const bool is_in_step = !model->drive.turns && pm_carrier_halves(scenario, model->drive, log) ==
                                                       scenario->half_periods;
    rig->sensors = model->ideal_sensors;
    if (!is_in_step) {
        shunts->placement = PM_SHUNTS_NONE;
    }
    rig->has_amplifiers =
        shunts->placement || PM_TURN * own->bandwidth * log->period < 1 / least_lag;
    rig->sensors.current.placement = shunts->placement;
    rig->sensors.current.bandwidth = rig->has_amplifiers ? own->bandwidth : NAN;
    rig->sensors.current.min_window = shunts->placement ? own->min_window : 0;
    if (!rig->firmware.knows_inductances) {
        shunts->ripple_per_volt.d *=
            (float)(scenario->motor.inductance_d / rig->motor.inductance_d);
        shunts->ripple_per_volt.q *=
            (float)(scenario->motor.inductance_q / rig->motor.inductance_q);
    }
}

/* The speed is constant within each row, so the angle is the log's at every row. */
static void set_motion(dynamometer *rig, const double *angles, size_t count) {
    double *const time = PM_NEW(&rig->arena, double, 2 * count), *const speed =
                                                                     PM_NEW(&rig->arena, double,
                                                                            2 * count);
    for (size_t i = 0; i + 1 < count; i++) {
        time[2 * i] = (double)(i + rig->runs_ahead) * rig->steps * rig->spec.period;
        time[2 * i + 1] = (double)(i + rig->runs_ahead + 1) * rig->steps * rig->spec.period;
        speed[2 * i] = speed[2 * i + 1] =
            (angles[i + 1] - angles[i]) / (rig->steps * rig->spec.period);
    }
    rig->mechanics =
        (pm_mechanics_spec){.inertia = NAN,
                            .stribeck_speed = 1,
                            .initial_angle = angles[0] - rig->runs_ahead * (angles[1] - angles[0]),
                            .imposed_speed = {time, speed, 2 * (count - 1), NULL, NULL}};
}

static pm_plant *open_rig(dynamometer *rig, const pm_fit_model *model, const pm_unknowns *unknowns,
                          const pm_fit_window *window, const double *angles) {
    rig->spec = (pm_plant_spec){.motor = &rig->motor,
                                .inverter = &rig->inverter,
                                .sensors = &rig->sensors,
                                .mechanics = &rig->mechanics,
                                .load = &model->no_load,
                                .solver = {PM_SOLVER_FAST, 1e-9},
                                .seed = 1};
    rig->firmware = model->firmware;
    set_motor(rig, model, unknowns, window->record->rows[window->first].time);
    set_inverter(rig, model, unknowns, window->record);
    set_sensors(rig, model, window->record->log);
    const long long tick =
        llround(window->record->rows[window->first].time / window->record->log->period);
    rig->runs_ahead = rig->spec.half_periods % 2 && (tick + model->drive.starts_at_peak) % 2;
    set_motion(rig, angles, window->count);
    const double inductance = fmin(rig->motor.inductance_d, rig->motor.inductance_q);
    pm_error ignored;
    return rig->motor.resistance * window->record->log->period <
                   most_time_constants_per_row * inductance
               ? pm_plant_new(&rig->spec, &ignored)
               : NULL;
}

/* A free run in progress. */
typedef struct {
    const pm_fit_model *model;
    const pm_fit_window *window;
    dynamometer rig;
    pm_plant *plant;
    const pm_plant_view *view;
    current_sensing sensing;
    const double *angles;
    double lag, instant; /* rows */
    pm_gating gating;    /* of the last period */
    double *mean_torque; /* Nm from each row to the next; NULL if it is not wanted */
    double impulse;      /* Nm s since the last row */
    double variance;     /* of the plant's current, in units of that of a reading */
} free_run;

static const pm_gating gates_off = {.duty = {0.5, 0.5, 0.5},
                                    .blocked = {PM_LEG_OFF, PM_LEG_OFF, PM_LEG_OFF}};

/* Simpson's rule. */
static void add_impulse(void *context, const pm_truth samples[3]) {
    free_run *const self = context;
    self->impulse += (samples[2].time - samples[0].time) *
                     (samples[0].torque + 4 * samples[1].torque + samples[2].torque) / 6;
}

/* From row `i` of the window to the next. */
static bool advance(free_run *self, size_t i) {
    const pm_fit_window *const window = self->window;
    const dynamometer *const rig = &self->rig;
    const size_t row = window->first + i;
    const double turn = rig->motor.pole_pairs * (self->angles[i + 1] - self->angles[i]);
    const bool is_off =
        window->record->is_off[within_stretch(window, (double)row + self->lag + 0.5)] &&
        window->record->is_decaying[row];
    pm_logged_period period = {.kind = self->model->drive.kind,
                               .start_current = pm_measured_current(&window->record->rows[row]),
                               .end_current = pm_measured_current(&window->record->rows[row + 1]),
                               .dc_voltage = rig->dc_voltage,
                               .half_periods = rig->spec.half_periods};
    const pm_watch watch = {add_impulse, self};
    self->impulse = 0;
    bool ok = true;
    for (int step = 0; ok && step < rig->steps; step++) {
        period.voltage = self->model->drive.turns
                             ? turning_voltage(window, row, self->lag, turn,
                                               (step + 0.5) / rig->steps - self->instant)
                             : pm_logged_voltage(window, row, self->lag);
        self->gating =
            is_off ? gates_off : pm_gating_of_log(&rig->firmware, &period, &self->gating);
        pm_error ignored;
        ok = pm_plant_advance(self->plant, &self->gating, self->mean_torque ? &watch : NULL,
                              &ignored);
    }
    if (self->mean_torque) {
        self->mean_torque[i] = self->impulse / window->record->log->period;
    }
    return ok;
}

/* What the firmware makes of the sensors at row `i`, which is not the window's first. */
static pm_pair read_current(const free_run *self, size_t i) {
    const dynamometer *const rig = &self->rig;
    if (!rig->has_amplifiers || pm_gates_are_off(&self->gating)) {
        return sense(&self->sensing, pm_rotate(self->view->current, self->view->rotor));
    }
    pm_readings readings;
    pm_plant_sense(self->plant, &readings);
    double *const read = readings.current;
    convert(&self->sensing, read);
    if (!rig->firmware.shunts.placement) {
        return vector_of(&self->sensing, read);
    }
    const double *const duty = self->gating.duty, *const angle = &self->angles[i - 1];
    const float *const before = self->window->record->rows[self->window->first + i - 1].current;
    const pm_shunt_period period = {
        .duty = {(float)duty[0], (float)duty[1], (float)duty[2]},
        .dc_voltage = (float)rig->dc_voltage,
        .current = {before[0], before[1]},
        .angle_elec = (float)remainder(rig->motor.pole_pairs * angle[0], PM_TURN),
        .speed_mech = (float)((angle[1] - angle[0]) / rig->spec.period)};
    pm_shunt_reading used;
    const pm_abc phases =
        pm_rebuild_currents(&rig->firmware.shunts, &period,
                            (pm_abc){(float)read[0], (float)read[1], (float)read[2]}, &used);
    return vector_of(&self->sensing, (double[]){phases.a, phases.b, phases.c});
}

static void set_current(free_run *self, pm_pair current) {
    pm_plant_set_current(self->plant, pm_rotate_back(current, self->view->rotor));
}

static void restart(free_run *self, const pm_log_row *row) {
    set_current(self, true_current(self->sensing, pm_measured_current(row)));
    self->variance = 1;
}

/* The noise of the first reading would stay in the run for some time constants, and a fit would
 * take it for a transient. A Kalman filter without process noise averages it out. */
static void refine_start(free_run *self, pm_pair innovation) {
    self->variance *= self->window->memory * self->window->memory;
    const double gain = self->variance / (1 + self->variance);
    self->variance = gain > least_gain ? gain : 0;
    if (gain > least_gain) {
        set_current(self, pm_rotate(self->view->current, self->view->rotor) + gain * innovation);
    }
}

static size_t filter_rows(const pm_scenario *scenario, const pm_log *log) {
    const double bandwidth = scenario->sensors.current.bandwidth;
    return pm_given(bandwidth) ? (size_t)fmin(filter_settling / (PM_TURN * bandwidth * log->period),
                                              MOST_FILTER_ROWS)
                               : 0;
}

static bool run(const pm_fit_model *model, const pm_unknowns *unknowns, const pm_fit_window *window,
                pm_pair *readings, double *mean_torque) {
    const pm_fit_record *const record = window->record;
    const double period = record->log->period;
    free_run self = {.model = model,
                     .window = window,
                     .sensing = sensing_of(model, unknowns),
                     .lag = model->drive.lag + record->extra_lag -
                            number(unknowns, PM_FIT_VOLTAGE_DELAY) / period,
                     .instant = 0.5 + number(unknowns, PM_FIT_VOLTAGE_INSTANT) / period};
    self.mean_torque = mean_torque;
    double *const angles = PM_NEW(&self.rig.arena, double, window->count);
    pm_rotor_angles(model, unknowns, window, angles);
    self.angles = angles;
    self.plant = open_rig(&self.rig, model, unknowns, window, angles);
    pm_error ignored;
    bool ok = self.plant &&
              (!self.rig.runs_ahead || pm_plant_advance(self.plant, &gates_off, NULL, &ignored));
    self.view = ok ? pm_plant_view_of(self.plant) : NULL;
    const size_t filling = filter_rows(model->scenario, record->log);
    for (size_t i = 0; ok && i < window->count; i++) {
        const pm_log_row *const row = &record->rows[window->first + i];
        readings[i] = i > filling ? read_current(&self, i) : pm_measured_current(row);
        if (i <= filling || record->is_restart[window->first + i]) {
            restart(&self, row);
        } else {
            refine_start(&self, pm_measured_current(row) - readings[i]);
        }
        ok = i + 1 == window->count || advance(&self, i);
    }
    pm_plant_free(self.plant);
    pm_arena_free(&self.rig.arena);
    return ok;
}

bool pm_free_run(const pm_fit_model *model, const pm_unknowns *unknowns,
                 const pm_fit_window *window, pm_pair *readings) {
    return run(model, unknowns, window, readings, NULL);
}

bool pm_torque_of_readings(const pm_fit_model *model, const pm_fit_window *window,
                           const double *angles, const pm_pair *readings, double *torque) {
    pm_unknowns smooth = model->unknowns;
    smooth.count = PM_FIT_ENCODER_HARMONIC;
    dynamometer rig = {0};
    pm_plant *const plant = open_rig(&rig, model, &smooth, window, angles);
    const current_sensing sensing = sensing_of(model, &smooth);
    for (size_t i = 0; plant && i < window->count; i++) {
        const pm_pair reading =
            readings ? readings[i] : pm_measured_current(&window->record->rows[window->first + i]);
        const pm_pair rotor = pm_exact_phasor(rig.motor.pole_pairs * angles[i]);
        pm_plant_set_current(plant, pm_rotate_back(true_current(sensing, reading), rotor));
        pm_truth truth;
        pm_plant_read_state(plant, &truth);
        torque[i] = truth.torque;
    }
    const bool ok = plant != NULL;
    pm_plant_free(plant);
    pm_arena_free(&rig.arena);
    return ok;
}

bool pm_unsampled_torque(const pm_fit_model *model, const pm_fit_window *window,
                         const double *angles, double *torque) {
    pm_arena scratch = {0};
    pm_pair *const readings = PM_NEW(&scratch, pm_pair, window->count);
    double *const means = PM_NEW(&scratch, double, window->count);
    const bool ok = run(model, &model->unknowns, window, readings, means) &&
                    pm_torque_of_readings(model, window, angles, readings, torque);
    for (size_t i = 0; ok && i < window->count; i++) {
        torque[i] = (means[i - (i > 0)] + means[i - (i + 1 == window->count)]) / 2 - torque[i];
    }
    pm_arena_free(&scratch);
    return ok;
}
