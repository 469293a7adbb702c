/* One simulation runs the scenario to the operating point, listens to the drive, and then injects
 * one sine after another. A sine grows, and then lasts longer, until it stands clear of the noise.
 * At the end the drive must be as calm as before. */
#include <string.h>

#include "analysis/lock_in.h"
#include "base/constants.h"
#include "firmware/control/motion_loop.h"
#include "run/bode/curve.h"
#include "run/bode/figures.h"
#include "run/bode/rig.h"
#include "run/pace.h"
#include "sim/drive_signals.h"

_Static_assert((int)PM_CHANNELS == (int)PM_LOCK_IN_SIGNALS, "the lock-in takes every channel");

enum { MOST_TICKS = 20000000, SLOWEST_CYCLE = 400000, LONGEST_LISTEN = 400000 };
enum { USUAL_TICKS = 1000000 }; /* beyond these, points are no longer polished */
enum { SHORTEST_WINDOW = 512, LONG_WINDOW = 8192, MOST_TRIES = 10, MOST_LISTENS = 4 };

/* Shares of the response. */
static const double wanted_uncertainty = 0.002, fair_uncertainty = 0.01, trusted_uncertainty = 0.05;
static const double trusted_distortion = 0.2;
/* Share of the ticks at a limit above which a drive counts as saturated. */
static const double most_saturated = 0.05;
static const double highest_frequency = 0.48; /* of the sampling rate */

typedef enum { LISTENING, INJECTING, LISTENING_AGAIN, FINISHED } analyser_stage;

/* Sums over a stretch of ticks. */
typedef struct {
    double ticks, saturated, dc_voltage;
    double sums[PM_CHANNELS], squares[PM_CHANNELS];
} stretch;

/* The sine at one of the controller's inputs. */
typedef struct {
    double amplitude, ceiling;
    double complex phasors[PM_CHANNELS];
} sine;

typedef struct {
    pm_rig rig;
    pm_bode *bode;
    pm_curve_plan plan;
    double belt; /* Hz, amid its antiresonance and resonance; 0 without one */
    const pm_run_options *options;
    pm_pace pace;
    analyser_stage stage;
    long long left, window; /* ticks; the window is the end of what is left */
    long long listen;       /* ticks in a window without a sine */
    int tries;
    double last[PM_CHANNELS];
    stretch now, quiet;
    double *heard[PM_LOCK_IN_WATCHED]; /* changes in the quiet window */
    double room[PM_CHANNELS];          /* amplitudes that keep clear of the limits */
    double aim;                        /* share of that room to use */

    pm_lock_in lock_in;
    double complex phase, phase_step;
    sine sines[2]; /* at the reference, and at the feedback */
    pm_bode_point point;
    const pm_bode_point *repeated; /* at a smaller amplitude, as a test of linearity; or NULL */
    size_t tests;                  /* of linearity, that have been started */
} analyser;

static double mean_of(const stretch *ticks, pm_channel channel) {
    return ticks->sums[channel] / ticks->ticks;
}

static double deviation_of(const stretch *ticks, pm_channel channel) {
    return sqrt(fmax(ticks->squares[channel] / ticks->ticks - pow(mean_of(ticks, channel), 2), 0));
}

static double current_swing(const stretch *ticks) {
    return hypot(deviation_of(ticks, PM_CHANNEL_I_D), deviation_of(ticks, PM_CHANNEL_I_Q));
}

static sine *present_sine(analyser *self) {
    return &self->sines[self->rig.injects_in_feedback];
}

static void start_window(analyser *self, long long settling, long long window) {
    self->left = settling + window;
    self->window = window;
    self->now = (stretch){0};
}

/* Whole cycles of settling make every change of the sine at a zero crossing. */
static void start_sine(analyser *self, long long cycles, long long ticks, bool settles) {
    const long long settling = llround(ceil((double)cycles / 3) * (double)ticks / (double)cycles);
    self->lock_in = pm_lock_in_start(cycles, ticks);
    self->phase = 1;
    self->phase_step = conj(self->lock_in.carrier_step);
    start_window(self, settles ? settling : 0, ticks);
}

static double heard_at(const analyser *self, size_t channel, double frequency, double ticks) {
    const double count = fmin(ticks, (double)self->listen);
    return pm_amplitude_in(self->heard[channel] + self->listen - (long long)count, (size_t)count,
                           frequency);
}

