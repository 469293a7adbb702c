#include <limits.h>
#include <string.h>

#include "cli/common_options.h"
#include "cli/interrupt.h"
#include "cli/loading.h"
#include "cli/log_options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/terminal.h"
#include "tools/tune/output.h"

enum { MOST_TRIALS = 1000000, MOST_STARTS = 1000 };

typedef struct {
    const pm_arguments *arguments;
    pm_document *documents; /* for each operand */
    pm_texts files;         /* the name of each one's tuned scenario */
    PM_LIST_OF(pm_log) logs;
    pm_replay_options replay;
    pm_tune_request request;
    pm_tuning tuning;
    pm_output output;
} tune_job;

static bool read_options(const pm_arguments *arguments, pm_tune_request *request, pm_error *error) {
    *request = (pm_tune_request){.keys = pm_option_texts(arguments, "key"),
                                 .tolerances = pm_option_texts(arguments, "tolerance"),
                                 .cases = pm_option_texts(arguments, "case"),
                                 .verify = pm_option_texts(arguments, "verify"),
                                 .terms = {pm_option_texts(arguments, "cost"),
                                           pm_option_texts(arguments, "hold"),
                                           pm_option_text(arguments, "estimator", NULL)},
                                 .slack = 0.1,
                                 .seed = 1};
    const bool has_log = pm_option_given(arguments, "log");
    if (has_log && (arguments->operands.count > 1 || request->verify.count)) {
        return PM_REFUSE(error, "--log goes with one scenario, and with --verify-log in place of "
                                "--verify");
    }
    for (const pm_option *option = pm_log_options; !has_log && option->name; option++) {
        if (pm_option_given(arguments, option->name)) {
            return PM_REFUSE(error, "--%s needs --log", option->name);
        }
    }
    return (has_log || !pm_option_given(arguments, "verify-log") ||
            PM_REFUSE(error, "--verify-log needs --log")) &&
           pm_option_quantity(arguments, "slack", "", &request->slack, error) &&
           (request->slack >= 0 || PM_REFUSE(error, "--slack: cannot be negative")) &&
           pm_option_whole(arguments, "trials", 1, MOST_TRIALS, &request->trials, error) &&
           pm_option_whole(arguments, "starts", 1, MOST_STARTS, &request->starts, error) &&
           pm_option_whole(arguments, "seed", 1, INT_MAX, &request->seed, error);
}

static const pm_log *open_log(tune_job *job, const char *path, pm_error *error) {
    pm_log *const log = &job->logs.items[job->logs.count++];
    if (!pm_load_log(job->arguments, path, log, &job->replay, error)) {
        return NULL;
    }
    if (log->note) {
        pm_warn("warning: %s", log->note);
    }
    return log;
}

static bool load(tune_job *job, pm_error *error) {
    const pm_arguments *const arguments = job->arguments;
    const pm_texts scenarios = arguments->operands, logs = pm_option_texts(arguments, "log");
    const char *const verify_log = pm_option_text(arguments, "verify-log", NULL);
    const pm_catalogue *const catalogue = pm_load_catalogue(arguments, error);
    bool ok = catalogue != NULL;
    for (size_t i = 0; ok && i < scenarios.count; i++) {
        ok = pm_document_load(&job->documents[i], scenarios.items[i], error);
    }
    pm_conditions *const subjects = &job->request.subjects;
    subjects->count = logs.count ? logs.count : scenarios.count;
    subjects->items = PM_NEW(arguments->arena, pm_condition, subjects->count);
    job->logs.items = PM_NEW(arguments->arena, pm_log, logs.count + 1);
    for (size_t i = 0; ok && i < subjects->count; i++) {
        subjects->items[i] =
            (pm_condition){.label = (logs.count ? logs : scenarios).items[i],
                           .document = &job->documents[logs.count ? 0 : i],
                           .settings = pm_option_texts(arguments, "set"),
                           .catalogue = catalogue,
                           .log = logs.count ? open_log(job, logs.items[i], error) : NULL,
                           .replay = &job->replay,
                           .is_interrupted = pm_is_interrupted};
        ok = !logs.count || subjects->items[i].log;
    }
    job->request.verify_log = ok && verify_log ? open_log(job, verify_log, error) : NULL;
    return ok && (!verify_log || job->request.verify_log);
}

