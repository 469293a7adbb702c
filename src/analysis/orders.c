/* The normal equations of the fit are Toeplitz (Feichtinger, Groechenig and Strohmer, 1995). Their
 * entries are Fourier sums over uneven angles, which are found by spreading the samples on an even
 * grid with cubic B-splines, transforming it, and dividing by the spline's own spectrum. */
#include "analysis/orders.h"

#include <gsl/gsl_fft_real.h>
#include <math.h>

#include "analysis/projection.h"
#include "analysis/toeplitz.h"
#include "io/arena.h"
#include "io/constants.h"

enum {
    POINTS_PER_CYCLE = 32, /* of the highest fitted order; the spline's images are under 31^-4 */
    FEWEST_FITTED = 63,
    SPLINE_POINTS = 4,
    TAPERED_TURNS = 4,
    WIDEST_HALF_CELL = 2 /* steps; a sample beside a gap must not stand for all of it */
};

typedef struct {
    double weight, value;
} grid_point;

typedef struct {
    grid_point *points; /* over one turn, and SPLINE_POINTS more that wrap round */
    size_t size;
    double origin; /* taken off every value, so that a large mean costs no digits */
    double power, left_out;
} angle_grid;

static int lesser(int a, int b) {
    return a < b ? a : b;
}

static inline double clamp(double value, double low, double high) {
    const double raised = value > low ? value : low;
    return raised < high ? raised : high;
}

/* For a share from 0 to 1. The cosine's series is good to 1e-10 here, and far quicker than libm. */
static inline double hann(double share) {
    const double x = PM_PI * (share - 0.5), x2 = x * x, x4 = x2 * x2;
    const double head = (1 - x2 * (1.0 / 2)) + x4 * (1.0 / 24 - x2 * (1.0 / 720));
    const double tail =
        (1.0 / 40320 - x2 * (1.0 / 3628800)) + x4 * (1.0 / 479001600 - x2 * (1.0 / 87178291200));
    const double cosine = head + x4 * x4 * tail;
    return cosine * cosine;
}

/* `place` counts grid points and is not negative. The spline is centred one point above it. */
static inline void spread(const angle_grid *grid, double place, double weight, double value) {
    const long long below = (long long)place;
    const double t = place - (double)below, s = 1 - t;
    const double spline[SPLINE_POINTS] = {s * s * s, 4 + t * t * (3 * t - 6),
                                          4 + s * s * (3 * s - 6), t * t * t};
    grid_point *const points = grid->points + ((size_t)below & (grid->size - 1));
    for (int i = 0; i < SPLINE_POINTS; i++) {
        points[i].weight += spline[i] * weight;
        points[i].value += spline[i] * (weight * value);
    }
}

/* Each sample weighs as much as the arc that it stands for. An arc that is run backwards counts
 * negative, so that every angle counts once in all, even through a reversal. */
static void fill_grid(const pm_order_samples *samples, const pm_turns *turns, angle_grid *grid) {
    const double outer = (PM_OUTER_NODE_WEIGHT - 0.5 + PM_NODE_OFFSET) / PM_NODE_OFFSET;
    const double node_borders[PM_NODES] = {outer, 1 - outer, 0.5};
    const double *const angle = samples->angles.values;
    const double length = turns->whole * PM_TURN, per_length = 1 / length;
    const double widest = WIDEST_HALF_CELL * turns->step, scale = (double)grid->size / PM_TURN;
    const double zero =
        PM_TURN * floor(fmin(angle[turns->first], angle[turns->last]) / PM_TURN - 1);
    double behind = (angle[turns->first + 1] - angle[turns->first]) / 2;
    double power = 0, left_out = 0;
    for (size_t i = turns->first; i <= turns->last; i++) {
        const double step = i < turns->last ? angle[i + 1] - angle[i] : angle[i] - angle[i - 1];
        const double ahead = step * (samples->angles.at_nodes ? node_borders[i % PM_NODES] : 0.5);
        const double here = angle[i] - turns->low;
        const double start = clamp(here - clamp(behind, -widest, widest), 0, length);
        const double end = clamp(here + clamp(ahead, -widest, widest), 0, length);
        behind = step - ahead;
        double weight = (end - start) * turns->direction * per_length;
        if (weight == 0) {
            continue;
        }
        if (turns->whole >= TAPERED_TURNS) {
            weight *= hann(clamp(here * per_length, 0, 1));
        }
        const double value = samples->values[i] - grid->origin;
        spread(grid, (angle[i] - zero) * scale, weight, value);
        power += weight * value * value;
        left_out += samples->left_out ? weight * samples->left_out[i / PM_NODES] : 0;
    }
    grid->power = power;
    grid->left_out = left_out;
}

