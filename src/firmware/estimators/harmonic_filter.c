#include "harmonic_filter.h"

void pm_harmonic_filter_init(pm_harmonic_filter *filter, const pm_harmonic_filter_params *params) {
    *filter = (pm_harmonic_filter){
        .inverse_power = {params->initial, params->initial, params->initial, params->initial}};
}

static pm_alpha_beta harmonic_of(const pm_alpha_beta weight[2], pm_phasor angle) {
    return (pm_alpha_beta){weight[0].alpha * angle.sine + weight[1].alpha * angle.cosine,
                           weight[0].beta * angle.sine + weight[1].beta * angle.cosine};
}

pm_alpha_beta pm_harmonic_filter_step(pm_harmonic_filter *filter,
                                      const pm_harmonic_filter_params *params, pm_alpha_beta input,
                                      pm_phasor angle, bool learns) {
    const pm_phasor second = pm_phasor_times(angle, angle);
    const pm_phasor fifth = pm_phasor_times(pm_phasor_times(second, second), angle);
    const pm_phasor seventh = pm_phasor_times(fifth, second);
    filter->fifth = harmonic_of(&filter->weight[0], fifth);
    filter->seventh = harmonic_of(&filter->weight[2], seventh);
    const pm_alpha_beta output = {input.alpha - filter->fifth.alpha - filter->seventh.alpha,
                                  input.beta - filter->fifth.beta - filter->seventh.beta};
    if (!learns) {
        return output;
    }
    /* The paper learns from the whole output. At low speed its fundamental then shakes the weights.
     */
    const pm_alpha_beta error =
        params->keeps_fundamental_out
            ? (pm_alpha_beta){output.alpha - angle.cosine, output.beta - angle.sine}
            : output;
    const float regressors[PM_REGRESSORS] = {fifth.sine, fifth.cosine, seventh.sine,
                                             seventh.cosine};
#pragma GCC unroll 4
    for (int i = 0; i < PM_REGRESSORS; i++) {
        float *const p = &filter->inverse_power[i];
        /* Eqs. 40 to 42 in one. The bound stops P from growing while a regressor rests at zero. */
        *p = pm_min(*p / (params->forgetting + regressors[i] * regressors[i] * *p), 1.0F);
        filter->weight[i].alpha += *p * regressors[i] * error.alpha;
        filter->weight[i].beta += *p * regressors[i] * error.beta;
    }
    return output;
}
