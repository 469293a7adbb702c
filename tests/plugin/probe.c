/* A plug-in that counts its steps in a global, which init does not reset. Macros break it. */
#include <pmsim/plugin.h>

#ifndef VERSION
#define VERSION PMSIM_PLUGIN_VERSION
#endif
#ifndef NAME
#define NAME "probe"
#endif
#ifndef SIGNAL
#define SIGNAL "count"
#endif
#ifndef UNIT
#define UNIT "V"
#endif
#ifndef SPOILED
#define SPOILED signals[0]
#endif
#ifdef CALLS
float CALLS(void);
#else
#define CALLS() 1
#endif

static const pmsim_parameter parameters[] = {{"step", UNIT, 1, 0, 100, "added each sample"},
                                             {"last", "", PMSIM_COMPUTED, 0, 0, "sound count"},
                                             {0}};
static const pmsim_signal signals[] = {{SIGNAL, "V", "sum of the steps"}, {0}};

float error; /* also a function of the C library */
static float step, last;

static const char *init(void *state, pmsim_setup *setup) {
    (void)state;
    setup->parameters[1] = isnan(setup->parameters[1]) ? 1e9 : setup->parameters[1];
    step = (float)setup->parameters[0];
    last = (float)setup->parameters[1];
    return step == 13 ? "not that step" : NULL;
}

#ifdef CONTROLLER
static void run(void *state, const pmsim_controller_input *in, pmsim_controller_output *out) {
    out->duty[0] = 0.51F;
    out->duty[1] = out->duty[2] = 0.495F;
#else
static void run(void *state, const pmsim_estimator_input *in, pmsim_estimator_output *out) {
    out->speed_mech = in->speed_mech;
    out->angle_elec = in->angle_elec + 4 * 3.14159265F;
#endif
    (void)state;
    (void)in;
    out->signals[0] = error += step * CALLS();
    if (error > last) {
        out->SPOILED = INFINITY;
    }
}

const pmsim_plugin_info pmsim_plugin = {
    .version = VERSION,
    .name = NAME,
    .parameters = parameters,
    .signals = signals,
    .init = init,
#ifdef CONTROLLER
    .gives = PMSIM_GIVES_DUTIES,
    .control = run,
#else
    .gives = PMSIM_GIVES_SPEED | PMSIM_GIVES_ANGLE,
    .estimate = run,
#endif
};