/* Moves away from the drive's own orders. Frequencies here are in cycles a tick. */
static double quietest_near(const analyser *self, double frequency, double leeway) {
    const double ticks = fmax(32 / frequency, SHORTEST_WINDOW);
    double best = frequency, least = INFINITY;
    for (int i = 0; i < 3 && leeway > 1; i++) {
        const double tried = frequency * (const double[]){1, leeway, 1 / leeway}[i];
        const double level = heard_at(self, PM_CHANNEL_RETURNED, tried, ticks);
        if (level < least / 1.5) {
            least = level;
            best = tried;
        }
    }
    return best;
}

static double effort_of(const analyser *self) {
    return self->bode->duration / self->rig.design.sample_time / USUAL_TICKS;
}

static void start_point(analyser *self, double cycles, double ticks) {
    const double step = self->rig.design.sample_time;
    self->point = (pm_bode_point){.frequency = cycles / ticks / step, .window = ticks * step};
    self->sines[0].ceiling = self->sines[1].ceiling = self->rig.largest;
    self->rig.injects_in_feedback = false;
    self->stage = INJECTING;
    start_sine(self, (long long)cycles, (long long)ticks, true);
}

static bool start_test_of_linearity(analyser *self) {
    while (self->tests < PM_LINEARITY_TESTS) {
        const pm_linearity_test *const test = &self->bode->linearity[self->tests++];
        const pm_bode_point *const point = self->repeated =
            pm_bode_point_near(self->bode, test->frequency);
        if (point) {
            self->sines[0].amplitude = test->share * point->amplitudes[0];
            self->sines[1].amplitude = test->share * point->amplitudes[1];
            start_point(self, round(point->frequency * point->window),
                        round(point->window / self->rig.design.sample_time));
            return true;
        }
    }
    return false;
}

/* A point that fills in starts from the amplitudes of its neighbour above. */
static void go_on(analyser *self) {
    pm_bode *const bode = self->bode;
    const double step = self->rig.design.sample_time, effort = effort_of(self);
    const pm_next_point next = pm_bode_next(bode, &self->plan, effort);
    self->tries = 0;
    if (!self->tests && next.frequency > 0 && effort < 0.6 * MOST_TICKS / USUAL_TICKS) {
        for (size_t i = bode->count; self->plan.has_turned && i-- > 0;) {
            for (size_t s = 0; s < 2 && bode->points[i].frequency > next.frequency; s++) {
                self->sines[s].amplitude = bode->points[i].amplitudes[s];
            }
        }
        if (next.replaced) {
            pm_bode_remove(bode, next.replaced);
        }
        const double frequency = quietest_near(self, next.frequency * step, next.leeway);
        const double cycles = fmax(4, ceil(fmax(SHORTEST_WINDOW, next.window / step) * frequency));
        start_point(self, cycles, fmax(round(cycles / frequency), 2 * cycles + 8));
        return;
    }
    if (!self->tests) {
        pm_bode_conclude(bode, 0.5 / step);
    }
    if (start_test_of_linearity(self)) {
        return;
    }
    self->stage = LISTENING_AGAIN;
    start_window(self, self->listen / 4, self->listen / 4);
}

/* The speed keeps its sign, so that friction does not reverse. */
static void find_room(analyser *self) {
    const pm_rig *const rig = &self->rig;
    const stretch *const quiet = &self->quiet;
    pm_bode *const bode = self->bode;
    bode->speed = mean_of(quiet, PM_CHANNEL_SPEED);
    bode->i_d = mean_of(quiet, PM_CHANNEL_I_D);
    bode->i_q = mean_of(quiet, PM_CHANNEL_I_Q);
    const double current = rig->design.current_limit;
    const double spare_current =
        pm_stated_current_limit(&rig->setup.scenario) - hypot(bode->i_d, bode->i_q);
    const double voltage =
        rig->design.drive.settings.voltage_share * quiet->dc_voltage / quiet->ticks;
    const double spare_voltage =
        voltage - hypot(mean_of(quiet, PM_CHANNEL_U_D), mean_of(quiet, PM_CHANNEL_U_Q));
    const bool turns =
        fabs(bode->speed) > fmax(deviation_of(quiet, PM_CHANNEL_SPEED), 1e-4 * rig->top_speed);
    for (size_t i = 0; i < PM_CHANNELS; i++) {
        self->room[i] = INFINITY;
    }
    self->room[PM_CHANNEL_SENT] = rig->largest_sent;
    self->room[PM_CHANNEL_SPEED] =
        fmin(turns ? 0.5 * fabs(bode->speed) : INFINITY, 0.05 * rig->top_speed);
    self->room[PM_CHANNEL_I_D] = self->room[PM_CHANNEL_I_Q] =
        fmax(fmin(0.3 * current, 0.6 * spare_current), 0.01 * current);
    self->room[PM_CHANNEL_U_D] = self->room[PM_CHANNEL_U_Q] =
        fmax(0.6 * spare_voltage, 0.01 * voltage);
}

