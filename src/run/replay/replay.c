#include "run/replay/replay.h"

#include "base/constants.h"
#include "design/design.h"
#include "firmware/control/startup.h"
#include "firmware/math/trigonometry.h"
#include "run/protection.h"
#include "run/recorder.h"
#include "sim/drive_signals.h"
#include "sim/hosting.h"

/* Turns a log's rows into what estimators get, and into signals. Private to src/run/replay. */

/* So many rows before and after the one that is read must be at hand. */
enum { PM_ROW_MARGIN = PM_MAX_VOLTAGE_LAG + 2 };

typedef struct {
    const pm_log *log;
    double pole_pairs, period, offset;
    double scales[PM_LOG_ENCODER_COUNT]; /* to an electrical angle or a mechanical speed */
    int whole_lag;
    float lag_share;   /* of one row more */
    double angle_mech; /* unwrapped */
} pm_log_reader;

double pm_replay_voltage_lag(const pm_log *log, const pm_replay_options *options) {
    return pm_given(options->voltage_lag) ? options->voltage_lag : log->columns.has_sensed_voltage;
}

static pm_log_reader log_reader_start(const pm_log *log, const pm_scenario *scenario,
                                      const pm_replay_options *options) {
    const double lag = pm_replay_voltage_lag(log, options);
    const double pairs = scenario->motor.pole_pairs;
    pm_log_reader reader = {.log = log,
                            .pole_pairs = pairs,
                            .period = scenario->control.sample_time,
                            .offset = options->encoder_offset,
                            .whole_lag = (int)floor(lag),
                            .lag_share = (float)(lag - floor(lag))};
    for (int i = 0; i < PM_LOG_ENCODER_COUNT; i++) {
        const bool is_angle = i == PM_LOG_ANGLE || i == PM_LOG_FED_ANGLE;
        const bool is_mechanical = log->columns.encoder[i].is_mechanical;
        const double scale =
            is_angle ? (is_mechanical ? pairs : 1) : (is_mechanical ? 1 : 1 / pairs);
        reader.scales[i] = options->reverses_encoder ? -scale : scale;
    }
    return reader;
}

/* The float nearest to pi lies above it, and stays as the firmware had it. */
static double wrapped(double angle) {
    return fabs(angle) <= PM_PI + 1e-6 ? angle : remainder(angle, PM_TURN);
}

/* The voltage from this row to the next. */
static pm_alpha_beta voltage_after(const pm_log_reader *reader, const pm_log_row *row) {
    const float *const early = row[reader->whole_lag].voltage;
    const float *const late = row[reader->whole_lag + 1].voltage;
    const float share = reader->lag_share;
    return (pm_alpha_beta){early[0] + share * (late[0] - early[0]),
                           early[1] + share * (late[1] - early[1])};
}

/* The electrical angle from the row before to this one. A mechanical angle wraps at whole
 * electrical turns, so it needs no care of its own. */
static double advance_to(const pm_log_reader *reader, const pm_log_row *row) {
    return wrapped(reader->scales[PM_LOG_ANGLE] *
                   (row->encoder[PM_LOG_ANGLE] - row[-1].encoder[PM_LOG_ANGLE]));
}

/* Samples are evenly spaced even where their time stamps jitter. A gap hides whole turns, so the
 * step after it stands in, as it does for the first row. */
static double speed_from_angle(const pm_log_reader *reader, const pm_log_row *row, bool is_first) {
    const bool follows_gap = is_first || row->time - row[-1].time > reader->log->gaps.threshold;
    return advance_to(reader, follows_gap ? row + 1 : row) / (reader->pole_pairs * reader->period);
}

static void read_encoder(pm_log_reader *reader, const pm_log_row *row, bool is_first,
                         double *values) {
    double read[PM_LOG_ENCODER_COUNT];
    for (int i = 0; i < PM_LOG_ENCODER_COUNT; i++) {
        read[i] = reader->log->columns.encoder[i].count ? reader->scales[i] * row->encoder[i] : NAN;
    }
    if (pm_log_has_angle(reader->log)) {
        reader->angle_mech +=
            (is_first ? read[PM_LOG_ANGLE] + reader->offset : advance_to(reader, row)) /
            reader->pole_pairs;
        if (!pm_given(read[PM_LOG_SPEED])) {
            read[PM_LOG_SPEED] = read[PM_LOG_FED_SPEED] = speed_from_angle(reader, row, is_first);
        }
        read[PM_LOG_ANGLE] = wrapped(read[PM_LOG_ANGLE] + reader->offset);
        read[PM_LOG_FED_ANGLE] = wrapped(read[PM_LOG_FED_ANGLE] + reader->offset);
    }
    values[PM_TRUE_angle_mech] = reader->angle_mech;
    values[PM_TRUE_angle_elec] = read[PM_LOG_ANGLE];
    values[PM_TRUE_speed_mech] = read[PM_LOG_SPEED];
    values[PM_SIGNAL_sensed_angle] = read[PM_LOG_FED_ANGLE];
    values[PM_SIGNAL_sensed_speed] = read[PM_LOG_FED_SPEED];
}

