/* One step of the equations with their inputs fixed, by either method. */
#ifndef PM_PLANT_SOLVER_H
#define PM_PLANT_SOLVER_H

#include "plant/equations.h"

/* Compiles a function twice, and picks for the processor at load time. AVX's three operands save
 * copies, and the bits are the same because no multiply-add is fused. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && \
    !defined(__SANITIZE_THREAD__)
#define PM_HOT __attribute__((target_clones("avx", "default")))
#else
#define PM_HOT
#endif

typedef struct {
    pm_plant_state end;
    pm_flows flows; /* integrals over the step */
} pm_plant_step;

/* Classical Runge-Kutta. The step must turn the rotor by no more than PM_SMALL_ANGLE, electrical.
 */
typedef void pm_stepper(const pm_plant_model *model, const pm_plant_inputs *inputs,
                        const pm_plant_state *start, double length, pm_plant_step *step);

/* For each set of terms, one that has them all. */
extern pm_stepper *const pm_steppers[PM_ALL_TERMS + 1];

/* The same for high speed, without a flux map. */
extern pm_stepper *const pm_flux_steppers[(PM_FAULTS | PM_DRUM) + 1];

/* GSL's adaptive Prince-Dormand method of order 8. */
typedef struct pm_reference_solver pm_reference_solver;

/* NULL when memory runs out. */
pm_reference_solver *pm_reference_solver_new(double tolerance);
void pm_reference_solver_free(pm_reference_solver *solver);

/* If GSL gives up, the step ends with currents that are not numbers. */
void pm_step_reference(pm_reference_solver *solver, const pm_plant_model *model,
                       const pm_plant_inputs *inputs, const pm_plant_state *start, double length,
                       pm_plant_step *step);

#endif