static bool refuse_restless(const analyser *self, pm_error *error) {
    const stretch *const now = &self->now;
    const pm_scenario *const scenario = &self->rig.setup.scenario;
    const double current = hypot(mean_of(now, PM_CHANNEL_I_D), mean_of(now, PM_CHANNEL_I_Q));
    const double voltage =
        hypot(deviation_of(now, PM_CHANNEL_U_D), deviation_of(now, PM_CHANNEL_U_Q));
    const double share = 100 * now->saturated / now->ticks;
    if (current_swing(now) > 0.2 * self->rig.design.current_limit ||
        voltage > 0.2 * self->rig.design.voltage) {
        return PM_FAIL(error,
                       "the drive is unstable, or swings into its limits: with no sine injected, "
                       "its current swings by %.3g A rms and it is saturated %.0f %% of the time; "
                       "it has no margins, so lower the gains",
                       current_swing(now), share);
    }
    const bool runs_free =
        self->rig.design.loop < PM_LOOP_SPEED && !scenario->mechanics.imposed_speed.count;
    return PM_FAIL(error,
                   "the drive is saturated: with no sine injected, it is at its limit of current "
                   "or voltage %.0f %% of the time, at %.4g A and %.5g rpm; %s",
                   share, current, mean_of(now, PM_CHANNEL_SPEED) / PM_RPM,
                   runs_free ? "hold the shaft with mechanics.imposed_speed"
                             : "choose an operating point within the limits");
}

static bool is_restless(const analyser *self) {
    const stretch *const now = &self->now;
    const pm_rig *const rig = &self->rig;
    /* Other controllers do not tell of their limits, and one that picks whole vectors swings. */
    return now->saturated > most_saturated * now->ticks ||
           (!rig->tap && current_swing(now) > 0.5 * rig->design.current_limit);
}

static bool end_listening(analyser *self, pm_error *error) {
    if (is_restless(self)) {
        if (++self->tries == MOST_LISTENS) {
            return refuse_restless(self, error);
        }
        start_window(self, self->listen, self->listen);
        return true;
    }
    self->quiet = self->now;
    find_room(self);
    go_on(self);
    return true;
}

/* The sines set off an unstable loop that had nothing to disturb it before. */
static bool end_listening_again(analyser *self, pm_error *error) {
    const bool has_grown = current_swing(&self->now) >
                           4 * current_swing(&self->quiet) + 0.1 * self->rig.design.current_limit;
    if (!is_restless(self) && !has_grown) {
        self->stage = FINISHED;
        return true;
    }
    start_window(self, self->listen, self->listen);
    return ++self->tries < MOST_LISTENS || refuse_restless(self, error);
}

/* What the quiet drive would add to a window of `ticks`. One that is longer than the listening
 * takes in less noise than was heard, so there only a line counts, and only if it lies in the
 * window's bin. */
static double heard_in_bin(const analyser *self, size_t channel, double frequency, double ticks) {
    const double level = heard_at(self, channel, frequency, ticks), bin = 1 / (double)self->listen;
    if (ticks <= (double)self->listen) {
        return level;
    }
    const double beside = hypot(heard_at(self, channel, frequency - 3 * bin, ticks),
                                heard_at(self, channel, frequency + 3 * bin, ticks));
    if (!(level > 2 * beside)) {
        return 0;
    }
    const double below = heard_at(self, channel, frequency - bin, ticks);
    const double above = heard_at(self, channel, frequency + bin, ticks);
    /* A line's place among three bins of a Hann window. */
    const double offset = 2 * bin * (above - below) / (below + 2 * level + above);
    return fabs(offset) * ticks < 1.5 ? level : 0;
}

