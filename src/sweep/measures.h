/* Chooses the column that ranks a sweep's cases, and those that are drawn. */
#ifndef PM_SWEEP_MEASURES_H
#define PM_SWEEP_MEASURES_H

#include "sweep/survey.h"

enum { PM_MAX_SHOWN = 6 };

typedef struct {
    pm_measure rank;
    size_t worst_slot; /* if there is a rank */
    pm_measure shown[PM_MAX_SHOWN];
    size_t count;
} pm_measures;

/* A name is a column, with "min:" before it if low values are the bad ones. `worst` may be NULL and
 * `shown` empty, for a choice that suits the scenario. */
bool pm_choose_measures(pm_measures *measures, const pm_survey *survey, pm_journal *journal,
                        const char *worst, pm_texts shown, pm_error *error);

/* Refuses a name that no case with this row's signals and spectra could have. Empty cells and
 * higher orders pass, as another case may fill them. */
bool pm_check_column_name(const pm_row *row, const char *name, pm_error *error);

#endif
