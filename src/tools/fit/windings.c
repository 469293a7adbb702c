/* A first guess by regression; then, on a few rows, the choices that are not numbers: how the
 * voltage acts, the angle's smoothing and each log's pole pair; then all electrical unknowns on
 * many rows. */
#include <string.h>

#include "base/constants.h"
#include "tools/fit/stages.h"

enum { FEW_ROWS = 2000, FINAL_STEPS = 60000, WIDEST_REACH = 32 };

static const double rough_tolerance = 0.01;

/* A choice that departs from the scenario or the options must leave under this share of the error.
 */
static const double clearly_better = 0.9, somewhat_better = 0.97, better = 0.99,
                    slightly_better = 0.9995;

/* Of a row. A delay is modelled by interpolating between rows, which also filters their noise. */
static const double timing_accuracy = 0.01;

/* Of the supply's voltage: about what a DC link sags or rises under load. */
static const double link_accuracy = 0.03;

/* A key of the motor that is this many times off its start may have run away. */
static const double far_factor = 2;

static const double least_turn = 0.3; /* rad, electrical */

/* Of a voltage that is measured from filtered pulses, once in each of them. */
static const double pulse_accuracy = 0.001;

/* Of the scenario's dead time: with less than this, a log does not show it. */
static const double hardly = 0.1;

/* Of the rms current: about what the solver and a log's digits leave. */
static const double least_noise = 1e-4;

typedef struct {
    const pm_fit_model *model;
    pm_fit_sample sample;
} comparison;

typedef struct {
    const pm_fit_request *request;
    pm_identification *fit;
    pm_fit_model *model;
    pm_fit_records records; /* those to fit */

    comparison comparison;
    pm_residuals residuals;
    pm_error *error;
} fitter;

/* The errors are in a frame that turns with the encoder, where a model's faults change slowly. */
static bool compare(const void *context, const pm_unknowns *unknowns, double *residuals) {
    const comparison *const self = context;
    const int pairs = self->model->scenario->motor.pole_pairs;
    bool ok = true;
    for (size_t w = 0; ok && w < self->sample.windows.count; w++) {
        const pm_fit_window *const window = &self->sample.windows.items[w];
        const pm_fit_record *const record = window->record;
        pm_arena scratch = {0};
        pm_pair *const readings = PM_NEW(&scratch, pm_pair, window->count);
        ok = pm_free_run(self->model, unknowns, window, readings);
        for (size_t i = window->settling; ok && i < window->count; i++) {
            const size_t row = window->first + i;
            const pm_pair error = readings[i] - pm_measured_current(&record->rows[row]);
            const pm_pair turned =
                pm_rotate_back(error, pm_exact_phasor(pairs * record->angle[row]));
            const double weight =
                record->is_judged[row] && !record->is_restart[row] ? window->weight : 0;
            *residuals++ = turned[0] * weight;
            *residuals++ = turned[1] * weight;
        }
        pm_arena_free(&scratch);
    }
    return ok;
}

static pm_unknown *unknown_of(const fitter *self, pm_fit_kind kind) {
    return &self->model->unknowns.items[kind];
}

static void take_sample(fitter *self, pm_fit_records records, size_t rows) {
    const double inductance = fmax(unknown_of(self, PM_FIT_INDUCTANCE_D)->value[0],
                                   unknown_of(self, PM_FIT_INDUCTANCE_Q)->value[0]);
    const double time_constant = inductance / unknown_of(self, PM_FIT_RESISTANCE)->value[0];
    self->comparison = (comparison){
        self->model, pm_sample_records(&self->fit->arena, records, rows, time_constant)};
    self->residuals = (pm_residuals){compare,
                                     &self->comparison,
                                     2 * self->comparison.sample.rows,
                                     least_noise * records.items->rms_current,
                                     &self->request->parallel,
                                     2};
}

static double present_error(const fitter *self) {
    return pm_rms_residual(&self->residuals, &self->model->unknowns);
}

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
static bool rotor_turns(const fitter *self) {
    double turned = 0;
    for (size_t r = 0; r < self->records.count; r++) {
        turned = fmax(turned, turned_in(&self->records.items[r]));
    }
    return self->fit->scenario.motor.pole_pairs * turned >= least_turn;
}

