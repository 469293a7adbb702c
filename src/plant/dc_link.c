#include "plant/dc_link.h"

/* The link's own transients are small beside its voltage, so they need fewer steps than the motor's
 * for the same error. */
static const double DECAY_SHARE = 0.25;

/* A capacitor this near to an ideal source, as a share of it, is still joined to it. */
static const double JOINED = 1e-6;

/* An LC filter passes about 1 % of a ripple at this multiple of its resonance frequency. */
static const double FILTERED_RATIO = 10;

static double ripple_at(const pm_inverter_spec *spec, double period, long long tick) {
    const double cycles = spec->dc_ripple.frequency * period * (double)tick;
    return spec->dc_ripple.amplitude *
           cos(PM_TURN * (cycles - floor(cycles)) + spec->dc_ripple.phase);
}

pm_dc_link pm_dc_link_of(const pm_plant_spec *spec, pm_dc_link_state *state) {
    const pm_dc_link_spec *const own = &spec->inverter->dc_link;
    pm_dc_link link = {.spec = spec->inverter,
                       .has_capacitor = pm_given(own->capacitance),
                       .is_one_way = own->supply != PM_SUPPLY_BATTERY,
                       .capacitance = own->capacitance,
                       .resistance = own->resistance,
                       .inductance = own->inductance,
                       .profile = pm_profile_start(&spec->inverter->dc_voltage),
                       .ripple_start = ripple_at(spec->inverter, spec->period, 0),
                       .ripple_end = ripple_at(spec->inverter, spec->period, 1)};
    if (pm_has_mains(own)) {
        /* The mains' first phase is a cosine, so a six-pulse bridge starts between two arcs. */
        const bool is_six_pulse = own->supply == PM_SUPPLY_THREE_PHASE;
        link.mains_peak = sqrt(2) * own->mains_voltage;
        link.mains_speed = PM_TURN * own->mains_frequency;
        link.arc_time = 1 / ((is_six_pulse ? 6 : 2) * own->mains_frequency);
        link.first_crest = is_six_pulse ? link.arc_time / 2 : 0;
    }
    link.is_conducting = !link.is_one_way;
    link.initial_voltage = pm_profile_at(&link.profile, 0) + link.ripple_start;
    *state = (pm_dc_link_state){.voltage = link.initial_voltage};
    return link;
}

static bool has_ideal_supply(const pm_dc_link *link) {
    return link->resistance == 0 && link->inductance == 0;
}

static double source_voltage(const pm_dc_link *link, double time) {
    return link->mains_speed > 0 ? link->mains_peak * cos(link->mains_speed * (time - link->crest))
                                 : pm_ramp_at(link->source, time);
}

static double source_slope(const pm_dc_link *link, double time) {
    return link->mains_speed > 0 ? -link->mains_peak * link->mains_speed *
                                       sin(link->mains_speed * (time - link->crest))
                                 : link->source.slope;
}

/* An ideal source charges the capacitor at once. That loses as much as any resistance would. */
static bool join_ideal_source(const pm_dc_link *link, pm_dc_link_state *state, double time) {
    const double source = source_voltage(link, time);
    const double step = source - state->voltage;
    if (link->is_one_way && step < (link->is_conducting ? -JOINED * source : 0)) {
        return false;
    }
    state->supply_charge += link->capacitance * step;
    state->supply_energy += link->capacitance * step * source;
    state->supply_loss += link->capacitance * step * step / 2;
    state->voltage = source;
    return true;
}

/* The ripple is exact at each tick, and a straight line between ticks. */
static void add_ripple(pm_dc_link *link, pm_schedule *schedule) {
    if (link->ripple_tick != schedule->tick) {
        link->ripple_tick = schedule->tick;
        link->ripple_start = link->ripple_end;
        link->ripple_end = ripple_at(link->spec, schedule->period, schedule->tick + 1);
    }
    link->source.start += link->ripple_start;
    link->source.slope += (link->ripple_end - link->ripple_start) / schedule->period;
    schedule->is_varying = true;
}

/* The corner between two arcs is a point, as of a profile. */
static void follow_mains(pm_dc_link *link, pm_schedule *schedule) {
    const double now = pm_time_with_slack(schedule->period_start + schedule->time);
    const double arcs = floor((now - link->first_crest) / link->arc_time + 0.5 + 1e-9);
    const double crest = link->first_crest + arcs * link->arc_time;
    link->crest = crest - schedule->period_start;
    schedule->next_point = pm_fmin(schedule->next_point, crest + link->arc_time / 2);
    schedule->is_varying = true;
}

void pm_dc_link_follow(pm_dc_link *link, pm_dc_link_state *state, pm_schedule *schedule) {
    link->source = pm_schedule_ramp(schedule, &link->profile);
    if (link->spec->dc_ripple.amplitude > 0) {
        add_ripple(link, schedule);
    }
    if (link->mains_speed > 0) {
        follow_mains(link, schedule);
    }
    if (link->has_capacitor && has_ideal_supply(link)) {
        link->is_conducting = join_ideal_source(link, state, schedule->time);
    }
}

