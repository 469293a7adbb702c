#include <string.h>

#include "cli/common_options.h"
#include "cli/loading.h"
#include "cli/log_options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/terminal.h"
#include "tools/fit/output.h"

typedef struct {
    pm_document document;
    PM_LIST_OF(pm_log) logs;
    pm_fit_request request;
    pm_identification fit;
    pm_output output;
} fit_job;

/* The solver's steps are not known beforehand, so there is no share to show. */
static bool keep_going(void *context, double share) {
    (void)share;
    return pm_progress_update(context, 0);
}

static bool load(const pm_arguments *arguments, fit_job *job, pm_error *error) {
    const pm_texts operands = arguments->operands,
                   validation = pm_option_texts(arguments, "validate");
    pm_fit_request *const request = &job->request;
    job->logs.items = PM_NEW(arguments->arena, pm_log, operands.count + validation.count);
    *request = (pm_fit_request){.document = &job->document,
                                .settings = pm_option_texts(arguments, "set"),
                                .catalogue = pm_load_catalogue(arguments, error),
                                .logs = job->logs.items,
                                .fit_count = operands.count - 1,
                                .validation_count = validation.count,
                                .held = pm_option_texts(arguments, "hold"),
                                .freed = pm_option_texts(arguments, "free")};
    bool ok = request->catalogue && pm_wanted_jobs(arguments, &request->parallel.threads, error) &&
              pm_document_load(&job->document, operands.items[0], error);
    for (size_t i = 1; ok && i < operands.count + validation.count; i++) {
        const char *const path =
            i < operands.count ? operands.items[i] : validation.items[i - operands.count];
        pm_log *const log = &job->logs.items[job->logs.count++];
        ok = pm_load_fit_log(arguments, path, log, &request->options, error);
        if (ok && !pm_is_quiet(arguments)) {
            pm_print("Read %s: %lld rows over %g s\n  %s\n\n", log->name, log->rows, log->duration,
                     log->columns.description);
        }
    }
    return ok;
}

/* fitted.json may not replace a file that it is about to extend, nor prediction.csv a log. */
static bool check_folder(const pm_arguments *arguments, const fit_job *job, const char *folder,
                         pm_error *error) {
    pm_arena *const arena = arguments->arena;
    const pm_texts *const files = &job->document.files;
    for (size_t i = 1; i < files->count + job->logs.count; i++) {
        const bool is_log = i >= files->count;
        const char *const input = is_log ? job->logs.items[i - files->count].name : files->items[i];
        const char *const written =
            pm_format(arena, "%s/%s", folder, is_log ? "prediction.csv" : "fitted.json");
        if (strcmp(pm_absolute_path(arena, input), pm_absolute_path(arena, written)) == 0) {
            return PM_REFUSE(error, "%s is one of the inputs; choose another folder with -o",
                             written);
        }
    }
    return true;
}

static bool deliver(const pm_arguments *arguments, fit_job *job, pm_error *error) {
    pm_identification *const fit = &job->fit;
    job->output.is_durable = true;
    if (!pm_write_fitted_scenario(&job->output, &job->request, fit, arguments->operands.items[0],
                                  error) ||
        !pm_write_fit_results(&job->output, fit, error) ||
        !pm_draw_fit(&job->output, fit, pm_wants_plots(arguments), pm_wanted_format(arguments),
                     error) ||
        !pm_finish_output(arguments, &job->output, pm_fit_text(arguments->arena, fit), error)) {
        return false;
    }
    for (size_t i = 0; i < fit->warnings.count; i++) {
        pm_warn("warning: %s", fit->warnings.items[i]);
    }
    return true;
}

static bool fit_plant(const pm_arguments *arguments, pm_error *error) {
    const char *const folder = pm_output_folder(arguments, arguments->operands.items[0], "-fit");
    fit_job job = {0};
    pm_progress progress = pm_progress_start(arguments, "fitting");
    bool ok = load(arguments, &job, error) && check_folder(arguments, &job, folder, error) &&
              pm_output_begin(&job.output, folder, error);
    job.request.parallel.on_progress = keep_going;
    job.request.parallel.context = &progress;
    ok = ok && pm_fit_logs(&job.request, &job.fit, error) && deliver(arguments, &job, error);
    pm_output_end(&job.output);
    pm_fit_free(&job.fit);
    for (size_t i = 0; i < job.logs.count; i++) {
        pm_log_close(&job.logs.items[i]);
    }
    pm_document_free(&job.document);
    return ok;
}

static const pm_option options[] = {
    {PM_OUTPUT_OPTION("out/NAME-fit")},
    {.name = "validate",
     .value = "FILE",
     .repeats = true,
     .help = "a log to judge the result on, which the fit does not use"},
    {.name = "hold",
     .value = "KEY",
     .repeats = true,
     .help = "keep this key, or all keys of this section, as the scenario has it"},
    {.name = "free",
     .value = "KEY",
     .repeats = true,
     .help = "fit this key however uncertain it is; also load.quadratic, or a further order such "
             "as motor.flux_harmonics.17"},
    {.include = pm_log_options},
    {.include = pm_jobs_options},
    {.include = pm_scenario_options},
    {.include = pm_plot_options},
    {.include = pm_quiet_options},
    {0}};

static const pm_example examples[] = {
    {"pmsim fit drive.json log.csv --validate other.csv", "fit on one log, and judge on another"},
    {"pmsim fit drive.json standstill.csv run-up.csv", "fit on two logs together"},
    {"pmsim fit motor.json ride.csv", "fit on a slow log of dq values"},
    {"pmsim fit drive.json log.csv --hold motor.resistance --hold mechanics",
     "keep what is already known"},
    {0}};

const pm_cli_command pm_fit_command = {
    .name = "fit",
    .rank = 55,
    .summary = "identify motor, inverter and sensor parameters from measured logs",
    .operands = "SCENARIO LOG...",
    .min_operands = 2,
    .max_operands = PM_ANY_NUMBER,
    .description =
        "Runs the plant on a log's voltages and rotor angle, and changes its parameters until the "
        "currents agree best. It writes fitted.json, which extends the scenario, and gives each "
        "value a standard uncertainty. What the logs do not determine stays as it was. The "
        "scenario needs only a motor, with the right pole pairs and rough values.\n"
        "It finds motor.resistance, inductance_d, inductance_q, flux_linkage and flux_harmonics; "
        "inverter.dead_time; sensors.current.offset and gain; sensors.encoder.offset, delay and "
        "harmonics; mechanics.inertia, viscous_friction and coulomb_friction; and the timing of "
        "the "
        "logged voltage, log.voltage_delay and voltage_instant.\n"
        "A LOG is read as by replay, and must have the rotor's angle. Without --voltage-lag, the "
        "lags -1, 0 and 1 are tried.\n"
        "A LOG may also be a slow one with i_d, i_q, u_d, u_q and a speed, such as VESC Tool "
        "saves. That gives the resistance, the inductances, the flux and the dead time.",
    .examples = examples,
    .options = options,
    .run = fit_plant,
};
