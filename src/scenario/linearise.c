/* The linear motor that best stands for a flux map, for the firmware to believe in. */
#include <string.h>

#include "scenario/checks.h"

enum { ROUNDS = 30, RINGS = 8, SPOKES = 12 };

static const double SHARE_OF_MAP = 0.9;

/* The current up to which the motor is likely to be run. */
static double working_current(const pm_scenario *scenario) {
    const pm_map_axis *const axes = scenario->motor.map.axes;
    const double reach =
        SHARE_OF_MAP * fmin(fmax(-axes[0].low, axes[0].high), fmax(-axes[1].low, axes[1].high));
    const pm_block *const controller = &scenario->control.controller;
    const pm_key *const key = pm_key_find(controller->type->keys, "current_limit");
    double limit = NAN;
    if (key) {
        memcpy(&limit, (const char *)controller->tuning + key->offset, sizeof limit);
    }
    const double asked = hypot(pm_profile_largest(&scenario->reference.i_d),
                               pm_profile_largest(&scenario->reference.i_q));
    return fmin(reach, fmin(limit, asked > 0 ? asked : INFINITY));
}

/* Secants to a point. Each starts where its own current is zero, so cross-saturation stays out. */
static pm_pair secants_at(const pm_flux_map *map, pm_pair current) {
    const pm_pair flux = pm_flux_map_at(map, current).flux;
    const pm_pair start = {pm_flux_map_at(map, (pm_pair){0, current[1]}).flux[0],
                           pm_flux_map_at(map, (pm_pair){current[0], 0}).flux[1]};
    return (flux - start) / current;
}

/* The point of most torque for a linear motor, but at least a tenth of the way along d. */
static pm_pair best_point(double magnet, pm_pair inductance, double current) {
    const double saliency = inductance[0] - inductance[1];
    const double root = hypot(magnet, sqrt(8) * saliency * current);
    const double share = root > 0 ? 2 * saliency * current / (magnet + root) : 0;
    const double d = share > 0.1 ? share : fmin(share, -0.1);
    return (pm_pair){d, sqrt(1 - d * d)} * current;
}

/* The least share of these inductances that is left to a small change, on the side of `point`. */
static double least_share(const pm_flux_map *map, pm_pair inductance, pm_pair point) {
    double least = 1;
    for (int ring = 1; ring <= RINGS; ring++) {
        for (int spoke = 0; spoke <= SPOKES; spoke++) {
            const double d = copysign((double)spoke / SPOKES, point[0]);
            const double size = hypot(point[0], point[1]) * ring / RINGS;
            const pm_map_point at = pm_flux_map_at(map, (pm_pair){d, sqrt(1 - d * d)} * size);
            least =
                fmin(least, fmin(at.slope[0][0] / inductance[0], at.slope[1][1] / inductance[1]));
        }
    }
    return fmax(least, 0.01);
}

void pm_linearise_flux_map(pm_scenario *scenario) {
    pm_motor_spec *const motor = &scenario->motor;
    const pm_flux_map *const map = &motor->map;
    const double current = working_current(scenario);
    pm_pair point = {-current / 2, current / 2};
    pm_pair inductance = secants_at(map, point);
    for (int i = 0; i < ROUNDS; i++) {
        point = (point + best_point(map->magnet, inductance, current)) / 2;
        inductance = secants_at(map, point);
    }
    motor->inductance_d = fmax(inductance[0], map->least_inductance);
    motor->inductance_q = fmax(inductance[1], map->least_inductance);
    motor->flux_linkage = map->magnet;
    motor->linearised = (pm_linearised){current, least_share(map, inductance, point)};
}
