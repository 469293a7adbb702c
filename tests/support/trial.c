#include "support/trial.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_randist.h>
#include <stdlib.h>
#include <string.h>

#include "design/catalogue.h"

static trial last;
static pm_document document;

int trial_end(void **state) {
    (void)state;
    pm_results_free(&last.results);
    pm_setup_free(&last.setup);
    pm_document_free(&document);
    pm_arena_free(&last.arena);
    last = (trial){0};
    document = (pm_document){0};
    return 0;
}

__attribute__((format(printf, 2, 0))) static bool start(bool runs, const char *format,
                                                        va_list arguments) {
    char text[8192];
    vsnprintf(text, sizeof text, format, arguments);
    trial_end(NULL);
    gsl_set_error_handler_off();
    const char *const json = json_quotes(&last.arena, text);
    return pm_document_parse(&document, "trial.json", json, strlen(json), &last.error) &&
           pm_setup_from_document(&last.setup, &document, (pm_texts){0}, &pm_built_in,
                                  &last.error) &&
           (!runs || pm_run(&last.setup, &(pm_run_options){0}, &last.results, &last.error));
}

#define START(runs)                                 \
    va_list arguments;                              \
    va_start(arguments, format);                    \
    const bool ok = start(runs, format, arguments); \
    va_end(arguments)

const trial *trial_run(const char *format, ...) {
    START(true);
    assert_ok(ok, &last.error);
    return &last;
}

const trial *trial_design(const char *format, ...) {
    START(false);
    assert_ok(ok, &last.error);
    return &last;
}

const trial *trial_with(pm_texts settings, bool runs) {
    pm_results_free(&last.results);
    pm_setup_free(&last.setup);
    last.results = (pm_results){0};
    assert_ok(pm_setup_from_document(&last.setup, &document, settings, &pm_built_in, &last.error) &&
                  (!runs || pm_run(&last.setup, &(pm_run_options){0}, &last.results, &last.error)),
              &last.error);
    return &last;
}

const char *trial_refusal(const char *format, ...) {
    START(true);
    assert_false(ok);
    return last.error.message;
}

double trial_metric(const char *signal, pm_metric metric) {
    const pm_signal_result *const result = pm_results_signal(&last.results, signal);
    return result ? result->metrics[metric] : NAN;
}

double trial_order(const char *signal, int order) {
    const pm_spectrum_result *const spectrum = pm_results_spectrum(&last.results, signal);
    return spectrum && order <= spectrum->highest ? spectrum->orders[order].amplitude : NAN;
}

const pm_design_note *trial_note(const char *owner, const char *name) {
    for (size_t i = 0; i < last.setup.notes.count; i++) {
        const pm_design_note *const note = &last.setup.notes.items[i];
        if (strcmp(note->owner, owner) == 0 && strcmp(note->name, name) == 0) {
            return note;
        }
    }
    fail_msg("no note %s %s", owner, name);
    return NULL;
}

static double between(gsl_rng *random, double low, double high) {
    return exp(gsl_ran_flat(random, log(low), log(high)));
}

/* Drawn in per-unit values, so that every motor is one that could be built. */
sample_drive sample_drive_turning(double size, unsigned long seed, double least, double most) {
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(random, seed + 1);
    const double power = 100 * pow(1000, size);
    const double dc_voltage = 14 * pow(50, size);
    const double frequency = 24000 * pow(1.0 / 3, size);
    const double speed_elec = frequency * between(random, least, most);
    const double emf = 0.7 * dc_voltage / PM_SQRT3;
    const int pole_pairs = 2 + (int)gsl_rng_uniform_int(random, 9);
    sample_drive drive = {.current = power / (1.5 * emf),
                          .speed = speed_elec / pole_pairs,
                          .run_up = between(random, 0.03, 0.4),
                          .pole_pairs = pole_pairs};
    drive.torque = power / drive.speed;
    const double impedance = emf / drive.current;
    const double resistance = impedance * 0.1 * pow(0.1, size) * between(random, 0.5, 1.5);
    const double inductance = impedance / speed_elec * between(random, 0.05, 0.4);
    const double saliency = seed % 2 ? between(random, 1.1, 2.5) : 1;
    snprintf(
        drive.hardware, sizeof drive.hardware,
        "'motor': {'pole_pairs': %d, 'resistance': %g, 'inductance_d': %g, 'inductance_q': %g, "
        "'flux_linkage': %g}, 'inverter': {'dc_voltage': %g, 'switching_frequency': %g}, "
        "'mechanics': {'inertia': %g",
        pole_pairs, resistance, inductance, inductance * saliency, emf / speed_elec, dc_voltage,
        frequency, drive.torque * drive.run_up / drive.speed);
    gsl_rng_free(random);
    return drive;
}

sample_drive sample_drive_of(double size, unsigned long seed) {
    return sample_drive_turning(size, seed, 0.03, 0.2);
}

size_t trial_failures(void) {
    for (size_t i = 0; i < last.results.verdicts.count; i++) {
        const pm_verdict *const verdict = &last.results.verdicts.items[i];
        if (!verdict->passed) {
            print_error("%s is %g, not from %g to %g\n", verdict->subject, verdict->value,
                        verdict->min, verdict->max);
        }
    }
    return last.results.failed;
}
