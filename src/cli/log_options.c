#include "cli/log_options.h"

#include <limits.h>

#include "cli/progress.h"

const pm_option pm_log_options[] = {
    {.name = "column",
     .value = "QUANTITY=COLUMN",
     .repeats = true,
     .help = "where the log has a quantity, by name or by number from 1: time; i_alpha, i_beta or "
             "i_a, i_b, i_c; u_alpha, u_beta or u_a, u_b, u_c or duty_a, duty_b, duty_c, "
             "dc_voltage; angle_elec or angle_mech; speed_mech or speed_elec; for a fit, also i_d, "
             "i_q, u_d, u_q"},
    {.name = "scale",
     .value = "QUANTITY=VALUE",
     .repeats = true,
     .help = "what 1 in that column stands for, such as 'i_a=-10 mA' or 'speed_mech=1 rpm'"},
    {.name = "power-invariant",
     .help = "the log's vectors come from the power-invariant Clarke transform, and so are "
             "sqrt(3/2) times the phase amplitude"},
    {.name = "period", .value = "TIME", .help = "sampling period, in place of a time column"},
    {.name = "voltage-lag",
     .value = "ROWS",
     .help = "0 if a row's voltage acts until the next row (the default), 1 if it acted before "
             "its row, -1 if it is a command that acts from the next row; fractions are allowed"},
    {.name = "encoder-offset",
     .value = "ANGLE",
     .help = "electrical angle to add to the encoder's, to give the d-axis angle"},
    {.name = "encoder-counts", .value = "N", .help = "angle_mech is in counts, N to the turn"},
    {.name = "reverse-encoder", .help = "the encoder counts against the phase sequence"},
    {.name = "no-encoder", .help = "read no angle and no speed from the log"},
    {.name = "min-speed",
     .value = "SPEED",
     .help = "take metrics only from rows at this mechanical speed or above, in either direction"},
    {.name = "min-speed-elec", .value = "SPEED", .help = "as --min-speed, but an electrical speed"},
    {0}};

static bool read_speed(const pm_arguments *arguments, const char *name, double *speed,
                       pm_error *error) {
    return pm_option_quantity(arguments, name, "rad/s", speed, error) &&
           (*speed >= 0 || PM_REFUSE(error, "--%s: is a size, so it cannot be negative", name));
}

static bool load_log(const pm_arguments *arguments, const char *path, bool takes_dq, pm_log *log,
                     pm_replay_options *options, pm_error *error) {
    *log = (pm_log){0};
    *options = (pm_replay_options){
        .voltage_lag = NAN, .reverses_encoder = pm_option_given(arguments, "reverse-encoder")};
    pm_log_format format = {.columns = pm_option_texts(arguments, "column"),
                            .scales = pm_option_texts(arguments, "scale"),
                            .takes_dq = takes_dq,
                            .ignores_encoder = pm_option_given(arguments, "no-encoder"),
                            .is_power_invariant = pm_option_given(arguments, "power-invariant")};
    pm_progress progress = pm_progress_start(arguments, "reading");
    return pm_option_quantity(arguments, "period", "s", &format.period, error) &&
           (format.period > 0 || !pm_option_given(arguments, "period") ||
            PM_REFUSE(error, "--period: must be above 0")) &&
           pm_option_quantity(arguments, "voltage-lag", "", &options->voltage_lag, error) &&
           pm_option_quantity(arguments, "encoder-offset", "rad", &options->encoder_offset,
                              error) &&
           pm_option_whole(arguments, "encoder-counts", 1, INT_MAX, &format.encoder_counts,
                           error) &&
           read_speed(arguments, "min-speed", &options->min_speed_mech, error) &&
           read_speed(arguments, "min-speed-elec", &options->min_speed_elec, error) &&
           pm_log_open(log, path, &format, pm_progress_update, &progress, error);
}

bool pm_load_log(const pm_arguments *arguments, const char *path, pm_log *log,
                 pm_replay_options *options, pm_error *error) {
    return load_log(arguments, path, false, log, options, error);
}

bool pm_load_fit_log(const pm_arguments *arguments, const char *path, pm_log *log,
                     pm_replay_options *options, pm_error *error) {
    return load_log(arguments, path, true, log, options, error);
}
