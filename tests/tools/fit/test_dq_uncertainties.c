/* Seeded slow logs, from the steady-state voltage equation of a drive that knows nothing of the
 * fit. PMSIM_TRIALS sets their number. */
#include <complex.h>
#include <stdlib.h>
#include <string.h>

#include "design/catalogue.h"
#include "plant/noise.h"
#include "support/sandbox.h"
#include "tools/fit/fit.h"

typedef enum { RICH, NO_D_CURRENT, ONE_SPEED, ONE_POINT, NO_LOAD, SCATTERED, KINDS } log_kind;
enum { KEYS = PM_FIT_DEAD_TIME + 1, POLE_PAIRS = 4 };

static const double dc_voltage = 48, frequency = 16e3;

typedef struct {
    const gsl_rng *random;
    log_kind kind;
    double truth[KEYS], current, speed;        /* and the highest of those two */
    double current_noise, voltage_noise, gain; /* the last is the current controller's, in ohm */
    double angle, delay;                       /* errors of its frame and of its voltage */
} drive;

static double between(const gsl_rng *random, double low, double high) {
    return gsl_ran_flat(random, low, high);
}

static double spread_between(const gsl_rng *random, double low, double high) {
    return exp(between(random, log(low), log(high)));
}

/* Half of the drives have each flaw. */
static double flaw(const gsl_rng *random, double low, double high) {
    return gsl_rng_uniform(random) < 0.5 ? 0 : between(random, low, high);
}

static drive draw_drive(const gsl_rng *random, log_kind kind) {
    drive d = {.random = random, .kind = kind};
    d.current = spread_between(random, 3, 80);
    d.speed = spread_between(random, 400, 2500);
    const double flux = d.truth[PM_FIT_FLUX] = 0.4 * dc_voltage / d.speed;
    d.truth[PM_FIT_RESISTANCE] = spread_between(random, 0.02, 0.1) * dc_voltage / d.current;
    d.truth[PM_FIT_INDUCTANCE_Q] = spread_between(random, 0.1, 0.6) * flux / d.current;
    d.truth[PM_FIT_INDUCTANCE_D] = d.truth[PM_FIT_INDUCTANCE_Q] * between(random, 0.6, 1);
    d.truth[PM_FIT_DEAD_TIME] = flaw(random, 0.002, 0.02) / frequency;
    d.current_noise = spread_between(random, 1e-3, 0.03) * d.current;
    d.voltage_noise = flaw(random, 0, 0.003) * dc_voltage;
    d.gain = flaw(random, 0, 2000) * d.truth[PM_FIT_INDUCTANCE_Q];
    d.angle = flaw(random, -0.08, 0.08);
    d.delay = flaw(random, -1, 1.5) / frequency;
    return d;
}

static double complex noise(const drive *d, double size) {
    const double real = pm_gaussian(d->random);
    return size * (real + I * pm_gaussian(d->random));
}

/* The controller answers the noise of its sensors, so that is in the voltage too. */
static void put_row(FILE *file, const drive *d, double time, double complex current, double speed) {
    const double *const truth = d->truth;
    const double complex frame = cexp(I * d->angle), i = current * frame;
    const double complex flux = truth[PM_FIT_FLUX] + truth[PM_FIT_INDUCTANCE_D] * creal(i) +
                                I * truth[PM_FIT_INDUCTANCE_Q] * cimag(i);
    const double lost = 4 / PM_PI * truth[PM_FIT_DEAD_TIME] * frequency * dc_voltage;
    const double complex u = truth[PM_FIT_RESISTANCE] * i + I * speed * flux +
                             lost * i / cabs(i) * tanh(cabs(i) / (0.03 * d->current));
    const double complex error = noise(d, d->current_noise), read = current + error;
    const double complex command =
        u / frame * cexp(I * speed * d->delay) - d->gain * error + noise(d, d->voltage_noise);
    fprintf(file, "%.3f,%.2f,%.2f,%.3f,%.3f,%.2f\n", time, creal(read), cimag(read), creal(command),
            cimag(command), speed + 1e-3 * d->speed * pm_gaussian(d->random));
}

static void write_log(const drive *d) {
    FILE *const file = fopen("log.csv", "w");
    assert_non_null(file);
    fputs("time,i_d,i_q,u_d,u_q,speed_elec\n", file);
    const int rows = (int)spread_between(d->random, 100, 1000);
    const double period = spread_between(d->random, 0.02, 0.2), phase = between(d->random, 0, 6);
    const bool has_one_speed = d->kind == ONE_SPEED || d->kind == ONE_POINT;
    double time = 0, i_d = 0, i_q = d->kind == NO_LOAD ? 0.01 : 0.6;
    for (int row = 0; row < rows; row++) {
        const bool steps = d->kind == SCATTERED || row % 20 == 0;
        i_d =
            steps && (d->kind == RICH || d->kind == SCATTERED) ? between(d->random, -0.6, 0) : i_d;
        i_q =
            steps && d->kind != ONE_POINT && d->kind != NO_LOAD ? between(d->random, -0.4, 1) : i_q;
        const double speed = has_one_speed          ? 0.7
                             : d->kind == SCATTERED ? between(d->random, 0.1, 1)
                                                    : 0.55 + 0.45 * sin(phase + 9.0 * row / rows);
        put_row(file, d, time, d->current * (i_d + I * i_q), d->speed * speed);
        time += period * between(d->random, 0.4, 1.6);
    }
    assert_int_equal(fclose(file), 0);
}

