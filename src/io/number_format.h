/* Numbers as text, whatever the locale. */
#ifndef PM_IO_NUMBER_FORMAT_H
#define PM_IO_NUMBER_FORMAT_H

enum { PM_NUMBER_BYTES = 48 }; /* room that the functions below may write to */

/* Nine significant digits, which restore any float exactly; trailing zeros are dropped. Returns
 * the end of the text, which is not terminated. Traces spend most of their time here. */
char *pm_format_short(char *text, double value);

/* The same with 14 digits, for values that grow through a run: time and unwrapped angles. */
char *pm_format_long(char *text, double value);

/* The shortest terminated text that strtod turns back into `value`. */
void pm_format_exact(char text[PM_NUMBER_BYTES], double value);

#endif
