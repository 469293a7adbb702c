/* Explicit Runge-Kutta with four stages on Lobatto's nodes. It has order 4, like the classical
 * method, and as a quadrature order 6. That allows long steps with PM_STATOR_FLUX, which makes the
 * rotation exact: what is left to integrate, the resistive drop and the flows of energy, follows
 * the angle but hardly depends on the state. */
#include "plant/solver.h"

#define ROOT_5 2.23606797749978969641
#define EARLY ((5 - ROOT_5) / 10)
#define LATE ((5 + ROOT_5) / 10)
#define UNROLLED _Pragma("GCC unroll 5")

enum { STAGES = 4, LAST = STAGES - 1, END = STAGES };

/* Kutta's two-parameter family of order 4, with those nodes put in. */
static const double nodes[STAGES] = {0, EARLY, LATE, 1};
static const double weights[STAGES] = {1.0 / 12, 5.0 / 12, 5.0 / 12, 1.0 / 12};
static const double matrix[STAGES][STAGES] = {
    {0},
    {EARLY},
    {-(5 + 3 * ROOT_5) / 20, (3 + ROOT_5) / 4},
    {(5 * ROOT_5 - 1) / 4, -(5 + 3 * ROOT_5) / 4, (5 - ROOT_5) / 2}};

/* The states of the stages are off, in this proportion to each other. The last stage lies at the
 * step's end, so there the error can be seen, and taken out of the others. */
static const double error_shares[STAGES] = {0, (ROOT_5 - 1) / 10, -(ROOT_5 + 1) / 10, 1};

/* Moves on by `length` times the weighted sum of the slopes. */
PM_INLINE pm_instant after(const pm_system *system, const pm_instant *start, const pm_state *slopes,
                           const double *row, int count, double length, double time,
                           pm_terms terms) {
    pm_state sum = slopes[0];
    UNROLLED for (int i = 1; i < count; i++) {
        pm_state_add(&sum, &slopes[i], row[i] / row[0], terms);
    }
    return pm_instant_after(system, start, &sum, length * row[0], time, terms);
}

/* Makes an instant that a step may end on. */
PM_INLINE pm_evaluation settle(const pm_system *system, pm_instant *reached, pm_terms terms) {
    if (!(terms & PM_STATOR_FLUX)) { /* there, every stage has it done */
        reached->state.motor.current = pm_clamped_current(system, reached, terms);
    }
    return pm_evaluate(system, reached, terms);
}

PM_INLINE int guard_pairs(pm_terms terms) {
    return (terms & (PM_STICTION | PM_DC_LINK) ? PM_GUARD_COUNT : PM_SHAFT_GUARD) / 2;
}

/* A guard sags below its chord by at most 1.25 times as much as it does at the second stage. */
PM_INLINE bool comes_near_zero(const pm_guards guards[], pm_terms terms) {
    pm_pair_mask near = {0};
    UNROLLED for (int i = 0; i < guard_pairs(terms); i++) {
        const pm_pair first = guards[0].pairs[i], last = guards[END].pairs[i];
        const pm_pair sag = (first - guards[1].pairs[i]) + (last - first) * EARLY;
        const pm_pair margin = (pm_pair)((pm_pair_mask)sag & INT64_MAX) * 4;
        near |= (pm_pair_mask)(first < margin) | (pm_pair_mask)(last < margin);
    }
    return near[0] | near[1];
}

/* The cubic through each guard's values at the nodes. */
PM_INLINE void fit_guards(const pm_guards guards[], pm_step *step, pm_terms terms) {
    const double near = 5 * ROOT_5 * LATE / 3, far = -5 * ROOT_5 * EARLY / 3;
    pm_pair_mask suspects = {0};
    UNROLLED for (int i = 0; i < guard_pairs(terms); i++) {
        const pm_pair first = guards[0].pairs[i], last = guards[END].pairs[i];
        const pm_pair error = guards[LAST].pairs[i] - last;
        const pm_pair early = guards[1].pairs[i] - error * error_shares[1];
        const pm_pair late = guards[2].pairs[i] - error * error_shares[2];
        const pm_pair second = (early * near + late * far) + (last * (1.0 / 3) - first);
        const pm_pair third = (late * near + early * far) + (first * (1.0 / 3) - last);
        step->curves[0].pairs[i] = first;
        step->curves[1].pairs[i] = second;
        step->curves[2].pairs[i] = third;
        step->curves[3].pairs[i] = last;
        suspects |= pm_guard_bits((second < 0) | (third < 0) | (last < 0), i);
    }
    step->suspects = (unsigned)(suspects[0] | suspects[1]);
}