/* An order at the very frequency does not show beside it, but it did while the drive was quiet. */
static double uncertainty_of(const analyser *self) {
    const pm_lock_in *const lock_in = &self->lock_in;
    const double ticks = (double)lock_in->samples, frequency = (double)lock_in->cycles / ticks;
    double worst = 0;
    for (size_t i = 0; i < PM_LOCK_IN_WATCHED; i++) {
        const double heard = heard_in_bin(self, i, frequency, ticks);
        const double noise = fmax(pm_lock_in_noise(lock_in, i), heard);
        const double size = cabs(pm_lock_in_phasor(lock_in, i));
        worst = fmax(worst, size > noise ? noise / size : 1);
    }
    return worst;
}

/* Harmonics that the quiet drive has too, or that are within the noise, are not the sine's. */
static bool is_distorted(const analyser *self) {
    const pm_lock_in *const lock_in = &self->lock_in;
    const size_t channel = PM_CHANNEL_RETURNED;
    const double ticks = (double)lock_in->samples, frequency = (double)lock_in->cycles / ticks;
    const double excess = pm_lock_in_harmonics(lock_in, channel) -
                          trusted_distortion * cabs(pm_lock_in_phasor(lock_in, channel));
    return excess > 3 * pm_lock_in_noise(lock_in, channel) &&
           excess > 3 * hypot(heard_at(self, channel, 2 * frequency, ticks),
                              heard_at(self, channel, 3 * frequency, ticks));
}

/* With two inputs, what returns is A * reference - L * sent, and the true value is another such
 * sum. Two sines give both, whatever an outer loop does to the reference meanwhile. */
static void solve_point(analyser *self) {
    const double complex *const a = self->sines[0].phasors, *const b = self->sines[1].phasors;
    enum { R = PM_CHANNEL_REFERENCE, S = PM_CHANNEL_SENT, M = PM_CHANNEL_RETURNED };
    enum { Y = PM_CHANNEL_OUTPUT };
    pm_bode_point *const point = &self->point;
    point->open = self->bode->has_open_loop ? -a[M] / a[S] : NAN;
    point->closed = a[Y] / a[R];
    point->mechanics = self->bode->has_mechanics ? a[PM_CHANNEL_SPEED] / a[PM_CHANNEL_TORQUE] : NAN;
    if (self->rig.has_two_inputs) {
        point->open = -(a[R] * b[M] - b[R] * a[M]) / (a[R] * b[S] - b[R] * a[S]);
    }
    if (!isfinite(cabs(point->closed)) ||
        (self->bode->has_open_loop && !isfinite(cabs(point->open)))) {
        point->trust = PM_POINT_NOISY;
    }
    const pm_bode_point *const first = self->repeated;
    if (!first) {
        pm_bode_insert(self->bode, point);
        return;
    }
    const double change = cabs(
        (self->bode->has_open_loop ? point->open / first->open : point->closed / first->closed) -
        1);
    self->bode->linearity[self->tests - 1].change =
        change > 3 * hypot(point->uncertainty, first->uncertainty) ? change : 0;
}

static void accept_sine(analyser *self, double uncertainty, bool is_limited, double use) {
    sine *const present = present_sine(self);
    pm_bode_point *const point = &self->point;
    for (size_t i = 0; i < PM_CHANNELS; i++) {
        present->phasors[i] = pm_lock_in_phasor(&self->lock_in, i);
    }
    point->amplitudes[self->rig.injects_in_feedback] = present->amplitude;
    point->uncertainty = fmax(point->uncertainty, uncertainty);
    if (point->trust == PM_POINT_TRUSTED) {
        point->trust = is_limited                          ? PM_POINT_LIMITED
                       : uncertainty > trusted_uncertainty ? PM_POINT_NOISY
                       : is_distorted(self)                ? PM_POINT_DISTORTED
                                                           : PM_POINT_TRUSTED;
    }
    const bool is_complete = !self->rig.has_two_inputs || self->rig.injects_in_feedback;
    if (is_complete) {
        solve_point(self);
    }
    if (self->bode->request.amplitude == 0) {
        present->amplitude =
            fmin(present->amplitude * fmin(self->aim / use, 1.5), self->rig.largest);
    }
    self->tries = 0;
    if (is_complete) {
        go_on(self);
        return;
    }
    self->rig.injects_in_feedback = true;
    start_sine(self, llround(point->frequency * point->window),
               llround(point->window / self->rig.design.sample_time), true);
}

