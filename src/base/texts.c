#include "base/texts.h"

#include <ctype.h>
#include <string.h>

void pm_texts_add(pm_arena *arena, pm_texts *texts, const char *text) {
    texts->items = pm_with_room(arena, texts->items, texts->count, sizeof *texts->items);
    texts->items[texts->count++] = text;
}

void pm_texts_add_copies(pm_arena *arena, pm_texts *texts, pm_texts others) {
    for (size_t i = 0; i < others.count; i++) {
        pm_texts_add(arena, texts, pm_format(arena, "%s", others.items[i]));
    }
}

bool pm_texts_has(const pm_texts *texts, const char *text) {
    for (size_t i = 0; i < texts->count; i++) {
        if (strcmp(texts->items[i], text) == 0) {
            return true;
        }
    }
    return false;
}

bool pm_starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

bool pm_ends_with(const char *text, const char *ending) {
    const size_t length = strlen(text);
    return length >= strlen(ending) && strcmp(text + length - strlen(ending), ending) == 0;
}

char *pm_trimmed(pm_arena *arena, const char *text, size_t length) {
    while (length && isspace((unsigned char)text[length - 1])) {
        length--;
    }
    while (length && isspace((unsigned char)*text)) {
        text++;
        length--;
    }
    return pm_format(arena, "%.*s", (int)length, text);
}

const char *pm_plural(size_t count) {
    return count == 1 ? "" : "s";
}

const char *pm_quantity_text(pm_arena *arena, int digits, double value, const char *unit) {
    return pm_format(arena, "%.*g%s%s", digits, value, *unit ? " " : "", unit);
}
