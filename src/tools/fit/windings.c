/* A first guess by regression; then, on a few rows, the choices that are not numbers: how the
 * voltage acts, the angle's smoothing and each log's pole pair; then all electrical unknowns on
 * many rows. */
#include "base/constants.h"
#include "tools/fit/fitter.h"

enum { FEW_ROWS = 2000, FINAL_STEPS = 60000, WIDEST_REACH = 32 };

/* Of the error. Wider smoothing that gains less only costs time. */
static const double slightly_better = 0.9995;

/* Of a row. A delay is modelled by interpolating between rows, which also filters their noise. */
static const double timing_accuracy = 0.01;

/* Of the supply's voltage: about what a DC link sags or rises under load. */
static const double link_accuracy = 0.03;

static const double least_turn = 0.3; /* rad, electrical */

/* Of a voltage that is measured from filtered pulses, once in each of them. */
static const double pulse_accuracy = 0.001;

static void start_at(pm_unknown *unknown, double value) {
    if (pm_given(value) && unknown->status == PM_FITTED) {
        unknown->value[0] = unknown->centre[0] = fmax(value, unknown->least);
    }
}

static double turned_in(const pm_fit_record *record) {
    double low = INFINITY, high = -INFINITY;
    for (size_t row = 0; row < record->count; row++) {
        low = fmin(low, record->angle[row]);
        high = fmax(high, record->angle[row]);
    }
    return high - low;
}

/* Otherwise no back-EMF shows the magnet. */
static bool rotor_turns(const pm_fitter *self) {
    double turned = 0;
    for (size_t r = 0; r < self->records.count; r++) {
        turned = fmax(turned, turned_in(&self->records.items[r]));
    }
    return self->fit->scenario.motor.pole_pairs * turned >= least_turn;
}

/* At rest, the axes may be swapped and the offset turned by a right angle, with the same currents.
 * The offset that is nearest to the given one is taken. */
static void name_axes(const pm_fitter *self) {
    pm_unknown *const offset = pm_unknown_of(self, PM_FIT_ENCODER_OFFSET);
    pm_unknown *const d = pm_unknown_of(self, PM_FIT_INDUCTANCE_D);
    pm_unknown *const q = pm_unknown_of(self, PM_FIT_INDUCTANCE_Q);
    const double right_angle = PM_PI / 2 / self->fit->scenario.motor.pole_pairs;
    const long turns = lround((offset->value[0] - offset->given[0]) / right_angle);
    if (rotor_turns(self) || d->status != PM_FITTED || q->status != PM_FITTED) {
        return;
    }
    offset->value[0] -= (double)turns * right_angle;
    if (turns % 2) {
        const double other = d->value[0];
        d->value[0] = q->value[0];
        q->value[0] = other;
    }
}

/* Tries the scenario's values and the regression's, each with either offset of the encoder. */
static bool choose_start(pm_fitter *self) {
    const pm_first_guess guess = pm_guess_motor(self->model, self->records);
    const double pairs = self->fit->scenario.motor.pole_pairs;
    pm_unknown *const offset = pm_unknown_of(self, PM_FIT_ENCODER_OFFSET);
    const bool turns = rotor_turns(self);
    const double found =
        !turns ? NAN
               : offset->value[0] -
                     remainder(guess.angle_elec + pairs * offset->value[0], PM_TURN) / pairs;
    const pm_unknowns given = self->model->unknowns;
    pm_unknowns best = given;
    double least = INFINITY;
    pm_take_sample(self, self->records, FEW_ROWS);
    for (unsigned choice = 0; choice < 8; choice++) {
        self->model->unknowns = given;
        start_at(offset, choice & 1U ? found : NAN);
        start_at(pm_unknown_of(self, PM_FIT_FLUX), choice & 2U && turns ? guess.flux_linkage : NAN);
        start_at(pm_unknown_of(self, PM_FIT_RESISTANCE), choice & 4U ? guess.resistance : NAN);
        start_at(pm_unknown_of(self, PM_FIT_INDUCTANCE_D), choice & 4U ? guess.inductance : NAN);
        start_at(pm_unknown_of(self, PM_FIT_INDUCTANCE_Q), choice & 4U ? guess.inductance : NAN);
        const double error = pm_present_error(self);
        if (error < pm_clearly_better * least) {
            least = error;
            best = self->model->unknowns;
        }
    }
    self->model->unknowns = best;
    return isfinite(least) ||
           PM_REFUSE(self->error,
                     "%s: the plant cannot follow it, with the scenario's motor or with one "
                     "estimated from it; check the units of its columns and of the motor's keys",
                     self->records.items->log->name);
}

