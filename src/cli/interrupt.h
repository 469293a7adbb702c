/* SIGINT, SIGTERM and SIGHUP only set a flag. The command stops and removes its staged files, and
 * main then dies of the same signal, so that the shell sees the cause. */
#ifndef PM_CLI_INTERRUPT_H
#define PM_CLI_INTERRUPT_H

#include <stdbool.h>

void pm_catch_interrupts(void);

/* Safe in any thread. */
bool pm_is_interrupted(void);

/* Does not return if the program has been interrupted. */
void pm_raise_interrupt(void);

#endif
