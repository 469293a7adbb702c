/* The key tables as a JSON Schema and as the reference page. */
#ifndef PM_SCENARIO_SCHEMA_H
#define PM_SCENARIO_SCHEMA_H

#include <cjson/cJSON.h>
#include <stdio.h>

#include "scenario/block.h"

cJSON *pm_schema_json(const pm_catalogue *catalogue);
void pm_schema_markdown(FILE *out, const pm_catalogue *catalogue);

#endif
