/* A DC link that rises far above its supply or its trip level. */
#include "base/constants.h"
#include "sim/health_internals.h"

static const double RISEN = 1.05;        /* of the supply: above this the link is rising */
static const double OVER_SUPPLY = 1.3;   /* 423 V on 230 V mains, past a 400 V capacitor */
static const double OVER_LEVEL = 1.1;    /* of the level of a trip, a chopper or max_dc_voltage */
static const double HIGHEST_TRIP = 2;    /* of the supply, up to which a trip level is believed */
static const double NEXT_LOOK = 1.002;   /* of the voltage at the last look */
static const double BRAKE_RESERVE = 1.5; /* of the braking power, that the resistor can take */

pm_link_record pm_start_link_record(const pm_scenario *scenario) {
    const pm_inverter_spec *const inverter = &scenario->inverter;
    const double supply =
        fmax(pm_nominal_dc_voltage(scenario), pm_profile_largest(&inverter->dc_voltage)) +
        inverter->dc_ripple.amplitude;
    const double trip = OVER_LEVEL * scenario->control.trip.over_voltage;
    const double regulated = OVER_LEVEL * fmax(inverter->dc_link.brake.on_voltage,
                                               pm_controller_number(scenario, "max_dc_voltage"));
    const double limit =
        pm_given(trip) ? fmax(fmin(trip, fmax(HIGHEST_TRIP * supply, regulated)), RISEN * supply)
                       : fmax(OVER_SUPPLY * supply, regulated);
    /* Without a supply, the motor is there to charge the link. */
    const bool is_judged = pm_given(inverter->dc_link.capacitance) && supply > 0;
    return (pm_link_record){.supply = supply,
                            .limit = is_judged ? limit : INFINITY,
                            .next_look = is_judged ? RISEN * supply : INFINITY,
                            .rising_since = NAN,
                            .began = NAN};
}

void pm_watch_link(pm_health *health, const pm_truth *truth) {
    pm_link_record *const record = &health->link;
    const double voltage = truth->dc_voltage;
    if (isinf(record->limit)) {
        return;
    }
    record->next_look = fmax(RISEN * record->supply, NEXT_LOOK * voltage);
    record->rising_since =
        voltage > RISEN * record->supply ? fmin(record->rising_since, truth->time) : NAN;
    record->braking_power = fmax(record->braking_power, -truth->torque * truth->speed_mech);
    if (voltage > record->peak) {
        record->peak = voltage;
        record->peak_at = truth->time;
        record->is_from_supply =
            isnan(record->began) ? truth->i_supply > 0 : record->is_from_supply;
        if (health->are_gates_off && voltage > record->limit) {
            record->coasting_speed = fmax(record->coasting_speed, fabs(truth->speed_mech));
            record->has_tripped = !health->drive->was_disabled;
        }
    }
    if (voltage > record->limit && isnan(record->began)) {
        record->began = record->rising_since;
    }
}

/* V, midway between the supply and what the link must stay under. */
static double safe_level(const pm_diagnosis *self) {
    const pm_link_record *const record = &self->health->link;
    const double ceiling =
        fmin(OVER_SUPPLY * record->supply, self->scenario->control.trip.over_voltage);
    return (record->supply + ceiling) / 2;
}

static const char *chopper_for(const pm_diagnosis *self, double power) {
    const pm_brake_spec *const brake = &self->scenario->inverter.dc_link.brake;
    const double level = safe_level(self);
    const double most = fmin(self->scenario->control.trip.over_voltage,
                             pm_controller_number(self->scenario, "max_dc_voltage"));
    const bool keeps_level = pm_given(brake->on_voltage) && !(brake->on_voltage >= most);
    const double on =
        keeps_level ? brake->on_voltage : fmin(level, (self->health->link.supply + most) / 2);
    const double resistance = on * on / (BRAKE_RESERVE * fmax(power, 1e-3));
    const char *keys = "";
    if (keeps_level || !(brake->resistance <= resistance)) {
        keys = pm_format(self->arena, "inverter.dc_link.brake.resistance to %.2g ohm",
                         fmin(resistance, brake->resistance / 2));
    }
    if (!keeps_level) {
        keys = pm_append(self->arena, keys, " and ",
                         pm_format(self->arena, "inverter.dc_link.brake.on_voltage to %.4g V", on));
    }
    if (!keeps_level &&
        pm_document_get(&self->scenario->document, "inverter.dc_link.brake.off_voltage")) {
        keys = pm_format(self->arena, "%s and inverter.dc_link.brake.off_voltage to %.4g V", keys,
                         0.98 * on);
    }
    return pm_format(self->arena, "for a %sbrake chopper, set %s", keeps_level ? "stronger " : "",
                     keys);
}

