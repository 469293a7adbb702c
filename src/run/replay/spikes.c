/* Each channel is a complex number that turns: a space vector, the phasor of an angle, or a speed.
 * A row's innovation is its distance from the row before, turned on by the usual rotation of a row.
 * A spike has a large innovation at both ends, and the rows on its two sides agree. A real step has
 * only one such end. A real pulse has both, but it also shows in a second channel: a voltage pulse
 * moves the current, and a current pulse needs a voltage. */
#include "run/replay/spikes.h"

#include <complex.h>
#include <gsl/gsl_statistics_double.h>

#include "base/constants.h"

enum { CURRENT, VOLTAGE = PM_SPIKE_VOLTAGE, ENCODER };
enum { NEIGHBOURS = 24, CAUSAL_REACH = 3, PEAK_BLOCK = 32, FEWEST_RESOLVED_STEPS = 8 };
enum { FEWEST_RECURRING_JUMPS = 3 };

/* Times the upper quartile of the innovations nearby. With Gaussian noise, the first is 13 standard
 * deviations or more. */
static const double spike_gate = 8, response_gate = 2.5;

/* Smaller spikes do little harm: a share of the channel's peak, and an electrical and a mechanical
 * angle in rad. */
static const double least_share = 0.1, least_angle_elec = 0.1, least_angle_mech = 0.02;

/* A position sensor may chatter by one step, which for Hall switches is 60 degrees and their error.
 */
static const double chatter_steps = 2.5, largest_chatter = 1.3;

/* Times the peak. At an end of the log, a smaller value may be the first or last row of a step. */
static const double least_size_at_end = 3;

/* Times the peak. Only the response of another channel can show that a larger pulse is real. */
static const double largest_unanswered = 30;

/* Shares of a spike's height: by this much its two sides may differ if they are near each other,
 * and if there is a large real step between them. */
static const double largest_mismatch = 0.25, largest_step = 0.01;

/* Dead-time compensation chatters at a low speed, in rad a row, while a phase carries under this
 * share of the peak current. Its jumps are at most so many times the peak voltage. */
static const double chatter_rotation = 0.02, chatter_current = 0.05, largest_compensation = 3;

/* The witness is the channel in which a real pulse also shows. The ratio is the most by which such
 * a pulse can exceed that response, both relative to their peaks; for a voltage, it is the
 * windings' time constant in rows. A drive that has read a wrong angle answers with its voltage. */
static const struct {
    const char *name;
    int witness;
    double largest_ratio;
} channels[PM_SPIKE_CHANNELS] = {
    [CURRENT] = {"current", VOLTAGE, 30},
    [VOLTAGE] = {"voltage", CURRENT, 300},
    [ENCODER + PM_LOG_ANGLE] = {"angle", VOLTAGE, 10},
    [ENCODER + PM_LOG_SPEED] = {"speed", ENCODER + PM_LOG_ANGLE, 1000},
    [ENCODER + PM_LOG_FED_ANGLE] = {"angle", VOLTAGE, 10},
    [ENCODER + PM_LOG_FED_SPEED] = {"speed", ENCODER + PM_LOG_FED_ANGLE, 1000}};

static bool is_angle(int channel) {
    return channel == ENCODER + PM_LOG_ANGLE || channel == ENCODER + PM_LOG_FED_ANGLE;
}

static bool is_logged(const pm_spike_filter *filter, int channel) {
    return channel < ENCODER || filter->columns->encoder[channel - ENCODER].count;
}

static double complex value_of(const pm_log_row *row, int channel) {
    if (channel >= ENCODER) {
        const double value = row->encoder[channel - ENCODER];
        return is_angle(channel) ? cexp(I * value) : value;
    }
    const float *const vector = channel == CURRENT ? row->current : row->voltage;
    return vector[0] + I * (double)vector[1];
}

static void set_value(pm_log_row *row, int channel, double complex value) {
    if (channel >= ENCODER) {
        row->encoder[channel - ENCODER] = is_angle(channel) ? carg(value) : creal(value);
        return;
    }
    float *const vector = channel == CURRENT ? row->current : row->voltage;
    vector[0] = (float)creal(value);
    vector[1] = (float)cimag(value);
}

/* Faster than cabs. A missing value is infinitely far from any other. */
static double length(double complex z) {
    const double square = creal(z) * creal(z) + cimag(z) * cimag(z);
    return isnan(square) ? INFINITY : sqrt(square);
}

