#include "plant/flux_ripple.h"

#include <gsl/gsl_integration.h>

#include "base/constants.h"
#include "plant/space_vector.h"

enum { GAUSS_POINTS = 12, SURVEYED_ANGLES = 16, SURVEYED_POINTS = 2000 };

/* Of the largest torque. More than this between column and fluxes is a wrong sign, unit or scale.
 */
static const double MOST_SURPLUS = 0.25;

/* A map that has one sign of a current gives the other as its mirror image, in which the angle and
 * the torque change sign too. */
pm_ripple_point pm_flux_ripple_at(const pm_flux_ripple *ripple, pm_pair current,
                                  double angle_elec) {
    const pm_pair sign = {current[0] * ripple->side[0] < 0 ? -1 : 1,
                          current[1] * ripple->side[1] < 0 ? -1 : 1};
    const double turning = sign[0] * sign[1];
    const pm_map_place place = pm_place_in(ripple->axes, current * sign);
    pm_ripple_point sum = {0};
    pm_pair phasor = {1, 0};
    pm_pair step = {1, 0};
    for (size_t i = 0, gap = 0; i < ripple->terms.count; i++) {
        const pm_ripple_term *const term = &ripple->terms.items[i];
        if (i && gap != (size_t)(term->order - term[-1].order)) {
            gap = (size_t)(term->order - term[-1].order);
            step = pm_exact_phasor(turning * (double)gap * angle_elec);
        }
        phasor = pm_rotate(phasor, step);
        const pm_pair slope = pm_quarter_turn(phasor) * (double)term->order;
        for (int k = 0; i && k < 2; k++) {
            const pm_map_point part = pm_cells_at(term->flux[k], place);
            sum.point.flux += part.flux * phasor[k];
            sum.point.slope[0] += part.slope[0] * phasor[k];
            sum.point.slope[1] += part.slope[1] * phasor[k];
            sum.flux_slope += part.flux * slope[k];
        }
        if (i) {
            const pm_pair co_energy = pm_cells_at(term->co_energy, place).flux;
            sum.co_energy += pm_dot(co_energy, phasor);
            sum.co_energy_slope += pm_dot(co_energy, slope);
        }
        if (term->surplus) {
            sum.surplus += pm_dot(pm_cells_at(term->surplus, place).flux, phasor);
        }
    }
    return (pm_ripple_point){
        {sum.point.flux * sign,
         {sum.point.slope[0] * sign * sign[0], sum.point.slope[1] * sign * sign[1]}},
        sum.flux_slope * sign * turning,
        sum.co_energy,
        sum.co_energy_slope * turning,
        sum.surplus * turning};
}

typedef struct {
    pm_arena *arena, *scratch;
    pm_flux_grid lines; /* without fluxes */
    size_t count;       /* of its points */
    const pm_map_axis *axes;
    const gsl_integration_glfixed_table *gauss;
} fitting;

static pm_pair current_of(const fitting *fit, size_t point) {
    const pm_numbers *const lines = fit->lines.currents;
    return (pm_pair){lines[0].items[point / lines[1].count],
                     lines[1].items[point % lines[1].count]};
}

static pm_map_point value_at(const fitting *fit, const pm_map_cell *cells, pm_pair current) {
    return pm_cells_at(cells, pm_place_in(fit->axes, current));
}

/* A spline through the values, less what it has at no current. */
static const pm_map_cell *surface_of(const fitting *fit, const pm_pair *values, pm_pair *unfed) {
    const pm_node_slopes nodes = pm_spline_slopes(fit->scratch, &fit->lines, values);
    pm_map_cell *const cells = pm_cells_through(fit->arena, &fit->lines, &nodes);
    *unfed = value_at(fit, cells, (pm_pair){0, 0}).flux;
    for (size_t i = 0; i < fit->axes[0].span_count * fit->axes[1].span_count; i++) {
        cells[i].power[0][0] -= *unfed;
    }
    return cells;
}

/* 1.5 times the integral of flux over current, straight from zero. Its slopes are the fluxes
 * themselves, so that the energy balance closes between the grid's points too. */
static const pm_map_cell *co_energy_of(const fitting *fit, const pm_ripple_term *term) {
    pm_pair *const all = PM_NEW(fit->scratch, pm_pair, 4 * fit->count);
    pm_pair *const of[2][2] = {{all, all + fit->count},
                               {all + 2 * fit->count, all + 3 * fit->count}};
    for (size_t i = 0; i < 2 * fit->count; i++) {
        const size_t point = i / 2;
        const int k = (int)(i % 2);
        const pm_pair current = current_of(fit, point);
        for (size_t n = 0; n < GAUSS_POINTS; n++) {
            double along = 0;
            double weight = 0;
            gsl_integration_glfixed_point(0, 1, n, &along, &weight, fit->gauss);
            of[0][0][point][k] +=
                1.5 * weight * pm_dot(value_at(fit, term->flux[k], current * along).flux, current);
        }
        const pm_map_point at = value_at(fit, term->flux[k], current);
        of[1][0][point][k] = 1.5 * at.flux[0];
        of[0][1][point][k] = 1.5 * at.flux[1];
        of[1][1][point][k] = 0.75 * (at.slope[0][1] + at.slope[1][0]);
    }
    const pm_node_slopes nodes = {{{of[0][0], of[0][1]}, {of[1][0], of[1][1]}}};
    return pm_cells_through(fit->arena, &fit->lines, &nodes);
}

