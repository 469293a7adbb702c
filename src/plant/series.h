/* All that is a harmonic of the shaft angle, as one Fourier series. */
#ifndef PM_PLANT_SERIES_H
#define PM_PLANT_SERIES_H

#include "plant/pair.h"
#include "scenario/scenario.h"

typedef struct {
    pm_pair flux;   /* Wb: of the magnet, in d and q */
    pm_pair emf;    /* V per electrical rad/s, in d and q */
    pm_pair torque; /* Nm: cogging, and load */
} pm_field;

typedef struct {
    pm_field cosine, sine;
    int order;  /* per mechanical turn */
    size_t gap; /* the power that leads here from the order before */
} pm_series_term;

/* A power of the base phasor, as the product of two earlier ones. */
typedef struct {
    int exponent;
    size_t left, right;
} pm_series_power;

typedef struct {
    pm_series_term *terms; /* by rising order */
    pm_series_power *powers;
    pm_pair *scratch; /* the values of the powers */
    size_t count, power_count;
    int base_order;   /* divides every order, and the pole pairs */
    double stiffness; /* Nm/rad: a bound on the slope of the torques */
} pm_series;

pm_series pm_series_of(const pm_scenario *scenario, pm_arena *arena);

/* `base` is the phasor of base_order times the mechanical angle. */
PM_INLINE pm_field pm_series_at(const pm_series *series, pm_pair base) {
    pm_pair *const power = series->scratch;
    power[0] = base;
    for (size_t i = 1; i < series->power_count; i++) {
        power[i] = pm_pair_turn(power[series->powers[i].left], power[series->powers[i].right]);
    }
    pm_field sum = {0};
    pm_pair phasor = {1, 0};
    for (size_t i = 0; i < series->count; i++) {
        const pm_series_term *const term = &series->terms[i];
        phasor = pm_pair_turn(phasor, power[term->gap]);
        sum.flux += term->cosine.flux * phasor[0] + term->sine.flux * phasor[1];
        sum.emf += term->cosine.emf * phasor[0] + term->sine.emf * phasor[1];
        sum.torque += term->cosine.torque * phasor[0] + term->sine.torque * phasor[1];
    }
    return sum;
}

#endif