pm_dc_link_point pm_dc_link_at(const pm_dc_link *link, const pm_dc_link_state *state, double time,
                               double dc_current) {
    const double duty = link->is_chopping ? 1 : link->brake_duty;
    pm_dc_link_point at = {.source_voltage = source_voltage(link, time),
                           .brake_current = duty > 0 ? duty * state->voltage /
                                                           link->spec->dc_link.brake.resistance
                                                     : 0};
    const double drawn = dc_current + at.brake_current;
    const double across = at.source_voltage - state->voltage;
    if (link->is_conducting && link->inductance > 0) {
        at.supply_current = state->supply_current;
        at.slope.supply_current =
            (across - link->resistance * at.supply_current) / link->inductance;
    } else if (link->is_conducting) {
        at.supply_current = link->resistance > 0
                                ? across / link->resistance
                                : drawn + link->capacitance * source_slope(link, time);
    }
    at.net_current = at.supply_current - drawn;
    at.slope.voltage = link->is_empty ? 0 : at.net_current / link->capacitance;
    at.slope.supply_charge = at.supply_current;
    at.slope.supply_energy = at.source_voltage * at.supply_current;
    at.slope.supply_loss = link->resistance * at.supply_current * at.supply_current;
    at.slope.brake_loss = state->voltage * at.brake_current;
    return at;
}

double pm_dc_link_margin(const pm_dc_link *link, const pm_dc_link_state *state, double time,
                         double dc_current) {
    const pm_brake_spec *const brake = &link->spec->dc_link.brake;
    const pm_dc_link_point at = pm_dc_link_at(link, state, time, dc_current);
    double margin = link->is_empty ? -at.net_current : state->voltage;
    if (link->is_conducting && has_ideal_supply(link)) {
        margin = INFINITY; /* the source never falls below zero */
    }
    if (link->is_one_way) {
        margin = pm_fmin(margin, link->is_conducting ? at.supply_current
                                                     : state->voltage - at.source_voltage);
    }
    if (pm_given(brake->on_voltage)) {
        margin = pm_fmin(margin, link->is_chopping ? state->voltage - brake->off_voltage
                                                   : brake->on_voltage - state->voltage);
    }
    return margin;
}

void pm_dc_link_settle(pm_dc_link *link, pm_dc_link_state *state, double time, double dc_current) {
    const pm_brake_spec *const brake = &link->spec->dc_link.brake;
    state->voltage = pm_fmax(state->voltage, 0);
    link->is_chopping = link->is_chopping ? state->voltage > brake->off_voltage
                                          : state->voltage >= brake->on_voltage;
    if (link->is_one_way && has_ideal_supply(link)) {
        link->is_conducting = join_ideal_source(link, state, time);
        link->is_conducting = pm_dc_link_at(link, state, time, dc_current).supply_current > 0;
    } else if (link->is_one_way) {
        state->supply_current = pm_fmax(state->supply_current, 0);
        link->is_conducting =
            state->supply_current > 0 || source_voltage(link, time) > state->voltage;
    }
    link->is_empty = state->voltage == 0 && !(link->is_conducting && has_ideal_supply(link)) &&
                     pm_dc_link_at(link, state, time, dc_current).net_current < 0;
}

void pm_dc_link_energy(const pm_dc_link *link, const pm_dc_link_state *state, pm_energy *energy) {
    const double start = link->initial_voltage;
    pm_energy_add(energy, "supply", state->supply_energy);
    pm_energy_add(energy, "supply_loss", state->supply_loss);
    pm_energy_add(energy, "brake_loss", state->brake_loss);
    pm_energy_add(energy, "dc_link",
                  (link->capacitance * (state->voltage - start) * (state->voltage + start) +
                   link->inductance * state->supply_current * state->supply_current) /
                      2);
}

bool pm_has_smooth_supply(const pm_dc_link *link, double period) {
    return link->has_capacitor &&
           PM_TURN * sqrt(link->inductance * link->capacitance) > FILTERED_RATIO * period;
}

pm_dynamics pm_dc_link_dynamics(const pm_dc_link *link, double motor_inductance) {
    if (!link->has_capacitor) {
        return (pm_dynamics){0};
    }
    const double brake = link->spec->dc_link.brake.resistance;
    const double per_farad = 1 / link->capacitance;
    const double supply = link->inductance > 0   ? link->resistance / link->inductance
                          : link->resistance > 0 ? per_farad / link->resistance
                                                 : 0;
    /* A whole voltage vector puts 3/2 of a phase's inductance across the link. */
    const double per_henry =
        1 / (1.5 * motor_inductance) + (link->inductance > 0 ? 1 / link->inductance : 0);
    return (pm_dynamics){.decay = DECAY_SHARE * supply + (pm_given(brake) ? per_farad / brake : 0),
                         .ringing_squared =
                             per_farad * per_henry + link->mains_speed * link->mains_speed};
}