static bool is_input(const tune_job *job, const char *path) {
    pm_arena *const arena = job->arguments->arena;
    const char *const real = pm_absolute_path(arena, path);
    for (size_t i = 0; i < job->arguments->operands.count; i++) {
        const pm_texts *const files = &job->documents[i].files;
        for (size_t f = 1; f < files->count; f++) {
            if (strcmp(real, pm_absolute_path(arena, files->items[f])) == 0) {
                return true;
            }
        }
    }
    return false;
}

/* Scenarios of one name are numbered. None may replace a file that it is about to extend. */
static bool name_files(tune_job *job, const char *folder, pm_error *error) {
    pm_arena *const arena = job->arguments->arena;
    const pm_texts scenarios = job->arguments->operands;
    for (size_t i = 0; i < scenarios.count; i++) {
        const char *const stem = pm_stem_of(arena, scenarios.items[i]);
        size_t number = 1;
        for (size_t j = 0; j < i; j++) {
            number += strcmp(stem, pm_stem_of(arena, scenarios.items[j])) == 0;
        }
        const char *const name = number > 1 ? pm_format(arena, "%s-tuned-%zu.json", stem, number)
                                            : pm_format(arena, "%s-tuned.json", stem);
        if (is_input(job, pm_format(arena, "%s/%s", folder, name))) {
            return PM_REFUSE(error, "%s/%s is one of the inputs; choose another folder with -o",
                             folder, name);
        }
        pm_texts_add(arena, &job->files, name);
    }
    return true;
}

static bool deliver(tune_job *job, pm_error *error) {
    const pm_arguments *const arguments = job->arguments;
    pm_arena *const arena = arguments->arena;
    job->output.is_durable = true;
    for (size_t i = 0; i < job->files.count; i++) {
        const char *const text = pm_tuned_scenario_text(
            arena, &job->request.subjects.items[i], arguments->operands.items[i],
            job->tuning.settings, job->output.folder, error);
        if (!text || !pm_output_text(&job->output, job->files.items[i], text, error)) {
            return false;
        }
    }
    if (!pm_tuning_write_table(&job->output, &job->tuning, error) ||
        !pm_finish_output(arguments, &job->output, pm_tuning_text(arena, &job->tuning), error)) {
        return false;
    }
    const pm_texts warnings = pm_tuning_warnings(arena, &job->tuning);
    for (size_t i = 0; i < warnings.count; i++) {
        pm_warn("warning: %s", warnings.items[i]);
    }
    if (!job->tuning.found.score.is_feasible) {
        pm_error_set(error, PM_CHECK_FAILED,
                     "no trial met all the constraints; the nearest is written");
    }
    return job->tuning.found.score.is_feasible;
}

static bool tune(const pm_arguments *arguments, pm_error *error) {
    const char *const folder = pm_output_folder(arguments, arguments->operands.items[0], "-tune");
    tune_job job = {.arguments = arguments,
                    .documents = PM_NEW(arguments->arena, pm_document, arguments->operands.count)};
    pm_progress progress = pm_progress_start(arguments, "tuning");
    pm_parallel_options parallel = {.on_progress = pm_progress_update, .context = &progress};
    bool ok = pm_wanted_jobs(arguments, &parallel.threads, error) &&
              read_options(arguments, &job.request, error) && load(&job, error) &&
              name_files(&job, folder, error) && pm_output_begin(&job.output, folder, error) &&
              pm_tune_prepare(&job.request, &parallel, &job.tuning, error);
    if (ok && !pm_is_quiet(arguments)) {
        pm_print("%s", pm_tuning_goal_text(arguments->arena, &job.tuning));
    }
    ok = ok && pm_tune_search(&job.request, &parallel, &job.tuning, error) && deliver(&job, error);
    pm_tuning_free(&job.tuning);
    pm_output_end(&job.output);
    for (size_t i = 0; i < job.logs.count; i++) {
        pm_log_close(&job.logs.items[i]);
    }
    for (size_t i = 0; i < arguments->operands.count; i++) {
        pm_document_free(&job.documents[i]);
    }
    return ok;
}

