#include "design/catalogue.h"

#include "design/block_types.h"

static const pm_block_type *const controllers[] = {&pm_foc_type, &pm_state_feedback_type,
                                                   &pm_duty_type, NULL};

static const pm_block_type *const estimators[] = {&pm_ekf_load_type, NULL};

const pm_catalogue pm_built_in = {controllers, estimators};