/* Takes each row in turn. `values` get the measured signals, by their index. Without an encoder,
 * the measurement's angle and speed are NAN. */
static void read_log_row(pm_log_reader *reader, const pm_log_row *row, bool is_first,
                         pm_measurement *measurement, double *values) {
    read_encoder(reader, row, is_first, values);
    const pm_alpha_beta before = voltage_after(reader, row - 1), after = voltage_after(reader, row);
    *measurement = (pm_measurement){.current = {row->current[0], row->current[1]},
                                    .flux_table = measurement->flux_table,
                                    .voltage = before,
                                    .angle_elec = (float)values[PM_SIGNAL_sensed_angle],
                                    .rotor = {NAN, NAN},
                                    .speed_mech = (float)values[PM_SIGNAL_sensed_speed]};
    if (pm_log_has_angle(reader->log)) {
        measurement->rotor = pm_phasor_of(measurement->angle_elec);
    }
    values[PM_TRUE_time] = row->time;
    values[PM_TRUE_i_alpha] = values[PM_SIGNAL_sensed_i_alpha] = row->current[0];
    values[PM_TRUE_i_beta] = values[PM_SIGNAL_sensed_i_beta] = row->current[1];
    values[PM_TRUE_u_alpha] = after.alpha;
    values[PM_TRUE_u_beta] = after.beta;
    values[PM_SIGNAL_sensed_u_alpha] = before.alpha;
    values[PM_SIGNAL_sensed_u_beta] = before.beta;
}

static void to_rotor_frame(const double *stator, double angle, double *rotor) {
    const double cosine = cos(angle), sine = sin(angle);
    rotor[0] = cosine * stator[0] + sine * stator[1];
    rotor[1] = cosine * stator[1] - sine * stator[0];
}

/* Adds the phase currents and the signals in the rotor's frame.
 * A voltage acts for a period, so it is turned by the angle in the middle of that. */
static void derive_log_signals(const pm_log_reader *reader, double *values) {
    const double alpha = values[PM_TRUE_i_alpha], beta = values[PM_TRUE_i_beta];
    values[PM_TRUE_i_a] = alpha;
    values[PM_TRUE_i_b] = (PM_SQRT3 * beta - alpha) / 2;
    values[PM_TRUE_i_c] = (-PM_SQRT3 * beta - alpha) / 2;
    if (pm_log_has_angle(reader->log)) {
        const double angle = values[PM_TRUE_angle_elec];
        const double turn = values[PM_TRUE_speed_mech] * reader->pole_pairs * reader->period;
        to_rotor_frame(values + PM_TRUE_i_alpha, angle, values + PM_TRUE_i_d);
        to_rotor_frame(values + PM_TRUE_u_alpha, angle + turn / 2, values + PM_TRUE_u_d);
    }
}

enum { CHUNK = 2048 };

typedef struct {
    const pm_setup *setup;
    const pm_log *log;
    pm_log_reader reader;
    pm_recorder *recorder;
    pm_drive drive;
    pm_activity *activity;
    bool is_aligning, derives;
    double *values;
    size_t first_estimate; /* among the signals */
    double min_speed;
    long long judged;
} replay;

static void start(replay *run, unsigned char *states, pm_arena *scratch) {
    const pm_setup *const setup = run->setup;
    const pm_control_spec *const control = &setup->scenario.control;
    const bool *const wanted = pm_recorder_wanted(run->recorder);
    for (int i = PM_TRUE_i_a; i <= PM_TRUE_u_q; i++) {
        run->derives = run->derives || wanted[i];
    }
    run->values = PM_NEW(scratch, double, setup->signals.count);
    run->first_estimate =
        PM_FIRST_BLOCK_SIGNAL + pm_list_block_signals(scratch, control->controller.type, "c").count;
    run->is_aligning =
        control->startup.method == PM_START_ALIGN || control->startup.method == PM_START_RAMP;
    pm_drive_init(&run->drive, &setup->design->drive, states,
                  PM_NEW(scratch, pm_estimate, control->estimators.count), 0);
}

/* The firmware starts its estimators afresh once it has aligned the rotor, and so does a replay. */
static void follow_startup(replay *run) {
    const pm_drive_params *const params = &run->setup->design->drive;
    pm_drive *const drive = &run->drive;
    void *const state = drive->states + params->startup.state_offset;
    const pm_reference reference = {.speed_mech = 0};
    const pm_feedback feedback = {.reference = &reference, .pending = drive->pending};
    params->startup.step(state, params->startup.params, &feedback, &drive->command);
    if (((const pm_startup *)state)->stage == PM_JUST_ALIGNED) {
        run->is_aligning = false;
        pm_drive_init(drive, params, drive->states, drive->estimates, 0);
    }
}

