#include "run/bode/figures.h"

#include "base/constants.h"
#include "run/bode/crossings.h"

const pm_bode_figure_info pm_bode_figures[PM_BODE_FIGURES] = {
    {"crossover", "Hz"},       {"phase_margin", "deg"},   {"gain_margin", "dB"},
    {"phase_crossover", "Hz"}, {"first_crossover", "Hz"}, {"peak_sensitivity", "dB"},
    {"bandwidth", "Hz"},       {"peak_gain", "dB"},       {"antiresonance", "Hz"},
    {"resonance", "Hz"}};

/* No figure is interpolated between points whose frequencies have a higher ratio than this. */
static const double widest_gap = 2.5;

static double decibels(double gain) {
    return 20 * log10(gain);
}

const pm_bode_point *pm_bode_point_near(const pm_bode *bode, double frequency) {
    const pm_bode_point *nearest = NULL;
    double least = INFINITY;
    for (size_t i = 0; i < bode->count; i++) {
        const double distance = fabs(log(bode->points[i].frequency / frequency));
        if (pm_is_trusted(&bode->points[i]) && distance < least) {
            least = distance;
            nearest = &bode->points[i];
        }
    }
    return nearest;
}

/* The trusted points. */
typedef struct {
    const pm_bode_point *items[PM_MAX_BODE_POINTS];
    size_t count;
} selection;

/* Of several crossings, the one with the least margin counts. One that lies in a wide gap between
 * trusted points might be the worst, so it leaves the figure unknown. */
static void find_margins(const selection *points, double nyquist, pm_bode *bode) {
    double *const figures = bode->figures;
    bool hides_crossover = false, hides_phase_crossover = false;
    for (size_t i = 0; i + 1 < points->count; i++) {
        const pm_bode_point *const a = points->items[i], *const b = points->items[i + 1];
        const bool is_gap = b->frequency > widest_gap * a->frequency;
        const double at_gain = pm_gain_crossing(a->open, b->open, 1);
        const double at_phase = pm_phase_crossing(a->open, b->open);
        const double phase =
            fabs(carg(-pm_response_between(a->open, b->open, at_gain))) * 180 / PM_PI;
        const double gain = -decibels(cabs(pm_response_between(a->open, b->open, at_phase)));
        if (pm_given(at_gain) && !(phase >= figures[PM_PHASE_MARGIN])) {
            figures[PM_PHASE_MARGIN] = phase;
            figures[PM_CROSSOVER] = pm_frequency_between(a, b, at_gain);
        }
        if (!is_gap && !pm_given(figures[PM_FIRST_CROSSOVER])) {
            figures[PM_FIRST_CROSSOVER] = pm_frequency_between(a, b, at_gain);
        }
        if (gain > 0 && !(gain >= figures[PM_GAIN_MARGIN])) {
            figures[PM_GAIN_MARGIN] = gain;
            figures[PM_PHASE_CROSSOVER] = pm_frequency_between(a, b, at_phase);
        }
        hides_crossover |= is_gap && pm_given(at_gain);
        hides_phase_crossover |= is_gap && gain > 0 && gain == figures[PM_GAIN_MARGIN];
    }
    const pm_bode_point *const top = points->items[points->count - 1];
    const double top_gain = -decibels(cabs(top->open));
    /* A sampled loop's gain is real at half the sampling rate. */
    if (top->frequency > 0.9 * nyquist && fabs(carg(-top->open)) < 0.3 && top_gain > 0 &&
        !(top_gain >= figures[PM_GAIN_MARGIN])) {
        figures[PM_GAIN_MARGIN] = top_gain;
        figures[PM_PHASE_CROSSOVER] = nyquist;
    }
    if (!pm_given(figures[PM_GAIN_MARGIN]) && top_gain > 0 && bode->request.to == 0 &&
        pm_given(figures[PM_CROSSOVER])) {
        bode->least_gain_margin = top_gain;
    }
    if (hides_crossover || top_gain <= 0) {
        figures[PM_CROSSOVER] = figures[PM_PHASE_MARGIN] = NAN;
    }
    if (hides_phase_crossover) {
        figures[PM_GAIN_MARGIN] = figures[PM_PHASE_CROSSOVER] = NAN;
    }
}

