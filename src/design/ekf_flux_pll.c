#include "firmware/estimators/ekf_flux_pll.h"

#include "design/block_types.h"
#include "design/sensorless.h"

enum { BY_PLL, BY_ARCTANGENT };
static const char *const angle_methods[] = {"pll", "arctangent", NULL};

typedef struct {
    pm_sensorless_tuning common;
    double pll_bandwidth, forgetting, rls_initial;
    int angle_method, harmonic_filter, keep_fundamental_out, flux_induces;
} flux_tuning;

static const pm_key keys[] = {
    PM_SENSORLESS_KEYS("i_d, i_q and the magnet's flux on d and q"),
    {PM_KEY(flux_tuning, flux_induces, FLAG), .fallback = 1,
     .help = "let a change of the magnet's flux induce a voltage, so that the filter can start "
             "from rest"},
    {PM_KEY(flux_tuning, angle_method, CHOICE), .choices = angle_methods,
     .help = "a normalised PLL, or the arctangent of the unfiltered flux and its derivative"},
    {PM_KEY(flux_tuning, pll_bandwidth, NUMBER), .unit = "rad/s", PM_RANGE(1e-3, 1e7),
     PM_COMPUTED("0.35 * bandwidth; less if one inductance is over twice the other"),
     .help = "of the PLL's double pole"},
    {PM_KEY(flux_tuning, harmonic_filter, FLAG), .fallback = 1,
     .help = "take the 5th and 7th harmonics out before the PLL"},
    {PM_KEY(flux_tuning, forgetting, NUMBER), PM_RANGE(0.5, 1), .fallback = 0.99995,
     .help = "lambda of that filter's RLS"},
    {PM_KEY(flux_tuning, rls_initial, NUMBER), PM_RANGE(1e-12, 1), .fallback = 0.001,
     .help = "sigma, its first P"},
    {PM_KEY(flux_tuning, keep_fundamental_out, FLAG), .fallback = 1,
     .help = "learn without the fundamental, and only while the PLL is too slow to follow the "
             "harmonics"},
    {0}};

static const pm_signal_info signals[] = {
    {"flux_d", "Wb", "the magnet's flux along the estimated d axis"},
    {"flux_q", "Wb", "the same across it"},
    {"emf_alpha", "", "normalised back-EMF, along phase a"},
    {"emf_beta", "", "the same across phase a"},
    {"filtered_alpha", "", "emf_alpha less its 5th and 7th harmonics"},
    {"filtered_beta", "", "the same for emf_beta"},
    {"fifth_alpha", "", "the 5th harmonic that was found in emf_alpha"},
    {"seventh_alpha", "", "the same for the 7th"},
    {0}};

static bool design_flux_pll(pm_design *design, const pm_block *block, void *parameters,
                            pm_error *error) {
    flux_tuning *const tuning = block->tuning;
    pm_filter_tuning *const filter = &tuning->common.filter;
    const pm_model_spec *const model = design->model;
    if (!pm_needs_magnet(design, block, error)) {
        return false;
    }
    const pm_voltage_doubt doubt = pm_design_doubt(design, &tuning->common);
    /* On a salient rotor a turn of the PLL's frame looks like a change of flux, which feeds back.
     */
    const double ratio =
        fmax(model->inductance_q / model->inductance_d, model->inductance_d / model->inductance_q);
    const double share = 0.35 / pow(fmin(fmax(ratio / 2, 1), 3), 2);
    const double pll = pm_default(&tuning->pll_bandwidth, fmax(doubt.bandwidth * share, 1e-3));
    const double process[] = {doubt.current[0], doubt.current[1], pow(doubt.flux, 2),
                              pow(2 * doubt.flux, 2)};
    const double start[] = {doubt.measured[0], doubt.measured[1], process[2], process[3]};
    const pm_vector4 measured =
        pm_default_variances(design, &filter->measurement_noise, 2, doubt.measured);
    const double induces = tuning->flux_induces;
    *(pm_ekf_flux_pll_params *)parameters = (pm_ekf_flux_pll_params){
        .motor = design->motor,
        .step = pm_design_current_step(design, tuning->common.mid_period),
        .harmonics = {(float)tuning->forgetting, (float)tuning->rls_initial,
                      tuning->keep_fundamental_out},
        .process_noise = pm_default_variances(design, &filter->process_noise, 4, process),
        .initial_covariance = pm_default_variances(design, &filter->initial_covariance, 4, start),
        .flux_coupling = {(float)(-induces / model->inductance_d),
                          (float)(-induces / model->inductance_q)},
        .measurement_noise = {measured.at[0], measured.at[1]},
        .least_flux = (float)(induces * 0.7 * model->flux_linkage),
        .least_flux_variance = (float)pow(10 * doubt.flux, 2),
        .sample_time = (float)design->sample_time,
        .proportional = (float)(2 * pll),
        .integral = (float)(pll * pll * design->sample_time),
        .speed_keep = doubt.speed_keep,
        .learning_speed = tuning->keep_fundamental_out ? (float)(pll / 4) : 0,
        .initial_speed = (float)tuning->common.initial_speed * design->motor.pole_pairs,
        .initial_angle = (float)tuning->common.initial_angle,
        .filters_harmonics = tuning->harmonic_filter,
        .uses_arctangent = tuning->angle_method == BY_ARCTANGENT};
    PM_NOTE(design, block->name, "pll_gains", "", 2 * pll, pll * pll);
    pm_offer_feedback(design, block, fmin(2 * pll, doubt.speed_bandwidth), false);
    return true;
}

const pm_block_type pm_ekf_flux_pll_type = {
    .name = "ekf_flux_pll",
    .help =
        "sensorless EKF of the magnet's flux, with a harmonic filter and a PLL (Sarajian et al.)",
    .keys = keys,
    .tuning_size = sizeof(flux_tuning),
    .gives = PM_GIVES_SPEED | PM_GIVES_ANGLE,
    .signals = signals,
    .design = design_flux_pll,
    PM_FIRMWARE(estimate, "estimators", ekf_flux_pll)};
