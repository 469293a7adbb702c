#include "operating_point.h"

enum { HALVINGS = 14 };

/* At one d current, the voltage's square less its limit is a i_q^2 + 2 b i_q + c. The torque is
 * taken as positive; the sign of the speed says whether the motor drives or brakes. */
typedef struct {
    float active_flux, current_q; /* what the torque needs, within the current limit */
    float a, b, c, discriminant;
} voltage_bound;

static voltage_bound bound_at(const pm_operating_point_params *params, float current_d,
                              float product, float speed, float voltage) {
    const pm_motor_model *const motor = &params->motor;
    const float drop = motor->resistance * current_d;
    const float emf = speed * (motor->inductance_d * current_d + motor->flux_linkage);
    const float reactance = speed * motor->inductance_q;
    voltage_bound bound;
    bound.active_flux = pm_max(pm_active_flux(motor, current_d), 1e-20F);
    bound.current_q =
        pm_min(product / bound.active_flux,
               pm_sqrt(params->current_limit * params->current_limit - current_d * current_d));
    bound.a = motor->resistance * motor->resistance + reactance * reactance;
    bound.b = motor->resistance * speed * bound.active_flux;
    bound.c = drop * drop + emf * emf - voltage * voltage;
    bound.discriminant = bound.b * bound.b - bound.a * bound.c;
    return bound;
}

/* True if the point is over the voltage limit, and a lower d current would help. The torque on
 * that limit has one peak over the d current: the MTPV point. */
static bool needs_weaker_field(const pm_motor_model *motor, const voltage_bound *bound,
                               float current_d, float speed) {
    if ((bound->a * bound->current_q + 2.0F * bound->b) * bound->current_q + bound->c <= 0.0F) {
        return false;
    }
    const float saliency = motor->inductance_d - motor->inductance_q;
    const float b_slope = motor->resistance * speed * saliency;
    const float half_c_slope = motor->resistance * motor->resistance * current_d +
                               speed * speed * motor->inductance_d *
                                   (motor->inductance_d * current_d + motor->flux_linkage);
    const float half_discriminant_slope = bound->b * b_slope - bound->a * half_c_slope;
    if (bound->discriminant <= 0.0F || bound->a * bound->current_q < -bound->b) {
        return half_discriminant_slope < 0.0F;
    }
    const float root = pm_sqrt(bound->discriminant);
    return saliency * (root - bound->b) * root +
               bound->active_flux * (half_discriminant_slope - b_slope * root) <
           0.0F;
}

void pm_weaken_field(pm_operating_point *point, const pm_operating_point_params *params,
                     float speed_elec, float voltage) {
    const pm_motor_model *const motor = &params->motor;
    const float direction = pm_sign(point->torque);
    const float product = pm_abs(point->torque) / (1.5F * motor->pole_pairs);
    const float speed = direction * speed_elec;
    const float saliency = motor->inductance_d - motor->inductance_q;

    /* No point within the voltage limit lies below this, nor one whose active flux is positive. */
    const float reach = voltage / pm_max(pm_abs(speed), 1e-6F);
    float low =
        -pm_min(params->current_limit, (motor->flux_linkage + 2.0F * reach) / motor->inductance_d);
    if (saliency > 0.0F) {
        low = pm_max(low, -motor->flux_linkage / saliency);
    }
    /* For a torque far out of reach, the MTPV point may need less d current than MTPA gave. */
    float high = pm_max(point->current.d, 0.0F);
    for (int i = 0; i < HALVINGS; i++) {
        const float middle = 0.5F * (low + high);
        const voltage_bound bound = bound_at(params, middle, product, speed, voltage);
        if (needs_weaker_field(motor, &bound, middle, speed)) {
            high = middle;
        } else {
            low = middle;
        }
    }
    const voltage_bound bound = bound_at(params, low, product, speed, voltage);
    const float most = (pm_sqrt(bound.discriminant) - bound.b) / bound.a;
    point->current.d = low;
    point->current.q = direction * pm_clamp(most, 0.0F, bound.current_q);
    if (pm_abs(point->current.q) < product / bound.active_flux) {
        point->torque = pm_torque(motor, point->current);
    }
}
