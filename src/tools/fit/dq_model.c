#include "tools/fit/dq_model.h"

static double number(const pm_unknowns *unknowns, int index) {
    return unknowns->items[index].value[0];
}

/* The flux linkage with the magnet's, and the incremental inductances. */
static pm_map_point magnetics_at(const pm_dq_model *model, const pm_unknowns *unknowns,
                                 pm_pair current, double flux_share) {
    const pm_motor_spec *const motor = &model->scenario->motor;
    const double l_d = number(unknowns, PM_FIT_INDUCTANCE_D);
    const double l_q = number(unknowns, PM_FIT_INDUCTANCE_Q);
    pm_map_point at = motor->flux_map
                          ? pm_flux_map_at(&motor->map, current)
                          : (pm_map_point){(pm_pair){l_d, l_q} * current, {{l_d, 0}, {0, l_q}}};
    at.flux[0] +=
        flux_share * (motor->flux_map ? motor->map.magnet : number(unknowns, PM_FIT_FLUX));
    return at;
}

/* Each leg loses a square wave in phase with its current, whose fundamental is 4/pi of its height.
 */
static pm_pair inverter_error(const pm_dq_model *model, const pm_unknowns *unknowns,
                              const pm_dq_point *point) {
    const pm_inverter_spec *const inverter = &model->scenario->inverter;
    const double squared = pm_dot(point->current, point->current);
    if (squared == 0) {
        return (pm_pair){0, 0}; /* the gates are off, and the voltage is a measured one */
    }
    const double smallness = 1 / (1 + squared / pow(model->ripple, 2));
    const double sense = (point->speed > 0) - (point->speed < 0);
    const pm_pair dead_time =
        point->direction *
            (number(unknowns, PM_FIT_DEAD_TIME) + smallness * number(unknowns, PM_DQ_RIPPLE_ALONG) +
             smallness * (1 - smallness) * number(unknowns, PM_DQ_RIPPLE_SHAPE)) +
        pm_quarter_turn(point->direction) * sense * sqrt(smallness) *
            number(unknowns, PM_DQ_RIPPLE_ACROSS) +
        (pm_pair){0, sense} * smallness * number(unknowns, PM_DQ_RIPPLE_IDLE);
    const double drop = (inverter->transistor_drop + inverter->diode_drop) / 2;
    const double resistance = (inverter->transistor_resistance + inverter->diode_resistance) / 2;
    return 4 / PM_PI *
               (dead_time * point->dc_voltage * inverter->switching_frequency +
                point->direction * drop) +
           resistance * point->current;
}

pm_pair pm_dq_voltage_error(const pm_dq_model *model, const pm_unknowns *unknowns,
                            const pm_dq_point *point) {
    const double speed = point->speed - number(unknowns, PM_DQ_SPEED_LEAD) * point->speed_rise;
    const pm_pair to_rotor = pm_exact_phasor(number(unknowns, PM_DQ_FRAME_ANGLE) -
                                             speed * number(unknowns, PM_DQ_FRAME_DELAY));
    const pm_pair current = pm_rotate(point->current, to_rotor);
    const pm_pair slope = pm_rotate(point->slope, to_rotor);
    const pm_map_point at = magnetics_at(model, unknowns, current, point->flux_share);
    const double resistance = number(unknowns, PM_FIT_RESISTANCE) * point->resistance_share;

    /* u = R i + dpsi/dt + j w psi */
    const pm_pair needed = resistance * current + at.slope[0] * slope[0] + at.slope[1] * slope[1] +
                           speed * pm_quarter_turn(at.flux);

    const pm_pair applied =
        pm_rotate_back(needed, to_rotor) + inverter_error(model, unknowns, point);
    const pm_pair lead = pm_exact_phasor(speed * number(unknowns, PM_DQ_VOLTAGE_DELAY));
    return point->voltage -
           pm_rotate(applied, lead) * (1 + number(unknowns, PM_DQ_HOLD) * speed * speed);
}

pm_pair pm_dq_current(const pm_dq_model *model, const pm_unknowns *unknowns,
                      const pm_dq_point *point) {
    const pm_map_point at = magnetics_at(model, unknowns, point->current, point->flux_share);
    const double resistance = number(unknowns, PM_FIT_RESISTANCE) * point->resistance_share;

    /* The impedance matrix: the voltage for an ampere along d, and along q. */
    const pm_pair z_d = (pm_pair){resistance, 0} + point->speed * pm_quarter_turn(at.slope[0]);
    const pm_pair z_q = (pm_pair){0, resistance} + point->speed * pm_quarter_turn(at.slope[1]);
    const double determinant = z_d[0] * z_q[1] - z_d[1] * z_q[0];
    const pm_pair error = pm_dq_voltage_error(model, unknowns, point);
    const pm_pair change = {error[0] * z_q[1] - error[1] * z_q[0],
                            z_d[0] * error[1] - z_d[1] * error[0]};
    return determinant > 0 ? point->current + change / determinant : point->current;
}
