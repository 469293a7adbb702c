/* Usage: raise_gain SCENARIO LOOP DECIBELS
 * Runs a scenario on past its end, raises one loop's gain gently, and prints the standard deviation
 * of the current that is left at last. With the high gain from the start, the manoeuvres would
 * drive the loop into its limits. Nothing here is shared with bode. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "design/catalogue.h"
#include "firmware/control/foc.h"
#include "firmware/control/state_feedback.h"
#include "sim/loop.h"

static const double ramp_time = 1, hold_time = 5, window = 0.5; /* s */

typedef struct {
    float *gains[2];
    float given[2];
    double decibels, start;
    int signal;
    double count, sum, sum_of_squares;
} trial;

static long long on_tick(void *context, long long tick, const double *values, pm_error *error) {
    trial *const run = context;
    const double time = values[PM_TRUE_time] - run->start;
    const double factor = pow(10, run->decibels / 20 * fmin(fmax(time / ramp_time, 0), 1));
    for (int i = 0; i < 2; i++) {
        *run->gains[i] = (float)factor * run->given[i];
    }
    if (time > ramp_time + hold_time - window) {
        run->count++;
        run->sum += values[run->signal];
        run->sum_of_squares += values[run->signal] * values[run->signal];
    }
    (void)error;
    return tick + 1;
}

/* foc and predictive_torque begin with the parameters of their motion loop. */
static trial trial_of(const char *controller, const char *loop, void *params) {
    pm_motion_loop_params *const motion = params;
    pm_foc_params *const foc = params;
    pm_state_feedback_params *const state = params;
    if (strcmp(controller, "state_feedback") == 0) {
        return (trial){{&state->on_speed, &state->on_integral_speed}, .signal = PM_TRUE_i_q};
    }
    if (strcmp(loop, "position") == 0) {
        return (trial){{&motion->position_gain, &motion->position_gain}, .signal = PM_TRUE_i_q};
    }
    const bool is_d = strcmp(loop, "i_d") == 0;
    pm_pi_params *const pi = is_d ? &foc->d : strcmp(loop, "i_q") == 0 ? &foc->q : &motion->speed;
    return (trial){{&pi->proportional, &pi->integral}, .signal = is_d ? PM_TRUE_i_d : PM_TRUE_i_q};
}

int main(int count, char **arguments) {
    pm_setup setup = {0};
    pm_arena arena = {0};
    pm_error error = {.message = "usage: raise_gain SCENARIO LOOP DECIBELS"};
    bool ok =
        count == 4 && pm_setup_load(&setup, arguments[1], (pm_texts){0}, &pm_built_in, &error);
    if (ok) {
        pm_scenario *const scenario = &setup.scenario;
        trial run = trial_of(scenario->control.controller.type->name, arguments[2],
                             (void *)setup.design->drive.controller.params);
        run.given[0] = *run.gains[0];
        run.given[1] = *run.gains[1];
        run.decibels = strtod(arguments[3], NULL);
        run.start = scenario->duration;
        scenario->duration += ramp_time + hold_time;
        scenario->ticks = llround(scenario->duration / scenario->control.sample_time);
        const pm_observer observer = {.on_tick = on_tick, .context = &run};
        pm_outcome outcome;
        ok = pm_simulate(&setup, &observer, &arena, &outcome, &error);
        const double variance = run.sum_of_squares / run.count - pow(run.sum / run.count, 2);
        const bool has_stopped = outcome.failures & (1U << PM_TRIPPED | 1U << PM_LOST_ROTOR);
        printf("%g\n", ok && !has_stopped ? sqrt(fmax(variance, 0)) : INFINITY);
    }
    if (!ok) {
        fprintf(stderr, "%s\n", error.message);
    }
    pm_arena_free(&arena);
    pm_setup_free(&setup);
    return !ok;
}
