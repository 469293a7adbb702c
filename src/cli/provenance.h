/* Two inputs of one name share a default output folder. This tells when one takes it over. */
#ifndef PM_CLI_PROVENANCE_H
#define PM_CLI_PROVENANCE_H

#include "cli/arguments.h"
#include "io/output.h"

/* Notes beside a default folder which file its results come from, and warns if they have replaced
 * those of another. The note is not in the folder, so that equal runs give equal folders. */
void pm_note_provenance(const pm_arguments *arguments, const pm_output *output);

#endif
