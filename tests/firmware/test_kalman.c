/* The Kalman core against matrix algebra in double, and each EKF's Jacobian. */
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_randist.h>

#include "design/design.h"
#include "firmware/estimators/ekf_flux_pll.h"
#include "firmware/estimators/ekf_load.h"
#include "firmware/estimators/ekf_rotor_frame.h"
#include "firmware/estimators/ekf_stator_frame.h"
#include "support/trial.h"

enum { N = PM_KALMAN_STATES };

typedef pm_transition model(const void *params, pm_vector4 state);

static pm_transition load_model(const void *params, pm_vector4 state) {
    return pm_ekf_load_transition(params, state, (pm_dq){-40, 90});
}
static pm_transition rotor_model(const void *params, pm_vector4 state) {
    return pm_ekf_rotor_frame_transition(params, state, (pm_alpha_beta){-140, 190});
}
static pm_transition stator_model(const void *params, pm_vector4 state) {
    const pm_measurement measurement = {.current = {3, -4}, .voltage = {-140, 190}};
    return pm_ekf_stator_frame_transition(params, state, (pm_alpha_beta){2, -5}, &measurement);
}
static pm_transition flux_model(const void *params, pm_vector4 state) {
    return pm_ekf_flux_pll_transition(params, state, (pm_dq){-40, 90}, -700);
}

/* The measurement's residuals, as two rows of a model. */
static pm_transition rotor_measurement(const void *params, pm_vector4 state) {
    static const pm_vector4 truth = {{-3, 5, 800, 0.7F}};
    pm_observation seen[2];
    const pm_dq current = {truth.at[0], truth.at[1]};
    pm_ekf_rotor_frame_observe(params, state, pm_inverse_park(current, pm_phasor_of(truth.at[3])),
                               seen);
    return (pm_transition){{{-seen[0].residual, -seen[1].residual}},
                           {{seen[0].sensitivity, seen[1].sensitivity}}};
}

static const void *designed(const char *type, const char *keys) {
    return trial_design("{'motor': 'teroerde', 'inverter': {'dc_voltage': 560}, 'duration': 1,"
                        "'mechanics': {'inertia': 0.002}, 'control': {'sample_time': 250e-6,"
                        "'estimators': {'ekf': {'type': '%s', %s}}}}",
                        type, keys)
        ->setup.design->drive.estimators[0]
        .params;
}

/* Central differences: 0.1 % for their curvature, and the rounding of the two floats. */
static void matches_differences(model *step, const void *params, pm_vector4 at, pm_vector4 by) {
    const pm_transition centre = step(params, at);
    for (int column = 0; column < N; column++) {
        pm_vector4 above = at;
        pm_vector4 below = at;
        above.at[column] += by.at[column];
        below.at[column] -= by.at[column];
        const double span = (double)above.at[column] - below.at[column];
        for (int row = 0; row < N; row++) {
            const double slope =
                ((double)step(params, above).state.at[row] - step(params, below).state.at[row]) /
                span;
            assert_near(centre.jacobian.row[row].at[column], slope,
                        1e-3 * fabs(slope) + 1e-6 * (1 + fabsf(centre.state.at[row])) / span);
        }
    }
}

TEST(each_jacobian_matches_finite_differences) {
    const pm_vector4 angle_step = {{0.5F, 0.5F, 20, 0.02F}};
    for (int i = 0; i < 4; i++) {
        const char *const keys = i % 2 ? "'mid_period': true" : "'mid_period': false";
        const pm_vector4 turning = {{-3, 5, i < 2 ? 800 : -800, 0.7F}};
        matches_differences(rotor_model, designed("ekf_rotor_frame", keys), turning, angle_step);
        matches_differences(rotor_measurement, designed("ekf_rotor_frame", keys), turning,
                            angle_step);
        matches_differences(stator_model, designed("ekf_stator_frame", keys), turning, angle_step);
        matches_differences(flux_model, designed("ekf_flux_pll", keys),
                            (pm_vector4){{-3, 5, 0.25F, 0.03F}},
                            (pm_vector4){{0.5F, 0.5F, 0.05F, 0.05F}});
        matches_differences(load_model, designed("ekf_load", keys),
                            (pm_vector4){{-3, 5, i < 2 ? 80 : -80, 2}},
                            (pm_vector4){{0.5F, 0.5F, 5, 1}});
    }
}

typedef struct {
    double state[N], covariance[N][N];
} textbook;

