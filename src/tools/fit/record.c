#include "tools/fit/record.h"

#include "base/constants.h"
#include "plant/space_vector.h"

enum {
    FEWEST_ROWS = 20,
    SPEED_REACH = 8,
    SHORTEST_WINDOW = 48,
    FEWEST_WINDOWS = 8,
    SHORTEST_PAUSE = 8,
    SHORTEST_SHORT_CIRCUIT = 50,
    ROWS_PER_ZERO_VECTOR = 50
};

static const double vanished = 0.1;   /* of the rms current, or of a short circuit's */
static const double rectifying = 0.8; /* of the DC voltage, since the given flux is rough */

static const double steady = 0.1;     /* a speed's standard deviation over its mean */
static const double resting = 0.02;   /* rad, electrical */
static const double diode_margin = 3; /* times the diodes' time, since the inductance is rough */

static const double window_time_constants = 20, settling_time_constants = 3;

static bool follows_gap(const pm_fit_record *record, size_t row) {
    return record->rows[row].time - record->rows[row - 1].time > record->log->gaps.threshold;
}

static void find_stretches(pm_arena *arena, pm_fit_record *record) {
    record->stretches.items = PM_NEW(arena, pm_stretch, (size_t)record->log->gaps.count + 1);
    for (size_t row = 0; row < record->count; row++) {
        if (!row || follows_gap(record, row)) {
            record->stretches.items[record->stretches.count++].first = row;
        }
        record->stretches.items[record->stretches.count - 1].count++;
    }
}

/* Across a gap, the rotor is taken to have kept its speed to within half a turn of the reading. */
static void unwrap(pm_fit_record *record, const pm_scenario *scenario, bool is_reversed) {
    const pm_log_columns *const columns = &record->log->columns;
    record->knows_pole = columns->encoder[PM_LOG_FED_ANGLE].is_mechanical;
    const double ratio = record->knows_pole ? 1 : scenario->motor.pole_pairs;
    const bool is_calibrated = columns->has_sensed_angle && !scenario->control.uses_hall;
    const double known = is_calibrated ? scenario->control.encoder_offset : 0;
    double *const angle = record->angle;
    for (size_t row = 0; row < record->count; row++) {
        const double read = record->rows[row].encoder[PM_LOG_FED_ANGLE];
        const double seen = (is_reversed ? -read : read) / ratio + known;
        double expected = row ? angle[row - 1] : scenario->mechanics.initial_angle;
        if (row > 1 && follows_gap(record, row)) {
            const size_t from = row > SPEED_REACH ? row - 1 - SPEED_REACH : 0;
            const double before = record->rows[row - 1].time - record->rows[from].time;
            const double gap = record->rows[row].time - record->rows[row - 1].time;
            expected += before > 0 ? (expected - angle[from]) * gap / before : 0;
        }
        angle[row] = expected + remainder(seen - expected, PM_TURN / ratio);
    }
}

/* Undoes control.encoder_delay, by which the firmware has advanced the angle with a filtered speed.
 */
static void undo_delay_compensation(pm_fit_record *record, double lead) {
    const double rows = lead / record->log->period, keep = exp(-1 / rows);
    for (size_t s = 0; s < record->stretches.count; s++) {
        double *const angle = record->angle + record->stretches.items[s].first;
        const size_t count = record->stretches.items[s].count;
        double speed = count > 1 ? angle[1] - angle[0] : 0; /* rad in a row */
        angle[0] -= rows * speed;
        for (size_t i = 1; i < count; i++) {
            const double step =
                (angle[i] - angle[i - 1] - rows * keep * speed) / (1 + rows * (1 - keep));
            speed = step + keep * (speed - step);
            angle[i] = angle[i - 1] + step;
        }
    }
}

static size_t judge_rows(pm_fit_record *record, double min_speed) {
    size_t judged = 0;
    for (size_t s = 0; s < record->stretches.count; s++) {
        const size_t first = record->stretches.items[s].first;
        const size_t last = first + record->stretches.items[s].count - 1;
        for (size_t row = first + 1; row <= last; row++) {
            const size_t from = row > first + SPEED_REACH ? row - SPEED_REACH : first;
            const size_t to = row + SPEED_REACH < last ? row + SPEED_REACH : last;
            record->is_judged[row] = fabs(record->angle[to] - record->angle[from]) >=
                                     min_speed * (double)(to - from) * record->log->period;
            judged += record->is_judged[row];
        }
    }
    return judged;
}

