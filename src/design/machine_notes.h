#ifndef PM_DESIGN_MACHINE_NOTES_H
#define PM_DESIGN_MACHINE_NOTES_H

#include "design/design.h"

/* Notes the model that a datasheet or a flux map gives, its base speed, and a belt's resonances. */
void pm_note_machine(pm_design *design);

#endif