/* Time goes to the points that bear on the margins or the belt, and little to those lost in noise.
 */
static bool is_worth_more_time(const analyser *self, double uncertainty) {
    const pm_lock_in *const lock_in = &self->lock_in;
    const double gain = cabs(pm_lock_in_phasor(lock_in, PM_CHANNEL_RETURNED) /
                             pm_lock_in_phasor(lock_in, PM_CHANNEL_SENT));
    const bool is_decisive = self->plan.has_turned || (gain > 0.6 && gain < 1.6);
    const bool is_at_belt = fabs(log(self->point.frequency / self->belt)) < 1;
    if (lock_in->samples < LONG_WINDOW / 2) {
        return uncertainty > wanted_uncertainty;
    }
    if (lock_in->samples > SLOWEST_CYCLE / 2) {
        return false;
    }
    if (uncertainty > trusted_uncertainty) {
        return is_decisive || is_at_belt ? lock_in->cycles < 64
                                         : uncertainty < 0.2 && lock_in->samples < 2 * LONG_WINDOW;
    }
    return is_decisive && effort_of(self) < 1 &&
           (lock_in->cycles < 64 || lock_in->samples < 2 * LONG_WINDOW) &&
           uncertainty >
               (lock_in->samples < 2 * LONG_WINDOW ? wanted_uncertainty : fair_uncertainty);
}

static void end_sine(analyser *self) {
    const pm_lock_in *const lock_in = &self->lock_in;
    sine *const present = present_sine(self);
    const double uncertainty = uncertainty_of(self);
    const bool is_limited =
        self->now.saturated >
        2 * self->now.ticks * self->quiet.saturated / self->quiet.ticks + 0.002 * self->now.ticks;
    double use = 1e-9;
    for (size_t i = 0; i < PM_CHANNELS; i++) {
        use = fmax(use, cabs(pm_lock_in_phasor(lock_in, i)) / self->room[i]);
    }
    double factor = 1;
    if (is_limited) {
        factor = 0.5;
        present->ceiling = factor * present->amplitude;
    } else if (use > 1.5) {
        factor = self->aim / use;
    } else if (uncertainty > wanted_uncertainty || use < self->aim / 3) {
        self->aim = uncertainty > fair_uncertainty && use > self->aim / 2 ? 1 : self->aim;
        factor = fmin(fmin(self->aim / use, 10), present->ceiling / present->amplitude);
        factor = factor > 1.5 ? factor : 1;
    }
    const bool may_change = self->bode->request.amplitude == 0 && !self->repeated;
    if (factor != 1 && may_change && ++self->tries < MOST_TRIES) {
        present->amplitude *= factor;
        start_sine(self, lock_in->cycles, lock_in->samples, true);
    } else if (!is_limited && is_worth_more_time(self, uncertainty)) {
        start_sine(self, 2 * lock_in->cycles, 2 * lock_in->samples, false);
    } else {
        accept_sine(self, uncertainty, is_limited, use);
    }
}

static void take_row(analyser *self, const double *channels, const double *values) {
    double changes[PM_CHANNELS];
    stretch *const now = &self->now;
    now->ticks++;
    now->saturated += self->rig.is_saturated;
    now->dc_voltage += values[PM_TRUE_dc_voltage];
    for (size_t i = 0; i < PM_CHANNELS; i++) {
        changes[i] = channels[i] - self->last[i];
        now->sums[i] += channels[i];
        now->squares[i] += channels[i] * channels[i];
    }
    if (self->stage == INJECTING) {
        pm_lock_in_add(&self->lock_in, changes);
    }
    for (size_t i = 0; self->stage == LISTENING && i < PM_LOCK_IN_WATCHED; i++) {
        self->heard[i][self->window - self->left] = changes[i];
    }
}