/* The free run has a steady DC voltage, and the dead time's error voltage is proportional to it. */
static double dc_voltage_accuracy(const pm_scenario *scenario) {
    const pm_inverter_spec *const inverter = &scenario->inverter;
    const double lowest =
        pm_has_mains(&inverter->dc_link) ? NAN : pm_profile_lowest(&inverter->dc_voltage);
    return fmax((1 - lowest / pm_nominal_dc_voltage(scenario)) / 2,
                pm_given(inverter->dc_link.capacitance) ? link_accuracy : 0);
}

/* Generous sizes for each unknown, against which "the log does not determine it" is judged. */
static void set_spreads(pm_fitter *self) {
    const pm_scenario *const scenario = &self->fit->scenario;
    const pm_fit_record *const record = self->records.items;
    const double pairs = scenario->motor.pole_pairs, period = record->log->period;
    const double resistance = pm_unknown_of(self, PM_FIT_RESISTANCE)->value[0];
    const double inductance = pm_unknown_of(self, PM_FIT_INDUCTANCE_Q)->value[0];
    const double flux =
        fmax(pm_unknown_of(self, PM_FIT_FLUX)->value[0], 0.1 * inductance * record->rms_current);
    const double spreads[PM_FIT_KIND_COUNT] = {
        [PM_FIT_RESISTANCE] = resistance > 0 ? resistance : 0.01 * inductance / period,
        [PM_FIT_INDUCTANCE_D] = pm_unknown_of(self, PM_FIT_INDUCTANCE_D)->value[0],
        [PM_FIT_INDUCTANCE_Q] = inductance,
        [PM_FIT_FLUX] = flux,
        [PM_FIT_DEAD_TIME] = 0.02 / scenario->inverter.switching_frequency,
        [PM_FIT_CORRECTION] = 0.02 / scenario->inverter.switching_frequency,
        [PM_FIT_CURRENT_OFFSET] = 0.1 * record->rms_current,
        [PM_FIT_CURRENT_GAIN] = 0.05,
        [PM_FIT_ENCODER_OFFSET] = 0.3 / pairs,
        [PM_FIT_ENCODER_DELAY] = period,
        [PM_FIT_VOLTAGE_DELAY] = period / 2,
        [PM_FIT_VOLTAGE_INSTANT] = period / 2,
        [PM_FIT_ENCODER_HARMONIC] = 0.1 / pairs,
        [PM_FIT_FLUX_HARMONIC] = 0.05 * flux};
    for (size_t u = 0; u < self->model->unknowns.count; u++) {
        self->model->unknowns.items[u].spread =
            spreads[self->model->kinds[u]] / fmax(self->model->orders[u], 1);
    }
    for (pm_fit_kind kind = PM_FIT_ENCODER_DELAY; kind <= PM_FIT_VOLTAGE_INSTANT; kind++) {
        pm_unknown_of(self, kind)->accuracy = timing_accuracy * period;
    }
    if (pm_given(pm_steady_speed(self->records))) { /* the encoder's delay is then just an offset */
        pm_unknown_of(self, PM_FIT_ENCODER_DELAY)->accuracy = period;
    }
}

/* The plant would take an encoder's noise for motion, and a fit would answer with too large an
 * inductance. */
static void choose_smoothing(pm_fitter *self) {
    pm_fit_model *const model = self->model;
    pm_fit_model best = *model;
    double least = INFINITY;
    for (size_t reach = 0; reach <= WIDEST_REACH; reach += reach ? reach : 2) {
        model->smoothing = reach;
        for (int follows = reach && self->records.items->torque_angle; follows >= 0; follows--) {
            model->follows_torque = follows;
            const double error = pm_present_error(self);
            if (error < slightly_better * least) {
                least = error;
                best = *model;
            }
        }
    }
    *model = best;
}

static void choose_pole(pm_fitter *self, pm_fit_record *record) {
    pm_harmonic items[PM_MAX_UNKNOWNS];
    if (!pm_fit_harmonics(self->model, &self->model->unknowns, PM_FIT_ENCODER_HARMONIC, items)
             .count) {
        return;
    }
    const int pairs = self->fit->scenario.motor.pole_pairs;
    double least = INFINITY, best = 0;
    pm_take_sample(self, (pm_fit_records){record, 1}, FEW_ROWS);
    for (int pole = 0; pole < pairs && !record->knows_pole; pole++) {
        record->pole_shift = PM_TURN * pole / pairs;
        const double error = pm_present_error(self);
        best = error < least ? record->pole_shift : best;
        least = fmin(error, least);
    }
    record->pole_shift = best;
}