/* Nm of the cosine and the sine: 1.5 p (flux x current), and p times the co-energy's slope. */
static pm_pair torque_of_fluxes(const fitting *fit, const pm_grid_harmonic *given,
                                const pm_ripple_term *term, int pole_pairs, size_t point) {
    const pm_pair current = current_of(fit, point);
    pm_pair co_energy =
        term->order ? value_at(fit, term->co_energy, current).flux : (pm_pair){0, 0};
    pm_pair cross = {0, 0};
    for (int k = 0; k < 2; k++) {
        co_energy[k] += 1.5 * pm_dot(term->magnet[k], current);
        cross[k] = 1.5 * pm_dot(pm_quarter_turn(given->flux[k][point]), current);
    }
    return (cross - pm_quarter_turn(co_energy) * (double)term->order) * (double)pole_pairs;
}

static bool fit_term(const fitting *fit, const pm_grid_harmonic *given, int pole_pairs,
                     pm_ripple_term *term, pm_error *error) {
    term->order = given->order;
    if (term->order) {
        term->flux[0] = surface_of(fit, given->flux[0], &term->magnet[0]);
        term->flux[1] = surface_of(fit, given->flux[1], &term->magnet[1]);
        term->co_energy = co_energy_of(fit, term);
    }
    if (!given->torque) {
        return true;
    }
    pm_pair *const surplus = PM_NEW(fit->scratch, pm_pair, fit->count);
    double largest = 0;
    size_t worst = 0;
    for (size_t i = 0; i < fit->count; i++) {
        const pm_pair made = torque_of_fluxes(fit, given, term, pole_pairs, i);
        surplus[i] = given->torque[i] - made;
        largest = fmax(largest, fabs(made[0]));
        worst = fabs(surplus[i][0]) > fabs(surplus[worst][0]) ? i : worst;
    }
    term->surplus = surface_of(fit, surplus, &term->cogging);
    return term->order || fabs(surplus[worst][0]) <= MOST_SURPLUS * largest ||
           PM_REFUSE(
               error,
               "at i_d = %.4g A, i_q = %.4g A the mean torque is %.4g Nm, but the fluxes give "
               "%.4g Nm with %d pole pairs; check motor.pole_pairs, the torque's unit, "
               "and that currents and fluxes are peak values; flux_map_format.torque can negate "
               "the column or leave it out",
               current_of(fit, worst)[0], current_of(fit, worst)[1], given->torque[worst][0],
               given->torque[worst][0] - surplus[worst][0], pole_pairs);
}

/* At the grid's points, or a spread of them, over the period of the lowest order. */
static bool survey(const fitting *fit, const pm_flux_ripple *ripple, pm_flux_map *mean,
                   pm_error *error) {
    for (size_t i = 0; ripple->terms.count > 1 && i < fit->count;
         i += 1 + fit->count / SURVEYED_POINTS) {
        const pm_pair current = current_of(fit, i);
        const pm_map_point base = pm_flux_map_at(mean, current);
        for (int k = 0; k < SURVEYED_ANGLES; k++) {
            const double angle = PM_TURN * k / SURVEYED_ANGLES / ripple->terms.items[1].order;
            pm_map_point point = pm_flux_ripple_at(ripple, current, angle).point;
            point.slope[0] += base.slope[0];
            point.slope[1] += base.slope[1];
            if (!pm_map_can_invert(&point)) {
                return PM_REFUSE(
                    error,
                    "the map cannot be inverted near i_d = %.4g A, i_q = %.4g A and "
                    "angle_elec = %.4g degrees, where the ripple outweighs the mean inductances",
                    current[0], current[1], angle * 360 / PM_TURN);
            }
            mean->least_inductance = fmin(mean->least_inductance, pm_least_inductance(&point));
        }
    }
    return true;
}

bool pm_fit_flux_ripple(pm_arena *arena, const pm_ripple_grid *grid, int pole_pairs,
                        pm_flux_map *mean, pm_flux_ripple *ripple, pm_error *error) {
    *ripple = (pm_flux_ripple){
        .terms = {PM_NEW(arena, pm_ripple_term, grid->harmonics.count), grid->harmonics.count}};
    for (int i = 0; i < 2; i++) {
        const pm_map_axis *const own = &ripple->axes[i];
        ripple->axes[i] = pm_map_axis_of(arena, grid->currents[i]);
        ripple->side[i] = own->low >= 0 && mean->axes[i].low < 0     ? 1
                          : own->high <= 0 && mean->axes[i].high > 0 ? -1
                                                                     : 0;
    }
    gsl_integration_glfixed_table *const gauss = gsl_integration_glfixed_table_alloc(GAUSS_POINTS);
    if (!gauss) {
        abort();
    }
    pm_arena scratch = {0};
    const fitting fit = {arena,
                         &scratch,
                         {.currents = {grid->currents[0], grid->currents[1]}},
                         grid->currents[0].count * grid->currents[1].count,
                         ripple->axes,
                         gauss};
    bool ok = true;
    for (size_t i = 0; ok && i < grid->harmonics.count; i++) {
        ok = fit_term(&fit, &grid->harmonics.items[i], pole_pairs, &ripple->terms.items[i], error);
    }
    pm_arena_free(&scratch);
    gsl_integration_glfixed_table_free(gauss);
    return ok && survey(&fit, ripple, mean, error);
}
