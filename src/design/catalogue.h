/* The controllers and estimators that are built in. */
#ifndef PM_DESIGN_CATALOGUE_H
#define PM_DESIGN_CATALOGUE_H

#include "scenario/block.h"

extern const pm_catalogue pm_built_in;

#endif
