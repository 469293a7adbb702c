#include "replay/readings.h"

#include "firmware/math/trigonometry.h"
#include "io/constants.h"
#include "sim/drive_signals.h"

double pm_replay_voltage_lag(const pm_log *log, const pm_replay_options *options) {
    return pm_given(options->voltage_lag) ? options->voltage_lag : log->columns.has_sensed_voltage;
}

pm_log_reader pm_log_reader_start(const pm_log *log, const pm_scenario *scenario,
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

void pm_read_log_row(pm_log_reader *reader, const pm_log_row *row, bool is_first,
                     pm_measurement *measurement, double *values) {
    read_encoder(reader, row, is_first, values);
    const pm_alpha_beta before = voltage_after(reader, row - 1), after = voltage_after(reader, row);
    *measurement = (pm_measurement){.current = {row->current[0], row->current[1]},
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

/* A voltage acts for a period, so it is turned by the angle in the middle of that. */
void pm_derive_log_signals(const pm_log_reader *reader, double *values) {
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