static void transform_grid(const angle_grid *grid) {
    for (size_t i = 0; i < SPLINE_POINTS; i++) {
        grid->points[i].weight += grid->points[grid->size + i].weight;
        grid->points[i].value += grid->points[grid->size + i].value;
    }
    /* These fail only for a size that is no power of two. */
    (void)gsl_fft_real_radix2_transform((double *)grid->points, 2, grid->size);
    (void)gsl_fft_real_radix2_transform((double *)grid->points + 1, 2, grid->size);
}

/* The sums of weight*exp(-j*order*angle), and of that times the value. */
static void fourier_sums(const angle_grid *grid, size_t order, double complex *of_weights,
                         double complex *of_values) {
    const grid_point real = grid->points[order];
    const grid_point imaginary = order ? grid->points[grid->size - order] : (grid_point){0};
    const double half = PM_PI * (double)order / (double)grid->size;
    const double sinc = order ? sin(half) / half : 1;
    const double complex undo = cexp(2 * half * I) / (6 * sinc * sinc * sinc * sinc);
    *of_weights = (real.weight + imaginary.weight * I) * undo;
    *of_values = (real.value + imaginary.value * I) * undo;
}

/* `fit` and `sums` are indexed by order. */
static double distortion(const angle_grid *grid, const double complex *fit,
                         const double complex *sums, size_t fitted, double weight) {
    double unexplained = grid->power - creal(conj(fit[0]) * sums[0]);
    double strongest = 0, others = 0;
    for (size_t order = 1; order <= fitted; order++) {
        const double power = 2 * creal(conj(fit[order]) * fit[order]);
        unexplained -= 2 * creal(conj(fit[order]) * sums[order]);
        others += fmin(power, strongest);
        strongest = fmax(power, strongest);
    }
    const double rounding = 1e-14 * grid->origin;
    return strongest > rounding * rounding
               ? sqrt((others + (fmax(unexplained, 0) + fmax(grid->left_out, 0)) / weight) /
                      strongest)
               : NAN;
}

/* Orders above those that are asked for are fitted too, so that they cannot leak into them. */
static size_t orders_to_fit(const pm_turns *turns, int highest) {
    const int wished = 2 * highest > FEWEST_FITTED ? 2 * highest : FEWEST_FITTED;
    const int safe = lesser(turns->highest - turns->highest / 10, turns->most_bridged / 2);
    return (size_t)(safe > highest ? lesser(wished, safe) : highest);
}

static bool check_reach(const pm_turns *turns, int highest, pm_error *error) {
    if (turns->whole < 1 || highest > turns->most_bridged) {
        return PM_REFUSE(error, "orders need one whole turn, but there is only %.4g of one",
                         turns->covered);
    }
    return highest <= turns->highest ||
           PM_REFUSE(error, "order %d is past half the sampling rate, which allows up to order %d",
                     highest, turns->highest);
}

bool pm_fit_orders(const pm_order_samples *samples, const pm_turns *turns, int highest,
                   pm_order *orders, double *thd, pm_error *error) {
    if (!check_reach(turns, highest, error)) {
        return false;
    }
    pm_arena arena = {0};
    const size_t fitted = orders_to_fit(turns, highest), unknowns = 2 * fitted + 1;
    angle_grid grid = {.size = pm_power_of_two_from(POINTS_PER_CYCLE * (fitted + 1)),
                       .origin = samples->values[turns->last]};
    grid.points = PM_NEW(&arena, grid_point, grid.size + SPLINE_POINTS);
    fill_grid(samples, turns, &grid);
    transform_grid(&grid);

    /* The unknowns run from order -fitted to fitted. */
    double complex *const column = PM_NEW(&arena, double complex, unknowns);
    double complex *const sums = PM_NEW(&arena, double complex, fitted + unknowns) + fitted;
    double complex *const fit = PM_NEW(&arena, double complex, unknowns) + fitted;
    for (size_t order = 0; order < unknowns; order++) {
        fourier_sums(&grid, order, &column[order], &sums[order]);
    }
    for (size_t order = 1; order <= fitted; order++) {
        *(sums - order) = conj(sums[order]);
    }
    const bool is_solved = pm_toeplitz_solve(column, sums - fitted, unknowns, fit - fitted);
    orders[0] = (pm_order){grid.origin + creal(fit[0]), 0};
    for (int order = 1; order <= highest; order++) {
        orders[order] = (pm_order){2 * cabs(fit[order]), carg(fit[order])};
    }
    *thd = distortion(&grid, fit, sums, fitted, creal(column[0]));
    pm_arena_free(&arena);
    return is_solved || PM_REFUSE(error,
                                  "the samples cover the turn too unevenly to tell %d orders "
                                  "apart; ask for fewer, or analyse more turns",
                                  highest);
}
