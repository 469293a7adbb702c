#include "analysis/projection.h"

#include <math.h>

static const double node_weights[PM_NODES] = {PM_OUTER_NODE_WEIGHT, 1 - 2 * PM_OUTER_NODE_WEIGHT,
                                              PM_OUTER_NODE_WEIGHT};

/* Lagrange's parabolas through -1, 0 and 1. */
static void lagrange(double x, double basis[3]) {
    basis[0] = x * (x - 1) / 2;
    basis[1] = 1 - x * x;
    basis[2] = x * (x + 1) / 2;
}

/* A product of two parabolas has degree 4, which Gauss's rule on the piece integrates exactly. */
pm_piece pm_piece_between(double start, double end) {
    pm_piece piece = {.length = end - start};
    for (int point = 0; point < PM_NODES; point++) {
        const double offset = (point - 1) * PM_NODE_OFFSET;
        const double from_middle = (start + end - 1) / 2 + offset * piece.length;
        double of_piece[3], of_period[PM_NODES];
        lagrange(2 * offset, of_piece);
        lagrange(from_middle * (1 / PM_NODE_OFFSET), of_period);
        for (int node = 0; node < PM_NODES; node++) {
            const double share =
                node_weights[point] / node_weights[node] * piece.length * of_period[node];
            for (int i = 0; i < 3; i++) {
                piece.share[node][i] += share * of_piece[i];
            }
        }
    }
    return piece;
}

void pm_projection_add(pm_projection *projection, const pm_piece *piece, const double values[3]) {
    if (!projection->is_begun) {
        projection->is_begun = true;
        projection->origin = values[0];
    }
    const double start = values[0] - projection->origin, middle = values[1] - projection->origin,
                 end = values[2] - projection->origin;
    for (int node = 0; node < PM_NODES; node++) {
        const double *const share = piece->share[node];
        projection->nodes[node] += share[0] * start + share[1] * middle + share[2] * end;
    }
    const double squares = 2 * (start * start + end * end) + 8 * middle * middle;
    projection->power +=
        piece->length * (1.0 / 15) * (squares + 2 * middle * (start + end) - start * end);
}

double pm_projection_end(pm_projection *projection, double nodes[PM_NODES]) {
    double left_out = projection->power;
    for (int node = 0; node < PM_NODES; node++) {
        nodes[node] = projection->origin + projection->nodes[node];
        left_out -= node_weights[node] * projection->nodes[node] * projection->nodes[node];
    }
    *projection = (pm_projection){0};
    return fmax(left_out, 0);
}
