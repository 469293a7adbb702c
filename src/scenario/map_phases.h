/* Flux maps in phase quantities, as FEA programs write them. */
#ifndef PM_SCENARIO_MAP_PHASES_H
#define PM_SCENARIO_MAP_PHASES_H

#include "scenario/map_points.h"

/* For a map of phase a alone over a whole turn, with d- and q-axis currents: phase b links at each
 * angle what a did 120 degrees before. The flux of phase a, as the rows' first, becomes a vector in
 * the stator frame. */
bool pm_complete_phases(pm_arena *arena, pm_map_points *points, pm_texts *notes, pm_error *error);

/* Park's transform of those of the rows' vectors that are in the stator frame. The magnet's flux at
 * zero current shows where the d-axis lies, and which way it turns. */
bool pm_to_rotor_frame(pm_arena *arena, pm_map_points *points, bool turns_currents,
                       bool turns_fluxes, pm_texts *notes, pm_error *error);

/* A grid of phase currents has other d- and q-axis currents at each angle. This gives all angles
 * the same ones. */
bool pm_share_currents(pm_arena *arena, pm_map_points *points, pm_texts *notes, pm_error *error);

#endif