/* Through a resonance the phase of the mechanics falls by up to half a turn, and the loop gain has
 * a peak. If that lies between two points and may pass -180 deg, its height is unknown. */
static double unresolved_resonance(const selection *points) {
    for (size_t i = 0; i + 1 < points->count; i++) {
        const pm_bode_point *const a = points->items[i], *const b = points->items[i + 1];
        const double fall = carg(a->mechanics) - carg(b->mechanics);
        const double rest = carg((b->open / b->mechanics) / (a->open / a->mechanics));
        const double from = carg(-a->open);
        if (fall > PM_PI / 2 && cimag(a->mechanics) > 0 && from > 0 && from - fall + rest < 0) {
            return pm_frequency_between(a, b, 0.5);
        }
    }
    return NAN;
}

/* A linear, time-invariant loop changes little between close points, but for its mechanics. */
static double jump_near_gain_margin(const selection *points, double gain_margin) {
    const double close_step = 1.01, largest_change = 0.35, relevant_range = 12 /* dB */;
    for (size_t i = 0; i + 1 < points->count; i++) {
        const pm_bode_point *const a = points->items[i], *const b = points->items[i + 1];
        const double complex rise = b->open / a->open;
        const double change =
            fmin(cabs(clog(rise)), cabs(clog(rise * a->mechanics / b->mechanics)));
        if (b->frequency < close_step * a->frequency &&
            change - 2 * (a->uncertainty + b->uncertainty) > largest_change &&
            decibels(fmax(cabs(a->open), cabs(b->open))) > -gain_margin - relevant_range) {
            return a->frequency;
        }
    }
    return NAN;
}

static void find_peaks(const selection *points, pm_bode *bode) {
    enum { PARTS = 16 };
    double *const figures = bode->figures;
    double sensitivity = NAN;
    bool has_fallen = false;
    for (size_t i = 0; i + 1 < points->count; i++) {
        const pm_bode_point *const a = points->items[i], *const b = points->items[i + 1];
        for (int part = 0; part <= PARTS; part++) {
            const double complex open = pm_response_between(a->open, b->open, (double)part / PARTS);
            sensitivity = fmax(sensitivity, 1 / cabs(1 + open));
        }
        figures[PM_PEAK_GAIN] =
            fmax(figures[PM_PEAK_GAIN], decibels(fmax(cabs(a->closed), cabs(b->closed))));
        const double share = pm_gain_crossing(a->closed, b->closed, PM_HALF_POWER);
        if (!has_fallen && pm_given(share) && cabs(a->closed) > PM_HALF_POWER) {
            has_fallen = true;
            figures[PM_BANDWIDTH] =
                b->frequency > widest_gap * a->frequency ? NAN : pm_frequency_between(a, b, share);
        }
    }
    figures[PM_PEAK_SENSITIVITY] = pm_given(figures[PM_CROSSOVER]) ? decibels(sensitivity) : NAN;
}

/* Near a lightly damped zero the squared gain is a parabola, and near a pole its inverse is. */
static double vertex_at(const selection *points, size_t middle, double power) {
    double x[3], y[3];
    for (size_t i = 0; i < 3; i++) {
        x[i] = log(points->items[middle + i - 1]->frequency);
        y[i] = pow(cabs(points->items[middle + i - 1]->mechanics), power);
    }
    const double left = (y[1] - y[0]) / (x[1] - x[0]), right = (y[2] - y[1]) / (x[2] - x[1]);
    return exp((x[0] + x[1]) / 2 - left * (x[2] - x[0]) / (2 * (right - left)));
}