/* The first log that turns well gives the encoder's harmonics, and the others are matched to it. */
static bool match_poles(pm_fitter *self) {
    pm_fit_record *lead = self->records.items;
    while (turned_in(lead) < 2 * PM_TURN && lead + 1 < self->records.items + self->records.count) {
        lead++;
    }
    pm_take_sample(self, (pm_fit_records){lead, 1}, FEW_ROWS);
    const pm_unknowns before = self->model->unknowns;
    const bool ok = pm_fit_some(self, pm_is_basic, false);
    for (size_t r = 0; r < self->records.count; r++) {
        if (&self->records.items[r] != lead) {
            choose_pole(self, &self->records.items[r]);
        }
    }
    self->model->unknowns = before;
    return ok;
}

/* Roughly those of the plant's solver. The clock would be more exact, but results must repeat. */
static double steps_per_row(const pm_fitter *self) {
    const pm_fit_record *const record = self->records.items;
    const double inductance = fmin(pm_unknown_of(self, PM_FIT_INDUCTANCE_D)->value[0],
                                   pm_unknown_of(self, PM_FIT_INDUCTANCE_Q)->value[0]);
    const double decay =
        pm_unknown_of(self, PM_FIT_RESISTANCE)->value[0] * record->log->period / inductance;
    double turn = 0;
    for (size_t row = 1; row < record->count; row++) {
        turn += fabs(record->angle[row] - record->angle[row - 1]) / (double)record->count;
    }

    return (self->model->drive.turns || self->model->drive.switches ? 5 : 2) +
           fmax(10 * decay, 30 * turn * self->fit->scenario.motor.pole_pairs);
}

static void allow_for_voltage(const pm_fitter *self) {
    pm_unknown *const dead_time = pm_unknown_of(self, PM_FIT_DEAD_TIME);
    dead_time->accuracy =
        hypot(dead_time->accuracy, dead_time->value[0] * dc_voltage_accuracy(&self->fit->scenario));
    if (self->model->drive.kind == PM_LOGS_SENSORS && self->model->drive.switches) {
        pm_unknown *const flux = pm_unknown_of(self, PM_FIT_FLUX);
        flux->accuracy = hypot(flux->accuracy, pulse_accuracy * flux->value[0]);
    }
}

static void integrate_torque(const pm_fitter *self) {
    const pm_fit_records all = {self->records.items,
                                self->records.count + self->request->validation_count};
    pm_integrate_torque(self->fit, all, self->records.count);
}

static bool search(pm_fitter *self) {
    if (!choose_start(self)) {
        return false;
    }
    set_spreads(self);
    if (self->records.count > 1 && !match_poles(self)) {
        return false;
    }
    pm_take_sample(self, self->records, FEW_ROWS);
    if (!pm_fit_some(self, pm_is_basic, false) || !pm_choose_lag(self)) {
        return false;
    }
    integrate_torque(self);
    choose_smoothing(self);
    if (!pm_fit_some(self, pm_is_electrical, false) || !pm_choose_waveform(self) ||
        !pm_choose_voltage_kind(self) || !pm_try_other_inductances(self)) {
        return false;
    }
    pm_take_sample(self, self->records,
                   (size_t)fmax(FINAL_STEPS / steps_per_row(self), 2 * FEW_ROWS));
    name_axes(self);
    if (!pm_fit_some(self, pm_is_basic, false)) {
        return false;
    }
    integrate_torque(self);
    choose_smoothing(self);
    allow_for_voltage(self);
    return pm_fit_some(self, pm_is_electrical, true);
}

bool pm_fit_windings(const pm_fit_request *request, pm_identification *fit, pm_fit_record *records,
                     pm_error *error) {
    pm_fitter self = {.request = request,
                      .fit = fit,
                      .model = &fit->model,
                      .records = {records, request->fit_count},
                      .error = error};
    if (!search(&self)) {
        return false;
    }
    for (size_t r = 0; r < request->validation_count; r++) {
        choose_pole(&self, &records[request->fit_count + r]);
    }
    return true;
}