static const char *guess_of(const drive *d) {
    const char *motor = pm_format(&sandbox_arena, "'pole_pairs': %d", POLE_PAIRS);
    for (int key = 0; key <= PM_FIT_FLUX; key++) {
        motor =
            pm_format(&sandbox_arena, "%s, '%s': %g", motor, pm_fit_keys[key].key + sizeof "motor",
                      d->truth[key] * spread_between(d->random, 0.5, 2));
    }
    return json_quotes(&sandbox_arena, pm_format(&sandbox_arena,
                                                 "{'motor': {%s}, 'inverter': {'dc_voltage': %g, "
                                                 "'switching_frequency': %g}}",
                                                 motor, dc_voltage, frequency));
}

typedef struct {
    int logs[KINDS], fitted[KINDS][KEYS], beyond_3_sigma[KINDS], warned;
    double worst; /* in uncertainties */
} tally;

static void try_drive(const drive *d, tally *all) {
    write_log(d);
    pm_error error;
    pm_document document = {0};
    pm_log log;
    pm_identification fit;
    assert_ok(pm_document_load(&document, sandbox_write("guess.json", guess_of(d)), &error),
              &error);
    assert_ok(pm_log_open(&log, "log.csv", &(pm_log_format){.takes_dq = true}, NULL, NULL, &error),
              &error);
    const pm_fit_request request = {.document = &document,
                                    .catalogue = &pm_built_in,
                                    .logs = &log,
                                    .fit_count = 1,
                                    .options.voltage_lag = NAN,
                                    .parallel.threads = 1};
    assert_ok(pm_fit_logs(&request, &fit, &error), &error);
    all->logs[d->kind]++;
    for (size_t i = 0; i < fit.warnings.count; i++) {
        all->warned += !strstr(fit.warnings.items[i], "--power-invariant");
    }
    for (int key = 0; key < KEYS; key++) {
        const pm_unknown *const found = &fit.model.unknowns.items[key];
        const double miss = fabs(found->value[0] - d->truth[key]) / sqrt(found->covariance[0][0]);
        if (found->status == PM_FITTED) {
            all->fitted[d->kind][key]++;
            all->beyond_3_sigma[d->kind] += miss > 3;
            all->worst = fmax(all->worst, miss);
        } else {
            assert_near(found->value[0], found->given[0], 0);
        }
    }
    pm_fit_free(&fit);
    pm_log_close(&log);
    pm_document_free(&document);
}

TEST(fitted_values_lie_within_their_uncertainties) {
    const char *const wanted = getenv("PMSIM_TRIALS");
    const long trials = wanted ? strtol(wanted, NULL, 10) : 204;
    tally all = {0};
    for (long seed = 0; seed < trials; seed++) {
        const gsl_rng *const random = pm_noise_source(&sandbox_arena, (double)seed, PM_NOISE_LOAD);
        const drive d = draw_drive(random, (log_kind)(seed % KINDS));
        try_drive(&d, &all);
    }
    for (int kind = 0; kind < KINDS; kind++) {
        const int *const n = all.fitted[kind], sum = n[0] + n[1] + n[2] + n[3] + n[4];
        print_message(
            "kind %d, %d logs: R %d, Ld %d, Lq %d, flux %d, dead time %d; %d beyond 3 sigma\n",
            kind, all.logs[kind], n[0], n[1], n[2], n[3], n[4], all.beyond_3_sigma[kind]);
        assert_between(all.beyond_3_sigma[kind], 0, fmax(0.05 * sum, 1));
    }
    print_message("worst %.1f sigma, %d warnings\n", all.worst, all.warned);
    assert_between(all.worst, 0, 10);
    assert_between(all.warned, 0, 0.02 * (double)trials);

    /* Saying nothing would be true as well, but a good log must give its values. */
    for (int key = 0; key <= PM_FIT_FLUX; key++) {
        assert_true(all.fitted[RICH][key] > 0.75 * all.logs[RICH]);
        assert_true(all.fitted[SCATTERED][key] > 0.5 * all.logs[SCATTERED]);
    }
    assert_true(all.fitted[NO_LOAD][PM_FIT_FLUX] > 0.9 * all.logs[NO_LOAD]);
    assert_int_equal(all.fitted[NO_LOAD][PM_FIT_RESISTANCE], 0);
    assert_int_equal(all.fitted[ONE_POINT][PM_FIT_RESISTANCE], 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fitted_values_lie_within_their_uncertainties)};
    return cmocka_run_group_tests(tests, sandbox_enter, sandbox_leave);
}