/* At rest, the axes may be swapped and the offset turned by a right angle, with the same currents.
 * The offset that is nearest to the given one is taken. */
static void name_axes(const fitter *self) {
    pm_unknown *const offset = unknown_of(self, PM_FIT_ENCODER_OFFSET);
    pm_unknown *const d = unknown_of(self, PM_FIT_INDUCTANCE_D);
    pm_unknown *const q = unknown_of(self, PM_FIT_INDUCTANCE_Q);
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
static bool choose_start(fitter *self) {
    const pm_first_guess guess = pm_guess_motor(self->model, self->records);
    const double pairs = self->fit->scenario.motor.pole_pairs;
    pm_unknown *const offset = unknown_of(self, PM_FIT_ENCODER_OFFSET);
    const bool turns = rotor_turns(self);
    const double found =
        !turns ? NAN
               : offset->value[0] -
                     remainder(guess.angle_elec + pairs * offset->value[0], PM_TURN) / pairs;
    const pm_unknowns given = self->model->unknowns;
    pm_unknowns best = given;
    double least = INFINITY;
    take_sample(self, self->records, FEW_ROWS);
    for (unsigned choice = 0; choice < 8; choice++) {
        self->model->unknowns = given;
        start_at(offset, choice & 1U ? found : NAN);
        start_at(unknown_of(self, PM_FIT_FLUX), choice & 2U && turns ? guess.flux_linkage : NAN);
        start_at(unknown_of(self, PM_FIT_RESISTANCE), choice & 4U ? guess.resistance : NAN);
        start_at(unknown_of(self, PM_FIT_INDUCTANCE_D), choice & 4U ? guess.inductance : NAN);
        start_at(unknown_of(self, PM_FIT_INDUCTANCE_Q), choice & 4U ? guess.inductance : NAN);
        const double error = present_error(self);
        if (error < clearly_better * least) {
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
static void set_spreads(fitter *self) {
    const pm_scenario *const scenario = &self->fit->scenario;
    const pm_fit_record *const record = self->records.items;
    const double pairs = scenario->motor.pole_pairs, period = record->log->period;
    const double resistance = unknown_of(self, PM_FIT_RESISTANCE)->value[0];
    const double inductance = unknown_of(self, PM_FIT_INDUCTANCE_Q)->value[0];
    const double flux =
        fmax(unknown_of(self, PM_FIT_FLUX)->value[0], 0.1 * inductance * record->rms_current);
    const double spreads[PM_FIT_KIND_COUNT] = {
        [PM_FIT_RESISTANCE] = resistance > 0 ? resistance : 0.01 * inductance / period,
        [PM_FIT_INDUCTANCE_D] = unknown_of(self, PM_FIT_INDUCTANCE_D)->value[0],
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
        unknown_of(self, kind)->accuracy = timing_accuracy * period;
    }
}

static bool is_electrical(const pm_fit_model *model, size_t u) {
    return !pm_is_mechanical(model->kinds[u]) &&
           (u != PM_FIT_VOLTAGE_INSTANT || model->drive.turns) &&
           (u != PM_FIT_CORRECTION || model->drive.kind == PM_LOGS_CORRECTED);
}

static bool is_basic(const pm_fit_model *model, size_t u) {
    const pm_fit_kind kind = model->kinds[u];
    return is_electrical(model, u) &&
           (kind <= PM_FIT_DEAD_TIME || kind == PM_FIT_ENCODER_OFFSET ||
            kind == PM_FIT_ENCODER_DELAY || kind == PM_FIT_VOLTAGE_INSTANT ||
            kind == PM_FIT_CORRECTION ||
            (kind == PM_FIT_ENCODER_HARMONIC && model->orders[u] <= 2));
}

/* The rest is held meanwhile. Only a final fit gives statuses. */
static bool fit_some(fitter *self, bool (*takes)(const pm_fit_model *model, size_t u),
                     bool is_final) {
    pm_unknowns *const all = &self->model->unknowns;
    pm_unknowns some = *all;
    for (size_t u = 0; u < all->count; u++) {
        some.items[u].status = takes(self->model, u) ? some.items[u].status : PM_HELD;
    }
    const bool ok = is_final
                        ? pm_identify(&self->residuals, &some, self->error)
                        : pm_least_squares(&self->residuals, rough_tolerance, &some, self->error);
    for (size_t u = 0; u < all->count; u++) {
        all->items[u] = takes(self->model, u) ? some.items[u] : all->items[u];
    }
    return ok;
}

/* Keeps the other way to drive the plant if it leaves under `margin` of the error. */
static bool try_drive(fitter *self, pm_voltage_drive drive, double margin) {
    const pm_fit_model before = *self->model;
    const double error = present_error(self);
    if (drive.kind != before.drive.kind) {
        pm_expect_voltage(self->model, drive.kind);
    }
    self->model->drive = drive;
    const bool ok = fit_some(self, is_basic, false);
    if (!(present_error(self) < margin * error)) {
        *self->model = before;
    }
    return ok;
}

/* A lag that the user gives stands. A later row's voltage can fit better and yet predict worse,
 * because the controller computed it from the very current that is to be predicted. */
static bool choose_lag(fitter *self) {
    const bool is_told = pm_given(self->request->options.voltage_lag) ||
                         self->records.items->log->columns.has_sensed_voltage;
    pm_voltage_drive drive = self->model->drive;
    bool ok = true;
    for (int lag = -1; ok && !is_told && lag <= 1; lag += 2) {
        drive.lag = lag;
        ok = try_drive(self, drive, clearly_better);
    }
    return ok;
}

/* If the scenario's inverter hardly shows, the log may have the voltage after its errors. */
static bool choose_voltage_kind(fitter *self) {
    const pm_inverter_spec *const inverter = &self->fit->scenario.inverter;
    const pm_unknown *const dead_time = unknown_of(self, PM_FIT_DEAD_TIME);
    pm_voltage_drive drive = self->model->drive;
    if (drive.kind != PM_LOGS_COMMAND || dead_time->status != PM_FITTED || dead_time->is_forced ||
        inverter->dead_time + inverter->transistor_drop + inverter->diode_drop == 0 ||
        dead_time->value[0] > hardly * dead_time->given[0]) {
        return true;
    }
    drive.kind = PM_LOGS_TERMINALS;
    if (!try_drive(self, drive, inverter->dead_time > 0 ? 1 / clearly_better : clearly_better)) {
        return false;
    }
    drive.kind = PM_LOGS_CORRECTED;
    return try_drive(self, drive, clearly_better);
}

/* With a row for each half of the carrier, the log does not say which half comes first. */
static bool choose_carrier_phase(fitter *self) {
    pm_voltage_drive drive = self->model->drive;
    drive.starts_at_peak = !drive.starts_at_peak;
    return !drive.switches ||
           pm_carrier_halves(&self->fit->scenario, drive, self->records.items->log) % 2 == 0 ||
           try_drive(self, drive, somewhat_better);
}

static bool has_run_away(const fitter *self) {
    bool is_far = false;
    for (pm_fit_kind kind = PM_FIT_RESISTANCE; kind <= PM_FIT_FLUX; kind++) {
        const pm_unknown *const unknown = unknown_of(self, kind);
        is_far = is_far || fabs(log(unknown->value[0] / unknown->centre[0])) > log(far_factor);
    }
    return is_far;
}

/* Fits the switching inverter from the present values, or afresh from those of the start. */
static bool fit_switching(fitter *self, bool is_afresh, double error_to_beat) {
    pm_unknowns *const all = &self->model->unknowns;
    for (size_t u = 0; is_afresh && u < all->count; u++) {
        memcpy(all->items[u].value, all->items[u].centre, sizeof all->items[u].value);
    }
    pm_unknown *const dead_time = unknown_of(self, PM_FIT_DEAD_TIME);
    if (dead_time->status == PM_FITTED) {
        dead_time->value[0] =
            fmax(fmax(dead_time->value[0], dead_time->given[0]), dead_time->spread / 4);
    }
    self->model->drive.switches = true;
    /* The harmonics may have stood in for what the averaged inverter lacks. */
    return fit_some(self, is_basic, false) && choose_carrier_phase(self) &&
           ((!is_afresh && present_error(self) > error_to_beat / clearly_better) ||
            fit_some(self, is_electrical, false));
}

/* Where the log cannot decide between two models, the values are no surer than those agree. */
static void allow_for_rival(pm_unknowns *unknowns, const pm_unknowns *rival) {
    for (size_t u = 0; u < unknowns->count; u++) {
        pm_unknown *const own = &unknowns->items[u];
        const double *const other = rival->items[u].value;
        own->accuracy =
            fmax(own->accuracy, hypot(own->value[0] - other[0], own->value[1] - other[1]) / 2);
    }
}

/* The averaged inverter overstates dead time where the current's ripple crosses zero. It may do
 * that so much that it fits best with none, or with a motor that is far off. */
static bool choose_inverter(fitter *self) {
    const pm_scenario *const scenario = &self->fit->scenario;
    const pm_fit_model averaged = *self->model;
    const pm_unknown *const dead_time = unknown_of(self, PM_FIT_DEAD_TIME);
    if (pm_document_get(&scenario->document, "inverter.model") ||
        averaged.drive.kind >= PM_LOGS_TERMINALS ||
        !pm_carrier_halves(scenario, averaged.drive, self->records.items->log) ||
        (dead_time->status == PM_HELD && dead_time->value[0] == 0)) {
        return choose_carrier_phase(self);
    }
    const double averaged_error = present_error(self);
    const int starts = has_run_away(self) ? 2 : 1;
    pm_fit_model switching = averaged;
    double least = INFINITY;
    for (int start = 0; start < starts; start++) {
        *self->model = averaged;
        if (!fit_switching(self, start, averaged_error)) {
            return false;
        }
        const double error = present_error(self);
        switching = error < least ? *self->model : switching;
        least = fmin(error, least);
    }
    *self->model = least < better * averaged_error ? switching : averaged;
    if (!self->model->drive.switches && better * least < averaged_error) {
        allow_for_rival(&self->model->unknowns, &switching.unknowns);
    }
    return true;
}

static bool choose_waveform(fitter *self) {
    pm_voltage_drive turning = self->model->drive;
    turning.turns = true;
    return choose_inverter(self) &&
           (unknown_of(self, PM_FIT_VOLTAGE_INSTANT)->status != PM_FITTED ||
            try_drive(self, turning, somewhat_better)) &&
           (!self->model->drive.turns || choose_inverter(self));
}

/* The plant would take an encoder's noise for motion, and a fit would answer with too large an
 * inductance. */
static void choose_smoothing(fitter *self) {
    pm_fit_model *const model = self->model;
    pm_fit_model best = *model;
    double least = INFINITY;
    for (size_t reach = 0; reach <= WIDEST_REACH; reach += reach ? reach : 2) {
        model->smoothing = reach;
        for (int follows = reach && self->records.items->torque_angle; follows >= 0; follows--) {
            model->follows_torque = follows;
            const double error = present_error(self);
            if (error < slightly_better * least) {
                least = error;
                best = *model;
            }
        }
    }
    *model = best;
}

/* With a switching inverter, the inductances decide in which periods the ripple takes the current
 * through zero. That gives the error local minima, chiefly over the d-axis inductance. */
static bool try_other_inductances(fitter *self) {
    static const double factors[] = {0.62, 0.79, 1.27};
    pm_unknown *const inductance = unknown_of(self, PM_FIT_INDUCTANCE_D);
    const double start = inductance->value[0];
    bool ok = true;
    if (!self->model->drive.switches || unknown_of(self, PM_FIT_DEAD_TIME)->value[0] == 0 ||
        inductance->status != PM_FITTED) {
        return true;
    }
    for (size_t i = 0; ok && i < PM_COUNT(factors); i++) {
        const pm_unknowns before = self->model->unknowns;
        const double error = present_error(self);
        inductance->value[0] = start * factors[i];
        inductance->status = PM_HELD;
        ok = fit_some(self, is_basic, false);
        inductance->status = PM_FITTED;
        ok = ok &&
             (present_error(self) > error / clearly_better || fit_some(self, is_electrical, false));
        if (!(present_error(self) < error)) {
            self->model->unknowns = before;
        }
    }
    return ok;
}

static void choose_pole(fitter *self, pm_fit_record *record) {
    pm_harmonic items[PM_MAX_UNKNOWNS];
    if (!pm_fit_harmonics(self->model, &self->model->unknowns, PM_FIT_ENCODER_HARMONIC, items)
             .count) {
        return;
    }
    const int pairs = self->fit->scenario.motor.pole_pairs;
    double least = INFINITY, best = 0;
    take_sample(self, (pm_fit_records){record, 1}, FEW_ROWS);
    for (int pole = 0; pole < pairs && !record->knows_pole; pole++) {
        record->pole_shift = PM_TURN * pole / pairs;
        const double error = present_error(self);
        best = error < least ? record->pole_shift : best;
        least = fmin(error, least);
    }
    record->pole_shift = best;
}

/* The first log that turns well gives the encoder's harmonics, and the others are matched to it. */
static bool match_poles(fitter *self) {
    pm_fit_record *lead = self->records.items;
    while (turned_in(lead) < 2 * PM_TURN && lead + 1 < self->records.items + self->records.count) {
        lead++;
    }
    take_sample(self, (pm_fit_records){lead, 1}, FEW_ROWS);
    const pm_unknowns before = self->model->unknowns;
    const bool ok = fit_some(self, is_basic, false);
    for (size_t r = 0; r < self->records.count; r++) {
        if (&self->records.items[r] != lead) {
            choose_pole(self, &self->records.items[r]);
        }
    }
    self->model->unknowns = before;
    return ok;
}

/* Roughly those of the plant's solver. The clock would be more exact, but results must repeat. */
static double steps_per_row(const fitter *self) {
    const pm_fit_record *const record = self->records.items;
    const double inductance = fmin(unknown_of(self, PM_FIT_INDUCTANCE_D)->value[0],
                                   unknown_of(self, PM_FIT_INDUCTANCE_Q)->value[0]);
    const double decay =
        unknown_of(self, PM_FIT_RESISTANCE)->value[0] * record->log->period / inductance;
    double turn = 0;
    for (size_t row = 1; row < record->count; row++) {
        turn += fabs(record->angle[row] - record->angle[row - 1]) / (double)record->count;
    }

    return (self->model->drive.turns || self->model->drive.switches ? 5 : 2) +
           fmax(10 * decay, 30 * turn * self->fit->scenario.motor.pole_pairs);
}

static void allow_for_voltage(const fitter *self) {
    pm_unknown *const dead_time = unknown_of(self, PM_FIT_DEAD_TIME);
    dead_time->accuracy =
        hypot(dead_time->accuracy, dead_time->value[0] * dc_voltage_accuracy(&self->fit->scenario));
    if (self->model->drive.kind == PM_LOGS_SENSORS && self->model->drive.switches) {
        pm_unknown *const flux = unknown_of(self, PM_FIT_FLUX);
        flux->accuracy = hypot(flux->accuracy, pulse_accuracy * flux->value[0]);
    }
}

static void integrate_torque(const fitter *self) {
    const pm_fit_records all = {self->records.items,
                                self->records.count + self->request->validation_count};
    pm_integrate_torque(self->fit, all, self->records.count);
}

static bool search(fitter *self) {
    if (!choose_start(self)) {
        return false;
    }
    set_spreads(self);
    if (self->records.count > 1 && !match_poles(self)) {
        return false;
    }
    take_sample(self, self->records, FEW_ROWS);
    if (!fit_some(self, is_basic, false) || !choose_lag(self)) {
        return false;
    }
    integrate_torque(self);
    choose_smoothing(self);
    if (!fit_some(self, is_electrical, false) || !choose_waveform(self) ||
        !choose_voltage_kind(self) || !try_other_inductances(self)) {
        return false;
    }
    take_sample(self, self->records, (size_t)fmax(FINAL_STEPS / steps_per_row(self), 2 * FEW_ROWS));
    name_axes(self);
    if (!fit_some(self, is_basic, false)) {
        return false;
    }
    integrate_torque(self);
    choose_smoothing(self);
    allow_for_voltage(self);
    return fit_some(self, is_electrical, true);
}

bool pm_fit_windings(const pm_fit_request *request, pm_identification *fit, pm_fit_record *records,
                     pm_error *error) {
    fitter self = {.request = request,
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