/* A drive that has been held back would brake with its whole current. */
const char *pm_brake_cure(const pm_diagnosis *self) {
    const pm_health *const health = self->health;
    const double held_back = 1.5 * health->design->voltage * health->design->current_limit;
    const bool is_held_back = pm_given(pm_controller_number(self->scenario, "max_dc_voltage"));
    return chopper_for(self, fmax(health->link.braking_power, is_held_back ? held_back : 0));
}

/* rad/s, above which the back-EMF drives a current through the diodes into this voltage. */
static double rectifying_speed(const pm_motor_spec *motor, double voltage) {
    return voltage / (PM_SQRT3 * motor->pole_pairs * motor->flux_linkage);
}

static bool is_rectifying(const pm_diagnosis *self) {
    const pm_link_record *const record = &self->health->link;
    return record->coasting_speed > rectifying_speed(&self->scenario->motor, record->limit);
}

static const char *coasting_cure(const pm_diagnosis *self) {
    const pm_link_record *const record = &self->health->link;
    const pm_motor_spec *const motor = &self->scenario->motor;
    const bool can_short =
        record->has_tripped && !self->scenario->control.controller.type->runs_on_board;
    /* The diodes' current stays under that of a short circuit. */
    const double power = safe_level(self) * motor->flux_linkage / motor->inductance_d;
    return pm_format(self->arena, "%s%s; or turn the gates off only below %s",
                     can_short ? "set control.on_fault to \"short\"; or " : "",
                     chopper_for(self, power),
                     pm_speed_text(self->arena, rectifying_speed(motor, record->supply)));
}

const char *pm_link_cure(const pm_diagnosis *self) {
    const pm_scenario *const scenario = self->scenario;
    const pm_link_record *const record = &self->health->link;
    const pm_dc_link_spec *const link = &scenario->inverter.dc_link;
    if (record->supply >= scenario->control.trip.over_voltage || isinf(record->limit)) {
        return "the supply itself reaches that level; raise control.trip.over_voltage";
    }
    if (record->is_from_supply && link->inductance > 0) {
        const double impedance = sqrt(link->inductance / link->capacitance);
        return link->resistance < impedance
                   ? pm_format(self->arena,
                               "to damp the choke, set inverter.dc_link.resistance to %.2g ohm; or "
                               "lower inverter.dc_link.inductance",
                               1.4 * impedance)
                   : "lower inverter.dc_link.inductance";
    }
    const double most = pm_controller_number(scenario, "max_dc_voltage");
    const bool can_brake_less =
        pm_key_find(scenario->control.controller.type->keys, "max_dc_voltage") &&
        self->health->design->loop != PM_LOOP_CURRENT &&
        (!pm_given(most) || most >= scenario->control.trip.over_voltage);
    return pm_format(self->arena, "%s%s", pm_brake_cure(self),
                     can_brake_less ? pm_format(self->arena,
                                                "; or, to brake more slowly, set "
                                                "control.controller.max_dc_voltage to %.4g V",
                                                safe_level(self))
                                    : "");
}

const char *pm_link_warning(const pm_diagnosis *self) {
    const pm_link_record *const record = &self->health->link;
    const double trip = self->scenario->control.trip.over_voltage;
    if (isnan(record->began)) {
        return NULL;
    }
    const char *cause = "the energy from braking, which the supply does not take back";
    const char *cure = pm_link_cure(self);
    if (is_rectifying(self)) {
        cause = "the back-EMF, which the diodes rectify while the gates are off";
        cure = coasting_cure(self);
    } else if (self->failures & 1U << PM_WRONG_ANGLE && pm_cause_before(self, record->began)) {
        cause = pm_cause_before(self, record->began);
        cure = NULL;
    } else if (record->is_from_supply && self->scenario->inverter.dc_link.inductance > 0) {
        cause = "the supply's choke, which rings with the capacitor";
    } else if (record->coasting_speed > 0) {
        cause = "the current in the windings when the gates went off";
        const double taken = pow(record->peak, 2) - pow(record->supply, 2);
        const double room = pow(safe_level(self), 2) - pow(record->supply, 2);
        cure = room > 0 ? pm_format(self->arena, "set inverter.dc_link.capacitance to %.2g F",
                                    self->scenario->inverter.dc_link.capacitance * taken / room)
                        : cure;
    }
    return pm_format(self->arena,
                     "the DC link rises from %.6g s, and reaches %.4g V at %.6g s, far above %s. "
                     "The cause is %s%s%s",
                     record->began, record->peak, record->peak_at,
                     record->peak > trip
                         ? pm_format(self->arena, "its over-voltage trip level of %.4g V", trip)
                         : pm_format(self->arena, "its supply of %.4g V", record->supply),
                     cause, cure ? ". Likely cure: " : "", cure ? cure : "");
}
