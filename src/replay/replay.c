#include "replay/replay.h"

#include "design/design.h"
#include "firmware/control/startup.h"
#include "io/constants.h"
#include "replay/readings.h"
#include "sim/drive_signals.h"
#include "sim/hosting.h"
#include "study/recorder.h"

enum { CHUNK = 2048 };

typedef struct {
    const pm_setup *setup;
    const pm_log *log;
    pm_log_reader reader;
    pm_recorder *recorder;
    pm_drive drive;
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
    run->is_aligning = setup->design->drive.startup.step != NULL;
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
    pm_read_log_row(&run->reader, row, index == 0, &run->drive.measurement, values);
    if (run->derives) {
        pm_derive_log_signals(&run->reader, values);
    }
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

static bool replay_rows(replay *run, const pm_study_options *study, pm_arena *scratch,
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
    for (size_t i = 0; i < setup->warnings.count; i++) {
        pm_texts_add(&results->arena, &results->outcome.warnings,
                     pm_format(&results->arena, "%s", setup->warnings.items[i]));
    }
}

static void warn_of_timing(const pm_setup *setup, const pm_log *log, pm_results *results) {
    const double sample_time = setup->scenario.control.sample_time;
    pm_arena *const arena = &results->arena;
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

static void warn_of_encoder(const pm_log_reader *reader, pm_results *results) {
    const pm_log *const log = reader->log;
    const pm_turning_sums *const sums = &log->turning.whole;
    const struct {
        int index;
        const char *name, *unit;
        double turned;
    } parts[] = {{PM_LOG_ANGLE, "angle", "deg", sums->angle},
                 {PM_LOG_SPEED, "speed", "rpm", sums->speed * reader->pole_pairs * reader->period}};
    for (size_t i = 0; i < PM_COUNT(parts); i++) {
        const pm_column_group *const group = &log->columns.encoder[parts[i].index];
        const double ratio =
            pm_turning_ratio(&log->turning, reader->scales[parts[i].index] * parts[i].turned);
        if (group->count && ratio != 1) {
            pm_texts_add(
                &results->arena, &results->outcome.warnings,
                pm_format(&results->arena,
                          "by the encoder's %s in %s, the rotor turns %.3g times as fast as "
                          "the voltage; check the unit (--scale '%s_%s=1 %s'), the direction "
                          "(--reverse-encoder) and motor.pole_pairs",
                          parts[i].name, log->name, ratio, parts[i].name,
                          group->is_mechanical ? "mech" : "elec", parts[i].unit));
        }
    }
}

bool pm_replay_run(const pm_setup *setup, const pm_log *log, const pm_replay_options *options,
                   const pm_study_options *study, pm_results *results, pm_error *error) {
    *results = (pm_results){0};
    const pm_scenario *const scenario = &setup->scenario;
    replay run = {.setup = setup,
                  .log = log,
                  .min_speed = fmax(options->min_speed_mech,
                                    options->min_speed_elec / scenario->motor.pole_pairs)};
    if (run.min_speed > 0 && !pm_log_has_speed(log)) {
        return PM_REFUSE(error, "%s: a least speed to judge needs the encoder, and none is read",
                         log->name);
    }
    if (fabs(options->voltage_lag) > PM_MAX_VOLTAGE_LAG) {
        return PM_REFUSE(error, "a voltage lag of %g rows is over the limit of %d",
                         options->voltage_lag, PM_MAX_VOLTAGE_LAG);
    }
    pm_arena scratch = {0};
    const pm_source source = {.period = scenario->control.sample_time,
                              .end = log->duration,
                              .available = pm_replay_signals(&scratch, setup, log),
                              .min_speed = run.min_speed};
    run.reader = pm_log_reader_start(log, scenario, options);
    run.recorder = pm_recorder_new(setup, &source, study, error);
    unsigned char *const states = pm_allocate(&scratch, 1, setup->design->state_size);
    bool ok = run.recorder && pm_open_blocks(setup->design, states, error);
    if (ok) {
        start(&run, states, &scratch);
        ok = replay_rows(&run, study, &scratch, error) &&
             pm_recorder_finish(run.recorder, results, error);
        pass_on_warnings(setup, results);
        warn_of_timing(setup, log, results);
        warn_of_encoder(&run.reader, results);
    }
    pm_close_blocks(setup->design, states);
    pm_recorder_free(run.recorder);
    pm_arena_free(&scratch);
    return ok;
}