static const pm_option options[] = {
    {PM_OUTPUT_OPTION("out/NAME-tune")},
    {.name = "key",
     .value = "KEY[=LOW:HIGH]",
     .repeats = true,
     .help = "a number or a list to search (default: the estimator's process_noise and "
             "measurement_noise; without one, the speed loop's gains)"},
    {.name = "estimator", .value = "NAME", .help = "estimator to tune (default: the one in use)"},
    {.name = "cost",
     .value = "SIGNAL[:METRIC]",
     .repeats = true,
     .help = "a metric (default: rms) or an order to make small (default: the estimator's errors)"},
    {.name = "hold",
     .value = "SIGNAL[:METRIC]",
     .repeats = true,
     .help = "a metric or an order that may not get worse by more than the slack"},
    {.name = "slack",
     .value = "SHARE",
     .help = "fraction by which any term may get worse (default: 10%)"},
    {.name = "tolerance",
     .value = "KEY=SHARE",
     .repeats = true,
     .help = "also tune with this key lower and higher, unknown to the firmware, such as "
             "motor.resistance=20%"},
    {.name = "case",
     .value = "KEY=VALUE[;...]",
     .repeats = true,
     .help = "also tune with these settings"},
    {.name = "verify",
     .value = "KEY=VALUE",
     .repeats = true,
     .help = "the operating point to try the result on (default: 70% of the speeds and torques)"},
    {.name = "trials",
     .value = "N",
     .help = "approximate number of trials (default: to suit the runs' length)"},
    {.name = "starts", .value = "N", .help = "Nelder-Mead starting points (default: 2 to 8)"},
    {.name = "seed", .value = "N", .help = "random seed of the search (default: 1)"},
    {.name = "log", .value = "FILE", .repeats = true, .help = "tune on a replay of this log"},
    {.name = "verify-log",
     .value = "FILE",
     .help = "the log to try the result on (default: the last third of each)"},
    {.include = pm_log_options},
    {.include = pm_jobs_options},
    {.include = pm_scenario_options},
    {.include = pm_quiet_options},
    {0}};

static const pm_example examples[] = {
    {"pmsim tune drive.json", "the estimator's Q and R, for the least errors"},
    {"pmsim tune drive.json --cost ekf.angle_elec_error --tolerance motor.resistance=30%",
     "for the angle, with a cold and a hot winding"},
    {"pmsim tune slow.json fast.json --key control.controller.speed_kp --cost speed_mech_error",
     "one gain for two scenarios"},
    {"pmsim tune motor.json --log log.csv --min-speed '400 rpm'", "on a measured log"},
    {0}};

const pm_cli_command pm_tune_command = {
    .name = "tune",
    .rank = 90,
    .summary = "optimise Kalman covariances (Q, R) and controller gains",
    .operands = "SCENARIO...",
    .min_operands = 1,
    .max_operands = PM_ANY_NUMBER,
    .description =
        "Searches keys on a log scale for the least cost over the analysis window, with the "
        "expect entries as constraints. It writes NAME-tuned.json, which extends the scenario, and "
        "reports before and after, also on a seed and an operating point that it did not tune on.\n"
        "The result is the same for any --jobs. The exit status is 1 if no trial met the "
        "constraints.",
    .examples = examples,
    .options = options,
    .run = tune,
};
