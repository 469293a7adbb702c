/* A copy of a setup that stays at one operating point, takes an injected signal, and shows the
 * signals of one loop. The firmware and the simulation's loop know nothing of it. */
#ifndef PM_RUN_BODE_RIG_H
#define PM_RUN_BODE_RIG_H

#include "base/vector.h"
#include "run/bode/bode.h"

/* The first three are watched for noise. */
typedef enum {
    PM_CHANNEL_SENT,     /* what goes into the controller where the loop is broken */
    PM_CHANNEL_RETURNED, /* what comes back to that place */
    PM_CHANNEL_OUTPUT,   /* the true value, or the estimate */
    PM_CHANNEL_REFERENCE,
    PM_CHANNEL_TORQUE,
    PM_CHANNEL_SPEED,
    PM_CHANNEL_I_D,
    PM_CHANNEL_I_Q,
    PM_CHANNEL_U_D,
    PM_CHANNEL_U_Q,
    PM_CHANNELS
} pm_channel;

typedef struct pm_rig pm_rig;
typedef void pm_tap(pm_rig *rig, void *state, pm_feedback *feedback, pm_command *command);

struct pm_rig {
    pm_setup setup; /* to simulate */
    pm_design design;
    const pm_bode_request *request;
    long long first_tick; /* of the operating point */
    bool *wanted;
    int output, output_error; /* signals; the second only for an estimate */

    double largest;           /* amplitude that makes sense for the injected signal */
    double largest_sent;      /* amplitude that keeps the controller linear */
    double natural;           /* Hz, a guess at the crossover */
    double top_speed;         /* rad/s, at which the back-EMF takes all the voltage */
    bool has_two_inputs;      /* the controller treats its reference and its feedback differently */
    bool injects_in_feedback; /* the analyser sets this if so */
    bool is_measuring;
    double injected;

    /* A built-in controller is called through a tap. */
    pm_tap *tap;
    pm_controller_slot controller;
    const void *current_loop_params; /* those of foc, with its outer loops switched off */
    double reference, returned;      /* of the last tick */
    bool has_run, is_saturated;

    /* All else gets a profile that grows a few ticks ahead of the run. */
    pm_profile *live;
    pm_vector times, values;
    size_t first_point;
    double level, slope;

    pm_arena arena;
};

/* The request has passed pm_bode_check. The rig may not be moved; free it in either case. */
bool pm_rig_start(pm_rig *rig, const pm_setup *setup, const pm_bode_request *request,
                  long long most_ticks, pm_error *error);
void pm_rig_free(pm_rig *rig);

/* Call both at every tick from the first, in this order. */
void pm_rig_read(const pm_rig *rig, long long tick, const double *values,
                 double channels[PM_CHANNELS]);
bool pm_rig_inject(pm_rig *rig, double value, pm_error *error);

/* Whether the controller is one whose loops can be broken. */
bool pm_can_open_loop(const pm_setup *setup);

#endif