static void textbook_step(textbook *filter, const pm_transition *transition, pm_vector4 noise,
                          const pm_observation *seen) {
    double next[N][N] = {{0}};
    double spread[N] = {0};
    double innovation = seen->variance;
    for (int i = 0; i < N * N * N * N; i++) {
        const int row = i % N;
        const int column = i / N % N;
        const int k = i / (N * N) % N;
        const int l = i / (N * N * N);
        next[row][column] += transition->jacobian.row[row].at[k] * filter->covariance[k][l] *
                             transition->jacobian.row[column].at[l];
    }
    for (int i = 0; i < N; i++) {
        next[i][i] += noise.at[i];
        for (int j = 0; j < N; j++) {
            spread[i] += next[i][j] * seen->sensitivity.at[j];
        }
        innovation += seen->sensitivity.at[i] * spread[i];
    }
    for (int i = 0; i < N; i++) {
        filter->state[i] = transition->state.at[i] + spread[i] / innovation * seen->residual;
        for (int j = 0; j < N; j++) {
            filter->covariance[i][j] = next[i][j] - spread[i] * spread[j] / innovation;
        }
    }
}

static pm_vector4 random_vector(gsl_rng *random, double low, double high) {
    pm_vector4 vector;
    for (int i = 0; i < N; i++) {
        vector.at[i] = (float)gsl_ran_flat(random, low, high);
    }
    return vector;
}

TEST(the_core_agrees_with_the_textbook_in_double) {
    gsl_rng *const random = gsl_rng_alloc(gsl_rng_mt19937);
    pm_kalman_core core;
    textbook exact = {.state = {0}};
    pm_kalman_start(&core, (pm_vector4){{0}}, (pm_vector4){{0}});
    for (int step = 0; step < 400; step++) {
        pm_transition transition = {.state = random_vector(random, -1, 1)};
        for (int i = 0; i < N; i++) {
            transition.jacobian.row[i] = random_vector(random, -0.6, 0.6);
        }
        const pm_vector4 noise = random_vector(random, 0.1, 1);
        pm_observation seen = {random_vector(random, -1, 1), 0.3F, 0.05F};
        pm_kalman_predict(&core, &transition, &noise);
        if (step % 2) {
            pm_kalman_update(&core, &seen, NULL);
        } else {
            const int index = step / 2 % N;
            seen.sensitivity = (pm_vector4){{0}};
            seen.sensitivity.at[index] = 1;
            pm_kalman_measure(&core, index, core.state.at[index] + seen.residual, seen.variance);
        }
        textbook_step(&exact, &transition, noise, &seen);
        for (int i = 0; i < N * N; i++) {
            assert_near(core.state.at[i / N], exact.state[i / N], 1e-5);
            assert_near(core.covariance.row[i / N].at[i % N], exact.covariance[i / N][i % N], 1e-5);
        }
    }
    gsl_rng_free(random);
}

static bool is_positive_definite(const pm_matrix4 *covariance) {
    double entries[N * N];
    for (int i = 0; i < N * N; i++) {
        entries[i] = covariance->row[i / N].at[i % N];
    }
    gsl_matrix_view view = gsl_matrix_view_array(entries, N, N);
    return gsl_linalg_cholesky_decomp1(&view.matrix) == 0;
}

/* An open-circuit motor at 100 rad/s, whose mean back-EMF is the change of the magnet's flux. Nak
 * et al.'s R is 1e-8 of their Q, which is beyond a plain update in float. */
TEST(an_hour_leaves_the_covariance_sound_and_the_angle_right) {
    enum { TURN = 80, HOUR = 3600 * 4000 };
    const void *const params =
        designed("ekf_stator_frame", "'process_noise': [1, 1, 60, 0.5], 'initial_speed': 100,"
                                     "'measurement_noise': [1e-8, 1e-8]");
    pm_measurement turn[TURN];
    for (int i = 0; i < TURN; i++) {
        const double angle = PM_TURN * i / TURN;
        const double last = angle - PM_TURN / TURN;
        turn[i] = (pm_measurement){.voltage = {(float)(0.256 * (cos(angle) - cos(last)) * 4000),
                                               (float)(0.256 * (sin(angle) - sin(last)) * 4000)}};
    }
    pm_ekf_stator_frame ekf;
    pm_estimate estimate = {0};
    pm_ekf_stator_frame_init(&ekf, params);
    for (int tick = 0; tick <= HOUR; tick++) {
        pm_ekf_stator_frame_step(&ekf, params, &turn[tick % TURN], &estimate);
        if (tick % 4001 == 4000) {
            assert_true(is_positive_definite(&ekf.filter.core.covariance));
        }
    }
    assert_near(estimate.angle_elec, 0, 1e-4);
    assert_near(estimate.speed_mech, PM_TURN / TURN * 4000 / 3, 1e-2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_jacobian_matches_finite_differences),
        cmocka_unit_test(the_core_agrees_with_the_textbook_in_double),
        cmocka_unit_test(an_hour_leaves_the_covariance_sound_and_the_angle_right),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