static void measure_peak(pm_channel_scale *scale, const pm_row_chunk *chunk, int channel) {
    for (int first = chunk->first; first < chunk->end; first += PEAK_BLOCK) {
        double sizes[PEAK_BLOCK];
        size_t count = 0;
        for (int i = first; i < first + PEAK_BLOCK && i < chunk->end; i++) {
            sizes[count] = length(value_of(&chunk->rows[i], channel));
            count += sizes[count] > scale->peak && isfinite(sizes[count]);
        }
        if (count > PEAK_BLOCK / 2) {
            scale->peak = gsl_stats_select(sizes, 1, count, count - 1 - PEAK_BLOCK / 2);
        }
    }
}

static void measure_resolution(pm_channel_scale *scale, const pm_row_chunk *chunk, int part) {
    for (int i = chunk->first > 2 ? chunk->first : 2; i < chunk->end; i++) {
        const double before = chunk->rows[i - 1].encoder[part];
        const double step = fabs(chunk->rows[i].encoder[part] - before);
        if (before == chunk->rows[i - 2].encoder[part] && step > 0) {
            scale->resolution = scale->such_steps++ ? fmin(scale->resolution, step) : step;
        }
    }
}

void pm_measure_channels(pm_spike_filter *filter, const pm_row_chunk *chunk) {
    for (int channel = 0; channel < PM_SPIKE_CHANNELS; channel++) {
        if (is_angle(channel)) {
            filter->scales[channel].peak = 1;
        } else if (is_logged(filter, channel)) {
            measure_peak(&filter->scales[channel], chunk, channel);
        }
        if (channel >= ENCODER && is_logged(filter, channel)) {
            measure_resolution(&filter->scales[channel], chunk, channel - ENCODER);
        }
    }
}

static double least_spike(const pm_spike_filter *filter, int channel) {
    const pm_channel_scale *const scale = &filter->scales[channel];
    const double chatter = chatter_steps * scale->resolution;
    if (is_angle(channel)) {
        const bool is_mechanical = filter->columns->encoder[channel - ENCODER].is_mechanical;
        return fmax(is_mechanical ? least_angle_mech : least_angle_elec,
                    fmin(chatter, largest_chatter));
    }
    return fmax(least_share * scale->peak,
                scale->such_steps >= FEWEST_RESOLVED_STEPS ? chatter : 0);
}

/* One channel in the rows around a suspect one. */
typedef struct {
    const pm_row_chunk *chunk;
    int channel;
    double rotation;  /* rad a row */
    double roughness; /* the upper quartile of the innovations */
} neighbourhood;

static double complex at(const neighbourhood *near, int row) {
    return value_of(&near->chunk->rows[row], near->channel);
}

/* What the row `from` predicts for the row `to`. */
static double complex carried(const neighbourhood *near, int from, int to) {
    return at(near, from) * cexp(I * near->rotation * (to - from));
}

static double innovation(const neighbourhood *near, int from, int to) {
    return length(at(near, to) - carried(near, from, to));
}

static neighbourhood neighbourhood_of(const pm_row_chunk *chunk, int channel, int row) {
    const int from = row > NEIGHBOURS ? row - NEIGHBOURS : 0;
    const int to = row + NEIGHBOURS < chunk->count ? row + NEIGHBOURS : chunk->count - 1;
    const size_t count = (size_t)(to - from);
    neighbourhood near = {.chunk = chunk, .channel = channel};
    double complex values[2 * NEIGHBOURS + 1] = {at(&near, from)};
    double cosines[2 * NEIGHBOURS], sines[2 * NEIGHBOURS], innovations[2 * NEIGHBOURS];
    size_t turns = 0;
    for (size_t i = 0; i < count; i++) {
        values[i + 1] = at(&near, from + (int)i + 1);
        const double complex turn = values[i + 1] * conj(values[i]);
        const double size = length(turn);
        if (size > 0 && isfinite(size)) {
            cosines[turns] = creal(turn) / size;
            sines[turns++] = cimag(turn) / size;
        }
    }
    if (turns && (channel < ENCODER || is_angle(channel))) {
        near.rotation =
            atan2(gsl_stats_median(sines, 1, turns), gsl_stats_median(cosines, 1, turns));
    }
    const double complex turn = cexp(I * near.rotation);
    size_t known = 0;
    for (size_t i = 0; i < count; i++) {
        innovations[known] = length(values[i + 1] - turn * values[i]);
        known += isfinite(innovations[known]) != 0;
    }
    near.roughness = known ? gsl_stats_select(innovations, 1, known, 3 * known / 4) : 0;
    return near;
}

