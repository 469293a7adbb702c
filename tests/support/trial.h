/* Runs a scenario that is written in the test, with single quotes for double ones. */
#ifndef PM_TESTS_TRIAL_H
#define PM_TESTS_TRIAL_H

#include "run/run.h"
#include "support/testing.h"

typedef struct {
    pm_setup setup;
    pm_results results;
    pm_arena arena;
    pm_error error;
} trial;

/* Each takes a format, and ends the trial before it. All but the last fail the test on an error. */
const trial *trial_run(const char *format, ...) PM_PRINTF(1);
const trial *trial_design(const char *format, ...) PM_PRINTF(1);
const char *trial_refusal(const char *format, ...) PM_PRINTF(1);

/* The last trial's scenario again, with these "KEY=VALUE" in place of any before. Its arena lasts.
 */
const trial *trial_with(pm_texts settings, bool runs);

/* Of the last trial. The signal must be recorded or analysed. */
double trial_metric(const char *signal, pm_metric metric);
double trial_order(const char *signal, int order);
size_t trial_failures(void); /* prints the expect entries that failed */
const pm_design_note *trial_note(const char *owner, const char *name);

/* The teardown of a group of tests. */
int trial_end(void **state);

/* A plausible drive, from a drone's at `size` 0 to one of 100 kW at 1. The rest follows the seed.
 */
typedef struct {
    char hardware[512]; /* the members motor, inverter and mechanics; the last is left open */
    double current, torque, speed; /* rated */
    double run_up;                 /* s to the rated speed with the rated torque */
    int pole_pairs;
} sample_drive;

sample_drive sample_drive_of(double size, unsigned long seed);

/* The same, with `least` to `most` electrical radians in a sample at the rated speed. */
sample_drive sample_drive_turning(double size, unsigned long seed, double least, double most);

#endif