static bool check_running(const analyser *self, const double *values, pm_error *error) {
    if (values[PM_SIGNAL_fault] != 0) {
        return PM_FAIL(error, "the drive has a fault at %.6g s, so it has no response",
                       values[PM_TRUE_time]);
    }
    return (values[PM_SIGNAL_gates_off] == 0 && (!self->rig.tap || self->rig.has_run)) ||
           PM_FAIL(error,
                   "the controller does not run at %.6g s: the drive is disabled or starting",
                   values[PM_TRUE_time]);
}

static bool report_progress(const analyser *self, long long tick, pm_error *error) {
    const pm_run_options *const options = self->options;
    const double share = (fmin((double)tick / (double)(self->rig.first_tick + 1), 1) +
                          3 * fmin((double)self->bode->count / 50, 1)) /
                         4;
    return !options->on_progress || options->on_progress(options->context, share) ||
           PM_FAIL(error, "interrupted");
}

static bool advance(analyser *self, long long tick, const double *values, pm_error *error) {
    double channels[PM_CHANNELS];
    pm_rig_read(&self->rig, tick, values, channels);
    if (self->left <= self->window) {
        if (!check_running(self, values, error)) {
            return false;
        }
        take_row(self, channels, values);
    }
    memcpy(self->last, channels, sizeof channels);
    if (--self->left == 0) {
        self->bode->duration = (double)(tick - self->rig.first_tick) * self->rig.design.sample_time;
        if (self->stage == INJECTING) {
            end_sine(self);
        } else if (!(self->stage == LISTENING ? end_listening : end_listening_again)(self, error)) {
            return false;
        }
    }
    self->phase *= self->phase_step;
    const double amplitude = self->stage == INJECTING ? present_sine(self)->amplitude : 0;
    return pm_rig_inject(&self->rig, amplitude * cimag(self->phase), error);
}

static long long on_tick(void *context, long long tick, const double *values, pm_error *error) {
    analyser *const self = context;
    const long long first = self->rig.first_tick;
    if (tick >= self->pace.next) {
        pm_pace_on(&self->pace, tick);
        if (!report_progress(self, tick, error)) {
            return PM_STOP;
        }
    }
    if (tick < first) {
        return self->pace.next < first ? self->pace.next : first;
    }
    return advance(self, tick, values, error) && self->stage != FINISHED ? tick + 1 : PM_STOP;
}

/* A belt's antiresonance and resonance may lie closer than two points. So one point goes midway
 * between them, and one to the resonance, or to where the sampling aliases it. */
static void plan_for_belt(analyser *self, double rate) {
    const pm_scenario *const scenario = &self->rig.setup.scenario;
    const pm_load_spec *const load = &scenario->load;
    const double rotor = scenario->mechanics.inertia * load->gear_ratio * load->gear_ratio;
    const double antiresonance = sqrt(load->belt.stiffness / load->inertia) / PM_TURN;
    const double resonance = antiresonance * sqrt(1 + load->inertia / rotor);
    if (resonance > 0 && self->bode->has_mechanics) {
        pm_curve_plan *const plan = &self->plan;
        self->belt = plan->hints[0] = sqrt(antiresonance * resonance);
        plan->hints[1] = fabs(remainder(resonance, rate));
        plan->top = fmax(plan->top, fmin(1.5 * plan->hints[1], highest_frequency * rate));
    }
}

static void prepare(analyser *self) {
    pm_rig *const rig = &self->rig;
    pm_bode *const bode = self->bode;
    const pm_bode_request *const request = &bode->request;
    const double rate = 1 / rig->design.sample_time;
    const bool is_current = !request->estimate && request->loop < PM_BODE_SPEED;
    bode->unit = pm_bode_unit(&rig->setup, request);
    bode->has_open_loop = !rig->live;
    bode->has_mechanics = !request->estimate && !is_current;
    /* At a whole fraction of the rate, a block that skips ticks would alias the sine onto itself.
     */
    const double top =
        is_current ? highest_frequency * rate : fmin(0.23 * rate, 400 * rig->natural);
    const double floor = request->from > 0 ? request->from : rig->natural / 100;
    self->plan = (pm_curve_plan){.top = top,
                                 .floor = fmax(floor, rate / SLOWEST_CYCLE),
                                 .natural = rig->natural,
                                 .longest_window = SLOWEST_CYCLE / rate};
    plan_for_belt(self, rate);
    self->plan.top = fmax(request->to > 0 ? request->to : self->plan.top, self->plan.floor);
    self->listen = (long long)fmin(fmax(8 * rate / rig->natural, LONG_WINDOW), LONGEST_LISTEN);
    for (size_t i = 0; i < PM_LOCK_IN_WATCHED; i++) {
        self->heard[i] = PM_NEW(&rig->arena, double, (size_t)self->listen);
    }
    self->aim = 0.2;
    self->sines[0].amplitude = self->sines[1].amplitude =
        request->amplitude > 0 ? request->amplitude : 0.01 * rig->largest;
    start_window(self, self->listen / 2, self->listen);
}

