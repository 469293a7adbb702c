#include "plant/runge_kutta.h"

#define STEPPER(name, terms, stepped)                                                          \
    PM_HOT static void name(const pm_plant_model *model, const pm_plant_inputs *inputs,        \
                            const pm_plant_state *start, double length, pm_plant_step *step) { \
        pm_runge_kutta(model, inputs, start, length, step, terms, stepped);                    \
    }

STEPPER(step_plain, PM_PLAIN, PM_STEP_CURRENT)
STEPPER(step_with_faults, PM_FAULTS, PM_STEP_CURRENT)
STEPPER(step_with_drum, PM_FAULTS | PM_DRUM, PM_STEP_CURRENT)
STEPPER(step_with_map, PM_SATURATION, PM_STEP_CURRENT)
STEPPER(step_with_all, PM_ALL_TERMS, PM_STEP_CURRENT)
STEPPER(step_flux_plain, PM_PLAIN, PM_STEP_FLUX)
STEPPER(step_flux_with_faults, PM_FAULTS, PM_STEP_FLUX)
STEPPER(step_flux_with_drum, PM_FAULTS | PM_DRUM, PM_STEP_FLUX)

pm_stepper *const pm_flux_steppers[(PM_FAULTS | PM_DRUM) + 1] = {
    [PM_PLAIN] = step_flux_plain,
    [PM_FAULTS] = step_flux_with_faults,
    [PM_DRUM] = step_flux_with_drum,
    [PM_DRUM | PM_FAULTS] = step_flux_with_drum};

pm_stepper *const pm_steppers[PM_ALL_TERMS + 1] = {[PM_PLAIN] = step_plain,
                                                   [PM_FAULTS] = step_with_faults,
                                                   [PM_DRUM] = step_with_drum,
                                                   [PM_DRUM | PM_FAULTS] = step_with_drum,
                                                   [PM_SATURATION] = step_with_map,
                                                   [PM_SATURATION | PM_FAULTS] = step_with_all,
                                                   [PM_SATURATION | PM_DRUM] = step_with_all,
                                                   [PM_ALL_TERMS] = step_with_all};