/* Rows from `first` to before `end`. */
typedef struct {
    int first, end;
} run;

/* Linear in a frame that turns with the channel. */
static double complex interpolated(const neighbourhood *near, run rows, int row) {
    const int before = rows.first - 1;
    if (before < 0 || rows.end == near->chunk->count) {
        return carried(near, before < 0 ? rows.end : before, row);
    }
    const double share = (double)(row - before) / (rows.end - before);
    return (1 - share) * carried(near, before, row) + share * carried(near, rows.end, row);
}

/* The least distance of the run's rows from their interpolation; 0 if they have no spike's shape.
 */
static double spike_height(const pm_spike_filter *filter, const neighbourhood *near, run rows) {
    const int count = near->chunk->count;
    const bool has_before = rows.first > 0, has_after = rows.end < count;
    if (!has_before && rows.end + 1 >= count) {
        return 0;
    }
    const double gate = fmax(spike_gate * near->roughness, least_spike(filter, near->channel));
    const double least_size = (has_before && has_after) || is_angle(near->channel)
                                  ? 0
                                  : least_size_at_end * filter->scales[near->channel].peak;
    double height = INFINITY;
    for (int row = rows.first; row < rows.end && height > gate; row++) {
        const double distance = length(at(near, row) - interpolated(near, rows, row));
        height = length(at(near, row)) < least_size ? 0 : fmin(height, distance);
    }
    const double mismatch = !has_after    ? 0
                            : !has_before ? innovation(near, rows.end, rows.end + 1)
                                          : innovation(near, rows.first - 1, rows.end);
    const bool ends_at_once = !has_after || innovation(near, rows.end - 1, rows.end) > height / 2;
    const bool are_near = mismatch <= fmax(gate, 2 * filter->scales[near->channel].peak);
    const bool sides_agree = mismatch < (are_near ? largest_mismatch : largest_step) * height;
    return height > gate && ends_at_once && sides_agree ? height : 0;
}

/* The change of slope in the three rows that end with this one. */
static double kink(const neighbourhood *near, int row) {
    return length(at(near, row) - 2 * carried(near, row - 1, row) + carried(near, row - 2, row));
}

/* The largest kink about the run, if it stands out from those further off; else 0. A spike in the
 * very same rows is no response, but a sign that those rows are garbled throughout. */
static double response_in(const pm_spike_filter *filter, const neighbourhood *witness, run rows) {
    const bool has_spike = spike_height(filter, witness, rows) > 0;
    double kinks[2 * NEIGHBOURS], largest = 0;
    size_t count = 0;
    for (int row = rows.first > NEIGHBOURS + 2 ? rows.first - NEIGHBOURS : 2;
         row < rows.first + NEIGHBOURS && row < witness->chunk->count; row++) {
        const double size = kink(witness, row);
        if (isinf(size) || (has_spike && row >= rows.first && row <= rows.end + 1)) {
            continue;
        }
        if (row >= rows.first - CAUSAL_REACH && row <= rows.end + CAUSAL_REACH) {
            largest = fmax(largest, size);
        } else {
            kinks[count++] = size;
        }
    }
    const double usual = count ? gsl_stats_select(kinks, 1, count, 3 * count / 4) : 0;
    return largest > response_gate * usual ? largest : 0;
}

/* A flying start shorts the motor for a row or two between times with the gates off. Then the
 * current or the logged voltage is exactly 0 on both sides. */
static bool lies_in_pause(const neighbourhood *witness, run rows) {
    return rows.first > 0 && rows.end < witness->chunk->count && at(witness, rows.first - 1) == 0 &&
           at(witness, rows.end) == 0;
}

/* Loggers write 0 V while the gates are off, and the current then vanishes. */
static bool is_pause(const pm_spike_filter *filter, const neighbourhood *voltage,
                     const neighbourhood *current, run rows) {
    const int last = rows.end - 1;
    return last > rows.first && at(voltage, rows.first) == 0 && at(voltage, last) == 0 &&
           at(current, last) != 0 &&
           length(at(current, last)) < least_share * filter->scales[CURRENT].peak;
}

