/* From the encoder's readings to the rotor's angle: without its errors, and smoothed. */
#include "tools/fit/free_run.h"

enum { INVERSION_STEPS = 3 };

/* Between rows, a cubic (Catmull and Rom). Beyond the stretch, the straight line of its end. */
static double reading_at(const pm_fit_window *window, double row) {
    const double *const angle = window->record->angle + window->stretch->first;
    const size_t last = window->stretch->count - 1;
    const double place = row - (double)window->stretch->first;
    const size_t i = (size_t)pm_fclamp(place, 0, (double)last - 1);
    const double x = place - (double)i, rise = angle[i + 1] - angle[i];
    if (i == 0 || i + 1 == last) {
        return angle[i] + x * rise;
    }
    const double early = (angle[i] - angle[i - 1] - rise) / 2,
                 late = (angle[i + 2] - angle[i + 1] - rise) / 2;
    return angle[i] + x * (rise + (1 - x) * (early * (1 - x) - late * x));
}

static void correct_readings(const pm_fit_model *model, const pm_unknowns *unknowns,
                             const pm_fit_window *window, double *angles) {
    pm_harmonic items[PM_MAX_UNKNOWNS];
    const pm_harmonics errors = pm_fit_harmonics(model, unknowns, PM_FIT_ENCODER_HARMONIC, items);
    const double delay =
        unknowns->items[PM_FIT_ENCODER_DELAY].value[0] / window->record->log->period;
    const double shift =
        window->record->pole_shift - unknowns->items[PM_FIT_ENCODER_OFFSET].value[0];
    double error = 0;
    for (size_t i = 0; i < window->count; i++) {
        const double seen = reading_at(window, (double)(window->first + i) + delay) + shift;
        /* The error is a function of the true angle, and the last row's is a good start. */
        for (int step = i ? 1 : 0; errors.count && step < INVERSION_STEPS; step++) {
            const double angle = seen - error;
            error = 0;
            for (size_t h = 0; h < errors.count; h++) {
                error += items[h].amplitude * cos(items[h].order * angle + items[h].phase);
            }
        }
        angles[i] = seen - error;
    }
}

/* The parabola that fits `reach` values on either side best, `place` values from their middle
 * (Savitzky and Golay). Its terms are orthogonal polynomials. */
static double smoothed(const double *middle, size_t reach, double place) {
    const double n = (double)reach, count = 2 * n + 1, mean_square = n * (n + 1) / 3;
    double level = 0, slope = 0, bend = 0;
    for (int k = 1; k <= (int)reach; k++) {
        const double even = middle[k] + middle[-k] - 2 * middle[0];
        level += even;
        slope += k * (middle[k] - middle[-k]);
        bend += (k * k - mean_square) * even;
    }
    const double bend_norm = count * mean_square * (2 * n - 1) * (2 * n + 3) / 15;
    return reach ? middle[0] + level / count + place * slope / (count * mean_square) +
                       (place * place - mean_square) * bend / bend_norm
                 : middle[0];
}

/* Smoothing comes last. It would take out part of the encoder's harmonics, and more at high speed.
 */
void pm_rotor_angles(const pm_fit_model *model, const pm_unknowns *unknowns,
                     const pm_fit_window *window, double *angles) {
    const pm_stretch *const stretch = window->stretch;
    const size_t reach = (size_t)fmin((double)model->smoothing, (double)(stretch->count - 1) / 2);
    const size_t after = stretch->first + stretch->count - window->first - window->count;
    const size_t before = (size_t)fmin(2 * (double)reach, (double)(window->first - stretch->first));
    pm_fit_window wider = *window;
    wider.first -= before;
    wider.count += before + (size_t)fmin(2 * (double)reach, (double)after);
    pm_arena scratch = {0};
    double *const corrected = PM_NEW(&scratch, double, wider.count);
    correct_readings(model, unknowns, &wider, corrected);
    const double *const spared =
        model->follows_torque && reach ? window->record->torque_angle : NULL;
    for (size_t i = 0; spared && i < wider.count; i++) {
        corrected[i] -= spared[wider.first + i];
    }
    for (size_t i = before; i < before + window->count; i++) {
        const double middle =
            pm_fclamp((double)i, (double)reach, (double)(wider.count - 1 - reach));
        angles[i - before] = smoothed(corrected + (size_t)middle, reach, (double)i - middle) +
                             (spared ? spared[wider.first + i] : 0);
    }
    pm_arena_free(&scratch);
}