static bool replay_row(replay *run, long long index, const pm_log_row *row, pm_error *error) {
    const pm_control_spec *const control = &run->setup->scenario.control;
    double *const values = run->values;
    read_log_row(&run->reader, row, index == 0, &run->drive.measurement, values);
    if (run->derives) {
        derive_log_signals(&run->reader, values);
    }
    run->activity->time = row->time;
    pm_drive_estimate(&run->drive, &run->setup->design->drive);
    if (run->is_aligning) {
        follow_startup(run);
    }
    double *next = values + run->first_estimate;
    for (size_t i = 0; i < control->estimators.count; i++) {
        const pm_block *const block = &control->estimators.items[i];
        const pm_estimate *const estimate = &run->drive.estimates[i];
        if (!isfinite(estimate->speed_mech + estimate->angle_elec + estimate->torque_load)) {
            pm_error_set(error, PM_RUN_FAILED, "%s: at %.9g s, the estimate of %s is not finite",
                         run->log->name, row->time, block->name);
            return pm_blame_blocks(run->setup->design, run->drive.states, row->time, error);
        }
        next += pm_read_estimate(block->type, estimate, values, 0, next);
    }
    run->judged += fabs(values[PM_TRUE_speed_mech]) >= run->min_speed;
    return pm_recorder_add_row(run->recorder, index, values, error);
}

/* Fills the margins too. Before the log there is no voltage, and after it the last row holds. */
static bool read_chunk(const pm_log *log, long long first, pm_log_row *rows, pm_error *error) {
    const long long from = first ? first - PM_ROW_MARGIN : 0;
    const long long end = first + CHUNK + PM_ROW_MARGIN;
    const long long known = end < log->rows ? end : log->rows;
    if (!pm_log_read(log, from, (size_t)(known - from), rows + (from - first), error)) {
        return false;
    }
    for (long long i = known; i < end; i++) {
        rows[i - first] = rows[i - first - 1];
    }
    return true;
}

static bool replay_rows(replay *run, const pm_run_options *study, pm_arena *scratch,
                        pm_error *error) {
    const long long count = run->log->rows;
    pm_log_row *const rows = PM_NEW(scratch, pm_log_row, CHUNK + 2 * PM_ROW_MARGIN) + PM_ROW_MARGIN;
    for (long long first = 0; first < count; first += CHUNK) {
        if (study->on_progress &&
            !study->on_progress(study->context, (double)first / (double)count)) {
            return PM_FAIL(error, "interrupted");
        }
        if (!read_chunk(run->log, first, rows, error)) {
            return false;
        }
        for (long long i = 0; i < CHUNK && first + i < count; i++) {
            if (!replay_row(run, first + i, &rows[i], error)) {
                return false;
            }
        }
    }
    return run->min_speed == 0 || run->judged > 0 ||
           PM_REFUSE(error, "%s: never reaches the least speed to judge, %g rad/s mechanical",
                     run->log->name, run->min_speed);
}

static void pass_on_warnings(const pm_setup *setup, pm_results *results) {
    pm_texts_add_copies(&results->arena, &results->outcome.warnings, setup->scenario.notes);
    pm_texts_add_copies(&results->arena, &results->outcome.warnings, setup->warnings);
}

static void warn_of_timing(const pm_setup *setup, const pm_log *log, pm_results *results) {
    const double sample_time = setup->scenario.control.sample_time;
    pm_arena *const arena = &results->arena;
    if (log->note) {
        pm_texts_add(arena, &results->outcome.warnings, pm_format(arena, "%s", log->note));
    }
    if (log->gaps.count) {
        pm_texts_add(arena, &results->outcome.warnings,
                     pm_format(arena,
                               "%s has %lld gap%s, the first at %.6g s, with about %.0f rows "
                               "missing in all; the estimators ran on as if there were none",
                               log->name, log->gaps.count, pm_plural((size_t)log->gaps.count),
                               log->gaps.first, log->gaps.total / log->period));
    }
    if (fabs(log->period / sample_time - 1) > 2e-3) {
        pm_texts_add(arena, &results->outcome.warnings,
                     pm_format(arena, "the rows of %s are %g s apart, but the sample time is %g s",
                               log->name, log->period, sample_time));
    }
}

