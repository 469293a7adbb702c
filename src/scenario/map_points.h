/* The steps from a flux map's file to a whole grid. Each adds to `notes` what it has assumed. */
#ifndef PM_SCENARIO_MAP_POINTS_H
#define PM_SCENARIO_MAP_POINTS_H

#include "io/table.h"
#include "plant/spec.h"

typedef struct {
    size_t line[2]; /* of the grid, once that is known */
    pm_pair current, flux;
    double angle, torque; /* electrical rad, and Nm; 0 if the map has none */
} pm_map_row;

typedef struct {
    pm_map_row *rows;
    size_t count;
    size_t gaps; /* rows that were left out, as they have no value */
    int pole_pairs;
    bool is_polar, has_torque;
    bool is_scattered; /* known once they are on a grid */
} pm_map_points;

/* A polar map has the current's magnitude and angle for the first two, and one in phase quantities
 * has phases a and b for d and q. Those from the rotor's angle on are optional. */
enum {
    PM_MAP_I_D,
    PM_MAP_I_Q,
    PM_MAP_PSI_D,
    PM_MAP_PSI_Q,
    PM_MAP_ROTOR,
    PM_MAP_TORQUE,
    PM_MAP_I_C,
    PM_MAP_PSI_C,
    PM_MAP_COLUMNS
};

typedef struct {
    pm_selection selections[PM_MAP_COLUMNS];
    bool has[PM_MAP_COLUMNS];
    bool is_polar, is_mechanical, has_phase_currents, has_phase_fluxes;
    bool has_torque_sign; /* the user has stated it */
} pm_map_columns;

bool pm_choose_map_columns(pm_arena *arena, pm_table *table, const pm_map_format *format,
                           pm_map_columns *columns, pm_texts *notes, pm_error *error);

/* Reads the motor's file into peak d- and q-axis values, whatever it has. */
bool pm_read_map_points(pm_arena *arena, const pm_motor_spec *motor, pm_map_points *points,
                        pm_texts *notes, pm_error *error);

/* Nm: 1.5 p (flux x current). */
static inline double pm_flux_torque(const pm_map_points *points, const pm_map_row *row) {
    return 1.5 * points->pole_pairs *
           (row->flux[0] * row->current[1] - row->flux[1] * row->current[0]);
}

/* The median ratio of the torque column to that torque, where it is large; 1 without the column. */
double pm_torque_ratio(const pm_map_points *points);

static inline pm_pair pm_grid_current(const pm_flux_grid *grid, size_t node) {
    const size_t width = grid->currents[1].count;
    return (pm_pair){grid->currents[0].items[node / width], grid->currents[1].items[node % width]};
}

/* The flux at the line `along` of an axis, and the line `across` of the other. */
static inline pm_pair *pm_grid_node(const pm_flux_grid *grid, int axis, size_t along,
                                    size_t across) {
    const size_t width = grid->currents[1].count;
    return &grid->flux[axis ? across * width + along : along * width + across];
}

/* Finds the distinct currents of each axis, and tells each row which of them it lies on. Returns
 * the rows' indices in the order of the nodes, or NULL if an axis has under two lines. */
size_t *pm_find_grid_lines(pm_arena *arena, pm_map_points *points, pm_numbers lines[2],
                           pm_error *error);

/* The grid is resampled and filled in as far as it needs to be. */
bool pm_grid_of_points(pm_arena *arena, pm_map_points *points, pm_flux_grid *grid, pm_texts *notes,
                       pm_error *error);

/* That, and turned and mirrored too. `ripple` is left alone unless the map depends on the angle. */
bool pm_whole_flux_grid(pm_arena *arena, pm_map_points *points, pm_flux_grid *grid,
                        pm_ripple_grid *ripple, pm_texts *notes, pm_error *error);

#endif