static double squared_current(const pm_log_row *row) {
    return pow(row->current[0], 2) + pow(row->current[1], 2);
}

static bool is_zero_voltage(const pm_log_row *row) {
    return row->voltage[0] == 0 && row->voltage[1] == 0;
}

/* As the voltage of a controller that selects vectors does. */
static bool often_returns_to_zero(const pm_fit_record *record) {
    size_t returns = 0;
    for (size_t row = 1; row < record->count; row++) {
        returns += is_zero_voltage(&record->rows[row]) && !is_zero_voltage(&record->rows[row - 1]);
    }
    return returns * ROWS_PER_ZERO_VECTOR > record->count && returns > FEWEST_ROWS;
}

/* From the row before. */
static double speed_elec_at(const pm_fit_record *record, const pm_scenario *scenario, size_t row) {
    return scenario->motor.pole_pairs * fabs(record->angle[row] - record->angle[row - 1]) /
           record->log->period;
}

/* With the gates off, the diodes conduct while the line-to-line back-EMF is over the DC voltage. */
static bool may_rectify(const pm_fit_record *record, const pm_scenario *scenario, size_t row) {
    return scenario->control.on_fault == PM_ON_FAULT_GATES_OFF && record->log->peak_voltage > 0 &&
           PM_SQRT3 * scenario->motor.flux_linkage * speed_elec_at(record, scenario, row) >
               rectifying * pm_nominal_dc_voltage(scenario);
}

/* The sensors' offsets and noise may be much of a small current, but not of a short circuit's. */
static bool has_vanished(const pm_fit_record *record, const pm_scenario *scenario, size_t row) {
    const pm_motor_spec *const motor = &scenario->motor;
    const double speed = speed_elec_at(record, scenario, row);
    const double short_circuit =
        speed * motor->flux_linkage / hypot(motor->resistance, speed * motor->inductance_d);
    return squared_current(&record->rows[row]) <
           pow(vanished * fmax(record->rms_current, short_circuit), 2);
}

/* After a step of the voltage to 0 at rest, the current decays far more slowly than the DC voltage
 * would drive it down through the diodes. */
static bool decays_at_rest(const pm_fit_record *record, const pm_scenario *scenario, size_t first,
                           size_t end) {
    const pm_motor_spec *const motor = &scenario->motor;
    const double flux = fmax(motor->inductance_d, motor->inductance_q) *
                        sqrt(squared_current(&record->rows[first]));
    const double later =
        (double)first + SHORTEST_PAUSE +
        diode_margin * flux / (pm_nominal_dc_voltage(scenario) * record->log->period);
    bool is_at_rest = true;
    for (size_t row = first; row < end; row++) {
        is_at_rest &= motor->pole_pairs * fabs(record->angle[row] - record->angle[first]) < resting;
    }
    return is_at_rest && later < (double)end && !has_vanished(record, scenario, (size_t)later);
}

/* Loggers write 0 V both for a short circuit and for gates that are off, and a flying start has
 * both in turn. Such rows count as a short circuit only if the current flows on throughout. */
static void find_pauses(pm_fit_record *record, const pm_scenario *scenario) {
    for (size_t row = 1; row < record->count; row++) {
        record->is_decaying[row - 1] =
            has_vanished(record, scenario, row) ||
            2 * squared_current(&record->rows[row]) < squared_current(&record->rows[row - 1]);
    }
    const bool has_zero_vectors = often_returns_to_zero(record);
    for (size_t first = 0, end = 0; first < record->count; first = ++end) {
        size_t idle = 0;
        bool rectifies = false;
        for (; end < record->count && is_zero_voltage(&record->rows[end]); end++) {
            if (end > first) { /* a short circuit's current may also start small, but it grows */
                idle +=
                    has_vanished(record, scenario, end) &&
                    squared_current(&record->rows[end]) <= squared_current(&record->rows[end - 1]);
                rectifies = rectifies || may_rectify(record, scenario, end);
            }
        }
        const bool is_short_circuit = end - first >= SHORTEST_SHORT_CIRCUIT
                                          ? idle < SHORTEST_PAUSE && !rectifies
                                          : has_zero_vectors && first > 0 && idle < SHORTEST_PAUSE;
        const bool is_on = is_short_circuit || decays_at_rest(record, scenario, first, end);
        for (size_t row = first; row < end; row++) {
            record->is_off[row] = !is_on;
        }
    }
}

/* While a sensor is railed or faulty, the firmware keeps its last current and voltage. With the
 * gates off, it takes the current of shunts for 0. */