static bool is_compensation(const pm_spike_filter *filter, const neighbourhood *voltage,
                            const neighbourhood *current, run rows) {
    const double complex jump = at(voltage, rows.first) - interpolated(voltage, rows, rows.first);
    const double along = creal(at(current, rows.first) * conj(jump)) / length(jump);
    return fabs(voltage->rotation) < chatter_rotation &&
           length(jump) < largest_compensation * filter->scales[VOLTAGE].peak &&
           fabs(along) < chatter_current * filter->scales[CURRENT].peak + current->roughness;
}

/* A controller that picks one switching state for each period makes pulses all the time. */
static bool recurs(const neighbourhood *near, run rows, double height) {
    int jumps = 0;
    for (int row = rows.first > NEIGHBOURS ? rows.first - NEIGHBOURS : 1;
         row < rows.end + NEIGHBOURS && row < near->chunk->count; row++) {
        const double jump = row < rows.first || row > rows.end ? innovation(near, row - 1, row) : 0;
        jumps += jump > height / 2 && isfinite(jump);
    }
    return jumps >= FEWEST_RECURRING_JUMPS;
}

static bool is_real_pulse(const pm_spike_filter *filter, const neighbourhood *near, run rows,
                          double height) {
    const int own = near->channel, other = channels[own].witness;
    if (!is_logged(filter, other) || isinf(height)) {
        return false;
    }
    const neighbourhood witness = neighbourhood_of(near->chunk, other, rows.first);
    const double size = filter->scales[own].peak > 0 ? height / filter->scales[own].peak : 1;
    if (channels[own].largest_ratio * response_in(filter, &witness, rows) >
        size * filter->scales[other].peak) {
        return true;
    }
    const pm_row_chunk *const chunk = near->chunk;
    const double span = chunk->rows[chunk->end - 1].time - chunk->rows[chunk->first].time;
    const bool is_slow = span > PM_SLOW_LOG_PERIOD * (chunk->end - 1 - chunk->first);
    return own < ENCODER && size < largest_unanswered &&
           (is_slow || lies_in_pause(&witness, rows) || recurs(near, rows, height) ||
            (own == VOLTAGE && (is_pause(filter, near, &witness, rows) ||
                                is_compensation(filter, near, &witness, rows))));
}

/* The garbled rows that begin at `first`, of which there may be none. */
static run garbled_run(const pm_spike_filter *filter, const neighbourhood *near, int first) {
    const int count = near->chunk->count;
    for (run rows = {first, first + PM_LONGEST_GARBLED_RUN}; rows.end > first; rows.end--) {
        const double height = rows.end <= count ? spike_height(filter, near, rows) : 0;
        if (height > 0 && !is_real_pulse(filter, near, rows, height)) {
            return rows;
        }
    }
    run missing = {first, first};
    while (missing.end < count && isinf(length(at(near, missing.end)))) {
        missing.end++;
    }
    return missing;
}

/* A quick test that nearly all sound rows pass: they go on as the two rows before them did. */
static bool is_expected(const pm_log_row *row, int channel, double least) {
    if (is_angle(channel)) {
        const int part = channel - ENCODER;
        const double bend = row->encoder[part] - 2 * row[-1].encoder[part] + row[-2].encoder[part];
        return fabs(bend) <= least / 2 || fabs(remainder(bend, PM_TURN)) <= least / 2;
    }
    const double complex now = value_of(row, channel), before = value_of(row - 1, channel);
    if (length(now - before) <= least / 2) {
        return true;
    }
    const double complex earlier = value_of(row - 2, channel);
    return length(now * earlier - before * before) < least / 2 * length(earlier);
}

bool pm_mend_spikes(pm_spike_filter *filter, const pm_row_chunk *chunk) {
    bool is_changed = false;
    for (int channel = 0; channel < PM_SPIKE_CHANNELS; channel++) {
        const double least = least_spike(filter, channel);
        for (int row = chunk->first; row < chunk->end && is_logged(filter, channel); row++) {
            if (row >= 2 && is_expected(&chunk->rows[row], channel, least)) {
                continue;
            }
            const neighbourhood near = neighbourhood_of(chunk, channel, row);
            const run rows = garbled_run(filter, &near, row);
            for (int i = rows.first; i < rows.end; i++) {
                set_value(&chunk->rows[i], channel, interpolated(&near, rows, i));
                pm_garbled_add(filter->arena, filter->found, chunk->rows[i].line,
                               channels[channel].name);
                is_changed = true;
            }
        }
    }
    return is_changed;
}
