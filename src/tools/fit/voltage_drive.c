/* Finds how a log's voltage drove the motor: its timing, its kind, and the inverter's model. */
#include <string.h>

#include "tools/fit/fitter.h"

/* Shares of the error that a choice must stay under, where a wrong one does less harm. */
static const double somewhat_better = 0.97, better = 0.99;

/* A key of the motor that is this many times off its start may have run away. */
static const double far_factor = 2;

/* Of the scenario's dead time: with less than this, a log does not show it. */
static const double hardly = 0.1;

/* Keeps the other way to drive the plant if it leaves under `margin` of the error. */
static bool try_drive(pm_fitter *self, pm_voltage_drive drive, double margin) {
    const pm_fit_model before = *self->model;
    const double error = pm_present_error(self);
    if (drive.kind != before.drive.kind) {
        pm_expect_voltage(self->model, drive.kind);
    }
    self->model->drive = drive;
    const bool ok = pm_fit_some(self, pm_is_basic, false);
    if (!(pm_present_error(self) < margin * error)) {
        *self->model = before;
    }
    return ok;
}

/* A lag that the user gives stands. A later row's voltage can fit better and yet predict worse,
 * because the controller computed it from the very current that is to be predicted. */
bool pm_choose_lag(pm_fitter *self) {
    const bool is_told = pm_given(self->request->options.voltage_lag) ||
                         self->records.items->log->columns.has_sensed_voltage;
    pm_voltage_drive drive = self->model->drive;
    bool ok = true;
    for (int lag = -1; ok && !is_told && lag <= 1; lag += 2) {
        drive.lag = lag;
        ok = try_drive(self, drive, pm_clearly_better);
    }
    return ok;
}

/* If the scenario's inverter hardly shows, the log may have the voltage after its errors. */
bool pm_choose_voltage_kind(pm_fitter *self) {
    const pm_inverter_spec *const inverter = &self->fit->scenario.inverter;
    const pm_unknown *const dead_time = pm_unknown_of(self, PM_FIT_DEAD_TIME);
    pm_voltage_drive drive = self->model->drive;
    if (drive.kind != PM_LOGS_COMMAND || dead_time->status != PM_FITTED || dead_time->is_forced ||
        inverter->dead_time + inverter->transistor_drop + inverter->diode_drop == 0 ||
        dead_time->value[0] > hardly * dead_time->given[0]) {
        return true;
    }
    drive.kind = PM_LOGS_TERMINALS;
    if (!try_drive(self, drive,
                   inverter->dead_time > 0 ? 1 / pm_clearly_better : pm_clearly_better)) {
        return false;
    }
    drive.kind = PM_LOGS_CORRECTED;
    return try_drive(self, drive, pm_clearly_better);
}

/* With a row for each half of the carrier, the log does not say which half comes first. */
static bool choose_carrier_phase(pm_fitter *self) {
    pm_voltage_drive drive = self->model->drive;
    drive.starts_at_peak = !drive.starts_at_peak;
    return !drive.switches ||
           pm_carrier_halves(&self->fit->scenario, drive, self->records.items->log) % 2 == 0 ||
           try_drive(self, drive, somewhat_better);
}

static bool has_run_away(const pm_fitter *self) {
    bool is_far = false;
    for (pm_fit_kind kind = PM_FIT_RESISTANCE; kind <= PM_FIT_FLUX; kind++) {
        const pm_unknown *const unknown = pm_unknown_of(self, kind);
        is_far = is_far || fabs(log(unknown->value[0] / unknown->centre[0])) > log(far_factor);
    }
    return is_far;
}

/* Fits the switching inverter from the present values, or afresh from those of the start. */
static bool fit_switching(pm_fitter *self, bool is_afresh, double error_to_beat) {
    pm_unknowns *const all = &self->model->unknowns;
    for (size_t u = 0; is_afresh && u < all->count; u++) {
        memcpy(all->items[u].value, all->items[u].centre, sizeof all->items[u].value);
    }
    pm_unknown *const dead_time = pm_unknown_of(self, PM_FIT_DEAD_TIME);
    if (dead_time->status == PM_FITTED) {
        dead_time->value[0] =
            fmax(fmax(dead_time->value[0], dead_time->given[0]), dead_time->spread / 4);
    }
    self->model->drive.switches = true;
    /* The harmonics may have stood in for what the averaged inverter lacks. */
    return pm_fit_some(self, pm_is_basic, false) && choose_carrier_phase(self) &&
           ((!is_afresh && pm_present_error(self) > error_to_beat / pm_clearly_better) ||
            pm_fit_some(self, pm_is_electrical, false));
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
static bool choose_inverter(pm_fitter *self) {
    const pm_scenario *const scenario = &self->fit->scenario;
    const pm_fit_model averaged = *self->model;
    const pm_unknown *const dead_time = pm_unknown_of(self, PM_FIT_DEAD_TIME);
    if (pm_document_get(&scenario->document, "inverter.model") ||
        averaged.drive.kind >= PM_LOGS_TERMINALS ||
        !pm_carrier_halves(scenario, averaged.drive, self->records.items->log) ||
        (dead_time->status == PM_HELD && dead_time->value[0] == 0)) {
        return choose_carrier_phase(self);
    }
    const double averaged_error = pm_present_error(self);
    const int starts = has_run_away(self) ? 2 : 1;
    pm_fit_model switching = averaged;
    double least = INFINITY;
    for (int start = 0; start < starts; start++) {
        *self->model = averaged;
        if (!fit_switching(self, start, averaged_error)) {
            return false;
        }
        const double error = pm_present_error(self);
        switching = error < least ? *self->model : switching;
        least = fmin(error, least);
    }
    *self->model = least < better * averaged_error ? switching : averaged;
    if (!self->model->drive.switches && better * least < averaged_error) {
        allow_for_rival(&self->model->unknowns, &switching.unknowns);
    }
    return true;
}

bool pm_choose_waveform(pm_fitter *self) {
    pm_voltage_drive turning = self->model->drive;
    turning.turns = true;
    return choose_inverter(self) &&
           (pm_unknown_of(self, PM_FIT_VOLTAGE_INSTANT)->status != PM_FITTED ||
            try_drive(self, turning, somewhat_better)) &&
           (!self->model->drive.turns || choose_inverter(self));
}

/* With a switching inverter, the inductances decide in which periods the ripple takes the current
 * through zero. That gives the error local minima, chiefly over the d-axis inductance. */
bool pm_try_other_inductances(pm_fitter *self) {
    static const double factors[] = {0.62, 0.79, 1.27};
    pm_unknown *const inductance = pm_unknown_of(self, PM_FIT_INDUCTANCE_D);
    const double start = inductance->value[0];
    bool ok = true;
    if (!self->model->drive.switches || pm_unknown_of(self, PM_FIT_DEAD_TIME)->value[0] == 0 ||
        inductance->status != PM_FITTED) {
        return true;
    }
    for (size_t i = 0; ok && i < PM_COUNT(factors); i++) {
        const pm_unknowns before = self->model->unknowns;
        const double error = pm_present_error(self);
        inductance->value[0] = start * factors[i];
        inductance->status = PM_HELD;
        ok = pm_fit_some(self, pm_is_basic, false);
        inductance->status = PM_FITTED;
        ok = ok && (pm_present_error(self) > error / pm_clearly_better ||
                    pm_fit_some(self, pm_is_electrical, false));
        if (!(pm_present_error(self) < error)) {
            self->model->unknowns = before;
        }
    }
    return ok;
}
