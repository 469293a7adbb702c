/* The loop that joins plant and firmware. It has no global state. */
#ifndef PM_SIM_LOOP_H
#define PM_SIM_LOOP_H

#include "sim/health.h"
#include "sim/setup.h"

enum { PM_STOP = -1 };

typedef struct {
    /* Gets a tick's signals, by their index in the setup's table. Ticks run from 0 to
     * scenario.ticks, and the first is always shown. Returns the next tick that it wants, or
     * PM_STOP with the error set. Ticks that are not wanted cost nothing. */
    long long (*on_tick)(void *context, long long tick, const double *values, pm_error *error);

    /* May be NULL. Sees the solver steps of the periods from `watch_from` up to but not including
     * `watch_to`. A period's steps come before the call of on_tick for the tick that starts it. */
    void (*on_step)(void *context, const pm_truth samples[3]);
    long long watch_from, watch_to;

    /* May be NULL. Sees every tick of the firmware, with its estimates. The first call has the
     * counter that the drive starts from in `input`, and no output. */
    void (*on_firmware)(void *context, const pm_drive_input *input, const pm_drive_output *output,
                        const pm_estimate *estimates);

    const bool *wanted; /* for each signal, whether on_tick reads it; NULL for all */
    void *context;
} pm_observer;

typedef struct {
    pm_energy energy;
    pm_texts warnings;
    unsigned failures; /* a bit for each pm_failure */
    const char *log;   /* of firmware on the board; may be NULL */
    double ready_time; /* at which such firmware let the profiles start; else 0 */
} pm_outcome;

/* The firmware counts its triggers from the start of the last carrier period. */
static inline void pm_set_sampling(pm_gating *gating, const pm_sampling *sampling,
                                   int half_periods) {
    gating->shift[0] = sampling->shift.a;
    gating->shift[1] = sampling->shift.b;
    gating->shift[2] = sampling->shift.c;
    gating->trigger_count = 2;
    for (int i = 0; i < 2; i++) {
        gating->triggers[i] = 1 - (1 - (double)sampling->triggers[i]) * 2 / half_periods;
    }
}

/* The warnings go into `arena`. */
bool pm_simulate(const pm_setup *setup, const pm_observer *observer, pm_arena *arena,
                 pm_outcome *outcome, pm_error *error);

#endif
