/* Counts a file's lines ahead of its reader, so that one that is too long is refused at once. */
#ifndef PM_IO_LINE_COUNT_H
#define PM_IO_LINE_COUNT_H

#include "io/text_reader.h"

/* Empty lines do not count. False also where it cannot tell, as for a pipe. */
bool pm_has_more_lines(const pm_text_reader *reader, size_t most);

#endif
