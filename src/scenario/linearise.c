/* The linear motor that best stands for a flux map, for the firmware to believe in. */
#include <string.h>

#include "scenario/checks.h"

enum { ROUNDS = 30, RINGS = 8, SPOKES = 12 };

static const double SHARE_OF_MAP = 0.9;
static const double LEAST_SHARE = 0.01;
static const double LEAST_LOADED_SHARE = 0.2;
/* A sensorless drive bears an inductance that is believed too small better than one too large. */
static const double LOAD_MARGIN = 1.1;

double pm_controller_number(const pm_scenario *scenario, const char *name) {
    const pm_block *const controller = &scenario->control.controller;
    const pm_key *const key = pm_key_find(controller->type->keys, name);
    double number = NAN;
    int flag = 0;
    if (key && key->kind == PM_KEY_NUMBER) {
        memcpy(&number, (const char *)controller->tuning + key->offset, sizeof number);
    } else if (key && key->kind == PM_KEY_FLAG) {
        memcpy(&flag, (const char *)controller->tuning + key->offset, sizeof flag);
        number = flag;
    }
    return number;
}

double pm_stated_current_limit(const pm_scenario *scenario) {
    return fmin(pm_controller_number(scenario, "current_limit"), INFINITY);
}

/* The controller's limit or the currents that are asked for; INFINITY without either. */
static double stated_current(const pm_scenario *scenario) {
    const double asked = hypot(pm_profile_largest(&scenario->reference.i_d),
                               pm_profile_largest(&scenario->reference.i_q));
    return fmin(pm_stated_current_limit(scenario), asked > 0 ? asked : INFINITY);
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

/* The point of most torque for the secants to that same point. State feedback holds i_d at zero,
 * and the point is just far enough from there to give a secant. */
static pm_pair working_point(const pm_scenario *scenario, const pm_flux_map *map, double current) {
    if (strcmp(scenario->control.controller.type->name, "state_feedback") == 0) {
        return (pm_pair){-LEAST_SHARE * current, current};
    }
    pm_pair point = {-current / 2, current / 2};
    for (int i = 0; i < ROUNDS; i++) {
        point = (point + best_point(map->magnet, secants_at(map, point), current)) / 2;
    }
    return point;
}

/* Up to `most`, by bisection. */
static double current_for_torque(const pm_scenario *scenario, const pm_motor_spec *motor,
                                 double torque, double most) {
    double least = LEAST_SHARE * most;
    for (int i = 0; i < ROUNDS; i++) {
        const double middle = (least + most) / 2;
        const pm_pair point = working_point(scenario, &motor->map, middle);
        const pm_pair flux = pm_flux_map_at(&motor->map, point).flux;
        const double made = 1.5 * motor->pole_pairs *
                            ((motor->map.magnet + flux[0]) * point[1] - flux[1] * point[0]);
        *(made < torque ? &least : &most) = middle;
    }
    return most;
}

/* The least share of these inductances that is left to a small change, within the map and a quarter
 * circle. `side` has the sign of i_d there. */
static double least_share(const pm_flux_map *map, pm_pair inductance, double current, double side) {
    double least = 1;
    for (int ring = 1; ring <= RINGS; ring++) {
        for (int spoke = 0; spoke <= SPOKES; spoke++) {
            const double d = copysign((double)spoke / SPOKES, side);
            pm_pair point = (pm_pair){d, sqrt(1 - d * d)} * (current * ring / RINGS);
            for (int axis = 0; axis < 2; axis++) {
                point[axis] = fmin(fmax(point[axis], map->axes[axis].low), map->axes[axis].high);
            }
            const pm_map_point at = pm_flux_map_at(map, point);
            least =
                fmin(least, fmin(at.slope[0][0] / inductance[0], at.slope[1][1] / inductance[1]));
        }
    }
    return fmax(least, LEAST_SHARE);
}

/* What a speed or position loop has to hold, and estimators to be right at. */
static double steady_load(const pm_scenario *scenario) {
    const pm_mechanics_spec *const mechanics = &scenario->mechanics;
    return pm_profile_largest(&scenario->load.torque) + mechanics->coulomb_friction +
           mechanics->viscous_friction * pm_profile_largest(&scenario->reference.speed);
}

void pm_linearise_flux_map(const pm_scenario *scenario, pm_motor_spec *motor) {
    const pm_flux_map *const map = &motor->map;
    const double reach = SHARE_OF_MAP * fmin(fmax(-map->axes[0].low, map->axes[0].high),
                                             fmax(-map->axes[1].low, map->axes[1].high));
    const double stated = stated_current(scenario);
    const double torque = pm_profile_largest(&scenario->reference.torque);
    double current = fmax(fmin(stated, reach), LEAST_SHARE * reach);
    const double most = current;
    if (torque > 0) {
        current = current_for_torque(scenario, motor, torque, most);
    } else if (scenario->reference.speed.count || scenario->reference.angle.count) {
        const double load = steady_load(scenario);
        current = fmax(current_for_torque(scenario, motor, LOAD_MARGIN * load, most),
                       LEAST_LOADED_SHARE * most);
    }
    const pm_pair point = working_point(scenario, map, current);
    const pm_pair inductance = secants_at(map, point);
    motor->inductance_d = fmax(inductance[0], map->least_inductance);
    motor->inductance_q = fmax(inductance[1], map->least_inductance);
    motor->flux_linkage = map->magnet;
    const double side = pm_profile_highest(&scenario->reference.i_d) > 0 ? 1 : point[0];
    motor->linearised =
        (pm_linearised){current, torque > 0 ? current : most,
                        least_share(map, inductance, isfinite(stated) ? stated : reach, side)};
}