static void warn_of_doubts(const analyser *self, pm_results *results) {
    const pm_bode *const bode = self->bode;
    pm_arena *const arena = &results->arena;
    pm_texts *const warnings = &results->outcome.warnings;
    const double speed = mean_of(&self->now, PM_CHANNEL_SPEED);
    if (fabs(speed - bode->speed) > 0.05 * fabs(bode->speed) + 0.01 * self->rig.top_speed +
                                        2 * deviation_of(&self->quiet, PM_CHANNEL_SPEED)) {
        pm_texts_add(arena, warnings,
                     pm_format(arena,
                               "the speed drifted from %.5g to %.5g rpm during the frequency "
                               "response; hold it with mechanics.imposed_speed, or measure later",
                               bode->speed / PM_RPM, speed / PM_RPM));
    }
    pm_bode_warn(bode, arena, warnings);
}

static bool conclude(const analyser *self, const pm_outcome *outcome, pm_error *error) {
    size_t counts[PM_POINT_DISTORTED + 1] = {0};
    for (size_t i = 0; i < self->bode->count; i++) {
        counts[self->bode->points[i].trust]++;
    }
    if (outcome->failures & (1U << PM_LOST_ROTOR)) {
        return PM_FAIL(error, "the drive has lost its rotor, so its response means nothing");
    }
    /* The sines count as an oscillation too, and an estimator may inject its own on the d axis. */
    if (outcome->failures & (1U << PM_OSCILLATION) &&
        deviation_of(&self->now, PM_CHANNEL_I_Q) > 0.15 * self->rig.design.current_limit) {
        return PM_FAIL(error, "the drive is unstable: it oscillates with no sine injected, so it "
                              "has no margins");
    }
    return counts[PM_POINT_TRUSTED] > 0 ||
           PM_FAIL(error,
                   "no point of the response can be trusted: %zu are lost in noise, %zu reach a "
                   "limit and %zu are distorted; the drive may be unstable, saturated or stuck",
                   counts[PM_POINT_NOISY], counts[PM_POINT_LIMITED], counts[PM_POINT_DISTORTED]);
}

bool pm_bode_measure(const pm_setup *setup, const pm_bode_request *request,
                     const pm_run_options *options, pm_results *results, pm_error *error) {
    if (!pm_bode_check(setup, request, error)) {
        return false;
    }
    analyser self = {.bode = PM_NEW(&results->arena, pm_bode, 1), .options = options};
    pm_outcome outcome = {0};
    self.bode->request = *request;
    bool ok = pm_rig_start(&self.rig, setup, request, MOST_TICKS, error);
    if (ok) {
        prepare(&self);
        const pm_observer observer = {
            .on_tick = on_tick, .wanted = self.rig.wanted, .context = &self};
        if (pm_simulate(&self.rig.setup, &observer, &results->arena, &outcome, error)) {
            pm_error_set(error, PM_RUN_FAILED,
                         "the response takes over %d control periods; raise "
                         "its lowest frequency",
                         MOST_TICKS);
        }
        ok = self.stage == FINISHED && conclude(&self, &outcome, error);
    }
    for (size_t i = 0; ok && i < outcome.warnings.count; i++) {
        /* The drive is calm without them, so it was the sines that looked like an oscillation. */
        if (!strstr(outcome.warnings.items[i], "loop oscillates")) {
            pm_texts_add(&results->arena, &results->outcome.warnings, outcome.warnings.items[i]);
        }
    }
    if (ok) {
        warn_of_doubts(&self, results);
        results->bode = self.bode;
    } else if (outcome.warnings.count) {
        const pm_error cause = *error;
        pm_error_set(error, cause.status, "%s (%s)", cause.message, outcome.warnings.items[0]);
    }
    pm_rig_free(&self.rig);
    return ok;
}