/* A rigid shaft's gain only falls. A belt makes it rise from a notch to a peak. */
static void find_resonance(const selection *points, pm_bode *bode) {
    size_t lowest = 0, notch = 0, peak = 0;
    double largest_rise = 1.2;
    for (size_t i = 1; i < points->count; i++) {
        const double rise = cabs(points->items[i]->mechanics / points->items[lowest]->mechanics);
        if (rise < 1) {
            lowest = i;
        } else if (rise > largest_rise) {
            largest_rise = rise;
            notch = lowest;
            peak = i;
        }
    }
    const size_t places[] = {notch, peak};
    for (size_t i = 0; i < PM_COUNT(places); i++) {
        const size_t at = places[i];
        if (at > 0 && at + 1 < points->count &&
            points->items[at + 1]->frequency < 1.7 * points->items[at - 1]->frequency) {
            bode->figures[i ? PM_RESONANCE : PM_ANTIRESONANCE] = vertex_at(points, at, i ? -2 : 2);
        }
    }
}

void pm_bode_conclude(pm_bode *bode, double nyquist) {
    selection points = {.count = 0};
    for (size_t i = 0; i < bode->count; i++) {
        points.items[points.count] = &bode->points[i];
        points.count += pm_is_trusted(&bode->points[i]);
    }
    for (size_t i = 0; i < PM_BODE_FIGURES; i++) {
        bode->figures[i] = NAN;
    }
    bode->least_gain_margin = NAN;
    if (points.count && bode->has_open_loop) {
        find_margins(&points, nyquist, bode);
    }
    bode->unresolved = unresolved_resonance(&points);
    if (pm_given(bode->unresolved)) {
        bode->figures[PM_GAIN_MARGIN] = bode->figures[PM_PHASE_CROSSOVER] =
            bode->least_gain_margin = NAN;
    }
    bode->jump = jump_near_gain_margin(&points, bode->figures[PM_GAIN_MARGIN]);
    find_peaks(&points, bode);
    if (bode->has_mechanics) {
        find_resonance(&points, bode);
    }
    /* Instability starts from small signals, so its test goes further down. */
    bode->linearity[PM_AT_CROSSOVER] = (pm_linearity_test){
        bode->figures[bode->has_open_loop ? PM_CROSSOVER : PM_BANDWIDTH], 0.5, 0};
    bode->linearity[PM_AT_PHASE_CROSSOVER] =
        (pm_linearity_test){bode->figures[PM_PHASE_CROSSOVER], 0.25, 0};
}

void pm_bode_warn(const pm_bode *bode, pm_arena *arena, pm_texts *warnings) {
    const double linear_change = 0.05, linear_change_of_margin = 0.15;
    const pm_linearity_test *const low = &bode->linearity[PM_AT_CROSSOVER];
    const pm_linearity_test *const high = &bode->linearity[PM_AT_PHASE_CROSSOVER];
    if (low->change > linear_change) {
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the drive is not linear here: at %.4g Hz, half the amplitude "
                               "changes the response by %.0f %%, so the figures hold for these "
                               "amplitudes only; dead time at a small current does this, and so "
                               "does friction at a low speed",
                               pm_bode_point_near(bode, low->frequency)->frequency,
                               100 * low->change));
    }
    if (high->change > linear_change_of_margin) {
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the drive is not linear at its phase crossover: a quarter of the "
                               "amplitude changes the loop gain by %.0f %%, so the gain margin may "
                               "be several dB off; run the drive before you raise its gain",
                               100 * high->change));
    }
    if (pm_given(bode->unresolved)) {
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the trusted points do not resolve the resonance near %.4g Hz, "
                               "where the phase passes -180 deg, so the gain margin is unknown",
                               bode->unresolved));
    }
    if (pm_given(bode->jump)) {
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the loop gain jumps between close points at %.4g Hz, so the gain "
                               "margin may be several dB lower; an estimator that adapts does "
                               "this, and so does harmonic cancellation",
                               bode->jump));
    }
    if (!pm_given(bode->figures[bode->has_open_loop ? PM_CROSSOVER : PM_BANDWIDTH])) {
        pm_texts_add(
            arena, warnings,
            bode->has_open_loop
                ? "the trusted points hold no crossover, so there is no phase margin"
                : "the trusted points do not fall through -3 dB, so there is no bandwidth");
    }
}
