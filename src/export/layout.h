/* The fields of the firmware's structs, read from its headers, so that no second list of them has
 * to be kept. It knows structs, arrays and aliases of float, int32_t and uint32_t. */
#ifndef PM_EXPORT_LAYOUT_H
#define PM_EXPORT_LAYOUT_H

#include "export/sources.h"

enum { PM_FIELD_BYTES = 4 };

typedef enum { PM_FIELD_FLOAT, PM_FIELD_SIGNED, PM_FIELD_UNSIGNED } pm_field_kind;

typedef struct {
    const char *designator; /* such as ".noise.at[2]" */
    pm_field_kind kind;
} pm_field;

/* In the order of memory. */
typedef struct {
    pm_field *items;
    size_t count;
} pm_layout;

/* The words and signs of a set's headers, without comments and directives. */
pm_texts pm_header_tokens(pm_arena *arena, const pm_file_set *files);

/* Fails unless the fields of `type` come to `size` bytes. */
bool pm_read_layout(pm_arena *arena, pm_texts tokens, const char *type, size_t size,
                    pm_layout *layout, pm_error *error);

/* A field's value in decimal, with the fewest digits that restore it. */
const char *pm_field_text(pm_arena *arena, pm_field_kind kind, uint32_t bits);

#endif
