/* The rows of a flux map's file, in any order, as a whole grid. */
#include "io/limits.h"
#include "io/table_columns.h"
#include "scenario/data_files.h"
#include "scenario/flux_map.h"

/* Shares of an axis within which currents are one grid line, and of the largest flux within which
 * fluxes are equal, or count as zero. */
static const double SAME_CURRENT = 1e-4;
static const double SAME_FLUX = 1e-6;
static const double NO_FLUX = 0.02;

typedef struct {
    size_t line[2];
    double current[2];
    pm_pair flux;
} map_row;

static bool read_rows(pm_arena *arena, const char *file, map_row **rows, size_t *count,
                      pm_error *error) {
    static const char *const names[] = {"i_d|i_sd|current_d", "i_q|i_sq|current_q",
                                        "psi_d|psi_sd|flux_d|lambda_d|flux_linkage_d",
                                        "psi_q|psi_sq|flux_q|lambda_q|flux_linkage_q"};
    pm_table table;
    pm_selection selections[4];
    pm_numbers columns[4];
    bool ok = pm_table_open(&table, file, error);
    table.most_rows = PM_MAX_MAP_POINTS;
    for (int i = 0; ok && i < 4; i++) {
        ok = pm_table_find(&table, names[i], table.layout.has_header ? 0 : i + 1,
                           i < 2 ? "A" : "Wb", &selections[i], error);
    }
    ok = ok && pm_read_columns(arena, &table, selections, 4, false, columns, error);
    pm_table_close(&table);
    if (!ok) {
        return false;
    }
    *count = columns[0].count;
    *rows = PM_NEW(arena, map_row, *count);
    for (size_t i = 0; i < *count; i++) {
        (*rows)[i] = (map_row){.current = {columns[0].items[i], columns[1].items[i]},
                               .flux = {columns[2].items[i], columns[3].items[i]}};
    }
    return true;
}

static int by_current(const void *left, const void *right, void *axis) {
    const double a = ((const map_row *)left)->current[*(const int *)axis];
    const double b = ((const map_row *)right)->current[*(const int *)axis];
    return (a > b) - (a < b);
}

static int by_lines(const void *left, const void *right) {
    const size_t *const a = ((const map_row *)left)->line;
    const size_t *const b = ((const map_row *)right)->line;
    const int axis = a[0] == b[0];
    return (a[axis] > b[axis]) - (a[axis] < b[axis]);
}

/* The distinct currents of an axis. Each row learns which of them it lies on. */
static pm_numbers find_lines(pm_arena *arena, map_row *rows, size_t count, int axis) {
    qsort_r(rows, count, sizeof *rows, by_current, &axis);
    const double near = SAME_CURRENT * (rows[count - 1].current[axis] - rows[0].current[axis]);
    pm_numbers lines = {PM_NEW(arena, double, count), 0};
    double first = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (rows[i].current[axis] > first + near) {
            first = rows[i].current[axis];
            lines.items[lines.count++] = fabs(first) <= near ? 0 : first;
        }
        rows[i].line[axis] = lines.count - 1;
    }
    return lines;
}

static double largest_flux(const map_row *rows, size_t count) {
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = fmax(largest, hypot(rows[i].flux[0], rows[i].flux[1]));
    }
    return largest;
}

static bool fill_grid(pm_arena *arena, map_row *rows, size_t count, double largest,
                      pm_flux_grid *grid, pm_error *error) {
    const pm_numbers *const lines = grid->currents;
    const size_t points = lines[0].count * lines[1].count;
    qsort(rows, count, sizeof *rows, by_lines);
    grid->flux = PM_NEW(arena, pm_pair, count);
    size_t filled = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t place = rows[i].line[0] * lines[1].count + rows[i].line[1];
        if (place > filled) {
            break;
        }
        if (place == filled) {
            grid->flux[filled++] = rows[i].flux;
        }
        const pm_pair gap = rows[i].flux - grid->flux[place];
        if (hypot(gap[0], gap[1]) > SAME_FLUX * largest) {
            return PM_REFUSE(error, "i_d = %g A, i_q = %g A is given twice, with different fluxes",
                             rows[i].current[0], rows[i].current[1]);
        }
    }
    return filled == points ||
           PM_REFUSE(
               error,
               "the grid has a hole at i_d = %g A, i_q = %g A; its %zu values of i_d and %zu of "
               "i_q need a row for each pair, %zu in all, and the file has %zu%s",
               lines[0].items[filled / lines[1].count], lines[1].items[filled % lines[1].count],
               lines[0].count, lines[1].count, points, count,
               points > 2 * count ? "; resample scattered points onto a rectangular grid" : "");
}

