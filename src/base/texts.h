/* Lists of texts, and small questions about a text. */
#ifndef PM_BASE_TEXTS_H
#define PM_BASE_TEXTS_H

#include "base/arena.h"

/* A zeroed list is empty. It points to its texts, and does not copy them. */
typedef struct {
    const char **items;
    size_t count;
} pm_texts;

void pm_texts_add(pm_arena *arena, pm_texts *texts, const char *text);

/* Adds a copy of each of `others`, so that their own arena may go. */
void pm_texts_add_copies(pm_arena *arena, pm_texts *texts, pm_texts others);

bool pm_texts_has(const pm_texts *texts, const char *text);

bool pm_starts_with(const char *text, const char *start);
bool pm_ends_with(const char *text, const char *ending);

/* A terminated copy, without white space at either end. */
char *pm_trimmed(pm_arena *arena, const char *text, size_t length);

/* The ending of a regular noun that follows this count: "" or "s". */
const char *pm_plural(size_t count);

/* "1.5 A" to so many significant digits, or the number alone if the unit is "". */
const char *pm_quantity_text(pm_arena *arena, int digits, double value, const char *unit);

#endif