PM_INLINE void take_step(const pm_system *restrict system, const pm_instant *restrict start,
                         pm_instant *restrict end, pm_step *restrict step, pm_terms terms) {
    const double length = step->length;
    pm_state slopes[STAGES];
    pm_guards guards[STAGES + 1];
    UNROLLED for (int i = 0; i < STAGES; i++) {
        const pm_instant stage =
            i ? after(system, start, slopes, matrix[i], i, length, nodes[i] * length, terms)
              : *start;
        const pm_evaluation values = pm_evaluate(system, &stage, terms);
        slopes[i] = values.slope;
        guards[i] = pm_guards_of(system, &stage, &values, terms);
    }
    pm_instant reached = after(system, start, slopes, weights, STAGES, length, length, terms);
    const pm_evaluation values = settle(system, &reached, terms);
    guards[END] = pm_guards_of(system, &reached, &values, terms);
    step->suspects = 0;
    if (step->purpose == PM_STEP_TO_EVENT) {
        step->curves[3] = guards[END];
        pm_state_copy(&step->end_slope, &slopes[LAST], terms);
    } else if (step->purpose == PM_STEP_FOR_CURVES || comes_near_zero(guards, terms)) {
        fit_guards(guards, step, terms);
    }
    pm_instant_copy(end, &reached, terms);
}

PM_INLINE void move_end(const pm_system *restrict system, pm_instant *restrict end,
                        pm_step *restrict step, double length, pm_terms terms) {
    const double time = length - step->length;
    pm_instant reached = pm_instant_after(system, end, &step->end_slope, time, time, terms);
    const pm_evaluation values = settle(system, &reached, terms);
    step->length = length;
    step->curves[3] = pm_guards_of(system, &reached, &values, terms);
    pm_instant_copy(end, &reached, terms);
}

PM_INLINE pm_guards clamp(const pm_system *restrict system, pm_instant *restrict at,
                          pm_terms terms) {
    const pm_evaluation values = settle(system, at, terms & ~(pm_terms)PM_STATOR_FLUX);
    return pm_guards_of(system, at, &values, terms);
}

/* The sets of terms that are compiled, the cheapest first. */
#define USUAL (PM_MEANS | PM_STICTION | PM_DC_RAMP)
#define APPLIANCE (PM_STICTION | PM_DC_RAMP | PM_DRUM)
#define GENERAL (USUAL | PM_NON_IDEAL)
#define SOLVERS(X)                                                    \
    X(plain, PM_ALWAYS)                                               \
    X(usual, USUAL)                                                   \
    X(appliance, APPLIANCE)                                           \
    X(general, GENERAL)                                               \
    X(drum, GENERAL | PM_DRUM)                                        \
    X(map_plain, PM_SATURATION)                                       \
    X(map, USUAL | PM_SATURATION)                                     \
    X(map_one, USUAL | PM_SATURATION | PM_ONE_FLOATS)                 \
    X(all, PM_ALL_TERMS)                                              \
    X(flux_plain, PM_STATOR_FLUX)                                     \
    X(flux_one, PM_STATOR_FLUX | PM_ONE_FLOATS)                       \
    X(flux_open, PM_STATOR_FLUX | PM_ALL_FLOAT)                       \
    X(flux_usual, PM_STATOR_FLUX | USUAL)                             \
    X(flux_appliance, PM_STATOR_FLUX | APPLIANCE)                     \
    X(flux_general, PM_STATOR_FLUX | GENERAL)                         \
    X(flux_clamped, PM_STATOR_FLUX | GENERAL | PM_DRUM | PM_CLAMPING) \
    X(flux_all, PM_STATOR_FLUX | (PM_ALL_TERMS & ~PM_SATURATION))

#define DEFINE_SOLVER(name, terms)                                                             \
    static void step_##name(const pm_system *system, const pm_instant *start, pm_instant *end, \
                            pm_step *step) {                                                   \
        take_step(system, start, end, step, terms);                                            \
    }                                                                                          \
    static void move_##name(const pm_system *system, pm_instant *end, pm_step *step,           \
                            double length) {                                                   \
        move_end(system, end, step, length, terms);                                            \
    }                                                                                          \
    static pm_guards clamp_##name(const pm_system *system, pm_instant *at) {                   \
        return clamp(system, at, terms);                                                       \
    }
SOLVERS(DEFINE_SOLVER)

pm_fast_solver pm_fast_solver_for(pm_terms terms) {
#define LIST_SOLVER(name, has) {has, {step_##name, move_##name, clamp_##name}},
    static const struct {
        pm_terms has;
        pm_fast_solver solver;
    } solvers[] = {SOLVERS(LIST_SOLVER)};
    size_t i = 0;
    while ((terms & ~solvers[i].has) || ((terms ^ solvers[i].has) & PM_STATOR_FLUX)) {
        i++;
    }
    return solvers[i].solver;
}