static pm_pair *node(const pm_flux_grid *grid, int axis, size_t along, size_t across) {
    const size_t width = grid->currents[1].count;
    return &grid->flux[axis ? across * width + along : along * width + across];
}

/* Whether the grid ends at zero current on this axis, and has no flux along it there. */
static bool ends_at_zero_flux(const pm_flux_grid *grid, int axis, double largest) {
    const pm_numbers lines = grid->currents[axis];
    const size_t end = lines.items[0] == 0 ? 0 : lines.count - 1;
    bool is_zero = lines.items[end] == 0;
    for (size_t i = 0; i < grid->currents[!axis].count; i++) {
        is_zero = is_zero && fabs((*node(grid, axis, end, i))[axis]) <= NO_FLUX * largest;
    }
    return is_zero;
}

/* The flux along the axis is odd in its current, and the other flux is even. */
static void mirror(pm_arena *arena, pm_flux_grid *grid, int axis) {
    const pm_flux_grid half = *grid;
    const pm_numbers lines = half.currents[axis];
    const size_t others = half.currents[!axis].count;
    const bool is_upper = lines.items[0] >= 0;
    const size_t count = 2 * lines.count - (lines.items[is_upper ? 0 : lines.count - 1] == 0);
    grid->currents[axis] = (pm_numbers){PM_NEW(arena, double, count), count};
    grid->flux = PM_NEW(arena, pm_pair, count * others);
    for (size_t i = 0; i < lines.count; i++) {
        const size_t own = is_upper ? count - lines.count + i : i;
        const size_t image = count - 1 - own;
        grid->currents[axis].items[image] = -lines.items[i];
        grid->currents[axis].items[own] = lines.items[i];
        for (size_t k = 0; k < others; k++) {
            pm_pair flux = *node(&half, axis, i, k);
            *node(grid, axis, own, k) = flux;
            flux[axis] = own == image ? 0 : -flux[axis];
            *node(grid, axis, image, k) = flux;
        }
    }
}

static bool complete_grid(pm_arena *arena, map_row *rows, size_t count, pm_flux_grid *grid,
                          pm_error *error) {
    for (int axis = 0; axis < 2; axis++) {
        grid->currents[axis] = count ? find_lines(arena, rows, count, axis) : (pm_numbers){0};
        if (grid->currents[axis].count < 2) {
            return PM_REFUSE(error, "a map needs at least two values of i_%c", "dq"[axis]);
        }
    }
    const double largest = largest_flux(rows, count);
    if (!fill_grid(arena, rows, count, largest, grid, error)) {
        return false;
    }
    const pm_numbers q = grid->currents[1];
    const double product = q.items[0] * q.items[q.count - 1];
    if (product == 0 && !ends_at_zero_flux(grid, 1, largest)) {
        return PM_REFUSE(error,
                         "only one sign of i_q is given, but psi_q is not zero at i_q = 0, so the "
                         "map cannot be mirrored; the magnet must lie on +d");
    }
    if (product >= 0) {
        mirror(arena, grid, 1);
    }
    if (ends_at_zero_flux(grid, 0, largest)) {
        mirror(arena, grid, 0); /* a motor without a magnet */
    }
    return true;
}

bool pm_read_flux_grid(pm_arena *arena, const char *file, pm_flux_grid *grid, pm_error *error) {
    map_row *rows = NULL;
    size_t count = 0;
    if (!read_rows(arena, file, &rows, &count, error)) {
        return false;
    }
    if (!complete_grid(arena, rows, count, grid, error)) {
        pm_error_prefix(error, "%s", file);
        return false;
    }
    return true;
}