static void find_stale_rows(pm_fit_record *record, const pm_scenario *scenario) {
    const bool has_shunts = scenario->sensors.current.placement != PM_SENSE_PHASE;
    for (size_t row = 1; record->log->columns.has_sensed_voltage && row < record->count; row++) {
        const pm_log_row *const now = &record->rows[row], *const before = now - 1;
        const bool repeats =
            now->current[0] == before->current[0] && now->current[1] == before->current[1] &&
            now->voltage[0] == before->voltage[0] && now->voltage[1] == before->voltage[1];
        /* At rest, a steady current may repeat too, but not near the end of the sensors' range. */
        record->is_off[row] |=
            repeats && (record->angle[row] != record->angle[row - 1] ||
                        sqrt(squared_current(now)) > scenario->sensors.current.range / 2);
        record->is_off[row] |= has_shunts && squared_current(now) == 0;
    }
}

/* The voltage of row r leads to the current of row r + 1 - lag, and the lag may be one row off.
 * Gives the number of judged rows that are left. */
static size_t find_restarts(pm_fit_record *record, double lag) {
    const long long earliest = -(long long)ceil(lag), latest = 2 - (long long)floor(lag);
    for (long long row = 0; row < (long long)record->count; row++) {
        for (long long near = row + earliest; record->is_off[row] && near <= row + latest; near++) {
            if (near >= 0 && near < (long long)record->count) {
                record->is_restart[near] = true;
            }
        }
    }
    size_t left = 0;
    for (size_t row = 0; row < record->count; row++) {
        left += record->is_judged[row] && !record->is_restart[row];
    }
    return left;
}

static double line_voltage(const pm_log_row *row) {
    double phases[3];
    pm_vector_to_phases((pm_pair){row->voltage[0], row->voltage[1]}, phases);
    return fmax(fmax(phases[0], phases[1]), phases[2]) -
           fmin(fmin(phases[0], phases[1]), phases[2]);
}

pm_log_row *pm_read_fit_rows(pm_arena *arena, const pm_log *log, int fewest, pm_error *error) {
    if (log->rows < fewest || log->rows > PM_MAX_FIT_ROWS) {
        pm_error_set(error, PM_BAD_INPUT, "%s: has %lld rows; a fit takes from %d to %d", log->name,
                     log->rows, fewest, PM_MAX_FIT_ROWS);
        return NULL;
    }
    pm_log_row *const rows = PM_NEW(arena, pm_log_row, (size_t)log->rows);
    return pm_log_read(log, 0, (size_t)log->rows, rows, error) ? rows : NULL;
}

bool pm_read_fit_record(pm_arena *arena, const pm_log *log, const pm_scenario *scenario,
                        const pm_replay_options *options, pm_fit_record *record, pm_error *error) {
    if (!pm_log_has_angle(log)) {
        return PM_REFUSE(error,
                         "%s: a fit needs the rotor's angle, and none is read. Name its "
                         "column with --column angle_elec=NAME or --column angle_mech=NAME",
                         log->name);
    }
    pm_log_row *const logged = pm_read_fit_rows(arena, log, FEWEST_ROWS, error);
    if (!logged) {
        return false;
    }
    const size_t count = (size_t)log->rows;
    *record = (pm_fit_record){.log = log,
                              .count = count,
                              .rows = logged,

                              .angle = PM_NEW(arena, double, count),
                              .is_off = PM_NEW(arena, bool, count),
                              .is_decaying = PM_NEW(arena, bool, count),
                              .is_restart = PM_NEW(arena, bool, count),
                              .is_judged = PM_NEW(arena, bool, count)};
    find_stretches(arena, record);
    unwrap(record, scenario, options->reverses_encoder);
    const pm_control_spec *const control = &scenario->control;
    if (log->columns.has_sensed_angle && !control->uses_hall && control->encoder_delay > 0) {
        undo_delay_compensation(record, control->encoder_delay);
    }

    double sum = 0;
    for (size_t row = 0; row < count; row++) {
        sum += squared_current(&record->rows[row]);
        record->peak_line_voltage =
            fmax(record->peak_line_voltage, line_voltage(&record->rows[row]));
    }
    record->rms_current = sqrt(sum / (double)count);
    if (sum == 0) {
        return PM_REFUSE(error, "%s: its current is 0 in every row", log->name);
    }
    const double min_speed =
        fmax(options->min_speed_mech, options->min_speed_elec / scenario->motor.pole_pairs);
    if (2 * judge_rows(record, min_speed) < FEWEST_ROWS) {
        return PM_REFUSE(
            error, "%s: too few of its rows follow without a gap at %g rad/s mechanical or above",
            log->name, min_speed);
    }
    find_pauses(record, scenario);
    find_stale_rows(record, scenario);
    return 2 * find_restarts(record, pm_replay_voltage_lag(log, options)) >= FEWEST_ROWS ||
           PM_REFUSE(error,
                     "%s: in nearly all of its rows the voltage is 0 or stands still, as when the "
                     "gates are off; a fit needs a log of the running drive",
                     log->name);
}

