#include "figures/time_curves.h"

#include <string.h>

#include "analysis/envelope.h"
#include "sim/loop.h"

enum { MAGNET_D = -2, MAGNET_Q = -3, TICKS_BETWEEN_REPORTS = 4096 };

typedef struct {
    pm_figure_curve *curve;
    int signal;
    bool from_steps;
    double from, to;           /* s, with room for rounding */
    double since, sum, summed; /* of the mean under way */
    pm_envelope envelope;
} tap;

struct pm_time_curves {
    const pm_setup *setup;
    pm_arena *arena;
    pm_worker *worker;
    pm_observer observer;
    bool *wanted;
    PM_LIST_OF(tap) taps;
};

/* Orders 1, 4, 7... turn forwards and 2, 5, 8... backwards; the rest drive no current. */
static double magnet_flux(const pm_motor_spec *motor, double angle, int axis) {
    double flux = axis == MAGNET_D ? motor->flux_linkage : 0;
    for (size_t i = 0; i < motor->flux_harmonics.count; i++) {
        const int order = motor->flux_harmonics.items[i].order;
        const int direction = (order + 1) % 3 - 1;
        const double phase =
            direction * (order * angle + motor->flux_harmonics.items[i].phase) - angle;
        flux += direction * order * motor->flux_harmonics.items[i].amplitude *
                (axis == MAGNET_D ? cos(phase) : sin(phase));
    }
    return flux;
}

static void add_sample(tap *own, double time, double value) {
    own->since = own->summed > 0 ? own->since : time;
    own->sum += value;
    own->summed++;
    if (time - own->since >= own->curve->mean_over) {
        const double middle = (own->since + time) / 2;
        const double mean = own->sum / own->summed;
        pm_envelope_add(&own->envelope, &middle, &mean, 1);
        own->sum = own->summed = 0;
    }
}

static void feed(const pm_time_curves *curves, const double *values, bool is_step) {
    const double time = values[PM_TRUE_time];
    for (size_t i = 0; i < curves->taps.count; i++) {
        tap *const own = &curves->taps.items[i];
        if (own->from_steps == is_step && time >= own->from && time <= own->to) {
            const double value = own->signal >= 0
                                     ? values[own->signal]
                                     : magnet_flux(&curves->setup->scenario.motor,
                                                   values[PM_TRUE_angle_elec], own->signal);
            add_sample(own, time, value);
        }
    }
}

static long long on_tick(void *context, long long tick, const double *values, pm_error *error) {
    const pm_time_curves *const curves = context;
    if (tick % TICKS_BETWEEN_REPORTS == 0 && !pm_worker_progress(curves->worker, 1)) {
        pm_error_set(error, PM_RUN_FAILED, "interrupted");
        return PM_STOP;
    }
    feed(curves, values, false);
    return tick + 1;
}

static void on_step(void *context, const pm_truth samples[3]) {
    feed(context, samples[0].values, true);
}

pm_time_curves *pm_time_curves_new(pm_arena *arena, const pm_setup *setup, size_t most) {
    pm_time_curves *const curves = PM_NEW(arena, pm_time_curves, 1);
    curves->setup = setup;
    curves->arena = arena;
    curves->taps.items = PM_NEW(arena, tap, most);
    curves->wanted = PM_NEW(arena, bool, setup->signals.count);
    curves->wanted[PM_TRUE_time] = curves->wanted[PM_TRUE_angle_elec] = true;
    curves->observer = (pm_observer){.on_tick = on_tick,
                                     .watch_to = setup->scenario.ticks,
                                     .wanted = curves->wanted,
                                     .context = curves};
    return curves;
}

bool pm_time_curves_add(pm_time_curves *curves, pm_figure_curve *curve, pm_error *error) {
    const pm_scenario *const scenario = &curves->setup->scenario;
    pm_measure *const source = &curve->source;
    tap *const own = &curves->taps.items[curves->taps.count];
    const double slack = 1e-6 * scenario->control.sample_time;
    own->curve = curve;
    own->from = pm_default(&source->from, 0) - slack;
    own->to = pm_default(&source->to, scenario->duration) + slack;
    if (source->from >= source->to || source->to > scenario->duration + slack) {
        return PM_REFUSE(error, "%g to %g s is no window within the run's %g s", source->from,
                         source->to, scenario->duration);
    }
    source->unit = "Wb";
    if (strcmp(source->signal, "magnet.flux_d") == 0) {
        own->signal = MAGNET_D;
    } else if (strcmp(source->signal, "magnet.flux_q") == 0) {
        own->signal = MAGNET_Q;
    } else if (pm_find_signal(&curves->setup->signals, source->signal, &own->signal, error)) {
        const pm_signal *const signal = &curves->setup->signals.items[own->signal];
        source->unit = pm_format(curves->arena, "%s", signal->unit);
        curves->wanted[own->signal] = true;
        own->from_steps = signal->is_continuous && scenario->analysis.between_samples == 1;
    } else {
        return false;
    }
    if (own->from_steps) {
        curves->observer.on_step = on_step;
    }
    pm_envelope_start(&own->envelope, 0);
    curves->taps.count++;
    return true;
}

bool pm_time_curves_run(pm_time_curves *curves, pm_worker *worker, pm_error *error) {
    pm_outcome outcome = {0};
    curves->worker = worker;
    if (!curves->observer.on_step) {
        curves->observer.watch_to = 0;
    }
    if (curves->taps.count &&
        !pm_simulate(curves->setup, &curves->observer, curves->arena, &outcome, error)) {
        return false;
    }
    for (size_t i = 0; i < curves->taps.count; i++) {
        const tap *const own = &curves->taps.items[i];
        double *const time = PM_NEW(curves->arena, double, PM_ENVELOPE_POINTS);
        double *const value = PM_NEW(curves->arena, double, PM_ENVELOPE_POINTS);
        own->curve->count = pm_envelope_points(&own->envelope, time, value);
        own->curve->x = time;
        own->curve->y = value;
    }
    return true;
}
