/* sweep.csv. */
#ifndef PM_SWEEP_SWEEP_TABLE_H
#define PM_SWEEP_SWEEP_TABLE_H

#include "io/csv_writer.h"
#include "sweep/survey.h"

void pm_sweep_table_header(pm_csv_writer *table, const pm_heading *heading,
                           const pm_survey *survey);
void pm_sweep_table_row(pm_csv_writer *table, const pm_survey *survey, const pm_row *row);

#endif