double pm_steady_speed(pm_fit_records records) {
    enum { STRIDE = 4 * SPEED_REACH };
    double sum = 0, squares = 0, count = 0;
    for (size_t r = 0; r < records.count; r++) {
        const pm_fit_record *const record = &records.items[r];
        for (size_t row = STRIDE; row < record->count; row += STRIDE) {
            const double speed = (record->angle[row] - record->angle[row - STRIDE]) /
                                 (record->rows[row].time - record->rows[row - STRIDE].time);
            sum += speed;
            squares += speed * speed;
            count++;
        }
    }
    const double mean = sum / count;
    return squares / count - mean * mean < pow(steady * mean, 2) ? mean : NAN;
}

/* Cuts a record into windows of about `length` rows. Only counts them if `windows` is NULL. */
static size_t cut_record(const pm_fit_record *record, size_t length, size_t settling,
                         pm_fit_window *windows) {
    size_t count = 0;
    for (size_t s = 0; s < record->stretches.count; s++) {
        const pm_stretch *const stretch = &record->stretches.items[s];
        const size_t parts = stretch->count < 2 ? 0 : (stretch->count - 1) / length + 1;
        for (size_t part = 0; windows && part < parts; part++) {
            const size_t from = stretch->count * part / parts,
                         to = stretch->count * (part + 1) / parts;
            const size_t lead = from < settling ? from : settling;
            windows[count + part] = (pm_fit_window){
                record, stretch, stretch->first + from - lead, to - from + lead, lead, 1, 0};
        }
        count += parts;
    }
    return count;
}

/* In proportion to the chance that the window is taken. */
static double interest_of(const pm_fit_window *window) {
    const pm_fit_record *const record = window->record;
    double sum = 0, squares = 0, judged = 0;
    for (size_t row = window->first; row < window->first + window->count; row++) {
        squares += squared_current(&record->rows[row]);
        sum += sqrt(squared_current(&record->rows[row]));
        judged += record->is_judged[row] && !record->is_restart[row];
    }
    const double count = (double)window->count, mean = sum / count;
    const double deviation = sqrt(fmax(squares / count - mean * mean, 0));
    return judged / count * (0.25 + (mean / 2 + 2 * deviation) / record->rms_current);
}

pm_fit_sample pm_sample_records(pm_arena *arena, pm_fit_records records, size_t most,
                                double time_constant) {
    size_t rows = 0, count = 0;
    for (size_t r = 0; r < records.count; r++) {
        rows += records.items[r].count;
    }
    const double constant = time_constant / records.items->log->period;
    const double wanted = fmin(fmax(window_time_constants * constant, SHORTEST_WINDOW),
                               (double)most / FEWEST_WINDOWS);
    const size_t length = rows <= most ? rows : (size_t)wanted;
    const size_t settling = (size_t)fmin(settling_time_constants * constant, wanted / 4);
    for (size_t r = 0; r < records.count; r++) {
        count += cut_record(&records.items[r], length, settling, NULL);
    }
    pm_fit_window *const windows = PM_NEW(arena, pm_fit_window, count);
    for (size_t r = 0, next = 0; r < records.count; r++) {
        next += cut_record(&records.items[r], length, settling, windows + next);
    }
    double total = 0;
    for (size_t w = 0; w < count; w++) {
        windows[w].weight = interest_of(&windows[w]);
        total += windows[w].weight * (double)windows[w].count;
    }
    /* Systematic sampling, with Horvitz and Thompson's weights. */
    pm_fit_sample sample = {.windows.items = windows};
    double due = 0.5;
    for (size_t w = 0; w < count; w++) {
        const double chance = rows <= most ? 1 : fmin(windows[w].weight * (double)most / total, 1);
        due += chance;
        if (due >= 1) {
            due--;
            windows[w].weight = 1 / sqrt(chance);
            windows[w].memory = exp(-1 / constant);
            sample.rows += windows[w].count - windows[w].settling;
            windows[sample.windows.count++] = windows[w];
        }
    }
    return sample;
}
