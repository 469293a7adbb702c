/* The flux that the currents make: in proportion to them, or from a flux map. */
#ifndef PM_PLANT_WINDINGS_H
#define PM_PLANT_WINDINGS_H

#include "plant/model.h"

typedef struct {
    pm_pair flux;       /* Wb, in d and q */
    pm_pair across;     /* the same, a quarter turn forward */
    pm_pair inverse[2]; /* 1/H, with a map: the current's slope for a volt on d, and on q */
} pm_windings;

PM_INLINE bool pm_saturates(const pm_plant_model *model, pm_terms terms) {
    return terms == PM_SATURATION || ((terms & PM_SATURATION) && model->map);
}

PM_INLINE pm_windings pm_windings_at(const pm_plant_model *model, pm_pair current, pm_terms terms) {
    if (!pm_saturates(model, terms)) {
        return (pm_windings){.flux = model->inductance * current,
                             .across = model->cross_inductance * (pm_pair){current[1], current[0]}};
    }
    const pm_map_point point = pm_flux_map_at(model->map, current);
    const double scale = 1 / pm_map_determinant(&point);
    return (pm_windings){point.flux,
                         pm_pair_across(point.flux),
                         {(pm_pair){point.slope[1][1], -point.slope[0][1]} * scale,
                          (pm_pair){-point.slope[1][0], point.slope[0][0]} * scale}};
}

/* A/s: the slope of the current that a voltage across the inductance makes. */
PM_INLINE pm_pair pm_response(const pm_plant_model *model, const pm_windings *windings,
                              pm_pair voltage, pm_terms terms) {
    return pm_saturates(model, terms)
               ? windings->inverse[0] * voltage[0] + windings->inverse[1] * voltage[1]
               : voltage * model->inverse_inductance;
}

#endif
