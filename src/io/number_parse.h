/* Decimal numbers from text, whatever the locale. */
#ifndef PM_IO_NUMBER_PARSE_H
#define PM_IO_NUMBER_PARSE_H

#include <stdbool.h>
#include <stddef.h>

/* Reads a finite decimal number at the start of `text`, with `mark` as the decimal mark. Returns
 * the bytes used, or 0 if there is none. Hexadecimal, "inf" and "nan" are not numbers. */
size_t pm_scan_number(const char *text, size_t length, char mark, double *value);

/* Reads a whole cell. Also takes padding, a typeset minus, and digits grouped in threes. */
bool pm_parse_cell(const char *text, size_t length, char mark, double *value);

#endif