void pm_warn_of_encoder(pm_arena *arena, const pm_log *log, const pm_scenario *scenario,
                        const pm_replay_options *options, pm_texts *warnings) {
    const pm_log_reader reader = log_reader_start(log, scenario, options);
    if (log->period > fmax(PM_SLOW_LOG_PERIOD, 1.5 * scenario->control.sample_time)) {
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the rows of %s are %g s apart, which is too slow to follow the "
                               "current; log the speed too, so that it is fitted as a slow log",
                               log->name, log->period));
    }
    const pm_turning_sums *const sums = &log->turning.whole;
    const struct {
        int index;
        const char *name, *unit;
        double turned;
    } parts[] = {{PM_LOG_ANGLE, "angle", "deg", sums->angle},
                 {PM_LOG_SPEED, "speed", "rpm", sums->speed * reader.pole_pairs * log->period}};
    for (size_t i = 0; i < PM_COUNT(parts); i++) {
        const pm_column_group *const group = &log->columns.encoder[parts[i].index];
        const double ratio =
            pm_turning_ratio(&log->turning, reader.scales[parts[i].index] * parts[i].turned);
        if (group->count && ratio != 1) {
            pm_texts_add(
                arena, warnings,
                pm_format(arena,
                          "by the encoder's %s in %s, the rotor turns %.3g times as fast as "
                          "the voltage; check the unit (--scale '%s_%s=1 %s'), the direction "
                          "(--reverse-encoder) and motor.pole_pairs",
                          parts[i].name, log->name, ratio, parts[i].name,
                          group->is_mechanical ? "mech" : "elec", parts[i].unit));
        }
    }
}

void pm_warn_of_back_emf(pm_arena *arena, const pm_log *log, const pm_motor_spec *motor,
                         pm_texts *warnings) {
    const double ratio = pm_back_emf_ratio(&log->turning, log->period, motor);
    if (ratio != 1) {
        const char *const hint =
            fabs(ratio / sqrt(1.5) - 1) < 0.06
                ? "if the log has power-invariant scaling, which makes 1.22, add --power-invariant"
                : "check that key, the scale of the log's voltage and --power-invariant";
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the back-EMF in %s is %.3g times what motor.flux_linkage gives; %s",
                               log->name, ratio, hint));
    }
}

bool pm_check_replay_options(const pm_replay_options *options, pm_error *error) {
    return !(fabs(options->voltage_lag) > PM_MAX_VOLTAGE_LAG) ||
           PM_REFUSE(error, "a voltage lag of %g rows is over the limit of %d",
                     options->voltage_lag, PM_MAX_VOLTAGE_LAG);
}

typedef struct {
    const pm_log *log;
    const pm_replay_options *options;
} replay_request;

static bool replay_log(const pm_setup *setup, const void *request, const pm_run_options *study,
                       pm_results *results, pm_error *error) {
    const pm_log *const log = ((const replay_request *)request)->log;
    const pm_replay_options *const options = ((const replay_request *)request)->options;
    const pm_scenario *const scenario = &setup->scenario;
    replay run = {.setup = setup,
                  .log = log,
                  .activity = pm_current_activity(),
                  .min_speed = fmax(options->min_speed_mech,
                                    options->min_speed_elec / scenario->motor.pole_pairs)};
    if (run.min_speed > 0 && !pm_log_has_speed(log)) {
        return PM_REFUSE(error, "%s: a least speed to judge needs the encoder, and none is read",
                         log->name);
    }
    if (!pm_check_replay_options(options, error)) {
        return false;
    }
    pm_arena scratch = {0};
    const pm_source source = {.period = scenario->control.sample_time,
                              .end = log->duration,
                              .available = pm_replay_signals(&scratch, setup, log),
                              .min_speed = run.min_speed};
    run.reader = log_reader_start(log, scenario, options);
    run.recorder = pm_recorder_new(setup, &source, study, error);
    unsigned char *const states = pm_allocate(&scratch, 1, setup->design->state_size);
    bool ok = run.recorder && pm_open_blocks(setup->design, states, error);
    if (ok) {
        start(&run, states, &scratch);
        ok = replay_rows(&run, study, &scratch, error) &&
             pm_recorder_finish(run.recorder, results, error);
        pass_on_warnings(setup, results);
        warn_of_timing(setup, log, results);
        pm_warn_of_encoder(&results->arena, log, scenario, options, &results->outcome.warnings);
        pm_warn_of_back_emf(&results->arena, log, &scenario->motor, &results->outcome.warnings);
    }
    pm_close_blocks(setup->design, states);
    pm_recorder_free(run.recorder);
    pm_arena_free(&scratch);
    return ok;
}

bool pm_replay_run(const pm_setup *setup, const pm_log *log, const pm_replay_options *options,
                   const pm_run_options *study, pm_results *results, pm_error *error) {
    return pm_run_protected(replay_log, setup, &(replay_request){log, options}, study, results,
                            error);
}
